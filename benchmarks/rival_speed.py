"""Time whole runs of the rivals against pymoo's NSGA-III: `python -m benchmarks.rival_speed`."""

import argparse
import time
from statistics import median

from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions
from threadpoolctl import threadpool_limits

from pymoo_r2hca import rivals

BASELINE = "NSGA-III"
POP_SIZE = 100
N_OBJ = 5


def measure(names: list[str], n_eval: int, repeats: int) -> dict[str, list[float]]:
    """Seconds per run. The algorithms take turns, so that a change in load falls on all alike."""
    problem = get_problem("dtlz2", n_var=N_OBJ + 9, n_obj=N_OBJ)
    directions = get_reference_directions("energy", N_OBJ, POP_SIZE, seed=1)
    algorithms = {BASELINE: NSGA3(directions, pop_size=POP_SIZE)}
    algorithms |= {name: getattr(rivals, name)(POP_SIZE) for name in names}
    for algorithm in algorithms.values():  # Long enough to compile every kernel.
        minimize(problem, algorithm, ("n_eval", 10 * POP_SIZE), seed=0)
    seconds: dict[str, list[float]] = {name: [] for name in algorithms}
    for seed in range(1, repeats + 1):
        for name, algorithm in algorithms.items():
            start = time.perf_counter()
            minimize(problem, algorithm, ("n_eval", n_eval), seed=seed)
            seconds[name].append(time.perf_counter() - start)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="runs of each algorithm")
    parser.add_argument("--n-eval", type=int, default=30_000, help="evaluations per run")
    parser.add_argument("--only", nargs="+", choices=rivals.__all__, default=rivals.__all__)
    options = parser.parse_args()
    if min(options.repeats, options.n_eval) < 1:
        parser.error("--repeats and --n-eval must be at least 1")
    with threadpool_limits(1):
        seconds = measure(options.only, options.n_eval, options.repeats)

    print(f"DTLZ2, m={N_OBJ}, {options.n_eval:,} evaluations, medians of {options.repeats}\n")
    print(f"| Algorithm | Seconds | Range | Times {BASELINE} |\n|---|---|---|---|")
    for name, times in seconds.items():
        ratio = median(a / b for a, b in zip(times, seconds[BASELINE], strict=True))
        print(f"| {name} | {median(times):.2f} | {min(times):.2f}–{max(times):.2f} | {ratio:.2f} |")


if __name__ == "__main__":
    main()
