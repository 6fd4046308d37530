"""The designs of a `NamedProblem`, with the rules that it states for them."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from graphlib import TopologicalSorter
from itertools import compress, repeat
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from pymoo_r2hca._problem.mixtures import onto_sum, rounding_error, spread_on_sum
from pymoo_r2hca._problem.space import Design, Designs, NamedSpace, Space
from pymoo_r2hca._problem.variables import NUMBERS, Column, LogColumn

# By what share of its terms a sum may be missed: in our designs, and in those that a user has made.
_ROUNDING, _BY_HAND = 1e-11, 1e-6
_MOST_ROUNDED = 0.02  # of a sum. A larger error is not put down to rounding.


class Rules(NamedTuple):
    only_if: dict[str, dict[str, list[Any]]]
    sums: list[tuple[tuple[str, ...], float]]
    allowed: Callable[[Design], bool] | None


class _Sum(NamedTuple):
    """One of a problem's sums, in some rows."""

    positions: list[int]
    total: float
    applies: np.ndarray
    values: np.ndarray  # The terms in the user's units, with 0 for those that do not apply.

    def misses(self, tolerance: float = _ROUNDING) -> np.ndarray:
        """Return which rows miss the total by more than this share of the size of their terms."""
        return abs(self.values.sum(axis=1) - self.total) > tolerance * abs(self.values).sum(axis=1)


class RuledSpace(NamedSpace):
    """The space of a `NamedProblem`, which enforces `only_if`, `sums` and `allowed`.

    A variable that does not apply is left out of the design. In the row it has the middle of its
    range, so that equal designs have equal rows, and in a sum it counts as 0. Designs hold Python's
    own numbers, and not NumPy's.
    """

    def __init__(self, problem: Problem, rules: Rules) -> None:
        super().__init__(problem)
        only_if, sums, self._allowed = rules
        self.has_rules, self._names = True, list(self.columns)
        self._low, self._high = np.asarray(self.bounds)
        middle = (self._low + self._high)[None] / 2
        self._unused = super().repair(np.where(self.whole, np.floor(middle), middle))[0]
        position = {name: j for j, name in enumerate(self._names)}
        self._conditions = [
            (position[name], position[parent], self.columns[parent].encode(values))
            for name in TopologicalSorter(only_if).static_order()
            for parent, values in only_if.get(name, {}).items()
        ]
        self._sums = [([position[it] for it in names], total) for names, total in sums]

    @property
    def is_repaired(self) -> bool:
        return super().is_repaired or bool(self._sums)

    def applies(self, X: np.ndarray) -> np.ndarray:
        """Return, for each row, which variables apply."""
        applies = np.ones(X.shape, bool)
        for j, parent, numbers in self._conditions:
            applies[:, j] &= applies[:, parent] & np.isin(X[:, parent], numbers)
        return applies

    def encode(self, designs: Designs) -> np.ndarray:
        X = super().encode(designs)
        return np.where(self.applies(X), X, self._unused)

    def decode(self, X: np.ndarray) -> np.ndarray:
        values = list(map(_native, self.columns.values(), X.T))
        return np.fromiter(self._designs(values, X), object, len(X))

    def _designs(self, values: list[list[Any]], X: np.ndarray) -> Iterator[Design]:
        """Turn a list of values for each variable into each row's dict of those that apply."""
        rows = map(zip, repeat(self._names), zip(*values, strict=True))
        if self._conditions:
            return map(dict, map(compress, rows, self.applies(X).tolist()))
        return map(dict, rows)

    def as_given(self, designs: Designs) -> list[Design]:
        """Return designs from any source with the types and variables that the simulator takes."""
        X = self.encode(designs)
        for design in compress(designs, np.isnan(X).any(axis=1)):
            self.check(design)
        values = list(map(_native, self.columns.values(), X.T))
        for j, (name, column) in enumerate(self.columns.items()):
            if isinstance(column, LogColumn):  # Its numbers have lost the last digits.
                given = [design.get(name) for design in designs]
                values[j] = [float(it) if isinstance(it, NUMBERS) else it for it in given]
        return list(self._designs(values, X))

    def check_variables(self, designs: Designs) -> None:
        """Refuse old designs if all of them lack a variable. The user must say what it was."""
        for name in compress(self.columns, np.isnan(self.encode(designs)).all(axis=0)):
            if designs and not any(isinstance(it, dict) and name in it for it in designs):
                self.check(designs[0])

    def to_evaluate(self, designs: Designs) -> list[Design | None]:
        """Return designs as the simulator takes them, with None for those that are not allowed."""
        found = self.as_given(designs)
        for it in self._sums_in(self.encode(found)) if self._sums else ():
            for design in compress(found, it.misses(_BY_HAND)):
                raise ValueError(
                    f"In the design {design}, {[self._names[j] for j in it.positions]} do not "
                    f"add up to {it.total:g}. pymoo's own algorithms keep sums only under compare."
                )
        return [design if self._is_allowed(design) else None for design in found]

    def complete(self, design: Design) -> Design:
        """Return the design with a value for every variable, whether or not it applies."""
        return super().decode(self._unused[None])[0] | design

    def repair(self, X: np.ndarray) -> np.ndarray:
        X = super().repair(X)
        bounds = np.array([self._low, self._high])
        for it in self._sums_in(X):
            low, high = np.where(it.applies, self._decoded(bounds, it.positions)[:, None], 0)
            values = onto_sum(it.values, low, high, it.total, self.whole[it.positions])
            rows = it.misses()
            for j, column in zip(it.positions, values[rows].T, strict=True):
                X[rows, j] = self.columns[self._names[j]].encode(column.tolist())
        return np.where(self.applies(X), X, self._unused)

    def allows(self, X: np.ndarray) -> np.ndarray:
        """Return which rows are in bounds, meet their sums and are accepted by `allowed`."""
        allowed = ((self._low <= X) & (self._high >= X) & ~(self.whole & (X % 1 > 0))).all(axis=1)
        for it in self._sums_in(X):
            allowed &= ~it.misses()
        return self._ask_allowed(X, allowed)

    def outside(self, X: np.ndarray) -> np.ndarray:
        return super().outside(X) | np.isnan(X) | (self.whole & (X % 1 > 0))

    def contains(self, X: np.ndarray) -> np.ndarray:
        inside = super().contains(X)
        inside[inside] = self.meets_sums(X[inside])
        return self._ask_allowed(X, inside)

    def meets_sums(self, X: np.ndarray) -> np.ndarray:
        """Return which rows meet their sums, allowing for rounding such as a third written 0.33."""
        met = np.ones(len(X), bool)
        for it in self._sums_in(X):
            slack = rounding_error(it.values[:, ~self.whole[it.positions]])
            slack = np.minimum(slack, _MOST_ROUNDED * abs(it.total)) * (1 + _BY_HAND)
            rounded = abs(it.values.sum(axis=1) - it.total) <= slack
            met &= rounded | ~it.misses(_BY_HAND)
        return met

    def _ask_allowed(self, X: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        if self._allowed is not None:
            allowed[allowed] = [self._is_allowed(design) for design in self.decode(X[allowed])]
        return allowed

    def _is_allowed(self, design: Design) -> bool:
        try:
            answer = self._allowed is None or self._allowed(dict(design))
        except Exception as error:
            error.add_note(f"This came from allowed, for the design {design}.")
            raise
        if not (isinstance(answer, Integral | np.bool_) and answer in (0, 1)):
            raise TypeError(f"allowed must return True or False, but gave {answer!r} for {design}.")
        return bool(answer)

    def spread(self, X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Move uniform rows onto the sums. Each `LogReal` keeps the value that it drew."""
        X = X.copy()
        for positions, total, applies, values in self._sums_in(X):
            low, high = self._low[positions], self._high[positions]
            linear = [not isinstance(self.columns[self._names[j]], LogColumn) for j in positions]
            free = applies & linear & (low < high)
            # A whole number stands for all that is rounded to it.
            margins = self.whole[positions] / 2
            low, widths = low - margins, high - low + 2 * margins
            drawn = values + margins * rng.uniform(-1, 1, values.shape)
            for pattern in np.unique(free[free.any(axis=1)], axis=0):
                rows = np.flatnonzero((free == pattern).all(axis=1))
                uniform = (drawn[rows] - low)[:, pattern] / widths[pattern]
                rest = total - values[rows][:, ~pattern].sum(axis=1) - low[pattern].sum()
                parts = spread_on_sum(uniform, widths[pattern], rest)
                X[np.ix_(rows, np.compress(pattern, positions))] = low[pattern] + parts
        return np.where(self.whole, np.rint(X), X).clip(self._low, self._high)

    def _sums_in(self, X: np.ndarray) -> Iterator[_Sum]:
        """Yield each sum in turn. The caller may change its terms in X before it takes the next."""
        applies, parents = self.applies(X), {parent for _, parent, _ in self._conditions}
        for positions, total in self._sums:
            before, used = X[:, positions], applies[:, positions]
            yield _Sum(positions, total, used, np.where(used, self._decoded(X, positions), 0))
            if parents.intersection(positions) and (X[:, positions] != before).any():
                applies = self.applies(X)

    def _decoded(self, X: np.ndarray, positions: list[int]) -> np.ndarray:
        return np.array([self.columns[self._names[j]].decode(X[:, j]) for j in positions], float).T


def _native(column: Column, numbers: np.ndarray) -> list[Any]:
    """Return a column's values as options, floats, ints or bools, whichever its variable takes."""
    values = column.decode(numbers)
    if values.dtype != float or column.dtype is float:
        return values.tolist()
    # A user's operator has left fractions among whole numbers.
    return [column.dtype(it) if column.dtype(it) == it else it for it in values.tolist()]


LEFT_OUT = "are not allowed or out of bounds, and are left out"


def warn_of_left_out(
    argument: str, space: Space, designs: Any, admitted: np.ndarray, rows: Sequence[Any]
) -> None:
    """Warn of the designs that are not `admitted`, under the labels `rows` that the user knows."""
    strays = np.flatnonzero(~admitted)
    if not len(strays):
        return
    examples = [f"Row {rows[i]!r} {_fault(space, designs[i])}." for i in strays[:3]]
    count = f"{len(strays)} of the designs in {argument} {LEFT_OUT} of the result."
    warnings.warn(" ".join([count, *examples]), stacklevel=1)


def _fault(space: Space, design: Any) -> str:
    for name, value in space.invalid_values(design).items():
        return f"has {name} = {value.item() if isinstance(value, np.generic) else value!r}"
    if isinstance(space, RuledSpace):
        for name in design.keys() - space.columns.keys():
            return f"has a variable {name!r}, which the problem lacks"
    if np.isnan(space.encode([design])).any():
        return "lacks a variable"
    missed = isinstance(space, RuledSpace) and not space.meets_sums(space.encode([design]))[0]
    return "misses one of sums" if missed else "is refused by allowed"
