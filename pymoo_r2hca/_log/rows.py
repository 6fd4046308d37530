"""A log's evaluations as individuals of a problem, which may have changed since they were made."""

import json
import warnings
from collections.abc import Container, Iterator
from contextlib import closing, suppress
from math import inf, isfinite
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.individual import Individual, default_config

from pymoo_r2hca._log.database import Database, as_path, existing
from pymoo_r2hca._log.entries import Codec
from pymoo_r2hca._named.problem import outputs_of, ruled_space
from pymoo_r2hca._names import did_you_mean

COUNTS = {"F": "n_obj", "G": "n_ieq_constr", "H": "n_eq_constr"}
EQUALITY_TOLERANCE = default_config()["cv_eq"]["eps"]
_AT_ONCE = 1000  # rows in memory
_SHEETS = (".csv", ".tsv", ".txt", ".xls", ".xlsx")


class Row(NamedTuple):
    asked: int  # It is negative if the row was brought from old data.
    design: Any  # As it was asked for. The simulator may have corrected the member's.
    member: Individual
    failed: bool  # Both when it was evaluated and as the problem now stands.
    retired: list[str]  # Its variables that the problem no longer has.


def has_failed(out: dict[str, Any]) -> bool:
    F, G, H = (np.asarray(out.get(key, ())).tolist() for key in COUNTS)  # Lists are quicker here.
    return not (F and all(map(isfinite, F + H)) and all(it < inf for it in G))


def n_measured(out: dict[str, Any]) -> int:
    """How many of an evaluation's objectives and constraints have a finite value."""
    return sum(int(np.isfinite(np.array(out.get(key, ()), float)).sum()) for key in COUNTS)


def fill(problem: Any, member: Individual, out: dict[str, Any]) -> Individual:
    """Give the member an evaluation's outputs. After an error there are none, which means NaN."""
    out = {key: np.full(getattr(problem, count), np.nan) for key, count in COUNTS.items()} | out
    member.set_by_dict(**out)
    member.evaluated.update(out)
    return member


def retired_in(problem: Any, design: Any) -> list[str]:
    return [name for name in design if name not in problem.vars] if outputs_of(problem) else []


def read_rows(
    file: Database, problem: Any, codec: Codec, only: Container[int] | None = None
) -> Iterator[list[Row]]:
    """All rows, or those whose `asked` is in `only`, in the order of finishing, some at a time."""
    query = "SELECT number, asked, design, out FROM evaluations WHERE number > ? ORDER BY 1 LIMIT ?"
    last, outputs = 0, outputs_of(problem)
    while not file.empty and (stored := file.read(query, last, _AT_ONCE)):
        last, rows = stored[-1][0], []
        for _, asked, text, out_text in stored:
            if only is not None and asked not in only:
                continue
            design, out = codec.design(json.loads(text)), codec.out(out_text)
            failed = has_failed(out)
            if outputs is not None:
                out["F"], out["G"] = outputs.evaluate(out.setdefault("outputs", {}))
            member = fill(problem, Individual(X=design), out)
            rows.append(
                Row(asked, design, member, failed and has_failed(out), retired_in(problem, design))
            )
        yield rows


def codec_for(path: Path, shape: dict[str, Any], problem: Any) -> Codec:
    """What reads the log's designs for this problem. It refuses a problem that cannot use them."""
    codec = Codec(problem, shape.get("options"))
    new = codec.shape()
    if ("minimise" in shape) != ("minimise" in new):
        raise _another(path, "only one of them is a NamedProblem")
    for name in () if "minimise" in new else ("n_var", *COUNTS.values()):
        if shape[name] != new[name]:
            raise _another(path, f"{name} was {shape[name]}, is now {new[name]}")
    old_names, new_names = (sorted(it.get("vars", ())) for it in (shape, new))
    if "minimise" not in new and old_names != new_names:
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


class Coverage:
    """Whether any of a log's rows has all the variables of a `NamedProblem`, and each output."""

    def __init__(self, path: Path, problem: Any) -> None:
        self._path, self._problem, self._outputs = path, problem, outputs_of(problem)
        self._example: Row | None = None
        self._has_variables = self._outputs is None
        self._measured: dict[str, None] = {}

    def add(self, rows: list[Row]) -> None:
        for row in rows if self._outputs else ():
            self._example = row
            self._has_variables = self._has_variables or not (row.retired or self._lacking(row))
            self._measured |= {} if row.failed else dict.fromkeys(row.member.data["outputs"])

    def _lacking(self, row: Row) -> list[str]:
        numbers = zip(
            self._problem.vars, ruled_space(self._problem).encode([row.design])[0], strict=True
        )
        return [name for name, it in numbers if np.isnan(it) and name not in row.design]

    def check_variables(self) -> None:
        if self._has_variables or (row := self._example) is None:
            return
        table = f"read_log({str(self._path)!r})"
        for name in self._lacking(row):
            renamed = " If it was renamed, rename that column instead." * bool(row.retired)
            raise ValueError(
                f"The variable {name!r} was never logged in {self._path}. Say what it was: set "
                f"table = {table} and table[{name!r}] = that value, and pass sampling=table with "
                f"a new log.{renamed}"
            )
        raise ValueError(
            f"The designs in {self._path} have a variable {row.retired[0]!r}, which the problem "
            f"lacks. Keep it in vars, with one value if you wish. Or, if it had no effect, pass "
            f"sampling={table} with a new log."
        )

    def check_outputs(self) -> None:
        needed = self._outputs.needed if self._outputs and self._measured else []
        for name in (name for name in needed if name not in self._measured):
            path, others = repr(str(self._path)), [it for it in self._measured if it not in needed]
            raise ValueError(
                f"The output {name!r} was never logged in {self._path}, which has "
                f"{list(self._measured)}.{did_you_mean(name, others)} Give a new log. If you can "
                f"work it out, add that column to read_log({path}) and pass the table as "
                f"sampling. If not, pass sampling={path}, which still teaches the surrogate."
            )


def logged_individuals(argument: str, given: Any, problem: Any) -> list[Individual]:
    if as_path(argument, given).suffix.lower() in _SHEETS and not _is_sqlite(Path(given)):
        raise ValueError(
            f"{argument} takes the path of a log, not of a sheet. Read {given} with pandas, as "
            "with read_csv, and pass the DataFrame."
        )
    with closing(Database(path := existing(argument, given))) as file:
        if file.empty:
            return []
        codec, coverage = codec_for(path, file.about()["shape"], problem), Coverage(path, problem)
        rows = [row for some in read_rows(file, problem, codec) for row in some]
    coverage.add(rows)
    coverage.check_variables()
    if retired := [row.retired[0] for row in rows if row.retired]:
        message = (
            f"have a variable that the problem lacks, such as {retired[0]!r}, and are left out"
        )
        warnings.warn(f"{len(retired)} of the designs in {argument} {message}.", stacklevel=1)
    return [row.member for row in rows if not row.retired]


def _is_sqlite(path: Path) -> bool:
    with suppress(OSError), path.expanduser().open("rb") as file:
        return file.read(6) == b"SQLite"
    return False
