"""What a cell may stand for, before the rest of its table is known."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from math import nan
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from pymoo_r2hca._text import as_csv

T = TypeVar("T")


def folded(text: object) -> str:
    """Return text without what people vary by accident: case, spaces and invisible marks."""
    plain = unicodedata.normalize("NFKC", str(text)).casefold()
    return re.sub(r"^'|[\s\x00-\x1f\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]", "", plain)


_FORMS = repr, lambda text: as_csv(str(text)), folded


class Spellings(Generic[T]):
    """Finds things by their labels: exact, as `Front.to_csv` writes them, or else loosely spelt."""

    def __init__(self, labelled: Iterable[tuple[object, T]]) -> None:
        self._things: dict[object, list[T]] = {}
        for label, thing in labelled:
            for form in _FORMS:
                self._things.setdefault((form, form(label)), []).append(thing)

    def find(self, cell: object) -> list[T]:
        """Return the things whose labels the cell matches most closely."""
        matches = (self._things.get((form, form(cell))) for form in _FORMS)
        return next(filter(None, matches), [])


# The kinds of cell. A word has no digit, and other text has one.
NUMBER, BLANK, FLAG, FAILED, WORD, TEXT = range(6)

_QUANTITY = re.compile(
    r"""(?x) '? (?P<sign> [-+]? ) (?P<before> [$€£¥₹] | EUR | USD | GBP | CHF )? \ ?
    (?P<digits> [-+]? [.,]? \d (?: [\d.,'’\ ]* \d )? [.,]? (?: [eE][-+]?\d+ )? ) \ ?
    # A lone "k" means thousands, and is no unit.
    (?P<after> (?(before) | (?!k$) (?: [A-Za-zµμΩÅ°℃%‰$€£¥₹] (?: [^\s\d,] | [123](?!\d) )* )? ) )"""
)
_WITH_POINT = re.compile(
    r"""(?x) [-+]* (?: \d* (?: \.\d* )? (?: [eE].* )?
    | [1-9]\d{0,2} ([,'’\ ]) (?: \d{2,3} \1 )* \d{3} (?: \.\d* )? )"""
)
_SWAPPED_MARKS = str.maketrans(".,", ",.")
_PLAIN_SIGNS = str.maketrans("−–\xa0\u202f\u2009．，％", "--   .,%", "\u200b\ufeff\0")
# Each of these words has a kind and a value.
_WORDS = [
    ("", BLANK, nan),
    ("true|yes|y", FLAG, 1),
    ("false|no|n", FLAG, 0),
    (r"\+?inf(inity)?", NUMBER, np.inf),
    ("-inf(inity)?", NUMBER, -np.inf),
    (r"fail(ed|ure)?|err(or|:\d+)?|n[./]?a\.?|nan|null|none|#[^\d#].*", FAILED, nan),
    (r"\D*", WORD, nan),
]


def parse(cell: object) -> tuple[int, float, float, str]:
    """Return a cell's kind, its values with a decimal point and a decimal comma, and its unit."""
    if not isinstance(cell, str | bool | np.bool_):
        if pd.isna(cell) is True:
            return BLANK, nan, nan, ""
        with suppress(TypeError, ValueError, OverflowError):
            value = np.array(cell, float).item()
            return NUMBER, value, value, ""
    return _parse_text(str(cell))


@lru_cache(maxsize=1024)  # A column of options repeats a few words.
def _parse_text(cell: str) -> tuple[int, float, float, str]:
    text = cell.translate(_PLAIN_SIGNS).strip()
    match = _QUANTITY.fullmatch(text)
    if match:
        digits = match["sign"] + match["digits"]
        values = _value(digits), _value(digits.translate(_SWAPPED_MARKS))
        if values != (nan, nan):
            return NUMBER, *values, match["before"] or match["after"]
    word = folded(text)
    for pattern, kind, value in _WORDS:
        if re.fullmatch(pattern, word):
            return kind, value, value, ""
    return TEXT, nan, nan, ""


def _value(digits: str) -> float:
    """Return the value if a point is the decimal mark, or NaN if it cannot be."""
    if _WITH_POINT.fullmatch(digits):
        with suppress(ValueError):
            return float(re.sub("[,'’ ]", "", digits))
    return nan
