"""Finding a table's sheet, its header row and the column for each of a problem's names."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pymoo_r2hca._checks import did_you_mean
from pymoo_r2hca._tables.cells import Spellings, folded
from pymoo_r2hca._tables.files import HEADER_ROWS, FindHeader, Rows, Sheet, read_sheets

# What may follow a name: "(kg)", "[kg]", " / kg", ", kg", " in kg", or a sign such as "%".
UNIT = re.compile(
    r"(?:[(（](?:[^()（）]|\([^()]*\))*[)）]|\[[^\[\]]*\]|(?: / |, | in )\S+|[%€$£]|°[CF])\s*$"
)


class Names:
    """A problem's names, which recognises them in a row of cells."""

    def __init__(self, variables: Mapping[str, object], outputs: Sequence[str]) -> None:
        self.variables = variables
        self.names = {name: name for name in [*variables, *outputs]}
        self._spellings = Spellings(self.names.items())

    def columns(self, row: Sequence[object]) -> dict[str, list[int]]:
        """Return the positions of the cells that match each name. A bare name beats the rest."""
        labels = set(map(str, row))
        found: list[dict[str, list[int]]] = [{}, {}, {}]
        for j, label in enumerate(map(str, row)):
            # pandas gives the suffix ".1" to the second of two columns with one name.
            if label not in self.names and label.removesuffix(".1") in labels:
                label = label.removesuffix(".1")
            forms = [label, UNIT.sub("", label).rstrip(), label.removeprefix("x_")]
            for rank, form in enumerate(forms):
                match = self._spellings.find(form)
                if len(match) == 1 and (rank < 2 or match[0] in self.variables):
                    found[rank].setdefault(match[0], []).append(j)
                    break
        return found[2] | found[1] | found[0]

    def header(self, rows: Rows) -> tuple[int, int]:
        """Return the most names that any row has, and the position of the first such row."""
        best = 0, 0
        for i, row in enumerate(rows):
            count = len(self.columns([cell for cell in row if isinstance(cell, str)]))
            if count > best[0]:
                best = count, i
            if count == len(self.names):
                break
        return best


class Table:
    """The cells under a header, from the sheet's row `start` on."""

    def __init__(self, argument: str, sheet: Sheet, header: list[object], start: int) -> None:
        self.argument = argument  # What a message calls the table.
        self.sheet = sheet
        self.header = header
        self.start = start
        self.cells = sheet.cells.iloc[start:]

    def refuse(self, rows: np.ndarray, what: str) -> None:
        """Raise an error about the first row in this mask, if it has any."""
        for i in np.flatnonzero(rows):
            place = f"{self.sheet.row_word} {self.cells.index.tolist()[i]!r}"
            if not self.cells.index.is_unique:
                place += f" (at position {self.start + i})"
            raise ValueError(f"In {self.argument}, {place} {what}.")

    def missing(self, name: str, names: Names, advice: str) -> ValueError:
        """Return the error for a name that has no column."""
        labels = [it for it in map(str, self.header) if it not in ("None", "")]
        others = set(labels).difference(names.names)
        # `suggest` adds predictions under such names, and nobody should rename those to readings.
        others = {it for it in others if not it.startswith("expected ")}
        guess = did_you_mean(name, others, question="Is it {!r}? If so, rename that column.")
        return ValueError(
            f"{self.argument} has no column {name!r}. Its columns are {labels[:20]!s:.600}."
            f"{guess} {advice} If pandas has misread a file, give the file's path instead."
        )

    def merged(self, positions: list[int]) -> pd.Series:
        """Return several columns as one. Joined tables may each spell a name in their own way."""
        first, *others = positions
        column = self.cells[first]
        for j in others:
            ours, theirs = (it.astype(object).replace("", None) for it in (column, self.cells[j]))
            both = ours.notna() & theirs.notna()
            spellings = {folded(self.header[it]).removesuffix(".1") for it in (first, j)}
            if len(spellings) > 1 or ours[both].tolist() != theirs[both].tolist():
                raise ValueError(
                    f"{self.argument} has two columns for one name, {self.header[first]!r} and "
                    f"{self.header[j]!r}, and they differ. Drop or rename one."
                )
            column = ours.where(ours.notna(), theirs)
        return column


def table_in_frame(argument: str, frame: pd.DataFrame, names: Names) -> Table:
    """Return a DataFrame's table. Its names may be in its columns, its index or a lower row."""
    levels = [None if it in frame else it for it in frame.index.names]
    above = [[*levels, *labels] for _, labels in frame.columns.to_frame().items()]
    cells = frame.set_axis(range(frame.shape[1]), axis=1).reset_index(allow_duplicates=True)
    cells = cells.set_axis(range(cells.shape[1]), axis=1).set_axis(frame.index)
    rows = above + _top(cells)
    _, i = names.header(rows)
    return Table(argument, Sheet(cells, "row"), rows[i], max(i + 1 - len(above), 0))


def table_in_file(
    argument: str, path: Path, words: Iterable[str], find_header: FindHeader
) -> Table:
    """Return the table whose header `find_header` scores highest among a file's sheets."""
    tables: dict[int, list[Table]] = {}
    for sheet in read_sheets(path, words, find_header):
        rows = _top(sheet.cells)
        if rows:
            score, i = find_header(rows)
            tables.setdefault(score, []).append(Table(argument, sheet, rows[i], i + 1))
    if not tables:
        raise ValueError(f"{path} holds no table. Give a CSV file or a workbook with a header.")
    score = max(tables)
    best, *tied = tables[score]
    if tied and score:
        raise ValueError(
            f"{path} has two tables that fit, at {best.sheet.row_word} {best.start} and at "
            f"{tied[0].sheet.row_word} {tied[0].start}. Keep one, or give "
            "pd.read_excel(path, sheet_name=...)."
        )
    return best


def _top(cells: pd.DataFrame) -> list[list[object]]:
    return cells.head(HEADER_ROWS).to_numpy(object).tolist()
