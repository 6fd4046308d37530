"""Matching a cell with a name or an option, however it is spelt."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Generic, TypeVar

from pymoo_r2hca._escaping import as_csv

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
