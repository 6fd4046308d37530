"""What every problem here knows about itself, in place of pymoo's methods that may download."""

from functools import lru_cache
from typing import Any

import numpy as np

_LOG2_POINTS = 12


class Benchmark:
    """A scalable problem whose objectives are an offset plus a stretched unit shape."""

    n_obj: int
    budget = 30_000
    _shape = "sphere"

    def ideal_point(self, *args: Any, **kwargs: Any) -> np.ndarray:
        return corners_of(self, minus=False)[0]

    def nadir_point(self, *args: Any, **kwargs: Any) -> np.ndarray:
        return corners_of(self, minus=False)[1]

    def pareto_front(self, *args: Any, **kwargs: Any) -> np.ndarray:
        """About 4,000 points of the front, the same on every call. Arguments are ignored."""
        return front_of(self, minus=False)

    def pareto_set(self, *args: Any, **kwargs: Any) -> None:
        """Not known here: pymoo's own needs memory that doubles with each WFG objective."""

    def _placement(self, minus: bool) -> tuple[float, np.ndarray]:
        """Offset and stretch where the distance term is least or, with `minus`, greatest."""
        raise NotImplementedError

    def _definition(self) -> "Benchmark":
        """The problem whose shape and placement this one has."""
        return self


def corners_of(problem: Benchmark, minus: bool) -> tuple[np.ndarray, np.ndarray]:
    """The ideal and nadir points of the problem or, with `minus`, of its Minus version."""
    offset, stretch = problem._definition()._placement(minus)
    near, far = np.full(problem.n_obj, offset), offset + stretch
    return (-far, 0 - near) if minus else (near, far)


def front_of(problem: Benchmark, minus: bool) -> np.ndarray:
    definition = problem._definition()
    offset, stretch = definition._placement(minus)
    front = offset + stretch * _unit_front(definition._shape, problem.n_obj, minus)
    return -front if minus else front


@lru_cache(maxsize=32)
def _unit_front(shape: str, n_obj: int, minus: bool) -> np.ndarray:
    """Points of a shape in [0, 1]. With `minus`, of the part that is best when it is maximised."""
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
