"""A table of designs as a spreadsheet's file, and as a page."""

import csv
import html
import json
import re
from importlib.resources import files
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pymoo_r2hca._escaping import as_csv
from pymoo_r2hca._extras import require
from pymoo_r2hca.decide._axes import Axis


def write_csv(path: Path, table: pd.DataFrame, decimal: str) -> None:
    def cell(value: Any) -> str:
        if value is pd.NA:
            return ""
        if isinstance(value, Real) and np.isfinite(float(value)):
            return str(value).replace(".", decimal)
        return as_csv(str(value))

    labels = table.select_dtypes("category")  # Their gaps are NaN.
    table = table.assign(**labels.astype(object).where(labels.notna(), pd.NA))
    rows = [map(as_csv, ["design", *table.columns]), *(map(cell, it) for it in table.itertuples())]
    # Without the byte-order mark, Excel misreads whatever is not ASCII.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=";" if decimal == "," else ",").writerows(rows)


def write_page(path: Path, axes: list[Axis], numbers: pd.Index, n_obj: int, title: str) -> None:
    require("decide", "plotly")
    from plotly.offline import get_plotlyjs

    columns = [axis._asdict() | {"values": axis.values.tolist()} for axis in axes]
    data = {"columns": columns, "numbers": numbers.tolist(), "objectives": n_obj}
    parts = {
        "title": html.escape(title),
        "data": json.dumps(data, default=str).replace("<", "\\u003c"),  # No tag can end its block.
        "plotly": get_plotlyjs(),
    }
    template = files(__package__).joinpath("page.html").read_text("utf-8")
    page = re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], template)
    path.write_text(page, encoding="utf-8", errors="replace")
