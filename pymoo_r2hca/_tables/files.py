"""A CSV file or a workbook as sheets of cells."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import charset_normalizer
import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, CellError

MAX_BYTES = 200_000_000
MAX_CELLS = 10_000_000
HEADER_ROWS = 100  # The header is sought in this many rows.

_ENCODINGS = "utf_8 utf_16 utf_32 cp1252 cp1250 cp1251 cp1253 cp1254 cp932 cp949 gb18030"
# Each separator of cells, with the decimal mark that usually goes with it.
_SEPARATORS = {",": ".", ";": ",", "\t": "", "|": ""}

Rows = Sequence[Sequence[object]]
# It gives a score for the best header among some rows, and that header's position.
FindHeader = Callable[[Rows], tuple[int, int]]


class Sheet(NamedTuple):
    """A grid of cells, whose index holds the numbers by which the user knows its rows.

    In a file, an empty cell is "", and a line that is shorter than others is padded with None.
    """

    cells: pd.DataFrame
    row_word: str  # What a message puts before such a number.
    usual_decimal: str = ""


def read_sheets(path: Path, words: Iterable[str], find_header: FindHeader) -> list[Sheet]:
    """Return each sheet of a workbook, or a text file as one sheet.

    A text file is read in the encoding that shows most of the expected `words`, and with the
    separator that gives it the best header.
    """
    _check_size(path, path.stat().st_size, MAX_BYTES, "bytes")
    data = path.read_bytes()
    try:
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return list(_workbook(path, io.BytesIO(data)))
        return [_text_sheet(path, _decoded(data, words), find_header)]
    except (CalamineError, zipfile.BadZipFile, csv.Error) as error:
        raise ValueError(
            f"{path} cannot be read as a table ({error}). Save it again as CSV or xlsx."
        ) from error


def _check_size(path: Path, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise ValueError(
            f"{path} has more than {limit:,} {unit}, which is the limit for a file. Keep only the "
            "table in it, or read it yourself and give a DataFrame."
        )


def _workbook(path: Path, file: io.BytesIO) -> Iterator[Sheet]:
    if zipfile.is_zipfile(file):
        unpacked = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
        _check_size(path, unpacked, MAX_BYTES, "bytes when unpacked")
    file.seek(0)
    book = CalamineWorkbook.from_filelike(file)
    n_cells = 0
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name, load_merged_cells=False)
        bottom, right = sheet.end or (0, 0)
        n_cells += (bottom + 1) * (right + 1)
        _check_size(path, n_cells, MAX_CELLS, "cells")
        rows = [
            [cell.value if isinstance(cell, CellError) else cell for cell in row]
            for row in sheet.to_python(skip_empty_area=False, preserve_errors=True)
        ]
        cells = pd.DataFrame(rows, range(1, len(rows) + 1), dtype=object)
        yield Sheet(cells, f"sheet {name!r}, row")


def _decoded(data: bytes, words: Iterable[str]) -> str:
    found = charset_normalizer.from_bytes(data, threshold=1, cp_isolation=_ENCODINGS.split())
    # The first wins a tie. Bytes are hardly ever valid UTF-8 by chance, whatever the library ranks.
    guesses = sorted(found, key=lambda guess: guess.encoding != "utf_8")
    telling = [word for word in words if not word.isascii()]
    return max(map(str, guesses), key=lambda text: sum(it in text for it in telling), default="")


def _text_sheet(path: Path, text: str, find_header: FindHeader) -> Sheet:
    file = io.StringIO(text, newline=None)
    top = list(islice(file, HEADER_ROWS))
    separator = max(
        re.findall(r'\A"?sep=(.)', text) or _SEPARATORS,
        key=lambda it: find_header(list(csv.reader(top, delimiter=it, skipinitialspace=True)))[0],
    )
    _check_size(path, text.count(separator) + text.count("\n"), MAX_CELLS, "cells")
    file.seek(0)
    # Unless it is strict, a quotation mark that is never closed swallows the rest of the file.
    reader = csv.reader(file, delimiter=separator, skipinitialspace=True, strict=True)
    rows = {}
    try:
        for row in reader:
            if row not in ([], [""]):
                rows[reader.line_num] = row
    except csv.Error as error:
        last = max(rows, default=0)
        raise csv.Error(f"check the quotation marks after line {last}: {error}") from None
    width = max(map(len, rows.values()), default=0)
    _check_size(path, len(rows) * width, MAX_CELLS, "cells")
    padded = [row + [None] * (width - len(row)) for row in rows.values()]
    cells = pd.DataFrame(padded, list(rows), dtype=object)
    return Sheet(cells, "line", _SEPARATORS.get(separator, ""))
