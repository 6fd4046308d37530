"""A log as a pandas table, and such a table as a record again."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import numpy as np

from pymoo_r2hca._evaluations.record import ACCEPTED, MEASURED, REJECTED, Evaluations, objects
from pymoo_r2hca._log.database import existing
from pymoo_r2hca._log.entries import Codec, schema_from
from pymoo_r2hca._log.reading import read_file
from pymoo_r2hca._named.outputs import Outputs
from pymoo_r2hca._named.schema import Schema

if TYPE_CHECKING:
    import pandas as pd

SHAPE = "pymoo_r2hca"  # The key in the `attrs` of a `NamedProblem`'s table that holds its schema.


def read_log(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Return the evaluations in a log of `minimize_async`, which may still be running.

    The index is each design's permanent number. The columns are the variables (`x1`… or `x_NAME`),
    `f1`…, `g1`…, `h1`…, any other outputs (`out_NAME`), `feasible`, `seconds`, `finished` and
    `error`. The variables and outputs of a `NamedProblem` have their own names, signs and units.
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
    last = pd.DataFrame({_unused(name, table.columns): it for name, it in ours.items()})
    table = table.join(last)
    if record.schema.is_named:
        table.attrs[SHAPE] = shape | {"bookkeeping": last.columns.tolist()}
    return table


def _unused(name: str, names: pd.Index) -> str:
    """The user's own column keeps its name, and ours gives way."""
    return _unused(f"evaluation_{name}", names) if name in names else name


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
        variables = table.filter(regex=r"^x(_|\d+$)").rename(
            columns=lambda it: it.removeprefix("x_")
        )
        schema = Schema(dict.fromkeys(variables), _plain_outputs(table[feasible]))
    outputs = _columns(table[list(schema.outputs.needed)]) | further_outputs(table)
    numbers = table.index if table.index.is_unique else np.arange(len(table))
    # The limits of a `NamedProblem` are checked again, since the user may have edited the values.
    status = np.where(feasible, MEASURED if schema.is_named else ACCEPTED, REJECTED)
    designs = Codec(schema).designs(designs_in(variables).tolist())  # The option 1 may read 1.0.
    return Evaluations(schema, numbers, objects(designs), outputs, status)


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
