"""A log's evaluations as a record or a pandas table, and such a table as a record again."""

from __future__ import annotations

import gc
import json
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pymoo_r2hca._evaluations.estimates import by_outputs
from pymoo_r2hca._evaluations.members import from_outs, out_has_failed
from pymoo_r2hca._evaluations.record import (
    ACCEPTED,
    MEASURED,
    REJECTED,
    Evaluations,
    objects,
    space_of,
)
from pymoo_r2hca._log.database import Database, existing
from pymoo_r2hca._log.entries import COUNTS, Codec, Shape, schema_from
from pymoo_r2hca._problem.named import Schema
from pymoo_r2hca._problem.outputs import Outputs

NOTES = ("asked", "seconds", "finished", "error")


def read_file(path: Path, schema: Schema | None = None) -> tuple[Evaluations, Shape]:
    """Return a log's evaluations, and the entries of its table `about`."""
    with closing(Database(path)) as file:
        stored = stored_rows(file)
        about = file.about()  # Read in this order, it knows every option of those rows.
    return as_record(stored, about, codec_for(path, about.get("shape"), schema)), about


def stored_rows(file: Database) -> list[tuple]:
    query = f"SELECT design, out, {', '.join(NOTES)} FROM evaluations ORDER BY number"
    return [] if file.empty else file.read(query)


@contextmanager
def without_collections() -> Iterator[None]:
    """Pause the garbage collector, which would walk a long log's many small objects repeatedly."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@without_collections()
def as_record(stored: list[tuple], about: Shape, codec: Codec) -> Evaluations:
    """Return a log's rows as a record. None is ever deleted, so its position is its number.

    Those that the problem did not allow when it last wrote to the log are rejected. The note
    "failed then" says which had failed by the outputs that were needed when they were evaluated.
    """
    designs, texts, *notes = zip(*stored, strict=True) if stored else [()] * (2 + len(NOTES))
    outs = _parsed(texts)
    for out in outs:
        if "X" in out:
            [out["X"]] = codec.designs([out["X"]])
        if codec.schema.is_named:
            out.setdefault("outputs", {})
    record = from_outs(codec.schema, codec.designs(_parsed(designs)), outs)
    columns = dict(zip(NOTES, map(objects, notes), strict=True))
    asked = columns["asked"] = columns["asked"].astype(int)
    columns["failed then"] = record.failed
    for row in np.flatnonzero(record.failed):
        columns["failed then"][row] = out_has_failed(outs[row])
    status = np.where(np.isin(asked, about.get("ruled_out", ())), REJECTED, MEASURED)
    return replace(record, status=status, notes=record.notes | columns)


def _parsed(texts: tuple[str, ...]) -> list:
    return json.loads(f"[{','.join(texts)}]")  # One call is several times quicker than many.


def codec_for(path: Path, shape: Shape | None, schema: Schema | None) -> Codec:
    """Return what reads the log's designs. It refuses a problem that cannot use them."""
    if shape is None:  # The run is just starting.
        return Codec(schema or schema_from({"n_obj": 1}))
    if schema is None:
        return Codec(schema_from(shape), shape.get("options"))
    codec = Codec(schema, shape.get("options"))
    new = codec.shape()
    if ("minimise" in shape) != schema.is_named:
        raise _another(path, "only one of them is a NamedProblem")
    if schema.is_named:
        return codec
    for name in ("n_var", *COUNTS.values()):
        if shape[name] != new[name]:
            raise _another(path, f"{name} was {shape[name]}, is now {new[name]}")
    old_names, new_names = (sorted(it.get("vars", ())) for it in (shape, new))
    if old_names != new_names:
        raise _another(path, f"vars was {old_names}, is now {new_names}")
    for name, old in shape.get("vars", {}).items() if "options" not in shape else ():
        if any(isinstance(it, dict) for it in old) and old != new["vars"][name]:
            raise ValueError(
                f"The log {path} has format 1, and knows the options of {name!r} only by their "
                "positions. Repeat its own call once, with the old options, and then change them."
            )
    return codec


def _another(path: Path, what: str) -> ValueError:
    return ValueError(
        f"The log {path} is from another problem: {what}. Give another path. To keep its data, "
        "give the columns of read_log's table this problem's names, and pass that as sampling."
    )


def check_variables(path: Path, record: Evaluations) -> None:
    """Refuse a log in which no design has just the variables of a `NamedProblem`."""
    if not (record.schema.is_named and len(record)):
        return
    space, variables = space_of(record), record.schema.variables
    for design in record.designs:
        retired = [name for name in design if name not in variables]
        missing = space.names_in(np.isnan(space.encode([design])[0]))
        lacking = [name for name in missing if name not in design]
        if not (retired or lacking):
            return
    table = f"read_log({str(path)!r})"
    if not lacking:
        raise ValueError(
            f"The designs in {path} have a variable {retired[0]!r}, which the problem lacks. Keep "
            f"it in vars, with one value if you wish. Or, if it had no effect, pass "
            f"sampling={table} with a new log."
        )
    renamed = " If it was renamed, rename that column instead." if retired else ""
    raise ValueError(
        f"The variable {lacking[0]!r} was never logged in {path}. Say what it was: set table = "
        f"{table} and table[{lacking[0]!r}] = that value, and pass sampling=table with a new "
        f"log.{renamed}"
    )


def about_log(path: Path) -> Shape:
    """Return the entries of a log's table `about`, such as the goals of its last run."""
    with closing(Database(path)) as file:
        return file.about()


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
    last = pd.DataFrame({_unused(name, table.columns): it for name, it in ours.items()})
    table = table.join(last)
    if record.schema.is_named:
        table.attrs[SHAPE] = shape | {"bookkeeping": last.columns.tolist()}
    return table


def _unused(name: str, names: pd.Index) -> str:
    """Return a name for a column of ours that is not one of the user's own `names`."""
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
