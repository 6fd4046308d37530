"""Samples of the benchmark fronts, scaled so that each objective lies between 0 and 1."""

from functools import lru_cache

import numpy as np

_LOG2_POINTS = 12


@lru_cache(maxsize=32)
def unit_front(shape: str, n_obj: int, minus: bool) -> np.ndarray:
    """Points of a shape. With `minus`, of the part that is best when it is maximised."""
    weights = _simplex(n_obj)
    if shape == "sphere":
        return weights / np.linalg.norm(weights, axis=1, keepdims=True)
    if shape in ("mixed", "disconnected"):
        return _convex(weights, shape, minus)
    if shape == "line" and not minus:
        # Far from the optimum WFG3 is not degenerate, so its Minus front is the whole plane.
        along = np.linspace(0, 1, 2**_LOG2_POINTS)[:, None]
        halves = 0.5 ** np.array([n_obj - 2, *range(n_obj - 2, 0, -1)])
        return np.hstack([along * halves, 1 - along])
    return weights


def _simplex(n_obj: int) -> np.ndarray:
    """The corners, and even points inside. Unscrambled Sobol points are the same everywhere."""
    from scipy.stats import qmc  # Slow to import, and most uses of a problem never need it.

    cuts = qmc.Sobol(n_obj - 1, scramble=False).random_base2(_LOG2_POINTS)[1:]
    return np.vstack([np.eye(n_obj), np.diff(np.sort(cuts), prepend=0, append=1)])


def _convex(weights: np.ndarray, shape: str, minus: bool) -> np.ndarray:
    """Where each weight vector meets the surface of WFG1 or WFG2, one objective at a time."""
    x = np.linspace(0, 1, 2**16 + 1)
    points = np.ones((len(weights), 1))
    for j in range(1, weights.shape[1]):
        shrink, new = 1 - np.cos(np.pi / 2 * x), 1 - np.sin(np.pi / 2 * x)
        if j == weights.shape[1] - 1:
            if shape == "mixed":
                new = 1 - x + np.sin(10 * np.pi * x) / (10 * np.pi)
            else:
                if minus:  # The last objective is highest at 0.9 too, where the others are higher.
                    x = 0.9 + x / 10
                    shrink = 1 - np.cos(np.pi / 2 * x)
                new = 1 - x * np.cos(5 * np.pi * x) ** 2
            best = np.minimum.accumulate(new)
            shrink, new = shrink[new == best], np.maximum(new[new == best], 0)
        wanted = np.arctan2(weights[:, :j].sum(axis=1), weights[:, j] * points.sum(axis=1))
        at = np.searchsorted(np.arctan2(shrink, new), wanted).clip(max=len(new) - 1)
        points = np.column_stack([points * shrink[at, None], new[at]])
    return np.unique(points, axis=0)
