"""`suggest` and `Model`, which work from a table of experiments and keep nothing between calls."""
