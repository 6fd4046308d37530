"""A warm start beside a log. The same call brings the same data again, and adds nothing."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from pymoo.core.individual import Individual

from pymoo_r2hca._log.rows import COUNTS, Row
from pymoo_r2hca._named.problem import outputs_of

_DIGITS = 6


def fingerprint(text: str, digits: int = 17) -> str:
    """JSON without its order of keys, its types of number and any further digits."""

    def rounded(number: str) -> float:
        return float(f"{float(number):.{digits}g}")

    return json.dumps(json.loads(text, parse_float=rounded, parse_int=rounded), sort_keys=True)


class Overlap:
    """Matches old data with a log's rows, one for one. A sheet may have rounded them."""

    def __init__(self, old: list[Individual], design_text: Callable[[Any], str]) -> None:
        self._old, self._design_text = old, design_text
        self._unmatched: dict[str, list[Individual]] = defaultdict(list)
        for member in old:
            self._same_design(member).append(member)
        self._brought: list[Row] = []  # The rows of earlier old data that have no match.
        self.own: list[Individual] = []  # Old data that the log's own runs evaluated.

    def _same_design(self, member: Individual) -> list[Individual]:
        return self._unmatched[fingerprint(self._design_text(member.X), _DIGITS)]

    def add(self, rows: list[Row]) -> None:
        for row in rows:
            same = self._same_design(row.member) if self._old else []
            if (match := next((it for it in same if _agree(it, row.member)), None)) is not None:
                same.remove(match)
                self.own += [match] * (row.asked > 0)
            elif row.asked < 0 and not row.retired:
                self._brought.append(row)

    def new(self) -> list[Individual]:
        left = {id(member) for same in self._unmatched.values() for member in same}
        return [member for member in self._old if id(member) in left]

    def _is_corrected(self, row: Row) -> bool:
        designs = (fingerprint(self._design_text(it.X)) for it in self._same_design(row.member))
        return fingerprint(self._design_text(row.member.X)) in designs

    def corrected(self) -> list[int]:
        """The rows of earlier old data whose exact designs now come with other values."""
        return [row.asked for row in self._brought if self._is_corrected(row)]

    def only_logged(self) -> list[Individual]:
        return [row.member for row in self._brought if not self._is_corrected(row)]


def matching_rows(
    members: list[Individual], rows: Iterable[Row], design_text: Callable[[Any], str]
) -> list[Row | None]:
    """A row for each member. Replicates and close neighbours are told apart by their values."""
    alike: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        alike[fingerprint(design_text(row.member.X), _DIGITS)].append(row)

    def take(member: Individual) -> Row | None:
        text = design_text(member.X)
        if not (same := alike[fingerprint(text, _DIGITS)]):
            return None
        exact, F = fingerprint(text), np.array(member.F, float)
        faults = [
            (fingerprint(design_text(it.member.X)) != exact, np.nansum(abs(it.member.F - F)))
            for it in same
        ]
        return same.pop(faults.index(min(faults)))

    return list(map(take, members))


def _agree(first: Individual, second: Individual) -> bool:
    a, b = (
        np.concatenate([np.ravel(it.get(key)) for key in COUNTS], dtype=float)
        for it in (first, second)
    )
    if not (np.isfinite(a).any() or np.isfinite(b).any()):
        return True
    return a.shape == b.shape and np.allclose(a, b, 10.0**-_DIGITS, 0, equal_nan=True)


def out_of(problem: Any, member: Individual) -> dict[str, Any]:
    """What the simulator gave, as far as the member shows it."""
    out = {key: member.get(key) for key in sorted(member.evaluated - {"X"})}
    out |= {key: np.array(member.get(key), float) for key in COUNTS}
    if (outputs := outputs_of(problem)) is not None:
        out["outputs"] = member.data.get("outputs") or outputs.measured(out["F"], out["G"])
    return out
