"""The dispatcher on a virtual clock, with no services."""
