"""The next experiments, for people whose simulator is a laboratory."""

from __future__ import annotations  # So that `help` shows types as they are written.

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.result import Result
from pymoo.core.termination import NoTermination

from pymoo_r2hca._algorithm import R2HCAEMOA
from pymoo_r2hca._checks import check_count
from pymoo_r2hca._evaluations.record import PENDING, as_old_data, objects
from pymoo_r2hca._problem.goals import Goals
from pymoo_r2hca._problem.named import NamedProblem, is_named
from pymoo_r2hca._run.driver import Driver
from pymoo_r2hca._sources import read_for

if TYPE_CHECKING:
    import pandas as pd


def suggest(
    problem: NamedProblem,
    data: pd.DataFrame | Result | str | PathLike[str] | None,
    n: int,
    *,
    goals: Goals | None = None,
    noisy: bool | None = None,
    seed: Any = None,
) -> pd.DataFrame:
    """Return the `n` designs that `R2HCAEMOA.surrogate()` would try next, as a table.

    Nothing is kept between calls: add the designs to your table, and later their outputs. Until
    it has two complete rows for each variable and ten more, the designs are spread at random.

    Args:
        problem: What you want. Its function is not called, and may be None.
        data: A table of the experiments so far, with the problem's names. A row without outputs is
            under way. It may be a DataFrame, a result, or the path of a log, a CSV file or a
            workbook, or None if there is nothing.
        n: How many designs to return. None of them is in `data`.
        goals: The values hoped for, as in `R2HCAEMOA`. The designs aim at them.
        noisy: Whether repeated measurements would differ, so that the front is judged by fitted
            values. By default that is so if any repeats in `data` do differ.
        seed: The same seed and the same data give the same designs.
    """
    from pymoo_r2hca._evaluations.frames import variables_table

    if not is_named(problem):
        raise TypeError(f"problem must be a NamedProblem, not {type(problem).__name__}.")
    n = check_count("n", n)
    rows = read_for(problem, Population() if data is None else data, "data")
    # With one seed for every call, each would otherwise draw the designs of the last.
    rng = np.random.default_rng([int(np.random.default_rng(seed).integers(2**63)), len(rows)])
    algorithm = R2HCAEMOA.surrogate(n_offsprings=n, goals=goals, noisy=noisy)
    algorithm.setup(problem, termination=NoTermination(), seed=rng)
    driver = Driver(algorithm)
    driver.replace_record(as_old_data(rows[rows.status != PENDING]))
    driver.resume()
    driver.expect_under_way(rows.designs[rows.status == PENDING])
    ids = driver.ask(n)
    if len(ids) < n:
        raise ValueError(
            f"n is {n}, but only {len(ids)} designs could be found that are allowed and not yet "
            "in data. Ask for fewer, or widen the variables."
        )
    return variables_table(problem.vars, objects(driver.designs(ids[:n]).values()))
