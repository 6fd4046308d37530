"""Choosing among points of the unit cube by where nothing is known, and not by predictions."""

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_r2hca._propose.surrogate.copies import NEAR_COPY

_ENOUGH = 2  # designs in a variable's middle third


def unseen_decades(known: np.ndarray, logarithmic: np.ndarray) -> np.ndarray:
    """Which of the logarithmic variables have hardly been tried in the middle third of their range.

    A uniform start lies in the top decades, and the models' guesses from there end on the bounds.
    """
    return logarithmic & (in_middle_third(known).sum(axis=0) < _ENOUGH)


def in_middle_third(points: np.ndarray) -> np.ndarray:
    return abs(points - 1 / 2) < 1 / 6


def furthest(points: np.ndarray, known: np.ndarray, violation: np.ndarray, n: int) -> np.ndarray:
    """Up to `n` rows that are furthest from the known ones and each other, feasible ones first."""
    distances, picks = cdist(points, known).min(axis=1), list[int]()
    while len(picks) < n and (left := distances > NEAR_COPY).any():
        picks.append(int(np.lexsort([-distances, violation, ~left])[0]))
        distances = np.minimum(distances, cdist(points[picks[-1:]], points)[0])
    return np.array(picks, int)
