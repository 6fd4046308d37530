"""How process time grows with a problem's size. At ten times the size, 10 is in proportion."""

import argparse
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.variable import Binary, Choice, Real
from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

from benchmarks.common import print_table
from pymoo_r2hca import R2HCAEMOA, NamedProblem, Ordered, minimize_async
from pymoo_r2hca.decide import Front

Job = Callable[[], object]


def line(x: dict[str, Any]) -> dict[str, float]:
    return {"p": x["v0"], "q": 1 - x["v0"] + x["v1"]}


def reals(n: int) -> dict[str, Real]:
    return {f"v{i}": Real(bounds=(0, 1)) for i in range(n)}


def stated(variables: dict[str, Any], function: Any = line, **rules: Any) -> NamedProblem:
    return NamedProblem(function, reals(2) | variables, minimise=["p", "q"], **rules)


def short_run(variables: dict[str, Any], function: Any = line, **rules: Any) -> Job:
    """A job that states the problem and makes 30 evaluations."""
    return lambda: minimize(
        stated(variables, function, **rules), R2HCAEMOA(10), ("n_eval", 30), seed=1
    )


def logged_run(problem: NamedProblem, n_eval: int, log: Path, **settings: Any) -> None:
    with ThreadPoolExecutor(1) as pool:
        algorithm = R2HCAEMOA(**settings)
        minimize_async(problem, algorithm, ("n_eval", n_eval), executor=pool, log=log, seed=1)


def options(kind: type, n: int) -> Job:
    """A job with a log, since that handles each design by itself."""

    def job() -> None:
        problem = stated({"part": kind(options=[f"p{i}" for i in range(n)])})
        with tempfile.TemporaryDirectory() as folder:
            logged_run(problem, 200, Path(folder, "run.db"))

    return job


def limits(n: int) -> Job:
    at_most = {f"g{i}": 2.0 for i in range(n)}
    return short_run({}, lambda x: line(x) | at_most, at_most=at_most)


def chained_conditions(n: int) -> Job:
    """Each switch turns on either the next switch or a variable of its own."""
    chain = {f"b{i}": {f"b{i - 1}": [True]} for i in range(1, n)}
    leaves = {f"v{i}": {f"b{i}": [False]} for i in range(2, n)}
    return short_run(reals(n) | {f"b{i}": Binary() for i in range(n)}, only_if=chain | leaves)


def sums(n: int) -> Job:
    """Each sum has two terms, and one that depends on a switch."""
    terms = {(f"v{3 * i}", f"v{3 * i + 1}", f"v{3 * i + 2}"): 1 for i in range(n)}
    only_if = {names[2]: {"switch": [True]} for names in terms}
    return short_run(reals(3 * n) | {"switch": Binary()}, sums=terms, only_if=only_if)


def table_of(n_rows: int, n_columns: int) -> pd.DataFrame:
    values = np.random.default_rng(1).random((n_rows, n_columns))
    table = pd.DataFrame(values, columns=list(reals(n_columns)))
    return pd.concat([table, pd.DataFrame(line(dict(table)))], axis=1)


def reading(n_rows: int, n_columns: int) -> Job:
    return partial(Front, table_of(n_rows, n_columns), problem=stated(reals(n_columns)))


SIZES: dict[str, tuple[int, Callable[[int], Job]]] = {
    "Variables": (300, lambda n: short_run(reals(n))),
    "Options of a Choice": (500, partial(options, Choice)),
    "Options of an Ordered": (500, partial(options, Ordered)),
    "Limits": (200, limits),
    "Chained conditions": (100, chained_conditions),
    "Sums": (30, sums),
    "Terms of one sum": (100, lambda n: short_run(reals(n), sums={tuple(reals(n)): 1})),
    "A table's columns": (60, lambda n: reading(20, n)),
    "A table's rows": (2000, lambda n: reading(n, 5)),
}


def seconds(job: Job, repeats: int) -> float:
    """The least process time of several calls."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def sizes(repeats: int) -> None:
    def row(name: str) -> list[str]:
        n, job_of = SIZES[name]
        job_of(n)()  # Compile.
        small, large = seconds(job_of(n), repeats), seconds(job_of(10 * n), repeats)
        return [name, f"{n:,} to {10 * n:,}", f"{large:.2f}", f"{large / small:.1f}"]

    print_table(["Size", "From and to", "Seconds at the larger", "Ratio"], map(row, SIZES))


def logs(n_rows: int, repeats: int) -> None:
    problem = stated({})
    minimize(problem, R2HCAEMOA(), ("n_eval", 1000), seed=1)  # Compile.
    making = seconds(partial(minimize, problem, R2HCAEMOA(), ("n_eval", n_rows), seed=1), repeats)

    def row(name: str, n_eval: int, **settings: Any) -> list[str]:
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder, "run.db")
            logged_run(problem, n_eval, log, **settings)
            taking = seconds(partial(logged_run, problem, n_eval + 2, log), repeats)
        return [name, f"{taking:.2f}", f"{making:.2f}", f"{taking / making:.2f}"]

    print_table(
        [f"A log of {n_rows:,} rows", "Seconds to take up", "Seconds to evaluate", "Ratio"],
        [row("Old data", 2, sampling=table_of(n_rows, 2)), row("The run's own", n_rows)],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("section", nargs="?", choices=["sizes", "logs"], help="(default: both)")
    parser.add_argument("--runs", type=int, default=3, help="repeats (default: 3)")
    parser.add_argument("--rows", type=int, default=100_000, help="in each log (default: 100000)")
    given = parser.parse_args()
    with threadpool_limits(1):
        if given.section != "logs":
            sizes(given.runs)
        if given.section != "sizes":
            logs(given.rows, given.runs)


if __name__ == "__main__":
    main()
