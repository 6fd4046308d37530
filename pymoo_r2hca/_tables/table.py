"""A DataFrame or a file as designs and what was measured for them."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from pymoo.core.variable import Variable

from pymoo_r2hca._problem.rules import RuledSpace
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._tables.cells import BLANK, FAILED, FLAG, NUMBER, WORD, parse
from pymoo_r2hca._tables.column import (
    Column,
    numeric_settings,
    settle_decimal_mark,
    spelt_options,
    spelt_settings,
    takes_numbers,
)
from pymoo_r2hca._tables.files import Rows
from pymoo_r2hca._tables.header import Names, Table, table_in_file, table_in_frame
from pymoo_r2hca._tables.rows import experiments

_NOT_AN_OUTPUT = (
    'is not a number. Correct it, leave it blank, or write "failed" if the experiment failed'
)
_ESCAPE = r"^'(?=\s*[-=+@])"  # `Front.to_csv` puts it before text that looks like a formula.
# The headers of columns whose numbers only label the rows.
_LABEL = re.compile(
    r"(?i)^(none|#|)$|(\b|_)(unnamed|index|id|no|nr|number|design|batch|run|trial|sample|experiment"
    r"|plate|lot|round|week|day|date|notes?|comments?)(\b|_)"
    r"|^expected |^chance feasible$"  # `suggest` adds these.
)


def read_table(
    argument: str,
    source: pd.DataFrame | Path,
    variables: Mapping[str, Variable],
    outputs: Sequence[str],
    space: Space | None = None,
    *,
    from_log: bool = False,
    known: Sequence[str] = (),
    codes: Collection[float] = (),
) -> tuple[pd.Index, list[dict[str, object]], dict[str, np.ndarray], np.ndarray]:
    """Read the experiments in a DataFrame, a CSV file or a workbook.

    Args:
        argument: What a message calls the table.
        source: The table, or the path of its file.
        variables: The problem's variables, by name.
        outputs: The names of the outputs that the problem needs.
        space: It knows where a variable does not apply. Without it, all always apply.
        from_log: The table is `read_log`'s, so what does not fit is no slip of the user's.
        known: The outputs that follow by formula. Any columns for them are passed over.
        codes: The numbers that mark a failure in place of an output.

    Returns:
        For the rows that hold an experiment: their labels, their designs, a column for each
        output, and a mask of those that are under way. A failed row has NaN in every output.
    """
    names = Names(variables, outputs)
    if isinstance(source, pd.DataFrame):
        table = table_in_frame(argument, source, names)
    else:
        options = [
            str(option) for it in variables.values() for option in getattr(it, "options", ())
        ]
        table = table_in_file(argument, source, [*names.names, *options], names.header)
    columns = {name: Column(table, it) for name, it in names.columns(table.header).items()}
    if not columns and table.header != [None]:  # An empty DataFrame has only its index.
        raise table.missing(next(iter(variables)), names, "Give its columns the problem's names.")

    wordy = {name for name in variables if name in columns and not takes_numbers(variables[name])}
    voters = [column for name, column in columns.items() if name not in wordy]
    settle_decimal_mark(columns.values(), voters, table.sheet.usual_decimal)
    matches = {name: spelt_options(columns[name], variables[name]) for name in wordy}
    spelt = {
        name: np.fromiter(map(bool, it), bool) & (columns[name].kind != BLANK)
        for name, it in matches.items()
    }
    rows = np.zeros(len(table.cells), bool)
    for column in columns.values():
        rows |= column.kind != BLANK
    if columns and not from_log:
        rows = experiments(table, names, columns, spelt)
    _check_width(table, rows)

    values = np.full((len(variables), len(rows)), None)
    given = np.zeros(values.shape, bool)
    for j, (name, variable) in enumerate(variables.items()):
        if name in wordy:
            found = spelt_settings(columns[name], variable, matches[name], rows, not from_log)
            values[j], given[j] = found
        elif name in columns:
            values[j], given[j] = numeric_settings(columns[name], variable, rows)
    designs = [dict(zip(variables, it, strict=True)) for it in zip(*values[:, rows], strict=True)]
    _remove(designs, list(variables), ~given[:, rows])
    applies = np.tile(rows, (len(variables), 1))
    if designs and isinstance(space, RuledSpace):
        applies[:, rows] = space.applies(space.encode(designs))[:, space.starts].T
        _remove(designs, list(variables), (given & ~applies)[:, rows])
    for name, lacking in zip(variables, applies & ~given, strict=True):
        if lacking.any() and name not in columns:
            raise table.missing(name, names, "Add one with the value that those designs had.")
        table.refuse(
            lacking & (not from_log),
            f"and column {name!r}, the variable is blank or marked as missing. Fill it in, or drop "
            'the row. If pandas has taken an option such as "None" for a blank, give the '
            "file's path instead",
        )

    for column in (columns[name] for name in outputs if name in columns):
        column.kind[np.isin(column.value, list(codes))] = FAILED
    measured, finished = _measured(table, names, columns, outputs, known, rows)
    labels = pd.RangeIndex(len(rows))
    if isinstance(source, pd.DataFrame):
        labels = table.cells.index if source.index.is_unique else labels + table.start
    return labels[rows], designs, measured, ~finished[rows]


def _remove(designs: list[dict[str, object]], names: list[str], mask: np.ndarray) -> None:
    """Delete the entries in a mask that has a row for each name and a column for each design."""
    for j, i in np.argwhere(mask).tolist():
        del designs[i][names[j]]


def _check_width(table: Table, rows: np.ndarray) -> None:
    """Refuse a line with more cells than the header, because its cells may all have shifted."""
    if table.sheet.row_word == "line" and None in table.header:
        table.refuse(
            rows & table.cells.iloc[:, table.header.index(None) :].to_numpy(bool).any(axis=1),
            "has more cells than the header. Put quotation marks around any cell that holds the "
            "separator",
        )


def _measured(
    table: Table,
    names: Names,
    columns: Mapping[str, Column],
    outputs: Sequence[str],
    known: Sequence[str],
    rows: np.ndarray,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return each output's values in these rows, and which of all rows are finished."""
    present = {name: columns[name] for name in outputs if name in columns}
    for name in outputs:
        if name not in present and (present or _has_other_numbers(table, columns, known, rows)):
            advice = "If it was not measured, add an empty column with that name."
            raise table.missing(name, names, advice)
    failed = np.zeros_like(rows)
    finished = np.zeros_like(rows)
    # In the table of a log, a row without outputs is a failure.
    places = {str(it).removeprefix("evaluation_"): j for j, it in enumerate(table.header)}
    if {"feasible", "seconds", "error"} <= places.keys():
        finished = Column(table, [places["feasible"]]).kind != BLANK
    for column in present.values():
        failed |= column.kind == FAILED
        finished |= column.kind != BLANK
    measured = {name: np.full(rows.sum(), np.nan) for name in outputs}
    for name, column in present.items():
        measured[name] = np.where(failed, np.nan, column.numbers(rows, _NOT_AN_OUTPUT))[rows]
    return measured, finished


def _has_other_numbers(
    table: Table, columns: Mapping[str, Column], known: Sequence[str], rows: np.ndarray
) -> bool:
    """Return whether some unused column may hold results, and does not just count the rows."""
    used = {it.label for it in columns.values()}
    used |= {str(table.header[j]) for j, *_ in Names({}, known).columns(table.header).values()}
    for j, label in enumerate(map(str, table.header)):
        if label not in used and not _LABEL.search(label):
            column = Column(table, [j])
            numbers = np.fmin(column.point, column.comma)[rows & (column.kind == NUMBER)]
            counts = np.isin(np.diff(numbers, prepend=0), [0, 1]).all()
            if not counts and len(numbers) >= (column.kind[rows] >= WORD).sum():
                return True
    return False


def read_whole(path: Path) -> pd.DataFrame:
    """Read the table in a file whose names are not known, with its numbers as numbers.

    A column without a name, such as the index that pandas saves, is left out.
    """
    table = table_in_file(str(path), path, [], _fullest_text_row)
    if not _fullest_text_row([table.header])[0]:
        raise ValueError(f"{path} has no header. Put a row of names above its numbers.")
    names = Names({}, [re.sub(_ESCAPE, "", str(it).strip()) for it in table.header if it])
    columns = {name: Column(table, it) for name, it in names.columns(table.header).items()}
    numeric = {name: it for name, it in columns.items() if (it.kind == NUMBER).any()}
    settle_decimal_mark(columns.values(), numeric.values(), table.sheet.usual_decimal)
    rows = np.any([it.kind != BLANK for it in columns.values()], axis=0)
    if numeric:
        only_text = np.all([it.kind == BLANK for it in numeric.values()], axis=0)
        rows &= only_text | experiments(table, names, numeric, {})
    _check_width(table, rows)
    found = pd.DataFrame({name: _typed(column, rows) for name, column in columns.items()})
    return found[rows].infer_objects().reset_index(drop=True)


def _typed(column: Column, rows: np.ndarray) -> np.ndarray:
    """Return a column as flags, as numbers, or else as text with any plain numbers among it."""
    kinds = set(column.kind[rows])
    if kinds == {FLAG}:
        return column.value == 1
    if kinds <= {NUMBER, BLANK, FLAG, FAILED} and (NUMBER in kinds or FAILED not in kinds):
        return column.numbers(rows, _NOT_AN_OUTPUT)
    plain = (column.kind <= BLANK) & ~column.unit.astype(bool)
    text = column.cells.astype(str).str.replace(_ESCAPE, "", regex=True).to_numpy(object)
    return np.where(plain, column.numbers(rows & plain, _NOT_AN_OUTPUT), text)


def _fullest_text_row(rows: Rows) -> tuple[int, int]:
    """Return a score for the fullest row of text above the numbers, and that row's position.

    The score counts its names and the first numbers, which a wrong separator would leave as text.
    """
    best = 0, 0
    for i, row in enumerate(rows):
        kinds = [WORD if unit else kind for kind, _, _, unit in map(parse, row)]
        count = len(kinds) - kinds.count(BLANK)
        if kinds.count(NUMBER) > 1 and best[0] > 1:
            return best[0] + kinds.count(NUMBER), best[1]
        if NUMBER not in kinds and count > best[0]:
            best = count, i
    return best
