"""A log as a pandas table, and such a table as a record again."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import numpy as np

from pymoo_r2hca._evaluations.estimates import by_outputs
from pymoo_r2hca._evaluations.record import (
    ACCEPTED,
    MEASURED,
    REJECTED,
    Evaluations,
    objects,
)
from pymoo_r2hca._log.database import existing
from pymoo_r2hca._log.entries import Codec, schema_from
from pymoo_r2hca._log.reading import read_file
from pymoo_r2hca._problem.named import Schema
from pymoo_r2hca._problem.outputs import Outputs
from pymoo_r2hca._text import unused

if TYPE_CHECKING:
    import pandas as pd

SHAPE = "pymoo_r2hca"  # The key in the `attrs` of a `NamedProblem`'s table that holds its schema.


def read_log(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Return the evaluations in a log of `minimize_async`, which may still be running.

    Args:
        path: The log's file.

    Returns:
        A DataFrame with a row for each evaluation, in the order in which they first finished. The
        index is each row's permanent number. The values are the raw readings, also under noise.

        - `x1`, `x2`… or `x_NAME` are the variables. An option that is neither a number nor text is
          shown by its label. `Front(path, problem=problem).designs()` gives the object again.
        - `f1`…, `g1`… and `h1`… are the objectives and constraints, which are NaN after an error.
        - `out_NAME` is any other output.
        - `feasible` is False for a design that fails, misses a limit or is no longer allowed.
        - `seconds` is the evaluation's time, which is NaN for old data and in a rescued run.
        - `finished` is in UTC, and `error` says why an evaluation failed.

        The variables and outputs of a `NamedProblem` have their own names, signs and units instead.
        If one of them is called `seconds`, say, the log's column becomes `evaluation_seconds`.

    Raises:
        FileNotFoundError: If there is no such file.
        ValueError: If the file is not a log, has been cut short, or is in a newer format.

    Example:
        >>> from concurrent.futures import ThreadPoolExecutor
        >>> from pymoo_r2hca import R2HCAEMOA, minimize_async, read_log
        >>> from pymoo_r2hca.problems import get_problem
        >>> problem, budget = get_problem("re61"), ("n_eval", 20)
        >>> with ThreadPoolExecutor(2) as pool:
        ...     res = minimize_async(problem, R2HCAEMOA(10), budget, executor=pool, log="re61.db")
        >>> read_log("re61.db")[["x1", "f1", "feasible", "seconds"]].shape
        (20, 4)
    """
    import pandas as pd

    from pymoo_r2hca._evaluations.frames import outputs_table, variables_table

    record, about = read_file(existing("path", path))
    shape, notes = about.get("shape", {}), record.notes
    table = variables_table(record.schema.variables, record.designs)
    if "vars" in shape and not record.schema.is_named:
        table = table.add_prefix("x_")
    table = table.join(outputs_table(record))
    seconds = notes["seconds"].astype(float)
    ours = {
        "feasible": record.feasible,
        "seconds": np.where((notes["asked"] > 0) & (seconds < np.inf), seconds, np.nan),
        "finished": pd.to_datetime(notes["finished"].astype(float), unit="s", utc=True),
        "error": notes["error"].tolist(),
    }
    last = pd.DataFrame(ours).rename(columns=lambda it: unused(it, table.columns, "evaluation_"))
    table = table.join(last)
    if record.schema.is_named:
        table.attrs[SHAPE] = shape | {"bookkeeping": last.columns.tolist()}
    return table


def is_log_table(table: pd.DataFrame) -> bool:
    return SHAPE in table.attrs or {"f1", "feasible"} <= set(table)


def of_log_table(table: pd.DataFrame) -> Evaluations:
    """Read the table of one log or of several, as their problem last stood."""
    from pymoo_r2hca._evaluations.frames import designs_in

    shape = table.attrs.get(SHAPE, {"bookkeeping": ["feasible"]})
    verdicts = table.reindex(columns=shape["bookkeeping"][:1], fill_value=True)
    feasible = verdicts.eq(True).to_numpy(bool, na_value=False)[:, 0]
    if SHAPE in table.attrs:
        schema = schema_from(shape)
        for name in [*schema.variables, *schema.outputs.needed]:
            if name not in table:
                raise ValueError(f"The log's table has no column {name!r}, which is needed.")
        variables = table[list(schema.variables)]
    else:
        variables = table.filter(regex=r"^x(_|\d+$)")
        variables = variables.rename(columns=lambda it: it.removeprefix("x_"))
        schema = Schema(dict.fromkeys(variables), _plain_outputs(table[feasible]))
    outputs = _columns(table[list(schema.outputs.needed)]) | further_outputs(table)
    numbers = table.index if table.index.is_unique else np.arange(len(table))
    # The limits of a `NamedProblem` are checked again, since the user may have edited the values.
    status = np.where(feasible, MEASURED if schema.is_named else ACCEPTED, REJECTED)
    designs = Codec(schema).designs(designs_in(variables).tolist())  # The option 1 may read 1.0.
    return by_outputs(Evaluations(schema, numbers, objects(designs), outputs, status))


def _plain_outputs(feasible: pd.DataFrame) -> Outputs:
    """Merged logs may differ in their constraints, but must have the same objectives."""
    objectives = feasible.filter(regex=r"^f\d+$")
    for name in objectives.columns[objectives.isna().any()]:
        raise ValueError(
            f"Some feasible rows of the log's table have no {name!r}. If it was merged from logs "
            "of different problems, keep only the objectives that they share."
        )
    G, H = (list(feasible.filter(regex=rf"^{it}\d+$").dropna(axis=1)) for it in "gh")
    return Outputs(list(objectives), at_most=dict.fromkeys(G, 0.0), equalities=H)


def further_outputs(table: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return all outputs in a table that `read_log` made. Other tables have none."""
    if SHAPE not in table.attrs:
        return _columns(table.filter(regex="^out_")) if is_log_table(table) else {}
    shape = table.attrs[SHAPE]
    return _columns(table.drop(columns=[*shape["vars"], *shape["bookkeeping"]], errors="ignore"))


def _columns(table: pd.DataFrame) -> dict[str, np.ndarray]:
    values = table.astype(object).where(table.notna(), None)
    return {name: objects(column) for name, column in values.items()}
