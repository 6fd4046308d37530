"""The first front of many points, in far less than quadratic time."""

import moocore
import numpy as np

from pymoo_r2hca._arrays.kernels.dominance import front_numbers

_MOST_OBJECTIVES = 255  # moocore's limit


def non_dominated(F: np.ndarray, repeats: bool = True) -> np.ndarray:
    """Return a mask of the finite rows that no other dominates. `repeats` keeps equal rows."""
    if len(F) > 1 and F.shape[1] <= _MOST_OBJECTIVES:
        return moocore.is_nondominated(F, keep_weakly=repeats)
    return front_numbers(F) == 0
