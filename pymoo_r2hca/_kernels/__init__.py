"""Numba code over plain arrays. Nothing in here knows about pymoo."""
