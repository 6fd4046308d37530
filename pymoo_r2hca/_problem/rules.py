"""The designs of a `NamedProblem`, with the rules that it states for them."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import compress, repeat
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Integer, Real

from pymoo_r2hca._constants import default
from pymoo_r2hca._problem.known import Known
from pymoo_r2hca._problem.mixtures import onto_sum, rounding_error, spread_on_sum
from pymoo_r2hca._problem.space import Design, Designs, NamedSpace, Space
from pymoo_r2hca._problem.variables import Column, LogColumn, OrderedColumn

# By what share of its terms a sum may be missed: in our designs, and in those that a user has made.
_ROUNDING, _BY_HAND = 1e-11, 1e-6
_MOST_ROUNDED = 0.02  # of a sum. A larger error is not put down to rounding.


class Rules(NamedTuple):
    only_if: dict[str, dict[str, list[Any]]]
    sums: list[tuple[tuple[str, ...], float]]
    allowed: Callable[[Design], bool] | None
    steps: dict[str, float]
    known: Known | None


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
    """The space of a `NamedProblem`, which enforces its rules and its limits on known outputs.

    A variable that does not apply is left out of the design. In the row it has the middle of its
    range, so that equal designs have equal rows, and in a sum it counts as 0. Designs hold Python's
    own numbers, and not NumPy's. New designs are put on the steps, but measured ones need not be.
    """

    def __init__(self, problem: Problem, rules: Rules) -> None:
        only_if, sums, self._allowed, steps, self.known = rules
        super().__init__(problem, steps)
        self._problem, self._rules = problem, rules
        self.has_rules = True
        self._low, self._high = np.asarray(self.bounds)
        middle = (self._low + self._high)[None] / 2
        self._unused = super().repair(np.where(self.whole, np.floor(middle), middle))[0]
        # Each has a variable's position, its parent's, and the numbers for which it applies.
        self._conditions = [
            (self.places[name], self.places[parent], self.columns[parent].encode(values))
            for name in TopologicalSorter(only_if).static_order()
            for parent, values in only_if.get(name, {}).items()
        ]
        self._sums = [([self.places[it] for it in names], total) for names, total in sums]
        self._held: dict[int, float] = {}
        self._stepped = {self.places[name]: self.columns[name] for name in steps}
        for j, column in self._stepped.items():
            # Rounding would undo the usual mutation, which is about 1 / ETA of the range.
            if np.ptp(column.ends) < default.ETA * column.step:
                self.kinds[j] = Integer

    @property
    def is_repaired(self) -> bool:
        return super().is_repaired or bool(self._sums or self._stepped)

    @property
    def is_grid(self) -> bool:
        return {*np.flatnonzero(~self.whole).tolist()} <= self._stepped.keys() | self._held.keys()

    @property
    def has_known_limits(self) -> bool:
        known = self.known
        return known is not None and any(name in known.names for name, _, _ in known.outputs.limits)

    @cached_property
    def step_sizes(self) -> np.ndarray:
        """For each column, the difference between neighbouring values, or 0 if there is none."""
        sizes = (self.whole & self.ordered).astype(float)
        for j, column in self._stepped.items():
            sizes[j] = 0 if isinstance(column, LogColumn) else column.step
        return sizes

    def hold(self, values: Design) -> None:
        """Keep these variables at these values in all new designs, even between their steps."""
        for name, value in values.items():
            j, [number] = self.places[name], self.columns[name].encode([value])
            if self.outside(np.full(self.width, number))[j]:
                raise ValueError(
                    f"fixed has {name}={value!r}, which is not among that variable's options or "
                    "within its bounds. Give another value, or widen the variable."
                )
            self.hold_column(j, number)
        for j, parent, numbers in self._conditions:
            if {j, parent} <= self._held.keys() and self._held[parent] not in numbers:
                [name], [other] = (self.names_in(np.arange(self.width) == k) for k in (j, parent))
                raise ValueError(
                    f"fixed has {name!r}, but by only_if that does not apply where {other} is "
                    f"{values[other]!r}. Leave it out of fixed."
                )

    def hold_column(self, j: int, number: float) -> None:
        """Keep entry j of all new rows at this number."""
        self._low[j] = self._high[j] = self._held[j] = number

    def applies(self, X: np.ndarray) -> np.ndarray:
        """Return, for each row, which variables apply."""
        applies = np.ones(X.shape, bool)
        for j, parent, numbers in self._conditions:
            applies.T[j] &= applies[:, parent] & np.isin(X[:, parent], numbers)
        return applies

    def encode(self, designs: Designs) -> np.ndarray:
        X = super().encode(designs)
        return np.where(self.applies(X), X, self._unused)

    def decode(self, X: np.ndarray) -> np.ndarray:
        values = [_native(column, numbers) for column, numbers in self._parts(X)]
        entries: Iterator = map(zip, repeat(self.columns), zip(*values, strict=True))
        if self._conditions:
            entries = map(compress, entries, self.applies(X)[:, self.starts].tolist())
        return np.fromiter(map(dict, entries), object, len(X))

    def as_given(self, designs: Designs) -> list[Design]:
        """Return designs from any source with the types and variables that the simulator takes."""
        X = self.encode(designs)
        for design in compress(designs, np.isnan(X).any(axis=1)):
            self.check(design)
        found = self.decode(X).tolist()
        for name, column in self.columns.items():
            if isinstance(column, LogColumn):  # Its numbers have lost the last digits.
                for new, old in zip(found, designs, strict=True):
                    if name in new:
                        new[name] = float(old[name])
        return found

    def check_variables(self, designs: Designs) -> None:
        """Refuse old designs if all of them lack a variable. The user must say what it was."""
        for name in self.names_in(np.isnan(self.encode(designs)).all(axis=0)):
            if not any(isinstance(it, dict) and name in it for it in designs):
                self.check(designs[0])

    def to_evaluate(self, designs: Designs) -> list[Design | None]:
        """Return designs as the simulator takes them, with None for those that are not allowed."""
        found = self.as_given(designs)
        sums = self._sums_in(self.encode(found)) if self._sums else ()  # Encoding takes time.
        for it in sums:
            for design in compress(found, it.misses(_BY_HAND)):
                names = self.names_in(np.isin(np.arange(self.width), it.positions))
                raise ValueError(
                    f"In the design {design}, {names} do not "
                    f"add up to {it.total:g}. pymoo's own algorithms keep sums only under compare."
                )
        return [None if self._refusal(design) else design for design in found]

    def fault(self, design: Design) -> str:
        """Say which rule a design breaks whose values are all valid, as in "has cost 12 > 10"."""
        X = self.encode([design])
        if self.meets_sums(X)[0]:
            return self._refusal(self.decode(X)[0])
        missed = [it for it in self._sums_in(X) if it.misses(_BY_HAND)[0]]
        totals = " and ".join(f"{it.values.sum():g} in place of {it.total:g}" for it in missed)
        return f"misses one of sums, with {totals}"

    def _refusal(self, design: Design) -> str:
        """Say why `allowed` or `known` rules a design out, or return "" if neither does."""
        if not self._is_allowed(design):
            return "is refused by allowed"
        if self.known is None or not self.known.violation([design])[0]:
            return ""
        missed = self.known.outputs.missed(self.known.measured([design])[0])
        return f"has {', '.join(missed)}" if missed else "gets no usable value from known"

    def complete(self, design: Design) -> Design:
        """Return the design with a value for every variable, whether or not it applies."""
        return super().decode(self._unused[None])[0] | design

    def to_repeat(self, design: Design, row: np.ndarray) -> Design:
        """Leave a design that was measured between the steps there, and repair only the rest."""
        X = self.encode([design])
        if (self._onto_steps(X.copy()) == X)[self.applies(X)].all():
            return super().to_repeat(design, row)
        return RuledSpace(self._problem, self._rules._replace(steps={})).to_repeat(design, row)

    def repair(self, X: np.ndarray) -> np.ndarray:
        X = self._onto_steps(super().repair(X))
        for it in self._sums_in(X):
            columns, rows = [self._column_at[j] for j in it.positions], it.misses()
            low, high = np.where(it.applies[rows], self._ends(it.positions)[:, None], 0)
            values = onto_sum(it.values[rows], low, high, it.total, *_grids(columns))
            for j, column, terms in zip(it.positions, columns, values.T, strict=True):
                if column.step:
                    terms = column.nearest_steps(terms)
                X[rows, j] = column.encode(terms.tolist())
        return np.where(self.applies(X), X, self._unused)

    def _ends(self, positions: list[int]) -> np.ndarray:
        """Return the least and the greatest amounts of these terms of a sum."""
        ends = {j: self._column_at[j].ends for j in positions}
        for j in self._held.keys() & ends.keys():
            ends[j] = self._column_at[j].amounts(np.full(2, self._held[j]))
        return np.array(list(ends.values())).T

    def _onto_steps(self, X: np.ndarray) -> np.ndarray:
        """Move the rows, in place, onto the steps and the values that are held."""
        for j, column in self._stepped.items():
            X[:, j] = column.onto_steps(X[:, j])
        X[:, list(self._held)] = list(self._held.values())
        return X

    def allows(self, X: np.ndarray) -> np.ndarray:
        return self.violation(X) == 0

    def violation(self, X: np.ndarray) -> np.ndarray:
        """Return how far each row is from the limits on known outputs, or inf if a rule fails."""
        allowed = ((self._low <= X) & (self._high >= X) & ~(self.whole & (X % 1 > 0))).all(axis=1)
        for it in self._sums_in(X):
            allowed &= ~it.misses()
        return self._violation(X, allowed)

    def known_values(self, X: np.ndarray) -> np.ndarray | None:
        if self.known is None:
            return None
        return self.known.outputs.to_pymoo(self.known.measured(self.decode(X)))

    def outside(self, X: np.ndarray) -> np.ndarray:
        return super().outside(X) | np.isnan(X) | (self.whole & (X % 1 > 0))

    def contains(self, X: np.ndarray) -> np.ndarray:
        inside = super().contains(X)
        inside[inside] = self.meets_sums(X[inside])
        return self._violation(X, inside) == 0

    def meets_sums(self, X: np.ndarray) -> np.ndarray:
        """Return which rows meet their sums, allowing for rounding such as a third written 0.33."""
        met = np.ones(len(X), bool)
        for it in self._sums_in(X):
            slack = rounding_error(it.values[:, ~self.whole[it.positions]])
            slack = np.minimum(slack, _MOST_ROUNDED * abs(it.total)) * (1 + _BY_HAND)
            rounded = abs(it.values.sum(axis=1) - it.total) <= slack
            met &= rounded | ~it.misses(_BY_HAND)
        return met

    def just_miss_sums(self, X: np.ndarray, share: float) -> np.ndarray:
        """Return which valid rows miss a sum of real terms, by no more than this share of it."""
        near = ~self.meets_sums(X) & ~self.outside(X).any(axis=1)
        for it in self._sums_in(X):
            has_real_term = it.applies[:, ~self.whole[it.positions]].any(axis=1)
            is_near = abs(it.values.sum(axis=1) - it.total) <= share * abs(it.total)
            near &= (is_near & has_real_term) | ~it.misses(_BY_HAND)
        return near

    def _violation(self, X: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        """Ask `allowed` about the rows in this mask, and then `known` about those it accepts."""
        if self._allowed is not None:
            allowed[allowed] = [self._is_allowed(design) for design in self.decode(X[allowed])]
        violation = np.where(allowed, 0, np.inf)
        if self.known is not None:
            violation[allowed] = self.known.violation(self.decode(X[allowed]))
        return violation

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
        """Move uniform rows onto the steps and sums. A `LogReal` or `Ordered` stays as drawn."""
        X = X.copy()
        X[:, list(self._held)] = list(self._held.values())
        for j, column in self._stepped.items():
            if self.step_sizes[j]:  # Rounding would give the first and last step half the chance.
                first, last = column.ends + np.array([-0.5, 0.5]) * column.step
                stretched = np.interp(X[:, j], column.bounds(), (first, last))
                X[:, j] = column.nearest_steps(stretched)
        for positions, total, applies, values in self._sums_in(X):
            columns = [self._column_at[j] for j in positions]
            low, high = self._ends(positions)
            free = applies & [type(column) is Column for column in columns] & (low < high)
            margins = _grids(columns)[0] / 2  # A step stands for all that is rounded to it.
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
            values = np.array([self._column_at[j].amounts(X[:, j]) for j in positions]).T
            yield _Sum(positions, total, used, np.where(used, values, 0))
            if parents.intersection(positions) and (X[:, positions] != before).any():
                applies = self.applies(X)


def _grids(columns: list[Column]) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """Return the `steps` and the `options` of a sum's terms, as `onto_sum` takes them."""
    options = {
        j: np.sort(np.array(it.options, float))
        for j, it in enumerate(columns)
        if isinstance(it, OrderedColumn)
    }
    steps = np.array([it.step or float(it.dtype is not float) for it in columns])
    steps[list(options)] = 0
    return steps, options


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
    if len(strays):
        examples = " ".join(f"Row {rows[i]!r} {_fault(space, designs[i])}." for i in strays[:3])
        count = f"{len(strays)} of the designs in {argument} {LEFT_OUT} of the result."
        warnings.warn(f"{count} {examples}", stacklevel=1)


def _fault(space: Space, design: Any) -> str:
    """Say why a design is not admitted, as in "has width = 12"."""
    for name, value in space.invalid_values(design).items():
        text = f"has {name} = {value.item() if isinstance(value, np.generic) else value!r}"
        variable = space.columns[name].variable if isinstance(space, NamedSpace) else None
        if isinstance(variable, Real | Integer):
            kind = "whole numbers" if isinstance(variable, Integer) else "numbers"
            text += ", but it takes {} from {:.15g} to {:.15g}".format(kind, *variable.bounds)
        return text
    if isinstance(space, RuledSpace):
        for name in design.keys() - space.columns.keys():
            return f"has a variable {name!r}, which the problem lacks"
        if not np.isnan(space.encode([design])).any():
            return space.fault(design)
    return "lacks a variable"
