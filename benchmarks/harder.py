"""Whether a larger budget ever hurts, and how the default does on special kinds of problem.

`python -m benchmarks.harder SECTION...` prints Markdown tables.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize
from scipy.stats import mannwhitneyu

from benchmarks import hard_problems as hard
from benchmarks import untidy
from benchmarks.common import energy, main, print_table, seeds
from pymoo_r2hca import R2HCAEMOA, hypervolume
from pymoo_r2hca.problems import get_problem

CLEAR_LOSS = 0.01  # The share of an objective's range by which its best value may not get worse.


def _published(name: str, n_obj: int | None = None) -> Callable[..., Any]:
    return lambda seed: get_problem(name, n_obj, compiled=n_obj is not None)


VARIED: dict[str, Callable[..., Any]] = {
    "MaF3, m=5": hard.MaF3,
    "MaF6, m=10": partial(hard.MaF6, 10),
    "DTLZ1, m=5": _published("dtlz1", 5),
    "DTLZ4, m=5": _published("dtlz4", 5),
    "WFG3, m=8": _published("wfg3", 8),
    "Minus-DTLZ2, m=5": _published("minus-dtlz2", 5),
    "A welded beam": hard.WeldedBeam,
    "RE61": _published("re61"),
    "The last objective exploding": partial(untidy.Exploding, column=-1),
    "A heavy tail": untidy.HeavyTailed,
    "An infeasible shell": untidy.Walled,
    "Variables that span decades": hard.Rates,
    "A choice of sites": hard.Siting,
}
KINDS: dict[str, Callable[..., Any]] = {
    "A sum": hard.Summed,
    "Three bilinear equalities": hard.Blended,
    "Two transcendental equalities": hard.Linkage,
    "Variables that span decades": hard.Rates,
    "Wide bounds, meant linearly": hard.WideButLinear,
    "6 of 200 coefficients": hard.Regression,
    "A choice among 400 sites": hard.Siting,
    "200 variables, each with its own optimum": hard.Dense,
    "The same, with optima that follow the front": hard.DenseAndLinked,
}


def _front(problem: Any, algorithm: Any, n_eval: int, seed: int) -> np.ndarray:
    """Return a result's true values, on a scale where the true front lies between 0 and 1."""
    res = minimize(problem, algorithm, ("n_eval", n_eval), seed=seed)
    if res.X is None:
        return np.full((1, problem.n_obj), 1.1)  # The reference point, which has no hypervolume.
    if hasattr(problem, "truth"):
        return problem.truth(np.atleast_2d(res.X))
    low, high = problem.ideal_point(), problem.nadir_point()
    return (res.F - low) / (high - low)


def _fronts(make: Callable[..., Any], algorithm: Any, n_eval: int, runs: int) -> list[np.ndarray]:
    return [_front(make(seed=seed), algorithm, n_eval, seed) for seed in seeds(runs)]


def _volumes(fronts: list[np.ndarray]) -> list[float]:
    return [hypervolume(F, 1.1) for F in fronts]


def _cell(scores: list[float]) -> str:
    return f"{np.mean(scores):.4g} ({min(scores):.4g})"


def longer(runs: int) -> None:
    """Ten times the budget: the mean hypervolume, the worst, and each objective's best value.

    Best values are means, as shares of the true front's range, and the objective shown is the one
    that loses most. It fails if the hypervolume or any best value is clearly worse.
    """
    rows, worse = [], []
    for name, make in VARIED.items():
        both = [_fronts(make, R2HCAEMOA(), n_eval, runs) for n_eval in (12_000, 120_000)]
        short, long = map(_volumes, both)
        if mannwhitneyu(long, short, alternative="less").pvalue < 0.05:
            worse.append(f"{name} (hypervolume)")
        early, late = (np.array([F.min(axis=0) for F in fronts]) for fronts in both)
        losses = late.mean(axis=0) - early.mean(axis=0)
        is_significant = mannwhitneyu(late, early, alternative="greater").pvalue < 0.05
        for j in np.flatnonzero(is_significant & (losses > CLEAR_LOSS)):
            worse.append(f"{name} (best f{j + 1})")
        j = losses.argmax()
        best = [f"{it[:, j].mean():.4f}" for it in (early, late)]
        rows.append([name, _cell(short), _cell(long), f"f{j + 1}", *best])
    ends = ["Objective", "Its best at 12,000", "120,000"]
    print_table(["Problem", "12,000 evaluations", "120,000", *ends], rows)
    if worse:
        sys.exit(f"The larger budget is significantly worse on {'; '.join(worse)}.")


def kinds(runs: int) -> None:
    """Equalities, decades and many variables at 10,000 evaluations: the mean, and the worst."""
    rows = []
    for name, make in KINDS.items():
        # Operators that are given are used alone.
        plain: dict[str, Any] = {"crossover": SBX(prob=1.0, eta=20)}
        if bits := (problem := make()).vtype is bool:
            plain = {"crossover": UniformCrossover(), "mutation": BitflipMutation()}
            plain["sampling"] = BinaryRandomSampling()
        peer = NSGA3(energy(problem.n_obj), **(plain if bits else {}))
        algorithms = R2HCAEMOA(), R2HCAEMOA(**plain), peer
        volumes = [_volumes(_fronts(make, it, 10_000, runs)) for it in algorithms]
        rows.append([name, *map(_cell, volumes)])
    print_table(["Problem", "Default", "Crossover and mutation alone", "NSGA-III"], rows)


def growth(runs: int) -> None:
    """Time and peak memory for 5,000 evaluations with 5,000 variables, over those with 500."""
    seconds, peaks = np.zeros((runs, 2)), []
    problems = [hard.Dense(n_var=n_var) for n_var in (500, 5000)]
    for problem in problems:
        minimize(problem, R2HCAEMOA(), ("n_eval", 500), seed=0)  # Compile.
        tracemalloc.start()
        minimize(problem, R2HCAEMOA(), ("n_eval", 5000), seed=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    for run, size in np.ndindex(seconds.shape):
        start = time.perf_counter()
        minimize(problems[size], R2HCAEMOA(), ("n_eval", 5000), seed=run)
        seconds[run, size] = time.perf_counter() - start
    ratios = np.median(seconds[:, 1] / seconds[:, 0]), peaks[1] / peaks[0]
    print_table(["Time", "Memory"], [[f"{ratio:.1f}" for ratio in ratios]])


if __name__ == "__main__":
    main(__doc__, longer, kinds, growth)
