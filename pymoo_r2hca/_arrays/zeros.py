"""An output of exactly 0 on a logarithmic scale."""

import numpy as np

LOG_OF_ZERO = -324.0  # This stands for it in F. No positive float has so low a logarithm.


def with_zeros_near(F: np.ndarray) -> np.ndarray:
    """Return F with the logarithm of each 0 moved to one decade beyond its column's other values.

    The order of the rows stays the same. Left where it is, one zero would squeeze all other values
    into a corner of the scale.
    """
    zero = abs(F) == -LOG_OF_ZERO
    if not zero.any():
        return F
    others = np.where(zero, np.nan, F)
    near = np.where(F < 0, np.fmin.reduce(others) - 1, np.fmax.reduce(others) + 1)
    return np.where(zero, np.nan_to_num(near), F)
