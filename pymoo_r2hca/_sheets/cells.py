"""The value that a cell stands for."""

import re
from contextlib import suppress
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.variable import Binary, Choice, Integer

from pymoo_r2hca._engine.columns import column_for
from pymoo_r2hca._named.labels import labels_of
from pymoo_r2hca._named.outputs import as_number
from pymoo_r2hca._names import did_you_mean
from pymoo_r2hca._sheets.header import folded

_FLAGS = dict.fromkeys(("true", "yes", "y"), True) | dict.fromkeys(("false", "no", "n"), False)
_NOT_A_NUMBER = "is not a number"
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(e[-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([,.]\d{3})+")


class Unusable(Exception):
    """Its message completes the sentence that names the cell."""


class Misspelt(Unusable):
    """It resembles an option."""


def output(cell: Any) -> float | None:
    """None for a failure."""
    if isinstance(cell, str) and folded(cell) == "failed":
        return None
    try:
        return number(cell)
    except Unusable as error:
        advice = '. Correct it, leave it blank, or write "failed" if the experiment failed'
        raise Unusable(f"{error}{advice * (str(error) == _NOT_A_NUMBER)}") from None


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not folded(cell)
    return cell is None or (pd.api.types.is_scalar(cell) and pd.isna(cell))


def number(cell: Any) -> float:
    if not isinstance(cell, str):
        if (found := as_number(cell)) is None:
            raise Unusable(_NOT_A_NUMBER)
        return found
    text = cell.strip().replace("−", "-")
    if folded(text) in _FLAGS:
        return float(_FLAGS[folded(text)])
    with suppress(ValueError):
        return float(text)
    if re.fullmatch(r"[-+]?[\d.]*,[\d,.]+([eE][-+]?\d+)?", folded(text)):
        raise Unusable(
            "has a comma, in a column where a comma or a point may separate thousands. Read the "
            "file with the decimal= and thousands= that it was saved with, or correct the cell"
        )
    raise Unusable(_NOT_A_NUMBER)


def words_among_numbers(column: list[Any]) -> set[str]:
    """Words such as "no", which stand for 0 or 1 only in a column that has no other number."""
    words = {it for it in column if isinstance(it, str) and folded(it) in _FLAGS}
    if words and any(isfinite(it) and it not in (0, 1) for it in map(_numeric, column)):
        return words
    return set()


def without_decimal_commas(column: list[Any]) -> list[Any]:
    """The cells with decimal points, if one of them shows that its commas are decimal ones.

    pandas leaves a column as text if it has one word in it, even when it is told of the commas.
    """
    texts = {folded(it).replace("−", "-") for it in column if isinstance(it, str)}
    commas = set(filter(_DECIMAL_COMMA.fullmatch, texts))
    if all(map(_THOUSANDS.fullmatch, commas)) or any(map(_THOUSANDS.fullmatch, texts - commas)):
        return column
    return [
        it.replace(",", ".")
        if isinstance(it, str) and folded(it).replace("−", "-") in commas
        else it
        for it in column
    ]


class VariableCells:
    """Reads the cells of one variable. A sound value that it cannot take comes back as it is."""

    def __init__(self, variable: Any) -> None:
        self._variable = variable
        if isinstance(variable, Choice):
            self._options, self._column = list(variable.options), column_for(variable)
            self._labels = labels_of(self._options)

    def value(self, cell: Any) -> Any:
        if isinstance(self._variable, Choice):
            return self._option(cell)
        if isinstance(self._variable, Binary) and np.isnan(_numeric(cell)):
            raise Unusable("is neither on nor off. Write True, yes or 1, or False, no or 0")
        if not isfinite(value := number(cell)):
            raise Unusable("is not finite. Correct it, or drop the row")
        if isinstance(self._variable, Binary) and value in (0, 1):
            return bool(value)
        return int(value) if isinstance(self._variable, Integer) and value % 1 == 0 else value

    def _option(self, cell: Any) -> Any:
        if not np.isnan(position := self._column.encode([cell])[0]):
            return self._options[position]
        for form in (str, folded, _numeric, _unescaped):
            pairs = zip(self._options, self._labels, strict=True)
            found = [it for it, label in pairs if form(label) == form(cell)]
            if len(found) == 1:
                return found[0]
            if found:
                raise Unusable(f"could be any of {found}. Spell it as one of them")
        if all(isinstance(it, int | float | np.number) for it in self._options):
            return self._nearest(number(cell))
        # It may be an option that has been withdrawn, unless it looks like a slip.
        if guess := did_you_mean(str(cell), map(str, self._labels), cutoff=0.8):
            raise Misspelt(f"is not among its options.{guess} If not, drop the row")
        return cell

    def _nearest(self, value: float) -> Any:
        """The option that a rounded cell stands for, as 0.333 does for a third, or the value."""
        decimals = len(f"{value:.12f}".rstrip("0").partition(".")[2])
        found = [it for it in self._options if decimals > 1 and round(it, decimals) == value]
        return found[0] if len(found) == 1 else value


def _numeric(value: Any) -> float:
    """pandas reads "007" as 7, and arithmetic in a sheet turns 0.3 into 0.30000000000000004."""
    with suppress(Unusable):
        return float(f"{number(value):.12g}")
    return float("nan")


def _unescaped(value: Any) -> str:
    """`Front.to_csv` puts an apostrophe before text that looks like a formula."""
    return folded(value).removeprefix("'")
