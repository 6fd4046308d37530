"""The values that a variable's column holds."""

from collections.abc import Sequence

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Variable

from pymoo_r2hca._engine.columns import SCALARS, column_for
from pymoo_r2hca._named.labels import labels_of
from pymoo_r2hca._names import did_you_mean
from pymoo_r2hca._tables.cells import BLANK, parse
from pymoo_r2hca._tables.column import Column
from pymoo_r2hca._tables.spellings import Spellings


def takes_numbers(variable: Variable) -> bool:
    """Return whether the variable's value can be told from a number alone."""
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
    numbers = column.numbers(rows & ~column.cells.isin(["-", "–"]).to_numpy(), advice, largest)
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
        absent = (column.kind == BLANK) | column.cells.isin(["None", "none", "-"]).to_numpy()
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
