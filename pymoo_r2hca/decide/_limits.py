"""Limits on a table's columns, and why no row meets them."""

from math import inf
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymoo_r2hca._arrays.checks import check_number
from pymoo_r2hca._names import by_name
from pymoo_r2hca.decide._cells import as_numbers


class _Limit(NamedTuple):
    column: pd.Series
    kind: str
    value: Any

    def __str__(self) -> str:
        return f"{self.column.name} {self.kind.replace('_', ' ')} {self.value!r}".removesuffix(".0")

    def met(self) -> np.ndarray:
        if self.kind == "equal":
            equal = (it is not pd.NA and np.array_equal(it, self.value) for it in self.column)
            return np.fromiter(equal, bool)
        met = self.column <= self.value if self.kind == "at_most" else self.column >= self.value
        return met.to_numpy(bool, na_value=False)

    def nearest(self, rows: np.ndarray) -> str:
        found = self.column[rows]
        if self.kind == "equal":
            return f"the values are {', '.join(list(dict.fromkeys(map(str, found)))[:10])}"
        if found.isna().all():
            return "it has no value"
        word, best = ("least", found.min()) if self.kind == "at_most" else ("greatest", found.max())
        # With enough digits to tell it from the limit.
        digits = next((n for n in range(6, 17) if f"{best:.{n}g}" != f"{self.value:.{n}g}"), 17)
        return f"the {word} is {best:.{digits}g}"


def within(table: pd.DataFrame, **given: Any) -> np.ndarray:
    """Which rows meet all of `at_most`, `at_least` and `equal`. Some must."""
    limits = []
    for kind, values in given.items():
        for name, value in by_name(kind, values, table.columns).items():
            column = table[name]
            if kind != "equal":
                value = check_number(f"{kind}[{name!r}]", value, -inf, inf)
                if (column := as_numbers(column)) is None:
                    raise TypeError(f"{kind} needs numbers, and {name!r} has others. Use equal.")
            limits.append(_Limit(column, kind, value))
    met: Any = np.array([limit.met() for limit in limits], bool).reshape(len(limits), len(table))
    if not met.all(axis=0).any():
        raise ValueError(f"No design meets these limits. {_explanation(limits, met)}")
    return met.all(axis=0)


def _explanation(limits: list[_Limit], met: Any) -> str:
    everything = np.ones(met.shape[1], bool)
    if alone := [it for it, rows in zip(limits, met, strict=True) if not rows.any()]:
        return " ".join(f"None has {limit}: {limit.nearest(everything)}." for limit in alone)
    others = [np.delete(met, i, axis=0).all(axis=0) for i in range(len(limits))]
    if easing := [(it, rows) for it, rows in zip(limits, others, strict=True) if rows.any()]:
        ways = (f"for {limit}, {limit.nearest(rows)}" for limit, rows in easing)
        return f"Ease one. With the others met: {'; '.join(ways)}."
    so_far = np.logical_and.accumulate(met)
    i = int(so_far.any(axis=1).argmin())
    before = " and ".join(map(str, limits[:i]))
    return f"Ease several. With {before}, none has {limits[i]}: {limits[i].nearest(so_far[i - 1])}."
