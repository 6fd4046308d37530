"""A column's numbers, by the conventions that its header and the rest of its table show."""

import ast
import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Variable

from pymoo_r2hca._checks import did_you_mean
from pymoo_r2hca._problem.variables import (
    SCALARS,
    Combinatorial,
    TupleColumn,
    column_for,
    labels_of,
)
from pymoo_r2hca._tables.cells import BLANK, FLAG, NUMBER, WORD, Spellings, parse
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


def takes_numbers(variable: Variable) -> bool:
    """Return whether the variable's value can be told from a number alone."""
    if isinstance(variable, Combinatorial):
        return False
    options = [it for it in getattr(variable, "options", ()) if it is not None]
    numbers = {f"{it:.12g}" for it in options if isinstance(it, int | float | np.integer)}
    return len(numbers) == len(options)


def numeric_settings(
    column: Column, variable: Variable, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a value for each row, and which of these `rows` have one."""
    options = list(getattr(variable, "options", ()))
    advice = "is not a number"
    if isinstance(variable, Binary):
        options = [False, True]
        advice = "is neither on nor off. Write True, yes or 1, or False, no or 0"
    largest = np.fmax.reduce(abs(np.array(options or getattr(variable, "bounds", None), float)))
    # People put a dash where a variable does not apply.
    numbers = column.numbers(rows & ~column.cells.isin(["-", "–"]).to_numpy(bool), advice, largest)
    column.refuse(np.isinf(numbers), "is not finite. Correct it, or drop the row")
    given = ~np.isnan(numbers)
    values = numbers.astype(object)
    if isinstance(variable, Integer):
        whole = numbers % 1 == 0
        values[whole] = list(map(int, numbers[whole]))
    if options:
        known = {f"{it:.12g}": it for it in options if it is not None}
        distinct, codes = np.unique(numbers, return_inverse=True)
        values = np.array([_nearest(known, it) for it in distinct.tolist()], object)[codes]
    if None in options:
        absent = (column.kind == BLANK) | column.cells.isin(["None", "none", "-"]).to_numpy(bool)
        values[absent] = None
        given |= absent
    return values, given


def _nearest(options: dict[str, float], value: float) -> float:
    """Return the option that a number stands for, as 0.333 does for a third, or the number."""
    if f"{value:.12g}" in options:
        return options[f"{value:.12g}"]
    decimals = len(f"{value:.12f}".rstrip("0").partition(".")[2])
    found = [it for it in options.values() if decimals > 1 and round(it, decimals) == value]
    return found[0] if len(found) == 1 else value


def spelt_options(column: Column, variable: Choice) -> list[Sequence[object]]:
    """Return, for each row, the options that its cell may stand for."""
    pairs = list(zip(labels_of(variable.options), variable.options, strict=True))
    spellings = Spellings(pairs)
    # pandas reads the option "007" as 7, and the option "true" as True.
    by_value: dict[tuple[float, str], list[object]] = {}
    for label, option in pairs:
        _, value, _, unit = parse(label)
        by_value.setdefault((value, unit), []).append(option)
    encoder = column_for(variable)

    def find(cell: object) -> Sequence[object]:
        _, value, _, unit = parse(cell)
        return spellings.find(cell) or by_value.get((value, unit), [])

    if isinstance(encoder, TupleColumn):
        return [_spelt_tuple(cell, encoder, find) for cell in column.cells.tolist()]
    found: dict[object, Sequence[object]] = {}
    keys = []
    for i, cell in enumerate(column.cells.tolist()):
        key = repr(cell) if isinstance(cell, SCALARS) else id(cell)
        keys.append(key)
        if key in found:
            continue
        if column.kind[i] == BLANK:
            found[key] = [it for it in variable.options if it is None]
        elif isinstance(cell, SCALARS):
            found[key] = spellings.find(cell) or by_value.get(
                (column.value[i], column.unit[i] or ""), []
            )
        else:
            found[key] = [encoder.restore(cell)]
    return [found[key] for key in keys]


def _spelt_tuple(
    cell: object, encoder: TupleColumn, find: Callable[[object], Sequence[object]]
) -> list[object]:
    """Return the value, if any, that a cell lists as in `('a', 'b')`, `[2, 0, 1]` or `a, b`."""
    if isinstance(cell, str):
        text = cell.strip()
        cell = [it.strip() for it in re.split("[,;]", text.strip("()[]{}")) if it.strip()]
        with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            cell = ast.literal_eval(text)
    if isinstance(cell, SCALARS):
        cell = [cell]  # It may be a subset of one.
    if isinstance(cell, tuple | list) and not encoder.are_valid([cell])[0]:
        cell = [its[0] if len(its) == 1 else NotImplemented for its in map(find, cell)]
    return [encoder.restore(cell)] if encoder.are_valid([cell])[0] else []


def spelt_settings(
    column: Column,
    variable: Choice,
    matches: list[Sequence[object]],
    rows: np.ndarray,
    strict: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Return a value for each row, and which have one. A cell that is no option stays as it is."""
    counts = np.array(list(map(len, matches)))
    for i in np.flatnonzero(rows & (counts > 1)):
        column.refuse(rows & (counts > 1), f"could be any of {matches[i]}. Spell it as one of them")
    # It may be an option that has been withdrawn, unless it looks like a slip.
    unknown = rows & (counts == 0) & (column.kind != BLANK) & strict
    text = column.cells.astype(str)
    labels = list(map(str, labels_of(variable.options)))
    for cell in text[unknown].unique():
        guess = did_you_mean(cell, labels, cutoff=0.8)
        if guess:
            why = f"is not among its options.{guess} If not, drop the row"
            column.refuse(unknown & (text == cell).to_numpy(), why)
    pairs = zip(matches, column.cells.tolist(), strict=True)
    values = np.fromiter((it[0] if it else cell for it, cell in pairs), object)
    return values, (counts > 0) | (column.kind != BLANK)
