"""How near a run comes to its goals, beside pymoo's methods that take a reference point.

`python -m benchmarks.goals SECTION...` prints Markdown tables. Goals and shortfalls are shares of
the true front's range.
"""

import warnings
from math import comb
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from pymoo.algorithms.moo.rnsga2 import RNSGA2
from pymoo.algorithms.moo.rnsga3 import RNSGA3
from pymoo.optimize import minimize
from scipy.spatial.distance import pdist

from benchmarks.common import main, print_table, seeds
from pymoo_r2hca import R2HCAEMOA, select_subset
from pymoo_r2hca.problems import get_problem

Case = tuple[str, list[float]]

CASES: list[Case] = [
    ("dtlz2", [0.4] * 10),
    ("dtlz2", [0.25] * 10),
    ("dtlz2", [0.1, 0.2, 0.3, 0.4, 0.5]),
    ("dtlz1", [0.1] * 5),
    ("wfg1", [0.2] * 5),
    ("wfg4", [0.3] * 6),
    ("wfg9", [0.5, 0.1, 0.4, 0.1, 0.3]),
    ("minus-dtlz2", [0.5] * 8),
    ("re41", [0.2] * 4),
    ("re61", [0.15] * 6),
    # These are within reach, since the middle of the front is at 0.258 and at 0.224.
    ("dtlz2", [0.3] * 15),
    ("wfg4", [0.35] * 15),
    ("dtlz2", [0.26] * 20),
    ("wfg4", [0.3] * 20),
]


def _algorithm(name: str, goals: np.ndarray) -> Any:
    if name == "R-NSGA-II":
        return RNSGA2(goals[None], pop_size=100)
    if name == "R-NSGA-III":  # Its size must be that of a lattice.
        sizes = (comb(h + len(goals) - 1, h) for h in range(1, 20))
        return RNSGA3(goals[None], min(sizes, key=lambda size: abs(size - 100)))
    mode = R2HCAEMOA.surrogate if "surrogate" in name.lower() else R2HCAEMOA
    return mode(goals=None if "without" in name.lower() else goals)


def _run(name: str, case: Case, n_eval: int, seed: int) -> tuple[float, float]:
    """The least worst shortfall, and the mean distance between non-dominated designs."""
    m = len(shares := np.array(case[1]))
    problem = get_problem(case[0], None if case[0].startswith("re") else m)
    low, ranges = problem.ideal_point(), problem.nadir_point() - problem.ideal_point()
    with warnings.catch_warnings(action="ignore"):
        algorithm = _algorithm(name, low + shares * ranges)
        res = minimize(problem, algorithm, ("n_eval", n_eval), seed=seed)
    # All members count, since R-NSGA-III's result holds only some of them.
    points = (res.pop.get("F") - low) / ranges
    front = points[select_subset(points, len(points), points.max() + 1)]
    return (points - shares).max(axis=1).min(), pdist(front).mean() if len(front) > 1 else 0.0


def _show(names: list[str], cases: list[Case], n_eval: int, runs: int) -> None:
    rows = []
    for case in cases:
        goals = case[1] if len(set(case[1])) > 1 else case[1][:1]
        row = [f"{case[0]}, m={len(case[1])}", ", ".join(map(str, goals))]
        for name in names:
            jobs = (delayed(_run)(name, case, n_eval, seed) for seed in seeds(runs))
            row.append("{:.3f} ({:.2f})".format(*np.mean(Parallel(-1)(jobs), axis=0)))
        rows.append(row)
    print_table(["Problem", "Goals", *names], rows)


def default(runs: int) -> None:
    """At 10,000 evaluations: the nearest design's worst shortfall, and the designs' spread."""
    _show(["With goals", "Without", "R-NSGA-II", "R-NSGA-III"], CASES, 10_000, runs)


def surrogate(runs: int) -> None:
    """The surrogate at 200 evaluations: the nearest design's worst shortfall, and the spread."""
    cases = [case for case in CASES if len(case[1]) < 10 and case[0] not in ("dtlz1", "wfg1")]
    _show(["Surrogate with goals", "Surrogate without"], cases, 200, runs)


if __name__ == "__main__":
    main(__doc__, default, surrogate)
