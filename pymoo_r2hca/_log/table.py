"""A log as a table."""

import json
import os
from contextlib import closing
from math import isfinite, nan
from typing import TYPE_CHECKING, Any

from pymoo_r2hca._extras import require
from pymoo_r2hca._log import terms
from pymoo_r2hca._log.database import Database, existing
from pymoo_r2hca._log.rows import COUNTS, EQUALITY_TOLERANCE
from pymoo_r2hca._named.outputs import Outputs

if TYPE_CHECKING:
    import pandas as pd

_LAST = ["feasible", "seconds", "finished", "error"]


def read_log(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """The evaluations in a log of `minimize_async`, in the order that they finished.

    The run may be going on. The columns are the variables (`x1`… or `x_NAME`), `f1`…, `g1`…, `h1`…,
    any other outputs (`out_NAME`), `feasible`, `seconds`, `finished` and `error`. The variables
    and outputs of a `NamedProblem` have their own names, signs and units.
    """
    require("parallel", "pandas")
    import pandas as pd

    about, stored = _contents(existing("path", path))
    shape, ruled_out = about.get("shape", {}), set(about.get("ruled_out", ()))
    designs, outs = ([json.loads(row[j]) for row in stored] for j in (1, 2))
    if (stated := terms.from_shape(shape)) is None:
        table, feasible = _plain_table(shape, designs, outs), list(map(_is_feasible, outs))
    else:
        table, feasible = _named_table(shape, *stated, designs, outs)
    rows = [
        (sound and asked not in ruled_out, seconds if asked > 0 else nan, *rest)
        for sound, (asked, _, _, seconds, *rest) in zip(feasible, stored, strict=True)
    ]
    last = pd.DataFrame(rows, columns=_LAST).astype({"seconds": float, "feasible": bool})
    last["finished"] = pd.to_datetime(last["finished"].astype(float), unit="s", utc=True)
    table = table.join(last := last.rename(columns=lambda name: _unused(name, table.columns)))
    if stated is not None:
        table.attrs[terms.ATTRIBUTE] = shape | {"bookkeeping": last.columns.tolist()}
    return table


def logged_goals(path: str | os.PathLike[str]) -> dict[str, float]:
    """Those of the log's last run. The table's `attrs` lack them, as those must match to merge."""
    with closing(Database(existing("path", path))) as file:
        return {} if file.empty else file.about().get("goals", {})


def _contents(path: Any) -> tuple[dict[str, Any], list[Any]]:
    with closing(Database(path)) as file:
        if file.empty:  # The run is just starting.
            return {}, []
        columns = "asked, design, out, seconds, finished, error"
        stored = file.read(f"SELECT {columns} FROM evaluations ORDER BY number")
        return file.about(), stored  # In this order, it knows every option of these rows.


def _unused(name: str, names: Any) -> str:
    """The user's own column keeps its name, and ours gives way."""
    return _unused(f"evaluation_{name}", names) if name in names else name


def _named_table(
    shape: dict[str, Any],
    variables: dict[str, Any],
    outputs: Outputs,
    logged: list[Any],
    outs: list[Any],
) -> tuple["pd.DataFrame", list[bool]]:
    """Feasibility is worked out anew, since the limits may have changed."""
    from pymoo_r2hca._named.table import outputs_table, variables_table

    designs = terms.designs_from(shape, logged)
    variables = variables | {name: None for it in designs for name in it if name not in variables}
    measured = [out.get("outputs", {}) for out in outs]
    table = variables_table(variables, designs).join(outputs_table(outputs, variables, measured))
    values = map(outputs.evaluate, measured)
    return table, [_is_feasible({"F": F.tolist(), "G": G.tolist()}) for F, G in values]


def column_names(shape: dict[str, Any]) -> tuple[list[str], dict[str, list[str]]]:
    """A plain problem's names for its variables, and for each of F, G and H."""
    named = [f"x_{name}" for name in shape.get("vars", ())]
    outputs = {key: _names(key.lower(), shape.get(count, 0)) for key, count in COUNTS.items()}
    return named or _names("x", shape.get("n_var", 0)), outputs


def _names(letter: str, n: int) -> list[str]:
    return [f"{letter}{i + 1}" for i in range(n)]


def _plain_table(shape: dict[str, Any], designs: list[Any], outs: list[Any]) -> "pd.DataFrame":
    import pandas as pd

    variables, by_kind = column_names(shape)
    outputs = [name for names in by_kind.values() for name in names]
    rows = [_row(design, out) for design, out in zip(designs, outs, strict=True)]
    found = dict.fromkeys(name for row in rows for name in row)
    variables = [name for name in found if name[0] == "x"] or variables
    others = [name for name in found if name.startswith("out_")]
    table = pd.DataFrame(rows, columns=[*variables, *outputs, *others])
    for name in variables:  # Beside text or numbers, pandas would make None into NaN.
        values = [row.get(name, nan) for row in rows]
        if any(it is None for it in values):
            table[name] = pd.Series(values, dtype=object)
    for name in others:  # Beside a gap or a float, pandas would round a long integer.
        values = [row.get(name) for row in rows]
        if any(type(it) is int and abs(it) > 2**53 for it in values):
            table[name] = pd.Series(values, dtype=object)
    return table.astype(dict.fromkeys(outputs, float))


def _row(design: Any, out: dict[str, Any]) -> dict[str, Any]:
    if isinstance(x := out.get("X", design), dict):
        row = {f"x_{name}": it["option"] if isinstance(it, dict) else it for name, it in x.items()}
    else:
        row = dict(zip(_names("x", len(x)), x, strict=True))
    for key in COUNTS:
        values = out.get(key) or []
        row.update(zip(_names(key.lower(), len(values)), values, strict=True))
    return row | {f"out_{key}": it for key, it in out.items() if key not in (*COUNTS, "X")}


def _is_feasible(out: dict[str, Any]) -> bool:
    F, G, H = (out.get(key) or [] for key in COUNTS)
    sound = bool(F) and all(map(isfinite, F + G + H)) and max(G, default=0) <= 0
    return sound and max(map(abs, H), default=0) <= EQUALITY_TOLERANCE
