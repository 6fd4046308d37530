"""`R2HCAEMOA.surrogate()` beside its peers: `python -m benchmarks.few`."""

import time
from typing import Any

import numpy as np
import pandas as pd
from pymoo.optimize import minimize
from pymoo.problems.many.dtlz import DTLZ2

from benchmarks import standings
from benchmarks.common import main, print_table, spread
from benchmarks.few.cases import HARD_TO_MODEL, HELD_OUT, UNTIDY, WITH_PEERS, Case
from benchmarks.few.runs import evaluated, scores, stored, tpe_scores
from pymoo_r2hca import R2HCAEMOA

MARKS = (300, 1000, 3000)  # evaluations


def _table(cases: dict[str, Case], names: list[str], n_eval: int, runs: int) -> None:
    def column(name: str, label: str) -> np.ndarray:
        if name == "TPE":
            return tpe_scores(label, n_eval, runs)
        return scores(name, cases[label], n_eval, runs)

    found = [(label, name, hv) for label in cases for name in names for hv in column(name, label)]
    frame = pd.DataFrame(found, columns=["problem", "algorithm", "hv"])
    print_table([f"{n_eval:,} evaluations", *names], standings.table(frame, digits=3)[1:])


def peers(runs: int) -> None:
    """Hypervolume of all evaluated designs."""
    for n_eval in (100, 300):
        _table(WITH_PEERS, ["Surrogate", "TPE", "Default, 20", "NSGA-III"], n_eval, runs)


def botorch(runs: int) -> None:
    """Beside BoTorch's stored runs, on problems not used in tuning: mean (range; runs)."""

    def cell(found: np.ndarray) -> str:
        if not len(found):
            return ""
        ends = f"{found.min():#.3g}–{found.max():#.3g}; " if len(found) > 1 else ""
        return f"{found.mean():#.3g} ({ends}{len(found)})"

    names = ["qLogNParEGO", "qLogEHVI"]
    for n_eval in (50, 100):
        rows = []
        for label, case in HELD_OUT.items():
            columns = [np.array([*stored(name, label, n_eval).values()]) for name in names]
            columns.insert(0, scores("Surrogate", case, n_eval, runs))
            problem = case.make()
            rows.append([label, f"{problem.n_var}, {problem.n_obj}", *map(cell, columns)])
        print_table([f"{n_eval} evaluations", "d, m", "Surrogate", *names], rows)


def hard(runs: int) -> None:
    """Problems that a model cannot learn."""
    for n_eval in (300, 1000):
        _table(HARD_TO_MODEL, ["Surrogate", "Default, 20"], n_eval, runs)


def untidy(runs: int) -> None:
    """DTLZ2, misbehaving in one way at a time."""
    _table(UNTIDY, ["Surrogate", "Default, 20"], 300, runs)


def batches(runs: int) -> None:
    """What a wide batch costs."""
    cases = {name: WITH_PEERS[name] for name in ("RE41", "Car side", "DTLZ2 m=5", "WFG4 m=5")}
    _table(cases, ["Surrogate", "Batch of 1", "Batch of 20", "Batch of 50"], 300, runs)


def speed(runs: int) -> None:
    """Milliseconds per evaluation on DTLZ2 with ten variables, in the hundred up to each number."""
    rows = []
    for m, batch, n_eval in ((5, 5, 3000), (5, 1, 300), (10, 5, 3000)):
        problem, algorithm = DTLZ2(n_var=10, n_obj=m), R2HCAEMOA.surrogate(n_offsprings=batch)
        evaluated(problem, algorithm, 40, 0)  # Compile.
        pace = np.array([_pace(problem, algorithm, n_eval, seed) for seed in range(runs)])
        cells = [spread(column, digits=1) for column in pace.T]
        rows.append([m, batch, *cells, *[""] * (len(MARKS) - len(cells))])
    print_table(["m", "Batch", *map("{:,}".format, MARKS)], rows)


def _pace(problem: Any, algorithm: Any, n_eval: int, seed: int) -> list[float]:
    clock = {}

    def note(algorithm: Any) -> None:
        clock[algorithm.evaluator.n_eval] = time.perf_counter()

    minimize(problem, algorithm, ("n_eval", n_eval), seed=seed, callback=note)
    return [10 * (clock[n] - clock[n - 100]) for n in MARKS if n <= n_eval]


if __name__ == "__main__":
    main(__doc__, botorch, peers, hard, untidy, batches, speed)
