"""Scoring sets of points on one problem's scale."""

import moocore
import numpy as np
from pymoo.core.problem import Problem

from pymoo_r2hca._checks import as_floats
from pymoo_r2hca._indicators.front_kernels import non_dominated
from pymoo_r2hca._indicators.hypervolume import volume
from pymoo_r2hca.compare._store import Truth

REF_POINT = 1.1
MOST_OBJECTIVES = 255  # moocore's limit
TITLES = {
    "hv": "Hypervolume",
    "hv_lattice": "Hypervolume against 1 + 1/H",
    "igd": "IGD",
    "igd_plus": "IGD+",
    "seconds": "Seconds",
}
# For each part of a truth, the problem's method that gives it, and any that this one calls.
_METHODS = {
    "ideal": ["ideal_point"],
    "nadir": ["nadir_point"],
    "front": ["pareto_front", "_calc_pareto_front"],
}


def truth_of(name: str, problem: Problem) -> Truth:
    """Return whichever of "ideal", "nadir" and "front" the problem states itself.

    pymoo's own methods are never called: they may download, take 60 GB or sample without a seed.
    """
    truth = {}
    for key, methods in _METHODS.items():
        owners = [next(it for it in type(problem).__mro__ if m in vars(it)) for m in methods]
        is_own = not all(owner.__module__.startswith("pymoo.") for owner in owners)
        value = getattr(problem, methods[0])() if is_own else None
        if value is None:
            continue
        what = f"{methods[0]}() of problem {name!r}"
        truth[key] = array = as_floats(what, value)
        is_shaped = array.ndim == len(methods) and array.shape[-1] == problem.n_obj
        if not (is_shaped and array.size and np.isfinite(array).all()):
            raise ValueError(
                f"{what} must give None or finite points of {problem.n_obj} objectives, not this "
                f"array of shape {array.shape}."
            )
    return truth


class Scale:
    """The ideal, nadir and front by which one problem's runs are scored.

    What the problem does not state comes from the non-dominated union of all `results`.
    """

    def __init__(self, truth: Truth, results: list[np.ndarray]) -> None:
        union = np.vstack(results)
        self.front = truth["front"] if "front" in truth else union[non_dominated(union, False)]
        spanned = self.front if len(self.front) else np.zeros((1, union.shape[1]))
        self.ideal = truth.get("ideal", spanned.min(axis=0))
        self.nadir = truth.get("nadir", spanned.max(axis=0))
        self.front_from = "problem" if "front" in truth else "runs"
        self.scale_from = "problem" if {"ideal", "nadir"} <= truth.keys() else self.front_from

    def scaled(self, F: np.ndarray) -> np.ndarray:
        span = self.nadir - self.ideal
        return (F - self.ideal) / np.where(span > 0, span, 1)

    def rough_hv(self, F: np.ndarray, seed: int) -> float:
        """Return a cheaper hypervolume, which is good enough for a curve."""
        return volume(self.scaled(F), REF_POINT, seed, 2**12)[0]

    def scores(self, F: np.ndarray, lattice_ref: float, seed: int) -> list[float]:
        """Return hv, hv_se, hv_lattice, hv_lattice_se, igd and igd_plus."""
        points, front = self.scaled(F), self.scaled(self.front)
        scores = [
            *volume(points, REF_POINT, seed, 2**16),
            *volume(points, lattice_ref, seed, 2**16),
        ]
        for distance in (moocore.igd, moocore.igd_plus):
            scores.append(distance(points, front) if len(points) else np.inf)
        return scores
