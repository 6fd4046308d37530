"""Timing and printing, for the benchmarks beside this file."""

import argparse
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Memory
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions
from threadpoolctl import threadpool_limits

BUDGET = 30_000
RUNS = Path(__file__).parents[1] / "runs/quality"
FIRST_SEED = 5001  # Tuning used other seeds. After tuning with these, move on to new ones.
FIRST_STORED_SEED = 201  # For the slow peers, whose scores are kept in files.


def seeds(runs: int, first: int = FIRST_SEED) -> range:
    return range(first, first + runs)


def energy(n_obj: int, n_points: int = 100) -> np.ndarray:
    """Kept on disk, because each set takes seconds to build."""
    with threadpool_limits(1):
        build = Memory(RUNS, verbose=0).cache(get_reference_directions)
        return build("energy", n_obj, n_points, seed=1)


class DTLZ2(Problem):
    """DTLZ2 in plain NumPy. pymoo's own takes long enough to hide the optimisers' differences."""

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        angles, ones = X[:, : self.n_obj - 1] * np.pi / 2, np.ones((len(X), 1))
        sphere = np.hstack([ones, np.cos(angles).cumprod(axis=1)]) * np.hstack(
            [np.sin(angles), ones]
        )
        radius = 1 + ((X[:, self.n_obj - 1 :] - 0.5) ** 2).sum(axis=1, keepdims=True)
        out["F"] = sphere[:, ::-1] * radius


def dtlz2(n_obj: int) -> DTLZ2:
    return DTLZ2(n_var=n_obj + 9, n_obj=n_obj, xl=0.0, xu=1.0)


def solver(algorithm: Any, problem: Any, n_eval: int = BUDGET) -> Callable[[int], np.ndarray]:
    """A whole `minimize` call, from seed to final objectives. A number is DTLZ2 of that size."""
    problem = dtlz2(problem) if isinstance(problem, int) else problem
    minimize(problem, algorithm, ("n_eval", 10 * algorithm.pop_size), seed=0)  # Compile.
    return lambda seed: minimize(problem, algorithm, ("n_eval", n_eval), seed=seed).pop.get("F")


def nsga3(n_obj: int) -> Callable[[int], np.ndarray]:
    return solver(NSGA3(energy(n_obj)), n_obj)


def race(
    jobs: dict[Any, Callable[[int], Any]], repeats: int
) -> tuple[dict[Any, np.ndarray], dict[Any, list[Any]]]:
    """Seconds and results of each job. They take turns, so a change in load falls on all alike."""
    seconds = {name: np.zeros(repeats) for name in jobs}
    results: dict[Any, list[Any]] = {name: [] for name in jobs}
    for i, seed in enumerate(seeds(repeats)):
        for name, job in jobs.items():
            start = time.perf_counter()
            results[name].append(job(seed))
            seconds[name][i] = time.perf_counter() - start
    return seconds, results


def spread(ratios: np.ndarray, digits: int = 2) -> str:
    """The median, then the lowest and highest."""
    return f"{np.median(ratios):.{digits}f} ({ratios.min():.{digits}f}–{ratios.max():.{digits}f})"


def print_table(header: list[str], rows: Iterable[list[Any]]) -> None:
    print()
    for row in (header, ["---"] * len(header), *rows):
        cells = (f"{cell:.5g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("|", " | ".join(cells), "|", flush=True)


def main(description: str | None, *sections: Callable[[int], None]) -> None:
    """Run the sections that the command line names, each with a number of runs, on one thread."""
    named = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(named)} (default: all)")
    parser.add_argument("--runs", type=int, default=5, help="seeds or repeats (default: 5)")
    options = parser.parse_args()
    if options.runs < 1 or set(options.sections) - named.keys():
        parser.error(f"give at least one run, and sections from {', '.join(named)}")
    for name in options.sections or named:
        print(f"\n## {named[name].__doc__}", flush=True)
        with threadpool_limits(1):
            named[name](options.runs)
