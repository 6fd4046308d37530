"""A column's numbers, by the conventions that its header and the rest of its table show."""

import re
from collections.abc import Collection

import numpy as np

from pymoo_r2hca._tables.cells import BLANK, FLAG, NUMBER, WORD, parse
from pymoo_r2hca._tables.header import UNIT, Table

_CURRENCIES = str.maketrans({"€": "EUR", "$": "USD", "£": "GBP"})


class Column:
    """The cells at these positions in each row, with an array for each result of `parse`."""

    def __init__(self, table: Table, positions: list[int]) -> None:
        self.table = table
        self.position = positions[0]
        self.label = str(table.header[self.position])
        self.cells = table.merged(positions)
        parts = np.zeros(len(self.cells), "i1, f8, f8, O")
        self.kind, self.point, self.comma, self.unit = (parts[f"f{k}"] for k in range(4))
        if self.cells.dtype.kind in "iuf":
            self.point[:] = self.comma[:] = self.cells.astype(float)
            self.kind[np.isnan(self.point)] = BLANK
        else:
            parts[:] = list(map(parse, self.cells.tolist()))
        self.value = self.point  # `settle_decimal_mark` replaces it.

    def refuse(self, rows: np.ndarray, why: str) -> None:
        """Raise an error about the first cell in this mask, if it has any."""
        for cell in self.cells[rows].head(1).tolist():
            self.table.refuse(rows, f"and column {self.label!r}, {cell!r:.200} {why}")

    def numbers(self, rows: np.ndarray, advice: str, largest: float = np.nan) -> np.ndarray:
        """Return the values in these rows, and NaN in the others. Refuse any cell in doubt.

        `advice` is what to say of text. `largest` is the largest size that a variable can have.
        """
        values = np.where(rows, self.value, np.nan)
        numeric = rows & (self.kind == NUMBER)
        is_flag = np.isin(values[numeric], [0, 1]).all()
        self.refuse(rows & ((self.kind >= WORD) | ((self.kind == FLAG) & ~is_flag)), advice)
        self.refuse(
            numeric & np.isnan(values),
            "may have a decimal mark or a thousands separator, and the other numbers do not show "
            "which. Write it without a separator or with another number of decimals or, if pandas "
            "has read it, give the file's path instead",
        )
        marked = rows & self.unit.astype(bool)
        if not marked.any():
            return values
        units = np.array([str(unit).translate(_CURRENCIES) for unit in self.unit])
        stated = "".join(UNIT.findall(self.label)).translate(_CURRENCIES)
        known = re.findall(r"[^\s()\[\],]+", stated) + re.findall("%|EUR|USD|GBP", stated)
        percent = (units[marked] == "%").all()
        mixed = values[numeric & ~marked].any()
        as_fractions = percent and "%" not in stated
        if percent and largest > 0:
            as_fractions = largest < np.median(abs(values[marked])) and largest < 10
            # Within bounds of 0 and 1, 0.5% could be 0.5 or 0.005.
            mixed = True
            if as_fractions or largest > 1:
                known.append("%")
        if not mixed and (percent or not stated):
            known.append(units[marked][0])
        self.refuse(
            marked & ~np.isin(units, known),
            "has a unit that the header and the other cells do not confirm. Write plain numbers, "
            "in the problem's own unit",
        )
        if as_fractions:
            values[marked] = [float(f"{it / 100:.15g}") for it in values[marked]]
        return values


def settle_decimal_mark(
    columns: Collection[Column], voters: Collection[Column], usual: str
) -> None:
    """Set each column's `value`, which is NaN where the table does not show what is meant.

    Only a number such as 1.250 can be read in two ways. The numbers in `voters` that can be read
    in one way decide it. If there are none, the `usual` mark is trusted to be a decimal one.
    """
    points = any((np.isnan(it.comma) & ~np.isnan(it.point)).any() for it in voters)
    commas = any((np.isnan(it.point) & ~np.isnan(it.comma)).any() for it in voters)
    for column in columns:
        point, comma = column.point, column.comma
        by_point = not commas and (points or (usual == "." and abs(point) < abs(comma)))
        by_comma = not points and (commas or (usual == "," and abs(comma) < abs(point)))
        certain = [np.isnan(comma) | (point == comma), np.isnan(point)]
        column.value = np.select([*certain, by_point, by_comma], [point, comma] * 2, np.nan)
    # If pandas has left decimal commas as text, it has also read any 1.250 as 1.25.
    if commas and not points and any(map(_is_plain_text, voters)):
        for column in voters:
            fractions = column.value % 1 > 0
            sizes = abs(column.value[fractions])
            grouped = (sizes > 1) & (sizes < 1000) & (sizes.round(3) == sizes)
            if column.cells.dtype.kind == "f" and grouped.all():
                column.value[fractions] = np.nan


def _is_plain_text(column: Column) -> bool:
    """Return whether pandas would have made numbers of this text, if told of decimal commas."""
    cells = column.cells.dropna().tolist()
    return bool(cells) and all(isinstance(it, str) and re.fullmatch(r"[-\d,]+", it) for it in cells)
