"""Limits on a table's columns, and explanations of why no design meets the limits."""

from collections import Counter
from math import inf
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymoo_r2hca._checks import by_name, check_number
from pymoo_r2hca._evaluations.frames import outputs_table, variables_table
from pymoo_r2hca._evaluations.record import PENDING, Evaluations
from pymoo_r2hca._problem.named import Schema
from pymoo_r2hca._problem.outputs import Outputs
from pymoo_r2hca._problem.variables import LogReal, are_equal
from pymoo_r2hca.decide._cells import as_numbers


class _Limit(NamedTuple):
    column: pd.Series
    kind: str
    value: Any

    def __str__(self) -> str:
        return f"{self.column.name} {self.kind.replace('_', ' ')} {self.value!r}".removesuffix(".0")

    def met(self) -> np.ndarray:
        if self.kind == "equal":
            equal = (it is not pd.NA and are_equal(it, self.value) for it in self.column)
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


def within(table: pd.DataFrame, **given: object) -> tuple[np.ndarray, list[str]]:
    """Return which rows meet `at_most`, `at_least` and `equal`, and those limits in words.

    Raises:
        ValueError: If no row meets them all.
    """
    limits = []
    for kind, values in given.items():
        for name, value in by_name(kind, values, table.columns).items():
            column = table[name]
            if kind != "equal":
                value = check_number(f"{kind}[{name!r}]", value, -inf, inf)
                column = as_numbers(column)
                if column is None:
                    raise TypeError(f"{kind} needs numbers, and {name!r} has others. Use equal.")
            limits.append(_Limit(column, kind, value))
    met: Any = np.array([limit.met() for limit in limits], bool).reshape(len(limits), len(table))
    if not met.all(axis=0).any():
        raise ValueError(f"No design meets these limits. {_explanation(limits, met)}")
    return met.all(axis=0), list(map(str, limits))


def stated_limits(outputs: Outputs) -> list[str]:
    """Return a problem's own limits in words."""
    return [
        f"{name} at {'most' if sign > 0 else 'least'} {limit:.15g}"
        for name, limit, sign in outputs.limits
    ]


def _explanation(limits: list[_Limit], met: Any) -> str:
    everything = np.ones(met.shape[1], bool)
    alone = [it for it, rows in zip(limits, met, strict=True) if not rows.any()]
    if alone:
        return " ".join(f"None has {limit}: {limit.nearest(everything)}." for limit in alone)
    others = [np.delete(met, i, axis=0).all(axis=0) for i in range(len(limits))]
    easing = [(it, rows) for it, rows in zip(limits, others, strict=True) if rows.any()]
    if easing:
        ways = (f"for {limit}, {limit.nearest(rows)}" for limit, rows in easing)
        return f"Ease one. With the others met: {'; '.join(ways)}."
    so_far = np.logical_and.accumulate(met)
    i = int(so_far.any(axis=1).argmin())
    before = " and ".join(map(str, limits[:i]))
    return f"Ease several. With {before}, none has {limits[i]}: {limits[i].nearest(so_far[i - 1])}."


def reasons_against(rows: Evaluations) -> Counter[str]:
    """Count the rows that are not feasible, by reason."""
    pending, failed = rows.status == PENDING, rows.failed
    incomplete = failed & rows.partly_measured & rows.schema.is_named
    doubtful = (rows.notes.get("chance", 0) > 0) & (rows.violation <= 0) & ~(failed | rows.feasible)
    reasons = {
        "not yet measured": pending,
        "incomplete": incomplete,
        "failed": failed & ~incomplete,
        "infeasible": ~(pending | failed | rows.feasible | doubtful),
        "perhaps infeasible": doubtful,
    }
    return Counter({reason: int(mask.sum()) for reason, mask in reasons.items()})


def as_phrase(reasons: Counter[str]) -> str:
    """Return a text such as "2 failed, 40 dominated"."""
    return ", ".join(f"{n} {reason}" for reason, n in reasons.items() if n)


def why_none_is_feasible(rows: Evaluations) -> str:
    """Say how near the designs come: to each limit alone, or else to all of them at once."""
    outputs, measured = rows.schema.outputs, rows.measured[~np.isnan(rows.measured).any(axis=1)]
    reasons = as_phrase(reasons_against(rows))
    left_out = f" Left out: {reasons}." if reasons else ""
    if rows.schema.is_named and not len(measured):
        return (
            f"No design has a value for each of {list(outputs.needed)}. Did they all fail, or are "
            f"they still under way?{left_out}"
        )
    ways = []
    for name, limit, sign in outputs.limits if len(measured) else ():
        best = sign * (sign * measured[:, outputs.needed[name]]).min()
        if sign * (best - limit) > 0:
            ways.append(f"The best {name} is {best:.6g}, and its limit is {limit:.6g}.")
    fewest = min(map(outputs.missed, measured), key=len, default=None)
    if fewest and not ways:
        ways = [f"Each limit is met by some design. The nearest to all has {', '.join(fewest)}."]
    if ways:
        return f"No design is feasible. {' '.join(ways)} Run for longer, or ease a limit."
    return f"There is no feasible design with finite objectives to choose from.{left_out}"


def table_of(rows: Evaluations) -> pd.DataFrame:
    """Return the objectives, the other outputs and the variables, under the rows' numbers."""
    table = outputs_table(rows)
    # An output such as a whole spectrum can be neither filtered nor drawn.
    plain = [
        it.notna().any() and (it.dtype != object or all(map(pd.api.types.is_scalar, it)))
        for _, it in table.items()
    ] | table.columns.isin(rows.schema.outputs.objectives)
    table = table.loc[:, plain].join(variables_table(rows.schema.variables, rows.designs))
    table.index = rows.numbers
    # Logs that were merged with `keys` have a level for the log, and one for the row in it.
    *outer, last = table.index.names
    logs = [name or (f"log {i + 1}" if len(outer) > 1 else "log") for i, name in enumerate(outer)]
    return table.rename_axis([*logs, last or "design"])


def is_logarithmic(schema: Schema, name: str) -> bool:
    return name in schema.outputs.log_scale or isinstance(schema.variables.get(name), LogReal)
