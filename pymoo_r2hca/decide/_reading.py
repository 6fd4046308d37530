"""The evaluations behind a `Front` or a plot of progress, under the names that a person reads."""

import json
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from pymoo.core.population import Population
from pymoo.core.result import Result

from pymoo_r2hca import _sources
from pymoo_r2hca._checks import check_noisy, check_points
from pymoo_r2hca._evaluations.frames import designs_in
from pymoo_r2hca._evaluations.record import (
    ACCEPTED,
    MEASURED,
    Evaluations,
    from_pymoo,
    judged,
    objects,
)
from pymoo_r2hca._evaluations.results import noted_in_result
from pymoo_r2hca._indicators.goals import ScaledGoals
from pymoo_r2hca._indicators.tails import front_ends
from pymoo_r2hca._log.entries import Codec, Shape
from pymoo_r2hca._log.reading import about_log, read_file
from pymoo_r2hca._log.table import is_log_table, of_log_table
from pymoo_r2hca._problem.goals import Goals, check_goals, goals_as_row
from pymoo_r2hca._problem.named import NamedProblem, Schema, is_named, schema_of
from pymoo_r2hca._problem.outputs import Outputs, numbered
from pymoo_r2hca._pymoo.goals import goals_of_result
from pymoo_r2hca._tables.table import read_whole
from pymoo_r2hca.decide import _naming


def read(X: object, F: object, problem: NamedProblem | None, argument: str) -> Evaluations:
    """Read any source that `Front` takes, judged by `problem` or else by what the source knows."""
    if not (problem is None or is_named(problem)):
        raise TypeError(f"problem must be a NamedProblem, not {type(problem).__name__}.")
    if F is None and isinstance(X, tuple) and len(X) == 2:
        X, F = X
    if F is not None:
        rows = of_arrays(_as_table("X", X), _as_table("F", F))
        return rows if problem is None else _of_objectives(rows, problem)
    own_problem = getattr(X, "problem", None) if isinstance(X, Result) else None
    if problem is not None or is_named(own_problem):
        return _sources.read_for(problem or own_problem, X, argument, only_candidates=True)
    if isinstance(X, Result | Population):
        schema = None if own_problem is None else schema_of(own_problem)
        return _sources.read_members(X, schema, only_candidates=True)
    path = _sources.as_file(argument, X)
    if path is not None and _sources.is_log(path):
        return read_file(path)[0]
    table = _as_table(argument, X)
    if isinstance(table, pd.DataFrame) and is_log_table(table):
        return of_log_table(table)
    raise TypeError(
        f"{argument} must be a pymoo result, study.solutions(...), or a log's path or table, not "
        f"this {type(X).__name__}. For a NamedProblem's table, or its merged logs, give problem "
        "too. For objectives alone, use Front(F=F)."
    )


def _as_table(argument: str, source: object) -> object:
    path: Path | None = _sources.as_file(argument, source)
    return source if path is None else read_whole(path)


def _of_objectives(rows: Evaluations, problem: NamedProblem) -> Evaluations:
    """Judge designs by their F alone. They are believed to meet the limits on other outputs."""
    schema, names = schema_of(problem), list(rows.schema.outputs.objectives)
    outputs = schema.outputs
    if len(names) != problem.n_obj or not all(
        it and isinstance(it, dict) for it in rows.designs.tolist()
    ):
        raise ValueError(
            f"With problem, each design must be a dict, and F must hold {outputs.objectives}."
        )
    F = _naming.renamed("problem", outputs.objectives, pd.DataFrame(rows.F, columns=names), {})
    linear = [name for name in outputs.maximise if name not in outputs.log_scale]
    _naming.check_negated(F, linear, names)
    _naming.check_logarithms(outputs.log_scale, names)
    values = np.hstack([F, np.full((len(F), len(outputs.limits)), np.nan)])
    designs = objects(Codec(schema).designs(rows.designs.tolist()))
    rows = judged(from_pymoo(schema, designs, values), "X")
    meets_limits = ~(outputs.split(rows.values)[1] > 0).any(axis=1)
    status = np.where(meets_limits & (rows.status == MEASURED), ACCEPTED, rows.status)
    return replace(rows, status=status)


_BY_POSITION = "To pair the rows by position, give F.set_axis(X.index)."


def of_arrays(X: object, F: object) -> Evaluations:
    """Pair the rows of X, which may be None, with those of F. They are numbered by position."""
    if isinstance(F, list | tuple | pd.Series) and _have_names(F):
        F = pd.DataFrame(list(map(dict, F)), F.index if isinstance(F, pd.Series) else None)
    if isinstance(X, pd.DataFrame | pd.Series) and isinstance(F, pd.DataFrame) and len(X) == len(F):
        F = _in_order_of(X.index, F)
    values = check_points(F)
    designs = objects({} for _ in values) if X is None else _designs(X)
    if len(designs) != len(values):
        raise ValueError(f"X and F must have as many rows, not {len(designs)} and {len(values)}.")
    names = numbered("f", values.shape[1])
    if isinstance(F, pd.DataFrame) and not isinstance(F.columns, pd.RangeIndex):
        names = list(map(str, F.columns))
    variables = list(map(str, X.columns)) if isinstance(X, pd.DataFrame) else []
    check_unique([*names, *variables])
    record = from_pymoo(Schema({}, Outputs(names)), designs, values)
    return replace(record, schema=Schema(dict.fromkeys(variables), record.schema.outputs))


def check_unique(names: list[str]) -> None:
    index = pd.Index(names)
    for name in index[index.duplicated()]:
        raise ValueError(f"{name!r} names two columns. Give other objectives or variables.")


def _in_order_of(index: pd.Index, F: pd.DataFrame) -> pd.DataFrame:
    """Return F with a row for each label of X's index, and refuse an ambiguous pairing."""
    if index.equals(F.index):
        return F
    same = index.is_unique and F.index.is_unique and set(index) == set(F.index)
    # A table that was made from an array has the index 0, 1, 2…, which may mean nothing.
    counted = any(it.equals(pd.RangeIndex(len(F))) for it in (index, F.index))
    if same and not counted:
        return F.reindex(index)
    if same:
        raise ValueError(
            "X and F have the same index in different orders. To pair the rows by index, give "
            f"F.loc[X.index]. {_BY_POSITION}"
        )
    if set(index) & set(F.index):
        raise ValueError(
            "X and F have different indexes, so their rows may not be the same designs. Give both "
            f"the same rows. {_BY_POSITION}"
        )
    if not counted:
        message = "X and F share no label of their indexes, so their rows are paired by position."
        warnings.warn(f"{message} If that is right, give F.set_axis(X.index).", stacklevel=5)
    return F


def _designs(X: object) -> np.ndarray:
    if isinstance(X, pd.DataFrame):
        return designs_in(X)
    if not isinstance(X, Iterable) or isinstance(X, str | dict):
        raise TypeError(f"X must have a row or a dict for each design, not {X!r}.")
    if isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "biuf":
        return X
    rows = list(X)
    if all(isinstance(row, str) for row in rows):  # A study keeps other designs as JSON.
        with suppress(ValueError):
            parsed = [json.loads(row) for row in rows]
            rows = parsed if all(isinstance(row, dict | list) for row in parsed) else rows
    return objects(map(dict, rows) if _have_names(rows) else rows)


def _have_names(rows: Iterable[object]) -> bool:
    return {isinstance(row, Mapping | pd.Series) for row in rows} == {True}


def noted_in(source: object) -> Shape:
    """Return what a result or a log notes of its run. Any other source notes nothing."""
    if isinstance(source, Result):
        return noted_in_result(source)
    path = _sources.as_file("X", source)
    return about_log(path) if path and _sources.is_log(path) else {}


def noise_of(source: object, noisy: bool | None) -> bool | None:
    """Return the user's `noisy`, or else the setting of the run that made a result or a log."""
    return noted_in(source).get("noisy") if check_noisy(noisy) is None else bool(noisy)


def goals_row(goals: Goals | None, source: object, outputs: Outputs) -> np.ndarray | None:
    """Return the goals as a row of F. If they are None, a result or a log knows its run's."""
    if goals is not None:
        return goals_as_row(outputs, check_goals(goals))
    stated = noted_in(source).get("goals", {})
    stated = goals_of_result(source).stated if isinstance(source, Result) else stated
    names, plain = outputs.objectives, numbered("f", len(outputs.objectives))
    if not stated.keys() <= set(plain):
        return goals_as_row(outputs, {name: stated.get(name) for name in names})
    # A plain problem's are in F's terms. The front may have renamed its columns, or reordered them.
    order = names if set(names) == set(plain) else plain
    return goals_as_row(outputs, [stated.get(name) for name in order])


def scaled_goals(
    goals: Goals | None, source: object, outputs: Outputs, F: np.ndarray
) -> ScaledGoals | None:
    """Return the goals with a scale. A run with goals has kept that of the whole front."""
    found = goals_row(goals, source, outputs)
    if found is None:
        return None
    ran = source.F if isinstance(source, Result) else None
    same = ran is not None and not set(map(bytes, F)).isdisjoint(map(bytes, ran))  # The same terms.
    return ScaledGoals(found, *(same and goals_of_result(source).ends) or front_ends(F))
