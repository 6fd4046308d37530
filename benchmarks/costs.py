"""How time and memory grow, and what compiling costs: `python -m benchmarks.costs [SECTION...]`."""

import os
import re
import resource
import subprocess
import sys
import tempfile
import tracemalloc
from collections import Counter
from collections.abc import Callable
from itertools import product
from typing import Any

import moocore
import numpy as np
from numba import njit
from pymoo.core.population import Population
from pymoo.optimize import minimize

from benchmarks.common import dtlz2, main, nsga3, print_table, race, seeds, solver, spread
from pymoo_r2hca import R2HCAEMOA, R2HCASurvival, hypervolume, select_subset
from pymoo_r2hca._indicators import ray_kernels as measure
from pymoo_r2hca._indicators import tensor as rays
from pymoo_r2hca._indicators.hypervolume import estimate


def _sphere(n: int, m: int) -> np.ndarray:
    points = np.abs(np.random.default_rng(0).standard_normal((n, m)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def _peak_megabytes(job: Callable[[], Any]) -> float:
    """tracemalloc sees NumPy's arrays and, since they use Python's allocator, Numba's."""
    job()
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return round(peak / 1e6, 1)


def growth(runs: int) -> None:
    """Time for 20,000 evaluations with one size made ten times larger."""
    jobs = {
        "base": solver(R2HCAEMOA(), 5, 20_000),
        "N from 100 to 1,000": solver(R2HCAEMOA(1000), 5, 20_000),
        "m from 5 to 50": solver(R2HCAEMOA(), 50, 20_000),
        "few": solver(R2HCAEMOA(directions=256), 5, 20_000),
        "many": solver(R2HCAEMOA(directions=2560), 5, 20_000),
    }
    seconds, _ = race(jobs, runs)
    rows = [[name, spread(seconds[name] / seconds["base"])] for name in list(jobs)[1:3]]
    rows.append(["Directions from 256 to 2,560", spread(seconds["many"] / seconds["few"])])
    print_table(["Change", "Factor in time"], rows)


def memory(runs: int) -> None:
    """Peak memory, in MB."""
    pop, problem = Population.new(F=_sphere(2000, 5)), dtlz2(5)
    peak = _peak_megabytes(lambda: R2HCASurvival().do(problem, pop, n_survive=1000))
    rows: list[list[Any]] = [["Selecting 1,000 of 2,000", peak]]
    for n in (10_000, 100_000):
        F = _sphere(n, 10)
        peak = _peak_megabytes(lambda F=F: select_subset(F, 100))
        rows.append([f"select_subset, 100 of {n:,}", peak])
    print_table(["Job", "MB"], rows)


def endurance(runs: int) -> None:
    """The process's peak memory during a million evaluations. Run this section by itself."""
    rows = []

    def note(algorithm: Any) -> None:
        if (spent := algorithm.evaluator.n_eval) % 200_000 == 0:
            size = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            rows.append([f"{spent:,}", size // (10**6 if sys.platform == "darwin" else 10**3)])

    solver(R2HCAEMOA(), 5)
    minimize(dtlz2(5), R2HCAEMOA(), ("n_eval", 10**6), seed=1, callback=note)
    print_table(["Evaluations", "MB"], rows)


def subset(runs: int) -> None:
    """`select_subset`, picking 100 points on a sphere in ten objectives."""
    few, many = _sphere(10_000, 10), _sphere(100_000, 10)
    select_subset(few[:10], 2)
    jobs = {
        "few": lambda _: select_subset(few, 100),
        "many": lambda _: select_subset(many, 100),
        "peer": nsga3(10),
    }
    seconds, _ = race(jobs, runs)
    ratios = [spread(seconds["few"] / seconds["peer"]), spread(seconds["many"] / seconds["few"])]
    print_table(["10,000 points / one NSGA-III run", "100,000 points / 10,000"], [ratios])


def volumes(runs: int) -> None:
    """`hypervolume` of 100 points, beside moocore's estimate. Errors are the worst of the runs."""
    rows = []
    for m, inverted in product((7, 10, 15, 20), (False, True)):
        points = np.random.default_rng(0).dirichlet(np.full(m, 0.5), (runs, 100)) ** 0.5
        fronts = dict(zip(seeds(runs), 1 - points if inverted else points, strict=True))
        jobs = {
            "ours": lambda seed, F=fronts: hypervolume(F[seed], 1.1),
            "moocore": lambda seed, F=fronts: moocore.hv_approx(F[seed], 1.1),
        }
        hypervolume(points[0], 1.1)  # Compile.
        seconds, found = race(jobs, runs)
        # Exact values would take hours, so beyond seven objectives it is a long run of ours.
        true = [
            moocore.hypervolume(F, 1.1) if m == 7 else estimate(1.1 - F, 99, 2**20)[0]
            for F in fronts.values()
        ]
        errors = (f"{abs(np.divide(found[name], true) - 1).max():.3%}" for name in jobs)
        rows.append([m, inverted, *errors, spread(seconds["ours"] / seconds["moocore"])])
    print_table(["m", "Inverted", "Our error", "moocore's", "Our time / its"], rows)


def startup(runs: int) -> None:
    """What a short run in a new process takes beyond the same with pymoo's NSGA-II."""

    def process(module: str, name: str, cache: str) -> Callable[[int], Any]:
        code = (
            f"from {module} import {name}; from pymoo.optimize import minimize;"
            "from pymoo.problems import get_problem;"
            f"minimize(get_problem('dtlz2', n_obj=5), {name}(), ('n_gen', 5))"
        )
        return lambda seed: subprocess.run(
            [sys.executable, "-c", code],
            env=os.environ | {"NUMBA_CACHE_DIR": f"{cache}/{seed}"},
            check=True,
        )

    with tempfile.TemporaryDirectory() as cache:
        ours = process("pymoo_r2hca", "R2HCAEMOA", cache)
        plain = process("pymoo.algorithms.moo.nsga2", "NSGA2", cache)
        seconds, _ = race({"First": ours, "Later": ours, "plain": plain, "peer": nsga3(5)}, runs)
    extra = {name: seconds[name] - seconds["plain"] for name in ("First", "Later")}
    rows = [[name, spread(time / seconds["peer"])] for name, time in extra.items()]
    print_table(["Process", "Extra time / one NSGA-III run"], rows)


def importing(runs: int) -> None:
    """The time to import the package, over that of pymoo and Numba, which it needs."""
    code = (
        "from time import perf_counter as now; start = now();"
        "import numba, pymoo.algorithms.base.genetic; middle = now();"
        "import pymoo_r2hca; print((now() - middle) / (middle - start))"
    )
    ratios = [float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(runs)]
    print_table(["Further time / theirs"], [[spread(np.array(ratios))]])


def assembly(runs: int) -> None:
    """Packed x86 instructions in the inner loops, by register: zmm is AVX-512, ymm is AVX2."""
    tiles, point, ones = measure.make_tiles(_sphere(64, 5)), np.zeros(5), np.ones(5)
    lengths, blockers = measure.make_lengths(1, tiles), measure.make_blockers(_sphere(9, 5))
    layout = rays.make_rays(_sphere(64, 5))
    calls = {
        measure.measure: (point, ones, -1, blockers, ones, tiles, lengths, 0, point.copy(), 0.0),
        measure.shorten: (point, ones, ones, blockers, tiles, lengths, 0, 0),
        measure.score: (lengths, 0, tiles),
        rays.start: (point, ones, layout, layout.trial),
        rays.shorten: (point, ones, layout, layout.trial),
        rays.score: (layout.trial, layout),
    }
    rows = []
    for kernel, arguments in calls.items():
        name = f"{kernel.__module__.rpartition('.')[2]}.{kernel.__name__}"
        options = {key: value for key, value in kernel.targetoptions.items() if key != "nopython"}
        fresh = njit(**options)(kernel.py_func)  # Cached code cannot be inspected.
        fresh(*arguments)
        text = fresh.inspect_asm(fresh.signatures[0])
        packed = Counter(re.findall(r"v(?:mul|min|max)ps\b.*%([yz]mm)", text))
        masked = len(re.findall(r"vmaskmov|vmovups.*\) \{%k", text))
        rows.append([name, packed["zmm"], packed["ymm"], masked])
    print_table(["Kernel", "zmm", "ymm", "Masked stores"], rows)


if __name__ == "__main__":
    main(__doc__, endurance, growth, memory, subset, volumes, startup, importing, assembly)
