"""Values that are whole multiples of a step, written as the decimals that a person would type."""

import numpy as np


def as_typed(values: np.ndarray) -> np.ndarray:
    """Return the values without the error of a product, so that 3 × 0.1 is 0.3."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([float(f"{it:z.15g}") for it in distinct.tolist()])[places]


def nearest_steps(values: np.ndarray, step: float) -> np.ndarray:
    """Return the multiple of `step` that is nearest to each value."""
    return as_typed(np.rint(values / step) * step)


def first_and_last(bounds: tuple[float, float], step: float) -> np.ndarray:
    """Return the least and the greatest multiple of `step` in the bounds, or none if none is."""
    low, high = as_typed(np.array(bounds, float) / step)
    counts = np.array([np.ceil(low), np.floor(high)])
    return as_typed(counts * step).clip(*bounds) if counts[0] <= counts[1] else np.zeros(0)
