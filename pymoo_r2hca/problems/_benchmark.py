"""The fronts of the scalable problems and their Minus versions, computed without downloads."""

from functools import lru_cache

import numpy as np
import scipy  # It loads `stats`, which is slow to import, only on first use.
from pymoo.core.problem import Problem

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._pymoo.outputs import with_checked_outputs

_LOG2_POINTS = 12


class Benchmark:
    """A scalable problem whose objectives are an offset plus a stretched unit shape."""

    n_obj: int
    budget = 30_000
    _shape = "sphere"

    def ideal_point(self, *args: object, **kwargs: object) -> np.ndarray:
        return np.full(self.n_obj, self._placement(minus=False)[0])

    def nadir_point(self, *args: object, **kwargs: object) -> np.ndarray:
        return np.add(*self._placement(minus=False))

    def pareto_front(self, *args: object, **kwargs: object) -> np.ndarray:
        """Return about 4,000 points of the front, which never change. Arguments are ignored."""
        return self._front(minus=False)

    def pareto_set(self, *args: object, **kwargs: object) -> None:
        """Return None, since pymoo's method needs memory that doubles with each WFG objective."""

    def _front(self, minus: bool) -> np.ndarray:
        """Return the points that are best when minimised or, with `minus`, when maximised."""
        offset, stretch = self._placement(minus)
        return offset + stretch * _unit_front(self._shape, self.n_obj, minus)

    def _placement(self, minus: bool) -> tuple[float, np.ndarray]:
        """Return offset and stretch where the distance term is least or, with `minus`, greatest."""
        raise NotImplementedError


@lru_cache(maxsize=32)
def _unit_front(shape: str, n_obj: int, minus: bool) -> np.ndarray:
    """Return points of a shape or, with `minus`, of the part that is best when it is maximised."""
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
    """Return a simplex's corners and unscrambled Sobol points, which are alike on every machine."""
    cuts = scipy.stats.qmc.Sobol(n_obj - 1, scramble=False).random_base2(_LOG2_POINTS)[1:]
    return np.vstack([np.eye(n_obj), np.diff(np.sort(cuts), prepend=0, append=1)])


def _convex(weights: np.ndarray, shape: str, minus: bool) -> np.ndarray:
    """Return where each weight vector meets the surface of WFG1 or WFG2."""
    x = np.linspace(0, 1, 2**16 + 1)
    points = np.ones((len(weights), 1))
    for j in range(1, weights.shape[1]):
        # Each position variable x adds a `new` objective, and shrinks all the earlier ones.
        if j < weights.shape[1] - 1:
            new = 1 - np.sin(np.pi / 2 * x)
        else:
            if shape == "mixed":
                new = 1 - x + np.sin(10 * np.pi * x) / (10 * np.pi)
            else:
                if minus:  # The last objective is highest at 0.9 too, where the others are higher.
                    x = 0.9 + x / 10
                new = 1 - x * np.cos(5 * np.pi * x) ** 2
            is_best = new == np.minimum.accumulate(new)
            x, new = x[is_best], new[is_best].clip(min=0)
        shrink = 1 - np.cos(np.pi / 2 * x)
        wanted = np.arctan2(weights[:, :j].sum(axis=1), weights[:, j] * points.sum(axis=1))
        at = np.searchsorted(np.arctan2(shrink, new), wanted).clip(max=len(new) - 1)
        points = np.column_stack([points * shrink[at, None], new[at]])
    return np.unique(points, axis=0)


@stored_as("Minus")
class Minus(Problem):
    """A problem with every objective multiplied by −1, and the same variables and constraints.

    Around a DTLZ or WFG problem from `get_problem`, it knows its ideal point, nadir point and
    front. Around any other they are None, since they do not follow from the original's.

    Args:
        problem: Any pymoo problem.

    Raises:
        TypeError: If `problem` is not a pymoo `Problem` object.

    Example:
        >>> from pymoo_r2hca.problems import Minus, get_problem
        >>> Minus(get_problem("dtlz2", n_obj=3)).ideal_point().tolist()
        [-3.5, -3.5, -3.5]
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

    def _evaluate(self, x: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        values = with_checked_outputs(self.problem).evaluate(
            x, *args, return_values_of=list(out), return_as_dictionary=True, **kwargs
        )
        out.update({key: -value if key in ("F", "dF") else value for key, value in values.items()})

    def name(self) -> str:
        return f"Minus-{self.problem.name()}"

    def ideal_point(self, *args: object, **kwargs: object) -> np.ndarray | None:
        """Return each objective's best value on the front, or None if it is not known."""
        return -np.add(*self.problem._placement(minus=True)) if self._is_known() else None

    def nadir_point(self, *args: object, **kwargs: object) -> np.ndarray | None:
        """Return each objective's worst value on the front, or None if it is not known."""
        if not self._is_known():
            return None
        offset, _ = self.problem._placement(minus=True)
        return np.zeros(self.n_obj) - offset

    def pareto_front(self, *args: object, **kwargs: object) -> np.ndarray | None:
        """Return a fixed sample of the front, or None if it is not known."""
        return -self.problem._front(minus=True) if self._is_known() else None

    def _is_known(self) -> bool:
        return isinstance(self.problem, Benchmark)

    def _start_run(self, seed: int) -> None:
        start_run(self.problem, seed)


def start_run(problem: Problem, seed: int) -> None:
    """Tell RE91, or a problem that wraps it, that a study's run with this seed begins."""
    if hasattr(problem, "_start_run"):
        problem._start_run(seed)
