"""`R2HCAEMOA.surrogate()` beside its peers: `python -m benchmarks.few`."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from pymoo.optimize import minimize
from scipy.stats import mannwhitneyu

from benchmarks.common import dtlz2, main, print_table, race, spread
from benchmarks.few.cases import HARD_TO_MODEL, UNTIDY, WITH_PEERS, Case
from benchmarks.few.runs import evaluated, evaluated_by_tpe, scores, tpe_scores
from pymoo_r2hca import R2HCAEMOA

LADDER = (300, 500, 700, 1000, 1500, 2000, 3000, 5000, 7000, 10_000, 15_000, 20_000, 30_000)


def _cells(columns: list[np.ndarray]) -> list[str]:
    """Means, the best in bold, each marked against the first."""
    best = max(column.mean() for column in columns)
    cells = [("**{:#.3g}**" if c.mean() == best else "{:#.3g}").format(c.mean()) for c in columns]
    for i, column in enumerate(columns[1:], 1):
        differs = mannwhitneyu(column, columns[0]).pvalue < 0.05
        cells[i] += " ≈" if not differs else " +" if column.mean() > columns[0].mean() else " −"
    return cells


def _table(cases: dict[str, Case], names: list[str], n_eval: int, runs: int) -> None:
    def column(name: str, label: str) -> np.ndarray:
        if name == "TPE":
            return tpe_scores(label, n_eval, runs)
        return scores(name, cases[label], n_eval, runs)

    rows = [[label, *_cells([column(name, label) for name in names])] for label in cases]
    marks = [[cell[-1] for cell in cells] for cells in list(zip(*rows, strict=True))[2:]]
    counts = ["/".join(str(found.count(mark)) for mark in "+−≈") for found in marks]
    print_table([f"{n_eval:,} evaluations", *names], [*rows, ["+/−/≈", "", *counts]])


def peers(runs: int) -> None:
    """Hypervolume of all evaluated designs. TPE takes too long for 1,000."""
    for n_eval in (100, 300, 1000):
        tpe = ["TPE"] if n_eval <= 300 else []
        _table(WITH_PEERS, ["Surrogate", *tpe, "Default", "Default, 20", "NSGA-III"], n_eval, runs)


def catch_up(runs: int) -> None:
    """The least budget at which the default matches the surrogate's 300 evaluations."""

    def budgets(case: Case) -> Iterator[str]:
        goal = scores("Surrogate", case, 300, runs).mean()
        for name in ("Default", "Default, 20"):
            enough = (n for n in LADDER if scores(name, case, n, runs).mean() >= goal)
            yield next(map("{:,}".format, enough), f"over {LADDER[-1]:,}")

    rows = [[label, *budgets(case)] for label, case in WITH_PEERS.items()]
    print_table(["Problem", "Default", "Default, 20"], rows)


def hard(runs: int) -> None:
    """Problems that a model cannot learn."""
    for n_eval in (300, 1000):
        _table(HARD_TO_MODEL, ["Surrogate", "Default, 20"], n_eval, runs)


def untidy(runs: int) -> None:
    """DTLZ2 with one bad habit at a time."""
    _table(UNTIDY, ["Surrogate", "Default, 20"], 300, runs)


def batches(runs: int) -> None:
    """What a wide batch costs."""
    cases = {name: WITH_PEERS[name] for name in ("RE41", "Car side", "DTLZ2 m=5", "WFG4 m=5")}
    _table(cases, ["Surrogate", "Batch of 1", "Batch of 20", "Batch of 50"], 300, runs)


def speed(runs: int) -> None:
    """The surrogate's time over TPE's on DTLZ2, and its time per evaluation as a run grows."""
    rows = []
    for m in (5, 10):
        problem = dtlz2(m)
        evaluated(problem, R2HCAEMOA.surrogate(), 100, 0)  # Compile.
        row = [m]
        for n in (100, 300):
            jobs = {
                "ours": lambda seed, p=problem, n=n: evaluated(p, R2HCAEMOA.surrogate(), n, seed),
                "TPE": lambda seed, p=problem, n=n: evaluated_by_tpe(p, n, seed),
            }
            seconds = race(jobs, runs)[0]
            row.append(spread(seconds["ours"] / seconds["TPE"], digits=3))
        pace = np.array([_pace(problem, seed) for seed in range(runs)])
        rows.append([*row, *(spread(part / pace[:, 0]) for part in pace.T[1:])])
    header = [
        "Over TPE's time, 100",
        "300",
        "Per evaluation over 200–300: 900–1,000",
        "2,900–3,000",
    ]
    print_table(["m", *header], rows)


def _pace(problem: Any, seed: int) -> list[float]:
    """Seconds for the hundred evaluations that end at 300, 1,000 and 3,000."""
    clock = {}

    def note(algorithm: Any) -> None:
        clock[algorithm.evaluator.n_eval] = time.perf_counter()

    minimize(problem, R2HCAEMOA.surrogate(), ("n_eval", 3000), seed=seed, callback=note)
    return [clock[n] - clock[n - 100] for n in (300, 1000, 3000)]


if __name__ == "__main__":
    main(__doc__, peers, catch_up, hard, untidy, batches, speed)
