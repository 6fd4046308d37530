"""The next experiments, for people whose simulator is a laboratory."""

from __future__ import annotations  # So that `help` shows types as they are written.

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.result import Result
from pymoo.core.termination import NoTermination

from pymoo_r2hca._algorithm import R2HCAEMOA
from pymoo_r2hca._arrays.checks import check_count
from pymoo_r2hca._extras import is_table, require
from pymoo_r2hca._named.goals import Goals
from pymoo_r2hca._named.problem import NamedProblem, outputs_of
from pymoo_r2hca._pymoo import batches
from pymoo_r2hca._pymoo.adapter import amend_old_data, begin_without_asking, engine_of, state_of
from pymoo_r2hca._pymoo.individuals import has_values, read
from pymoo_r2hca._pymoo.warm_start import read_old_data

if TYPE_CHECKING:
    import pandas as pd


def suggest(
    problem: NamedProblem,
    data: pd.DataFrame | Result | str | PathLike[str] | None,
    n: int,
    *,
    goals: Goals | None = None,
    noisy: bool = False,
    seed: Any = None,
) -> pd.DataFrame:
    """The `n` designs that `R2HCAEMOA.surrogate()` would try next, with a column for each variable.

    Nothing is kept between calls: add the designs to your table, and later their outputs. Until
    it has two complete rows for each variable and ten more, the designs are spread at random.

    Args:
        problem: What you want. Its function is not called, and may be None.
        data: A table of the experiments so far, with the problem's names. A row without outputs is
            under way. It may also be a result or the path of a log, or None if there is nothing.
        n: How many designs to return. None of them is in `data`.
        goals: The values hoped for, as in `R2HCAEMOA`. The designs aim at them.
        noisy: Repeated measurements would differ, so judge the front by fitted values.
        seed: The same seed and the same data give the same designs.
    """
    require("decide", "pandas")
    from pymoo_r2hca._named.table import variables_table

    if outputs_of(problem) is None:
        raise TypeError(f"problem must be a NamedProblem, not {type(problem).__name__}.")
    if not (is_table(data) or isinstance(data, Result | Population | str | PathLike | None)):
        raise TypeError(
            f"data must be a DataFrame, a result, a log's path or None, not {type(data).__name__}."
        )
    n = check_count("n", n)
    pop = Population() if data is None else read_old_data(problem, data, "data").pop
    # With one seed for every call, each would otherwise draw the designs of the last.
    rng = np.random.default_rng([int(np.random.default_rng(seed).integers(2**63)), len(pop)])
    algorithm = R2HCAEMOA.surrogate(n_offsprings=n, goals=goals, noisy=noisy)
    algorithm.setup(problem, termination=NoTermination(), seed=rng)
    (engine := engine_of(algorithm)).failures.quiet = True
    amend_old_data(algorithm, pop[(known := has_values(pop))].tolist(), [])
    begin_without_asking(algorithm)
    under_way = batches.unevaluated(engine, pop[~known])
    engine.expect(under_way[engine.space.admits(read(pop[~known], "X"))], state_of(algorithm))

    found = engine.empty
    while len(found) < n:
        state = state_of(algorithm).replace(batch_size=n - len(found))
        if not (more := engine.ask_batch(state) or engine.sample(n - len(found), state)):
            raise ValueError(
                f"n is {n}, but only {len(found)} designs could be found that are allowed and not "
                "yet in data. Ask for fewer, or widen the variables."
            )
        found += more
    return variables_table(problem.vars, engine.space.decode(found[:n].X).tolist())
