"""Measurements of speed and quality. Run them from the top of a clone."""
