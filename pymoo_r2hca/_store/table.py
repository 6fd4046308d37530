"""A log as a table."""

import json
import os
from contextlib import closing
from math import isfinite
from typing import TYPE_CHECKING, Any

from pymoo_r2hca._extras import require
from pymoo_r2hca._named.outputs import Outputs
from pymoo_r2hca._pymoo.evaluation import EQUALITY_TOLERANCE
from pymoo_r2hca._store import terms
from pymoo_r2hca._store.database import Database, as_path

if TYPE_CHECKING:
    import pandas as pd

_OUTPUTS = {"F": "n_obj", "G": "n_ieq_constr", "H": "n_eq_constr"}
_LAST = ["feasible", "seconds", "finished", "error"]


def read_log(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """The evaluations in a log of `minimize_async`, in the order that they finished.

    The run may be going on. The columns are the variables (`x1`… or `x_NAME`), `f1`…, `g1`…, `h1`…,
    any other outputs (`out_NAME`), `feasible`, `seconds`, `finished` and `error`. The variables
    and outputs of a `NamedProblem` have their own names, signs and units.
    """
    require("parallel", "pandas")
    import pandas as pd

    if not (path := as_path("path", path)).exists():
        raise FileNotFoundError(f"path must be a log of minimize_async, but there is no {path}.")
    shape, stored = _contents(path)
    rows = [_row(*values) for values in stored]
    last = pd.DataFrame(rows, columns=_LAST).astype({"seconds": float, "feasible": bool})
    last["finished"] = pd.to_datetime(last["finished"].astype(float), unit="s", utc=True)
    if (stated := terms.from_shape(shape)) is None:
        return _plain_table(shape, rows).join(last)
    table = _named_table(*stated, stored)
    table = table.join(last := last.rename(columns=lambda name: _unused(name, table.columns)))
    table.attrs[terms.ATTRIBUTE] = shape | {"bookkeeping": last.columns.tolist()}
    return table


def _named_table(variables: dict[str, Any], outputs: Outputs, stored: list[Any]) -> "pd.DataFrame":
    from pymoo_r2hca._named.table import outputs_table, variables_table

    designs = [terms.design_from(variables, json.loads(design)) for design, *_ in stored]
    measured = [json.loads(out).get("outputs", {}) for _, out, *_ in stored]
    return variables_table(variables, designs).join(outputs_table(outputs, variables, measured))


def _unused(name: str, names: Any) -> str:
    """The user's own column keeps its name, and ours gives way."""
    return _unused(f"evaluation_{name}", names) if name in names else name


def _plain_table(shape: dict[str, Any], rows: list[dict[str, Any]]) -> "pd.DataFrame":
    import pandas as pd

    variables = [f"x_{name}" for name in shape.get("vars", ())] or _names(
        "x", shape.get("n_var", 0)
    )
    outputs = [name for key, n in _OUTPUTS.items() for name in _names(key.lower(), shape.get(n, 0))]
    found = dict.fromkeys(name for row in rows for name in row)
    variables = [name for name in found if name[0] == "x"] or variables
    others = [name for name in found if name.startswith("out_")]
    table = pd.DataFrame(rows, columns=[*variables, *outputs, *others])
    return table.astype(dict.fromkeys(outputs, float))


def _contents(path: Any) -> tuple[dict[str, Any], list[Any]]:
    with closing(Database(path)) as file:
        if file.empty:  # The run is just starting.
            return {}, []
        [(shape,)] = file.read("SELECT value FROM about WHERE key = 'shape'")
        query = "SELECT design, out, seconds, finished, error FROM evaluations ORDER BY number"
        return json.loads(shape), file.read(query)


def _names(letter: str, n: int) -> list[str]:
    return [f"{letter}{i + 1}" for i in range(n)]


def _row(design: str, text: str, *rest: Any) -> dict[str, Any]:
    out = json.loads(text)
    x = out.pop("X") if "X" in out else json.loads(design)
    if isinstance(x, dict):
        row = {f"x_{name}": it["option"] if isinstance(it, dict) else it for name, it in x.items()}
    else:
        row = dict(zip(_names("x", len(x)), x, strict=True))
    F, G, H = parts = [out.pop(key, None) or [] for key in _OUTPUTS]
    for letter, values in zip("fgh", parts, strict=True):
        row.update(zip(_names(letter, len(values)), values, strict=True))
    feasible = bool(F) and all(map(isfinite, F + G + H)) and max(G, default=0) <= 0
    feasible = feasible and max(map(abs, H), default=0) <= EQUALITY_TOLERANCE
    row.update(zip(_LAST, (feasible, *rest), strict=True))
    return row | {f"out_{key}": value for key, value in out.items()}
