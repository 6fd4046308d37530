"""Orderings and subsets, stated by name, beside the ways that pymoo offers.

`python -m benchmarks.discrete SECTION...` prints Markdown tables. A score is the mean hypervolume
of the results, as a share of the best run's, in a box around the final members of all runs.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.problem import Problem
from pymoo.core.variable import Variable
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from scipy.spatial.distance import cdist

from benchmarks.common import energy, main, print_table, seeds
from pymoo_r2hca import R2HCAEMOA, NamedProblem, Permutation, Subset

N_EVAL, N_OBJ = 10_000, 4


class Case(NamedTuple):
    variable: Variable
    objectives: Callable[[np.ndarray], np.ndarray]  # It takes the indices of the items.


def rounds(one_way: bool = False) -> Case:
    """A round of 35 stops under four related costs, which may differ in the two directions."""
    rng, n = np.random.default_rng(1), 35
    stops = rng.random((n, 2))
    tolls = rng.lognormal(0, 0.6, (N_OBJ, n, n))
    costs = cdist(stops, stops) * (tolls if one_way else (tolls + tolls.transpose(0, 2, 1)) / 2)
    return Case(Permutation(range(n)), lambda x: costs[:, x, np.roll(x, -1)].sum(axis=1))


def layout() -> Case:
    """Quadratic assignment: 24 departments on a grid, with four kinds of traffic between them."""
    rng, cells = np.random.default_rng(2), np.argwhere(np.ones((4, 6)))
    walks = cdist(cells, cells, "cityblock")
    traffic = rng.poisson(0.3, (N_OBJ, 24, 24))
    return Case(Permutation(range(24)), lambda x: (traffic[:, x][:, :, x] * walks).sum(axis=(1, 2)))


def queue() -> Case:
    """One machine does 40 jobs for four customers, and each counts its own weighted lateness."""
    rng, n = np.random.default_rng(3), 40
    hours, weights = rng.uniform(1, 10, n), rng.uniform(1, 5, n)
    due, customers = rng.uniform(0, 0.6 * hours.sum(), n), np.arange(n) % N_OBJ

    def lateness(x: np.ndarray) -> np.ndarray:
        return np.bincount(customers[x], weights[x] * np.maximum(hours[x].cumsum() - due[x], 0))

    return Case(Permutation(range(n)), lateness)


def sensors() -> Case:
    """12 of 150 sensors, and the share of each of four kinds of event that none of them detects."""
    rng = np.random.default_rng(4)
    misses = 1 - (rng.random((150, N_OBJ, 60)) < 0.08) * rng.uniform(0.5, 1, (150, N_OBJ, 60))
    return Case(Subset(range(150), 12), lambda x: misses[x].prod(axis=0).mean(axis=1))


def team() -> Case:
    """25 of 60 people, with four kinds of friction between each pair."""
    friction = np.random.default_rng(5).normal(size=(N_OBJ, 60, 60))
    return Case(Subset(range(60), 25), lambda x: friction[:, x][:, :, x].sum(axis=(1, 2)))


CASES = {
    "rounds": rounds(), "one-way rounds": rounds(one_way=True), "layout": layout(),
    "queue": queue(), "sensors": sensors(), "team": team(),
}  # fmt: skip


def by_name(case: Case) -> NamedProblem:
    names = [f"cost {i}" for i in range(N_OBJ)]

    def simulate(x: dict[str, Any]) -> dict[str, float]:
        return dict(zip(names, case.objectives(np.array(x["items"])).tolist(), strict=True))

    return NamedProblem(simulate, {"items": case.variable}, minimise=names)


class AsArray(Problem):
    """A design is an order of all items, or `keys` that are sorted. A subset is the first few."""

    def __init__(self, case: Case, keys: bool) -> None:
        n = len(case.variable.options)
        high, vtype = (1, float) if keys else (n - 1, int)
        super().__init__(n_var=n, n_obj=N_OBJ, xl=0, xu=high, vtype=vtype)
        self._case, self._keys = case, keys

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        orders = X.argsort(axis=1) if self._keys else X.astype(int)
        out["F"] = np.array([self._case.objectives(x[: self._case.variable.size]) for x in orders])


def _ways(case: Case) -> dict[str, tuple[Problem, Any]]:
    recipe = {
        "sampling": PermutationRandomSampling(),
        "crossover": OrderCrossover(),
        "mutation": InversionMutation(),
    }
    return {
        "By name": (by_name(case), R2HCAEMOA()),
        "pymoo's recipe": (AsArray(case, keys=False), R2HCAEMOA(**recipe)),
        "Random keys": (AsArray(case, keys=True), R2HCAEMOA()),
        "NSGA-III, recipe": (AsArray(case, keys=False), NSGA3(energy(N_OBJ), **recipe)),
        "NSGA-III, keys": (AsArray(case, keys=True), NSGA3(energy(N_OBJ))),
    }


def _scores(fronts: list[list[np.ndarray]]) -> list[str]:
    every = np.vstack([F for runs in fronts for F in runs])
    ref = every.max(axis=0) + 0.1 * np.ptp(every, axis=0)
    volumes = np.array([[moocore.hypervolume(F, ref=ref) for F in runs] for runs in fronts])
    return [f"{it:.2f}" for it in volumes.mean(axis=1) / volumes.max()]


def tuples(runs: int) -> None:
    """Permutation and Subset at 10,000 evaluations. The recipe is order crossover and inversion."""
    rows = []
    for name, case in CASES.items():
        ways, limit = _ways(case), ("n_eval", N_EVAL)
        with warnings.catch_warnings(action="ignore"):
            fronts = [
                [minimize(*way, limit, seed=seed).pop.get("F") for seed in seeds(runs)]
                for way in ways.values()
            ]
        rows.append([name, *_scores(fronts)])
    print_table(["Problem", *ways], rows)


if __name__ == "__main__":
    main(__doc__, tuples)
