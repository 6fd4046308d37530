"""Drawing pairs."""

import numpy as np


def distinct_pairs(n: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """`n` rows of two different numbers below `size`."""
    first, second = np.divmod(rng.integers(size * (size - 1), size=n), size - 1)
    return np.array([first, second + (second >= first)]).T
