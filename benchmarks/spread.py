"""`spread="designs"` beside pymoo's Omni-optimizer, and the time of each `spread`.

`python -m benchmarks.spread SECTION...` prints Markdown tables. The fronts of `spread="even"` are
scored by `python -m benchmarks.reproduce run even`.
"""

import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.omni import OmniOptimizer
from pymoo.optimize import minimize

from benchmarks.common import energy, main, print_table, race, seeds, solver, spread
from benchmarks.regions import CASES, OmniTest, Wells
from pymoo_r2hca import R2HCAEMOA, hypervolume
from pymoo_r2hca.problems import get_problem

N_EVAL = 15_000


def _per_region(problem: Wells | OmniTest, X: np.ndarray, F: np.ndarray) -> tuple[float, float]:
    """The regions that the designs reach, and the mean of all good regions' own hypervolumes."""
    found = problem.region(X)
    fronts = [F[found == region] for region in range(problem.n_regions) if region in found]
    return len(fronts), sum(hypervolume(it, 1.1) for it in fronts) / problem.n_regions


def regions(runs: int) -> None:
    """The good regions that the last population holds, and their mean hypervolume."""
    rows = []
    for name, make in CASES.items():
        problem, cells = make(), []
        peers = R2HCAEMOA(), OmniOptimizer(), NSGA3(energy(problem.n_obj))
        for algorithm in (R2HCAEMOA(spread="designs"), *peers):
            results = [
                minimize(problem, algorithm, ("n_eval", N_EVAL), seed=it) for it in seeds(runs)
            ]
            found = np.mean([_per_region(problem, *res.pop.get("X", "F")) for res in results], 0)
            cells.append("{:.1f}, {:.2f}".format(*found))
        rows.append([name, *cells])
    print_table(["Problem", '"designs"', "Default", "Omni-optimizer", "NSGA-III"], rows)


def single(runs: int) -> None:
    """The hypervolume of spread="designs" as a share of the default's, at the paper's budgets."""
    rows = []
    cases = [("dtlz1", 5), ("dtlz2", 5), ("dtlz2", 10), ("dtlz3", 5), ("dtlz4", 5), ("wfg1", 5)]
    for name, n_obj in [*cases, ("wfg4", 5), ("wfg6", 5), ("wfg7", 10), ("wfg9", 10), ("re41", 4)]:
        problem, volumes = get_problem(name, n_obj), []
        low, high = problem.ideal_point(), problem.nadir_point()
        for algorithm in (R2HCAEMOA(spread="designs"), R2HCAEMOA()):
            fronts = map(solver(algorithm, problem, problem.budget), seeds(runs))
            volumes.append(np.mean([hypervolume((F - low) / (high - low), 1.1) for F in fronts]))
        rows.append([name, n_obj, f"{volumes[0] / volumes[1]:.3f}"])
    print_table(["Problem", "m", "Share"], rows)


def speed(runs: int) -> None:
    """Whole runs of 30,000 evaluations, over the time of NSGA-III."""
    rows = []
    problems = {f"DTLZ2, m={m}": (m, m) for m in (5, 10, 15)}
    problems |= {name: (CASES[name](), CASES[name]().n_obj) for name in list(CASES)[1::4]}
    for name, (problem, n_obj) in problems.items():
        jobs = {it: solver(R2HCAEMOA(spread=it), problem) for it in ("even", "designs")}
        seconds, _ = race(jobs | {"peer": solver(NSGA3(energy(n_obj)), problem)}, runs)
        rows.append([name, *(spread(seconds[it] / seconds["peer"]) for it in jobs)])
    print_table(["Problem", *jobs], rows)


if __name__ == "__main__":
    main(__doc__, regions, single, speed)
