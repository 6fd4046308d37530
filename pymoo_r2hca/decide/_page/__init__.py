"""The page for colleagues: the files of this folder and the designs, joined into one."""

import html
import json
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd

from pymoo_r2hca._problem.outputs import Outputs
from pymoo_r2hca.decide._axes import Axis
from pymoo_r2hca.decide._cells import csv_rows, design_names

_SCRIPTS = (
    "designs.js",
    "ranges.js",
    "marks.js",
    "parallel.js",
    "scatter.js",
    "table.js",
    "main.js",
)


def write_page(
    path: Path,
    title: str,
    table: pd.DataFrame,
    outputs: Outputs,
    reasons: str,
    axes: list[Axis],
    best_first: list[int],
    picks: list[int],
) -> None:
    """`best_first` and `picks` are positions in `table`, and `reasons` say what it leaves out."""
    data = {
        "columns": list(map(_column, axes, table.columns.isin(outputs.maximise).tolist())),
        "objectives": len(outputs.objectives),
        "names": design_names(table.index),
        "bestFirst": best_first,
        "picks": picks,
        "csv": csv_rows(table),
    }
    folder = files(__name__)
    parts = {
        "title": html.escape(title),
        "left_out": f"Left out: {reasons}." * bool(reasons),
        # No tag can end its block.
        "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        "style": folder.joinpath("page.css").read_text("utf-8"),
        "script": "\n".join(folder.joinpath(it).read_text("utf-8") for it in _SCRIPTS),
    }
    template = folder.joinpath("page.html").read_text("utf-8")
    page = re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], template)
    path.write_text(page, encoding="utf-8", errors="replace")


def _column(axis: Axis, maximised: bool) -> dict[str, Any]:
    """Return an axis without its values. The page reads those from the CSV, to save space."""
    column = axis._asdict() | {"maximised": maximised}
    del column["values"]
    return column
