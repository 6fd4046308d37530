"""What every problem here knows about itself, in place of pymoo's methods that may download."""

from functools import lru_cache
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._pymoo.outputs import with_checked_outputs
from pymoo_r2hca.problems._real_world import start_run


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
    front = offset + stretch * unit_front(definition._shape, problem.n_obj, minus)
    return -front if minus else front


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


@stored_as("Minus")
class Minus(Problem):
    """`problem` with every objective multiplied by −1. Variables and constraints are unchanged.

    Around a DTLZ or WFG problem from `get_problem` it knows its ideal, nadir and front. Around any
    other they are None, since they do not follow from the original's.
    """

    def __init__(self, problem: Problem) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(
                'problem must be a pymoo Problem object, such as get_problem("dtlz2", n_obj=5), '
                f"not {problem!r}."
            )
        super().__init__(
            n_obj=problem.n_obj,
            n_ieq_constr=problem.n_ieq_constr,
            n_eq_constr=problem.n_eq_constr,
            vtype=problem.vtype,
            requires_kwargs=problem.requires_kwargs,
        )
        self.problem = problem
        for name in ("n_var", "xl", "xu", "vars", "budget"):
            if hasattr(problem, name):
                setattr(self, name, getattr(problem, name))

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        values = with_checked_outputs(self.problem).evaluate(
            x, *args, return_values_of=list(out), return_as_dictionary=True, **kwargs
        )
        out.update({key: -value if key in ("F", "dF") else value for key, value in values.items()})

    def name(self) -> str:
        return f"Minus-{self.problem.name()}"

    def ideal_point(self, *args: Any, **kwargs: Any) -> np.ndarray | None:
        return corners_of(self.problem, minus=True)[0] if self._is_known() else None

    def nadir_point(self, *args: Any, **kwargs: Any) -> np.ndarray | None:
        return corners_of(self.problem, minus=True)[1] if self._is_known() else None

    def pareto_front(self, *args: Any, **kwargs: Any) -> np.ndarray | None:
        return front_of(self.problem, minus=True) if self._is_known() else None

    def _is_known(self) -> bool:
        return isinstance(self.problem, Benchmark)

    def _start_run(self, seed: int) -> None:
        start_run(self.problem, seed)
