"""Rays, hypervolume, dominance and scales, on plain arrays."""
