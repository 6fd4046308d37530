"""Telling experiments from the other rows under a header, such as units, notes and totals."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from pymoo.core.variable import Binary

from pymoo_r2hca._tables.cells import BLANK, FAILED, FLAG, NUMBER, WORD, folded
from pymoo_r2hca._tables.column import Column
from pymoo_r2hca._tables.header import Names, Table

_SUMMARY = (
    r"(grand|sub)?[- ]?totals?|sum|means?|averages?|avg|median|overall|std?\.? ?dev"
    r"|standard deviation|summe|gesamt|mittelwert|durchschnitt"
    r"|somme|moyenne|suma|promedio|totale|totaal|合计|合計|平均"
)
# These may also be a person's name or initials, or a standard sample.
_PERHAPS_SUMMARY = r"min(imum)?|max(imum)?|sd|std|count"
_STATISTICS = ["sum", "mean", "median", "min", "max", "std", "count"]


def experiments(
    table: Table, names: Names, columns: Mapping[str, Column], spelt: Mapping[str, np.ndarray]
) -> np.ndarray:
    """Return which rows hold an experiment. A row in doubt is kept, so that it is refused later.

    For each variable whose options are not numbers, `spelt` marks the cells that are options.
    """
    kinds = np.array([it.kind for it in columns.values()])
    is_variable = np.array([name in names.variables for name in columns])
    is_numeric = np.array([name not in spelt for name in columns])
    is_switch = np.array([[isinstance(names.variables.get(name), Binary)] for name in columns])
    readable = np.array([spelt.get(name, it.kind == NUMBER) for name, it in columns.items()])
    readable |= is_switch & (kinds == FLAG)
    filled = kinds != BLANK
    unread = filled.any(axis=0) & ~readable.any(axis=0)
    # Without a number or an option, a row may still be an experiment that is mistyped throughout.
    mistyped = filled[is_variable].all(axis=0) & (kinds[is_numeric] != WORD).all(axis=0)
    failed = filled[is_variable].any(axis=0) & (kinds[~is_variable] == FAILED).any(axis=0)
    kept = np.where(unread, mistyped | failed, filled.any(axis=0))

    places = [it.position for it in columns.values()]
    for i, row in zip(np.flatnonzero(unread), table.cells[unread].to_numpy(object), strict=True):
        if all(folded(row[j]) == folded(table.header[j]) for j in places):
            kept[i] = False
        elif len(names.columns(row)) > max(len(places) / 2, 1):
            why = "is a second header that differs from the first. Make them alike"
            table.refuse(np.arange(len(kept)) == i, why)

    text = table.cells.select_dtypes(exclude="number").astype(str)
    for name, is_option in spelt.items():
        text[columns[name].position] = columns[name].cells.astype(str).mask(is_option)
    labels = _matches(text, _SUMMARY)
    labelled = labels.to_numpy().any(axis=1)
    kept &= ~labelled | readable[is_variable].any(axis=0) | ~is_variable.any()
    suspect = kept & (labelled | _matches(text, _PERHAPS_SUMMARY).to_numpy().any(axis=1))
    if suspect.any():
        values = np.array([it.value for it in columns.values()]).T
        measured = readable[~is_variable].any(axis=0)
        kept &= ~(suspect & measured & _sums_up(values, values[kept & ~suspect]))
    table.refuse(
        kept & labels.loc[:, labels.columns <= min(places)].to_numpy().any(axis=1),
        "is labelled as a summary, but does not sum up the other rows. Delete it, or change its "
        "label if it is an experiment",
    )
    return kept


def _matches(text: pd.DataFrame, words: str) -> pd.DataFrame:
    """Return which cells are one of these words, perhaps with a colon or a remark in brackets."""
    pattern = re.compile(rf"(?i)\s*({words})\.? ?(\(.*\))?:?\s*")
    return text.isin([it for it in set(text.to_numpy().flat) if pattern.fullmatch(str(it))])


def _sums_up(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return which rows hold one statistic of the others, within a tenth of their spread."""
    statistics = pd.DataFrame(others).agg(_STATISTICS)
    slack = statistics.loc["std"].fillna(0).to_numpy() / 10 + 1e-9
    close = abs(rows - statistics.to_numpy()[:, None]) <= slack
    return (close | np.isnan(rows)).all(axis=2).any(axis=0)
