"""The next experiments, for people whose simulator is a laboratory."""

from __future__ import annotations  # So that `help` shows types as they are written.

import warnings
from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from pymoo.core.population import Population
from pymoo.core.result import Result
from pymoo.core.termination import NoTermination

from pymoo_r2hca._algorithm import R2HCAEMOA
from pymoo_r2hca._checks import by_name, check_count, check_flag
from pymoo_r2hca._evaluations.record import (
    PENDING,
    Evaluations,
    as_old_data,
    objects,
    onto_bounds,
)
from pymoo_r2hca._laboratory.designs import read_designs
from pymoo_r2hca._laboratory.model import CHANCE, Model, TooFewDesigns
from pymoo_r2hca._modes import assemble_for_catalogue
from pymoo_r2hca._problem.goals import Goals
from pymoo_r2hca._problem.named import NamedProblem, is_named, ruled_space, schema_of
from pymoo_r2hca._problem.rules import RuledSpace
from pymoo_r2hca._problem.space import Design, Space
from pymoo_r2hca._run.driver import Driver
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.engine import Engine
from pymoo_r2hca._sources import read_for
from pymoo_r2hca._surrogate.planner import EXPLORES, IMPROVES, NEARS_LIMITS, NEXT_BEST
from pymoo_r2hca._surrogate.start import start_size

if TYPE_CHECKING:
    import pandas as pd

FILLS, VARIES = "fills the space", "varies one of the best designs"
_MOST_DESIGNS = 10_000  # in a batch


def suggest(
    problem: NamedProblem,
    data: pd.DataFrame | Result | str | PathLike[str] | None,
    n: int,
    *,
    goals: Goals | None = None,
    fixed: Mapping[str, object] | None = None,
    candidates: pd.DataFrame | str | PathLike[str] | None = None,
    explain: bool = False,
    noisy: bool | None = None,
    seed: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """Return the next experiments to make, as `R2HCAEMOA.surrogate()` would choose them.

    Nothing is kept between calls, so add the designs to your table, and later their outputs. At
    first the designs only fill the space, and a warning says so. Models take over once `data` has
    three more designs than there are variables. At least five must have been measured, and the
    others may still be under way.

    Args:
        problem: The `NamedProblem`. Its function is not called, and may be None.
        data: The experiments so far, under the problem's names: a DataFrame, a result, or the path
            of a log, CSV file or workbook. Give None if there are none yet. A row whose outputs are
            blank is an experiment that is under way.
        n: How many designs to return, up to 10,000. None of them is in `data`.
        goals: The values hoped for, as in `{"yield": 90}`. With None, the whole front is sought.
        fixed: Values at which to hold some variables in this batch, as in `{"temperature": 60}`.
        candidates: A DataFrame or file of the designs to choose from. With None, any design that
            the problem allows may be chosen.
        explain: Add the columns `reason`, `chance feasible` and, for each objective and each output
            with a limit, `expected NAME`. The numbers are blank until `Model` has enough data.
        noisy: Whether repeated measurements would differ, so that the front is judged by fitted
            values. With None, that is assumed only if some repeats in `data` do differ.
        seed: The same seed and the same data give the same designs. With None they vary.

    Returns:
        A DataFrame with a row for each design and a column for each variable. Designs that come
        from `candidates` keep their index.

    Raises:
        TypeError: If `problem` is not a `NamedProblem`.
        ValueError: If fewer than `n` new designs are left, if a table cannot be read, or if the
            problem has a `Permutation` or a `Subset`. The message gives the cause.

    Example:
        >>> import pandas as pd
        >>> from pymoo.core.variable import Real
        >>> from pymoo_r2hca import NamedProblem, suggest
        >>> problem = NamedProblem(None, {"x": Real(bounds=(0, 7))}, minimise=["cost", "wear"])
        >>> data = pd.DataFrame([{"x": x, "cost": 2 * x, "wear": 7 - x} for x in range(8)])
        >>> suggest(problem, data, 2, explain=True).columns.tolist()
        ['x', 'reason', 'expected cost', 'expected wear', 'chance feasible']
    """
    from pymoo_r2hca._evaluations.frames import variables_table

    if not is_named(problem):
        raise TypeError(f"problem must be a NamedProblem, not {type(problem).__name__}.")
    n, explain = check_count("n", n), check_flag("explain", explain)
    if n > _MOST_DESIGNS:
        raise ValueError(
            f"n is {n}, above the limit of {_MOST_DESIGNS:,}. Ask for fewer at a time."
        )
    space, fixed = ruled_space(problem), by_name("fixed", fixed, problem.vars)
    space.check_modelled()
    space.hold(fixed)
    rows = read_for(problem, Population() if data is None else data, "data")
    algorithm = _OneBatch.surrogate(n_offsprings=n, goals=goals, noisy=noisy)
    algorithm.fixed = fixed
    listed = None
    if candidates is not None:
        listed = _usable(read_designs(problem, candidates, "candidates"), space)
        algorithm.listed = space.encode(listed.designs)

    # With one seed for every call, each would otherwise draw the designs of the last.
    rng = np.random.default_rng([int(np.random.default_rng(seed).integers(2**63)), len(rows)])
    driver = Driver(algorithm.setup(problem, termination=NoTermination(), seed=rng))
    driver.replace_record(as_old_data(rows[rows.status != PENDING]))
    driver.resume()
    under_way = _under_way(problem, rows)
    driver.expect(under_way)
    ids = driver.ask(n)[:n]
    if len(ids) < n:
        raise ValueError(_why_so_few(n, len(ids), len(under_way), fixed, listed))

    designs = objects(driver.designs(ids).values())
    plan = variables_table(problem.vars, designs)
    if listed is not None:
        position = {key: i for i, key in enumerate(space.keys(space.encode(listed.designs)))}
        chosen = listed[np.array([position[key] for key in space.keys(space.encode(designs))])]
        plan = variables_table(problem.vars, chosen.designs).set_axis(chosen.numbers)
    reasons = list(map(_reason, driver.origins(ids)))
    if explain:
        return _explained(plan, reasons, problem, data, noisy)
    if set(reasons) == {FILLS}:
        size = start_size(space.n_free)
        warnings.warn(
            "These designs only fill the space, so a lack of progress among them means nothing. "
            f"The models take over at about {size} different designs with varied results.",
            stacklevel=2,
        )
    return plan


class _OneBatch(R2HCAEMOA):
    """The surrogate, with variables `fixed` or designs `listed`. Neither limits what it learns."""

    fixed: Design
    listed: np.ndarray | None = None

    def _assemble(self, space: Space, empty: Batch) -> Engine:
        assert isinstance(space, RuledSpace)
        if self.listed is not None:
            return assemble_for_catalogue(space, empty, self.noisy, self.listed)
        space.hold(self.fixed)
        return super()._assemble(space, empty)


def _usable(candidates: Evaluations, space: RuledSpace) -> Evaluations:
    """Return the first row of each design that is allowed and has the fixed values."""
    candidates = candidates[space.admits(candidates.designs)]
    if not len(candidates):
        raise ValueError(
            "No design in candidates is within the bounds and rules, and has the fixed values if "
            "there are any. Widen the variables, or list other designs."
        )
    _, firsts = np.unique(space.encode(candidates.designs), axis=0, return_index=True)
    return candidates[np.sort(firsts)]


def _under_way(problem: NamedProblem, rows: Evaluations) -> np.ndarray:
    """Return the designs that the problem allows, and that still lack some or all outputs."""
    is_partial = rows.partly_measured & rows.eligible & ~np.isinf(rows.measured).any(axis=1)
    space = ruled_space(problem)
    designs = onto_bounds(space, rows.designs[(rows.status == PENDING) | is_partial])
    return designs[space.admits(designs)]


def _why_so_few(
    n: int, n_found: int, n_under_way: int, fixed: Design, listed: Evaluations | None
) -> str:
    where = "are allowed" if listed is None else f"are among the {len(listed)} usable candidates"
    held = f", have {fixed}" if fixed else ""
    text = f"n is {n}, but only {n_found} designs could be found that {where}{held}"
    text += " and are not in data."
    if n_under_way:
        text += (
            f" {n_under_way} rows of data lack outputs, and so count as under way. If those only "
            "list what could be tried, take them out of data and pass them as candidates."
        )
    return f"{text} You can also ask for fewer, or allow more designs."


def _reason(origin: str) -> str:
    modelled = [it for it in (IMPROVES, NEXT_BEST, NEARS_LIMITS, EXPLORES) if it in origin]
    return modelled[0] if modelled else VARIES if "members/" in origin else FILLS


def _explained(
    plan: pd.DataFrame, reasons: list[str], problem: NamedProblem, data: object, noisy: bool | None
) -> pd.DataFrame:
    schema = schema_of(problem)
    try:
        predicted = Model(problem, data, noisy=noisy).predict(plan)
    except TooFewDesigns:
        predicted = plan[[]].reindex(columns=[*schema.outputs.needed, CHANCE])
    columns = {f"expected {name}": predicted[name].to_numpy() for name in schema.outputs.needed}
    columns = {"reason": reasons, **columns, CHANCE: predicted[CHANCE].to_numpy()}
    for name in columns.keys() & set(plan):
        raise ValueError(
            f"explain adds a column {name!r}, which is a variable. Rename that variable."
        )
    return plan.assign(**columns)
