"""A log's evaluations as a record, and whether a problem can use them."""

import gc
import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from pymoo_r2hca._evaluations.members import from_outs, out_has_failed
from pymoo_r2hca._evaluations.record import (
    MEASURED,
    REJECTED,
    Evaluations,
    objects,
    space_of,
)
from pymoo_r2hca._log.database import Database
from pymoo_r2hca._log.entries import COUNTS, Codec, Shape, schema_from
from pymoo_r2hca._problem.named import Schema
from pymoo_r2hca._problem.outputs import without_codes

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
            # Release 0.4 logged a code for a failure as a value.
            out["outputs"] = without_codes(codec.schema.outputs, out.get("outputs") or {})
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
