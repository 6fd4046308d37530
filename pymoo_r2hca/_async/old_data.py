"""A warm start beside a log. The same call brings the same data again, and adds nothing."""

import json
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core.individual import Individual

from pymoo_r2hca._log.entries import as_text
from pymoo_r2hca._log.rows import COUNTS, Row
from pymoo_r2hca._named.problem import outputs_of


def fingerprint(text: str) -> str:
    """JSON without its order of keys, its types of number and the digits that a sheet loses."""

    def rounded(number: str) -> float:
        return float(f"{float(number):.11g}")

    return json.dumps(json.loads(text, parse_float=rounded, parse_int=rounded), sort_keys=True)


class Overlap:
    """Matches old data with a log's rows, one for one, by their designs and values."""

    def __init__(self, old: list[Individual], design_text: Callable[[Any], str]) -> None:
        self._old, self._design_text = old, design_text
        self._unmatched: dict[str, list[Individual]] = defaultdict(list)
        for member in old:
            self._unmatched[self._key(member)].append(member)
        self.own: list[Individual] = []  # Old data that the log's own runs evaluated.
        self.only_logged: list[Individual] = []  # Rows that earlier old data brought.

    def _key(self, member: Individual) -> str:
        values = np.concatenate([np.ravel(member.get(key)) for key in COUNTS], dtype=float)
        known = as_text(values) if np.isfinite(values).any() else "null"
        return fingerprint(f"[{self._design_text(member.X)}, {known}]")

    def add(self, rows: list[Row]) -> None:
        for row in rows:
            if self._old and (same := self._unmatched.get(self._key(row.member))):
                member = same.pop(0)
                self.own += [member] * (row.asked > 0)
            elif row.asked < 0 and not row.retired:
                self.only_logged.append(row.member)

    def new(self) -> list[Individual]:
        left = {id(member) for same in self._unmatched.values() for member in same}
        return [member for member in self._old if id(member) in left]


def out_of(problem: Any, member: Individual) -> dict[str, Any]:
    """What the simulator gave, as far as the member shows it."""
    out = {key: member.get(key) for key in sorted(member.evaluated - {"X"})}
    out |= {key: np.array(member.get(key), float) for key in COUNTS}
    if (outputs := outputs_of(problem)) is not None:
        out["outputs"] = member.data.get("outputs") or outputs.measured(out["F"], out["G"])
    return out
