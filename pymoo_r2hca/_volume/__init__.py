"""The hypervolume of a whole set."""
