"""The designs of a `NamedProblem`, with the rules that it states for them."""

from collections.abc import Callable, Sequence
from graphlib import TopologicalSorter
from itertools import compress
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from pymoo_r2hca._arrays.mixtures import onto_sum, rounding_error, spread_on_sum
from pymoo_r2hca._engine import NamedSpace
from pymoo_r2hca._engine.columns import ChoiceColumn, Column, LogColumn

# By what share of its terms a sum may be missed: in our designs, and in those that a user has made.
_ROUNDING, _BY_HAND = 1e-11, 1e-6
_MOST_ROUNDED = 0.02  # of a sum. A larger error is not put down to rounding.


class Rules(NamedTuple):
    only_if: dict[str, dict[str, list[Any]]]
    sums: list[tuple[tuple[str, ...], float]]
    allowed: Callable[[dict[str, Any]], bool] | None


class RuledSpace(NamedSpace):
    """Keeps `only_if`, `sums` and `allowed`, and gives Python's own numbers in place of NumPy's.

    A variable that does not apply is left out of the design. In the row it has the middle of its
    range, so that equal designs have equal rows, and in a sum it counts as 0.
    """

    def __init__(self, problem: Any, rules_of: Callable[[Any], Rules]) -> None:
        self._rules_of = rules_of
        super().__init__(problem)

    def follow(self, problem: Any) -> None:
        super().follow(problem)
        only_if, sums, self._allowed = self._rules_of(problem)
        self.has_rules, self._names = True, list(self.columns)
        self._low, self._high = np.array([it.bounds() for it in self.columns.values()], float).T
        middle = (self._low + self._high)[None] / 2
        self._unused = super().repair(np.where(self.whole, np.floor(middle), middle))[0]
        position = self._names.index
        self._conditions = [
            (position(name), position(parent), self.columns[parent].encode(values))
            for name in TopologicalSorter(only_if).static_order()
            for parent, values in only_if.get(name, {}).items()
        ]
        self._sums = [(list(map(position, names)), total) for names, total in sums]

    def applies(self, X: np.ndarray) -> np.ndarray:
        """For each row, which variables apply."""
        applies = np.ones(X.shape, bool)
        for j, parent, numbers in self._conditions:
            applies[:, j] &= applies[:, parent] & np.isin(X[:, parent], numbers)
        return applies

    def encode(self, designs: Sequence[Any]) -> np.ndarray:
        return np.where(self.applies(X := super().encode(designs)), X, self._unused)

    def decode(self, X: np.ndarray) -> np.ndarray:
        pairs = zip(super().decode(X), self.applies(X).tolist(), strict=True)
        return np.fromiter((self._select(*pair) for pair in pairs), object, len(X))

    def _select(self, design: dict[str, Any], applies: list[bool]) -> dict[str, Any]:
        """The entries that apply, in the order of the problem's `vars`."""
        return {
            name: _native(column, design[name])
            for (name, column), used in zip(self.columns.items(), applies, strict=True)
            if used
        }

    def as_given(self, designs: Sequence[Any]) -> list[dict[str, Any]]:
        """Anybody's designs as the simulator takes them."""
        X = self.encode(designs)
        for design in compress(designs, np.isnan(X).any(axis=1)):
            self.check(design)
        found = [self._select(*pair) for pair in zip(designs, self.applies(X), strict=True)]
        for design in found:
            self.restore(design)
        return found

    def check_variables(self, designs: Sequence[Any]) -> None:
        """Some old designs may lack a variable, but if all do, the user must say what it was."""
        for name in compress(self.columns, np.isnan(self.encode(designs)).all(axis=0)):
            if designs and not any(isinstance(it, dict) and name in it for it in designs):
                self.check(designs[0])

    def to_evaluate(self, designs: Sequence[Any]) -> list[dict[str, Any] | None]:
        """The same, with None for those that are not allowed."""
        found = self.as_given(designs)
        for positions, total in self._sums:
            for row in np.flatnonzero(self._misses(self.encode(found), positions, total, _BY_HAND)):
                raise ValueError(
                    f"In the design {found[row]}, {[self._names[j] for j in positions]} do not "
                    f"add up to {total:g}. pymoo's own algorithms keep sums only under compare."
                )
        return [design if self._is_allowed(design) else None for design in found]

    def complete(self, design: dict[str, Any]) -> dict[str, Any]:
        return super().decode(self._unused[None])[0] | design

    def repair(self, X: np.ndarray) -> np.ndarray:
        X = super().repair(X)
        for positions, total in self._sums:
            rows, low, high = self._misses(X, positions, total), *self._limits(X, positions)
            values = onto_sum(self._values(X, positions), low, high, total, self.whole[positions])
            for j, column in zip(positions, values[rows].T, strict=True):
                X[rows, j] = self.columns[self._names[j]].encode(column.tolist())
        return np.where(self.applies(X), X, self._unused)

    def allows(self, X: np.ndarray) -> np.ndarray:
        """A user's design may be out of bounds, and a sum with too few terms beyond repair."""
        allowed = ((self._low <= X) & (self._high >= X) & ~(self.whole & (X % 1 > 0))).all(axis=1)
        for positions, total in self._sums:
            allowed &= ~self._misses(X, positions, total)
        return self._ask_allowed(X, allowed)

    def outside(self, X: np.ndarray) -> np.ndarray:
        return super().outside(X) | np.isnan(X) | (self.whole & (X % 1 > 0))

    def contains(self, X: np.ndarray) -> np.ndarray:
        inside = super().contains(X)
        inside[inside] = self.meets_sums(X[inside])
        return self._ask_allowed(X, inside)

    def meets_sums(self, X: np.ndarray) -> np.ndarray:
        """People write a third as 0.33, so a sum may be missed by the rounding of its terms."""
        met = np.ones(len(X), bool)
        for positions, total in self._sums:
            values = self._values(X, positions)
            slack = rounding_error(values[:, ~self.whole[positions]])
            slack = np.minimum(slack, _MOST_ROUNDED * abs(total)) * (1 + _BY_HAND)
            rounded = abs(values.sum(axis=1) - total) <= slack
            met &= rounded | ~self._misses(X, positions, total, _BY_HAND)
        return met

    def _ask_allowed(self, X: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        if self._allowed is not None:
            allowed[allowed] = [self._is_allowed(design) for design in self.decode(X[allowed])]
        return allowed

    def _is_allowed(self, design: dict[str, Any]) -> bool:
        try:
            answer = self._allowed is None or self._allowed(dict(design))
        except Exception as error:
            error.add_note(f"This came from allowed, for the design {design}.")
            raise
        if not (isinstance(answer, Integral | np.bool_) and answer in (0, 1)):
            raise TypeError(f"allowed must return True or False, but gave {answer!r} for {design}.")
        return bool(answer)

    def spread(self, X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """In a sum, a `LogReal` keeps the value that it drew, and the others share the rest."""
        X = X.copy()
        for positions, total in self._sums:
            low, high = self._low[positions], self._high[positions]
            linear = [not isinstance(self.columns[self._names[j]], LogColumn) for j in positions]
            free, values = linear & (low < high), self._values(X, positions)
            # A whole number stands for all that is rounded to it.
            margins = self.whole[positions] / 2
            low, widths = low - margins, high - low + 2 * margins
            drawn = values + margins * rng.uniform(-1, 1, values.shape)
            free = self.applies(X)[:, positions] & free
            for pattern in np.unique(free[free.any(axis=1)], axis=0):
                rows = np.flatnonzero((free == pattern).all(axis=1))
                uniform = (drawn[rows] - low)[:, pattern] / widths[pattern]
                rest = total - values[rows][:, ~pattern].sum(axis=1) - low[pattern].sum()
                parts = spread_on_sum(uniform, widths[pattern], rest)
                X[np.ix_(rows, np.compress(pattern, positions))] = low[pattern] + parts
        return np.where(self.whole, np.rint(X), X).clip(self._low, self._high)

    def _misses(
        self, X: np.ndarray, positions: list[int], total: float, tolerance: float = _ROUNDING
    ) -> np.ndarray:
        """Which rows miss a sum by more than this share of the size of its terms."""
        values = self._values(X, positions)
        return abs(values.sum(axis=1) - total) > tolerance * abs(values).sum(axis=1)

    def _values(self, X: np.ndarray, positions: list[int]) -> np.ndarray:
        """The terms of a sum, in the user's units."""
        values = [self.columns[self._names[j]].decode(X[:, j]) for j in positions]
        return np.where(self.applies(X)[:, positions], np.array(values, float).T, 0)

    def _limits(self, X: np.ndarray, positions: list[int]) -> list[np.ndarray]:
        columns = [self.columns[self._names[j]] for j in positions]
        ends = np.array([it.decode(np.array(it.bounds(), float)) for it in columns], float).T
        return [np.where(self.applies(X)[:, positions], end, 0) for end in ends]


def _native(column: Column, value: Any) -> Any:
    """A float, an int or a bool, whichever the variable takes. An option stays as it is."""
    if isinstance(column, ChoiceColumn):
        return value
    return typed if (typed := column.dtype(value)) == value else float(value)
