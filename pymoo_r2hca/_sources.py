"""Reading evaluations from wherever a user keeps them: a result, a log, a table or a file."""

import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.core.variable import Real

from pymoo_r2hca._checks import is_table
from pymoo_r2hca._constants import noise
from pymoo_r2hca._evaluations.members import of_individuals
from pymoo_r2hca._evaluations.record import (
    MEASURED,
    PENDING,
    REJECTED,
    Evaluations,
    judged,
    objects,
    restated,
)
from pymoo_r2hca._evaluations.results import of_result, recorded_columns
from pymoo_r2hca._log.database import as_path
from pymoo_r2hca._log.reading import check_variables, read_file
from pymoo_r2hca._log.table import SHAPE, further_outputs
from pymoo_r2hca._models.suspects import far_ahead
from pymoo_r2hca._problem.named import Schema, schema_of, space_for
from pymoo_r2hca._problem.outputs import FAILURE_CODES, numbered, plain_outputs

KINDS = "a DataFrame, a result, or the path of a log, a CSV file or a workbook"


def as_file(argument: str, source: object) -> Path | None:
    """Return the path of an existing file, or None if the source is no path."""
    if not isinstance(source, str | PathLike):
        return None
    path = as_path(argument, source)
    if not path.exists():
        raise FileNotFoundError(f"{argument} must be {KINDS}, but there is no {path}.")
    return path


def is_log(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(6) in (b"SQLite", b"")  # A run that is just starting has an empty one.


def is_by_position(source: Any, problem: Problem) -> bool:
    """Return whether the source is a DataFrame of bare designs, whose names do not matter."""
    if not is_table(source):
        return False
    takes_arrays = not getattr(problem, "vars", None) or isinstance(problem.xl, np.ndarray)
    fits = source.shape[1] == problem.n_var or problem.n_var <= 0
    return takes_arrays and fits and set(source.columns) != set(numbered("x", problem.n_var))


def read_for(
    problem: Problem, source: object, argument: str, only_candidates: bool = False
) -> Evaluations:
    """Return a source's evaluations, judged by the problem as it now stands.

    `argument` is what to call the source in messages. `only_candidates` is as in `of_result`.
    """
    schema, path = schema_of(problem), as_file(argument, source)
    if path is not None and is_log(path):
        record, _ = read_file(path, schema)
        check_variables(path, record)
        by_hand = _admitted_old_data(record)
    elif path is not None or is_table(source):
        record = _of_table(argument, path or source, schema)
        by_hand = np.full(len(record), SHAPE not in getattr(source, "attrs", ()))
    elif isinstance(source, Result | Population):
        record = restated(read_members(source, schema, only_candidates), schema, argument)
        by_hand = _admitted_old_data(record)
    else:
        raise TypeError(f"{argument} must be {KINDS}, not {type(source).__name__}.")
    record = judged(record, argument, by_hand)
    if "asked" not in record.notes:
        _warn_of_slips(argument, record[record.eligible & by_hand])
    measured = ~np.isnan(record.measured[record.status != PENDING]).all(axis=0)
    for name in np.compress(~measured & measured.any(), list(schema.outputs.needed))[:1]:
        warnings.warn(
            f"No design in {argument} has a value for the output {str(name)!r}, so none can be in "
            "a result. To evaluate them again, give the designs alone.",
            stacklevel=1,
        )
    return record


def _warn_of_slips(argument: str, rows: Evaluations) -> None:
    """Name each output's value that lies so far from all others that it may be mistyped."""
    outputs = rows.schema.outputs
    values = rows.values[:, outputs.first_columns]
    for name, j in outputs.needed.items():
        known = np.flatnonzero(np.isfinite(values[:, j]))
        both_ends = np.outer(values[known, j], [1, -1])
        for row in known[far_ahead(both_ends, noise.SLIP, most=1).any(axis=1)]:
            warnings.warn(
                f"Row {rows.numbers.tolist()[row]!r} of {argument} has {name} = "
                f"{rows.measured[row, j]:g}, far from all its other values. If that is a slip, "
                "correct it, since it misleads the estimates for other designs too.",
                stacklevel=1,
            )


def _admitted_old_data(record: Evaluations) -> np.ndarray:
    """These rows of a log or a result may have come from a table, and keep its allowance."""
    ids = record.notes.get("asked", np.zeros(len(record))).astype(float)
    return (ids < 0) & (record.status != REJECTED)


def read_members(
    source: Result | Population, schema: Schema | None = None, only_candidates: bool = False
) -> Evaluations:
    """Read a result or a population in its own terms.

    Those are the terms of `schema` if both have named outputs. Otherwise they are F, G and H.
    """
    if not isinstance(source, Result):
        return of_individuals(_own_schema(source.tolist(), None, schema), source.tolist())
    if schema is None or source.problem is not schema.problem:
        members = [it for part in (source.pop, source.opt) if part is not None for it in part]
        schema = _own_schema(members, source, schema)
    return of_result(source, schema, only_candidates)


def _own_schema(members: list[Individual], res: Result | None, schema: Schema | None) -> Schema:
    widths = recorded_columns(res)
    if widths is None:
        if schema and schema.is_named and any("outputs" in it.data for it in members):
            return schema
        widths = [max((np.size(it.get(key)) for it in members), default=0) for key in "FGH"]
    n_obj = widths[0] if res is None or res.F is None else np.shape(res.F)[-1]
    outputs = plain_outputs(max(n_obj, 1), *widths[1:])
    return replace(schema or Schema({}, outputs), outputs=outputs, is_named=False)


def _of_table(argument: str, source: Any, schema: Schema) -> Evaluations:
    from pymoo_r2hca._tables.table import read_table

    problem: Problem = schema.problem
    named = getattr(problem, "vars", None) or {}
    is_numbered = "x1" in getattr(source, "columns", ()) and "x1" not in named
    takes_dicts = bool(named) and not is_numbered
    variables = named if takes_dicts else dict.fromkeys(numbered("x", problem.n_var), Real())
    space = space_for(problem, {} if takes_dicts else None)
    known = schema.formula
    asked = known.asked if known else schema.outputs
    numbers, rows, outputs, pending = read_table(
        argument, source, variables, list(asked.needed), space if takes_dicts else None,
        from_log=SHAPE in getattr(source, "attrs", ()), known=known.names if known else (),
        # An ordinary problem negates what it maximises, so there -999 may well be a real value.
        codes=FAILURE_CODES if schema.is_named else (),
    )  # fmt: skip
    designs = objects(rows)
    if not takes_dicts:
        designs = np.reshape([[row[name] for name in variables] for row in rows], (-1, space.width))
        whole: np.ndarray = designs.astype(space.dtype)
        designs = whole if np.array_equal(whole, designs) else designs.astype(float)
    if is_table(source):  # A log's table has further outputs, and knows which are whole numbers.
        table = source if source.index.is_unique else source.reset_index(drop=True)
        logged = further_outputs(table.loc[numbers])
        outputs = logged | outputs
        outputs |= {
            name: logged[name] for name in table.select_dtypes([int, bool]) if name in logged
        }
    return Evaluations(schema, numbers, designs, outputs, np.where(pending, PENDING, MEASURED))
