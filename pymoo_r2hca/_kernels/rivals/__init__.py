"""The hot loops of the rival algorithms."""
