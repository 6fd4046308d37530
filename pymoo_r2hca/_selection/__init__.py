"""Choosing survivors from arrays: the rays, their scale and reference point, and noise."""
