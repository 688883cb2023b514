"""Ways to find tasks and devices quickly. All are derived from the records."""
