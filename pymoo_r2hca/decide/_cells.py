"""A table's cells as numbers, as text to read, and as a spreadsheet's file."""

import csv
from collections.abc import Callable
from math import floor, isfinite, log10
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

from pymoo_r2hca._evaluations.frames import is_gap
from pymoo_r2hca._text import as_csv, as_text

NO_VALUE = "n/a"
_DIGITS = 4
_PLAIN = 1e-3, 1e7  # Beyond these sizes, zeros are too many to count.


def as_numbers(column: pd.Series) -> pd.Series | None:
    """Return the column with a numeric type, if it holds only numbers, None and gaps."""
    if pd.api.types.is_numeric_dtype(column):
        return column
    known = column.dropna().tolist() if column.dtype == object else []
    if not known or not all(type(it) is int or isinstance(it, float | np.number) for it in known):
        return None
    return column.where(column.notna(), np.nan).astype(float)


def cell_text(value: object) -> str:
    return NO_VALUE if is_gap(value) else as_text(str(value))


def design_names(index: pd.Index) -> list[str]:
    labels = index.tolist() if index.nlevels > 1 else [(it,) for it in index]
    return [as_text(": ".join(map(str, label))) for label in labels]


def number_format(values: np.ndarray, log: bool) -> Callable[[float], str]:
    """Return one notation for all these finite values, with enough digits to tell them apart."""
    sizes = abs(values[values != 0]) if values.any() else np.ones(1)
    span = 2 * min(values.max() / 2 - values.min() / 2, 1e307) or sizes.max()
    digits = min(_DIGITS + max(round(log10(sizes.max()) - log10(span)), 0), 17)
    # A penalty must not set the decimals for the rest, and nor must a value that is all but 0.
    typical = sizes.min() if log else np.quantile(sizes, 0.75, method="lower")
    if typical < _PLAIN[0] or (sizes.max() if log else typical) >= _PLAIN[1]:
        return lambda value: _scientific(value, digits)
    if log and (values % 1).any():
        return lambda value: _fixed(value, digits - 1 - floor(log10(abs(value) or 1)))
    most = max(_DIGITS - 1 - floor(log10(min(span, typical))), 0)
    ordinary = values[abs(values) < _PLAIN[1]]
    decimals = next((n for n in range(most) if (ordinary.round(n) == ordinary).all()), most)
    return lambda it: _fixed(it, decimals) if abs(it) < 1e12 else _scientific(it, digits)


def _fixed(value: float, decimals: int) -> str:
    text = f"{value:z.{max(decimals, 0)}f}"
    return "≈0" if value and not float(text) else text  # A violation of 1e-9 is not none.


def _scientific(value: float, digits: int) -> str:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}" if value else "0"


def csv_rows(table: pd.DataFrame, decimal: str = ".") -> list[list[str]]:
    """Return the header, and then each design's number and values in full."""

    def cell(value: object) -> str:
        if is_gap(value):
            return ""
        if isinstance(value, float | Real) and isfinite(value):
            return str(value).replace(".", decimal)
        return as_csv(str(value))

    index = table.index
    header = [*(map(str, index.names) if index.nlevels > 1 else ["design"]), *table.columns]
    columns = [*map(index.get_level_values, range(index.nlevels)), *(it for _, it in table.items())]
    rows = zip(*(map(cell, column.tolist()) for column in columns), strict=True)
    return [list(map(as_csv, header)), *map(list, rows)]


def write_csv(path: Path, table: pd.DataFrame, decimal: str) -> None:
    # Without the byte-order mark, Excel misreads whatever is not ASCII.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, delimiter=";" if decimal == "," else ",")
        writer.writerows(csv_rows(table, decimal))
