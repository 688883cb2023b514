"""A schedule as files for other programs."""
