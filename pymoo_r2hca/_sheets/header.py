"""Finding a problem's names among a table's columns, or saying why they are not there."""

import unicodedata
from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

from pymoo_r2hca._names import did_you_mean

_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas"}
_LOOKED_AT = 20  # rows, in which a header is sought


def folded(text: Any) -> str:
    """Text without what people vary by accident: letter case, spaces and invisible marks."""
    plain = unicodedata.normalize("NFKC", str(text)).casefold()
    return "".join(it for it in plain if unicodedata.category(it) not in ("Zs", "Cf", "Cc"))


def find_columns(argument: str, table: pd.DataFrame, names: Sequence[str]) -> dict[str, pd.Series]:
    """The column for each name that has one."""
    labels, found = list(table.columns), {}
    for name in names:
        exact = [j for j, label in enumerate(labels) if label == name]
        alike = [j for j, it in enumerate(labels) if it not in names and folded(it) == folded(name)]
        if sum(folded(other) == folded(name) for other in names) > 1:
            alike = []
        # pandas gives a suffix to the second of two columns with one name.
        if (twin := f"{name}.1") in labels and twin not in names and exact:
            exact.append(labels.index(twin))
        if columns := [table.iloc[:, j] for j in exact + alike]:
            found[name] = _merged(argument, columns)
    return found


def _merged(argument: str, columns: list[pd.Series]) -> pd.Series:
    """Tables that were joined may have spelt a name differently, each for its own rows."""
    merged, *others = (column.astype(object) for column in columns)
    for other in others:
        both = merged.notna().to_numpy() & other.notna().to_numpy()
        if merged[both].tolist() != other[both].tolist():
            raise ValueError(
                f"{argument} has two columns for one name, {merged.name!r} and {other.name!r}, "
                "and they differ. Drop or rename one."
            )
        merged = merged.where(merged.notna().to_numpy(), other.to_numpy())
    return merged


def missing_column(
    argument: str, table: pd.DataFrame, name: str, names: Collection[str], advice: str
) -> ValueError:
    unused = [str(label) for label in table.columns if label not in names]
    cause = _misreading(table, names)
    if cause is None:
        shown = ", ".join(map(repr, table.columns[:20]))
        cause = f"Its columns are {shown}.{did_you_mean(name, unused)} {advice}"
    return ValueError(f"{argument} has no column {name!r}. {cause}")


def _misreading(table: pd.DataFrame, names: Collection[str]) -> str | None:
    """What went wrong in reading the file, if the names are in it but not as its header."""
    wanted = set(map(folded, names))

    def score(cells: Sequence[Any]) -> int:
        return len(wanted & {folded(it).strip('"') for it in cells})

    # Cells for which the header has no name end up in the index.
    rows = [[*_parts(label), *row] for label, *row in table.head(_LOOKED_AT).itertuples()]
    header = [part for label in table.columns for part in _parts(label)]
    best, cause = max(score(table.columns), 1), None
    for n, cells in enumerate([header, *rows]):
        line = ",".join(str(it) for it in cells[n > 0 and isinstance(cells[0], int) :])
        for separator in (None, *_SEPARATORS):
            found = score(cells if separator is None else line.split(separator))
            if found > best:
                best, cause = found, _advice(n, separator)
    if cause is None and score(list(table.index.names)) + score(table.columns) > best:
        return "It is in the index: pass table.reset_index()."
    if cause is None and any("Â" in str(it) or "Ã" in str(it) for it in table.columns):
        return 'The file seems to be in UTF-8: read it with encoding="utf-8".'
    return cause


def _parts(label: Any) -> tuple[Any, ...]:
    return label if isinstance(label, tuple) else (label,)


def _advice(n_above: int, separator: str | None) -> str:
    causes, keywords = [], []
    if separator is not None:
        causes.append(f"its cells are separated by {_SEPARATORS[separator]}")
        keywords.append(f"sep={separator!r}")
    if n_above:
        causes.append("a title or other rows stand above the names")
        keywords.append(f"header={n_above}")
    if not keywords:
        return "Its header has several rows: read the file with only the one that has the names."
    commas = ', and decimal="," if its numbers have decimal commas' * (separator != ",")
    return f"It seems that {' and '.join(causes)}: read it with {', '.join(keywords)}{commas}."
