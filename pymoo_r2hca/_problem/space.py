"""The one encoding of designs: a row of float64 with a number for each variable.

A `Permutation` or a `Subset` has a number for each of its items.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import compress, repeat
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_r2hca._constants import default
from pymoo_r2hca._problem.variables import (
    NUMBERS,
    Column,
    Combinatorial,
    LogColumn,
    OptionIndex,
    are_same,
    column_for,
    contents_of,
)

Design = dict[str, Any]  # The values of named variables, which may be the user's own objects.
Designs = Sequence[Any] | np.ndarray  # In the form in which a problem takes them.

_TINY_RANGE = 1e-6
_MOST_ONE_HOT = 500  # options. A key holds the position of one among more than these.


class Space:
    """The designs of a problem that takes arrays, and the base of `NamedSpace`.

    A design that is not `width` numbers, such as text for a user's own operators, is a row of NaN.
    The engine can still select it, but cannot recognise, vary or model it.
    """

    width: int
    dtype: type = float  # That of a design's array.
    bounds: np.ndarray | None  # Each column's least and greatest number, if all are finite.
    whole: np.ndarray  # Which columns hold whole numbers.
    ordered: np.ndarray  # In which columns the difference of two designs is a direction to go in.
    n_options: np.ndarray  # For each column, how many options without an order it has, or 0.
    kinds: list[type | None]  # For each column, the pymoo variable whose operators suit it.
    has_rules = False  # Whether new designs may be refused by `allows`, or need more than rounding.
    # The columns of each `Permutation` and `Subset`, with that variable, by its name.
    tuples: dict[str, tuple[slice, Combinatorial]] = {}

    def __init__(self, problem: Problem) -> None:
        self.width, vtype = max(problem.n_var, 1), problem.vtype
        if isinstance(vtype, type) and issubclass(vtype, int | np.integer | np.bool_):
            self.dtype = bool if vtype in (bool, np.bool_) else int
        self.whole = np.full(self.width, self.dtype is not float)
        self.ordered = np.full(self.width, self.dtype is not bool)
        self.n_options = np.zeros(self.width, int)
        self.kinds = [{float: Real, int: Integer, bool: Binary}[self.dtype]] * self.width
        self._statement = self._statement_of(problem)
        self.bounds = np.outer([0.0, 1.0], self.whole) if self.dtype is bool else None
        if np.shape(problem.xl) == np.shape(problem.xu) == (self.width,):
            bounds = np.array([problem.xl, problem.xu], float)
            self.bounds = bounds if np.isfinite(bounds).all() else self.bounds

    @property
    def is_repaired(self) -> bool:
        """Whether `repair` may turn different rows into the same design, as rounding does."""
        return bool(self.whole.any())

    @property
    def in_tuples(self) -> np.ndarray:
        """Which columns belong to a `Permutation` or a `Subset`, and so cannot change alone."""
        return np.array([kind is Combinatorial for kind in self.kinds])

    def check_modelled(self) -> None:
        """Refuse the variables that the surrogate's models cannot take."""
        for name, (_, variable) in self.tuples.items():
            raise ValueError(
                f"The surrogate and suggest cannot model {name!r}, which is a "
                f"{type(variable).__name__}. Use the default, R2HCAEMOA(), where pop_size=20 "
                "suits a small budget, and ask and tell suit a laboratory. Or, if it has few "
                "values, list them in a Choice."
            )

    @cached_property
    def units(self) -> np.ndarray:
        """For each column, 1 or, if its range is tiny, a power of two of about that size.

        pymoo's operators have absolute tolerances. To divide by such a unit changes no digit.
        """
        ranges = np.ones(self.width) if self.bounds is None else np.ptp(self.bounds, axis=0)
        return np.where((ranges > 0) & (ranges < _TINY_RANGE), 2.0 ** np.frexp(ranges)[1], 1.0)

    @property
    def is_grid(self) -> bool:
        """Whether every variable has only separate values."""
        return bool(self.whole.all())

    @property
    def n_free(self) -> int:
        """The number of columns that the bounds do not hold at one value."""
        return self.width if self.bounds is None else int((self.bounds[0] < self.bounds[1]).sum())

    def fits(self, problem: Problem) -> bool:
        """Return whether the problem still has these variables, which a callback may change."""
        return are_same(self._statement, self._statement_of(problem))

    def rewind(self, bounds: np.ndarray | None, options: dict[str, list[object]]) -> None:
        """Go back to the options by which a checkpoint's rows were encoded.

        If those or its bounds differ from the problem's, `fits` is false from then on.
        """
        for name, old in options.items():
            column = vars(self)["columns"].get(name)
            if column is not None and not are_same(old, column.options):
                column.index, self._statement = OptionIndex(old), None
        if bounds is not None and not np.array_equal(bounds, np.asarray(self.bounds)):
            self._statement = None

    def _statement_of(self, problem: Problem) -> object:
        return (
            problem.n_var,
            problem.vtype,
            np.asarray(problem.xl).tolist(),
            np.asarray(problem.xu).tolist(),
        )

    def encode(self, designs: Designs) -> np.ndarray:
        with suppress(ValueError):  # They may differ in length.
            X = np.array(designs)
            if X.dtype.kind in "biuf" and X.shape == (len(designs), self.width):
                return X.astype(float, copy=False)
        X = np.full((len(designs), self.width), np.nan)
        for row, design in zip(X, designs, strict=True):
            sized = isinstance(design, list | tuple) or np.ndim(design) == 1
            if sized and len(design) == self.width and all(isinstance(x, NUMBERS) for x in design):
                with suppress(OverflowError):
                    row[:] = np.array(design, float)
        return X

    def decode(self, X: np.ndarray) -> np.ndarray:
        """Return new designs for the rows, in the form in which a problem takes a batch."""
        return X.astype(self.dtype)

    def names_in(self, mask: np.ndarray) -> list[str]:
        """Return the variables that have an entry in this mask over one row."""
        return [f"x{j + 1}" for j in np.flatnonzero(mask)]

    def restore(self, design: object) -> None:
        """Put the user's own options back into a design that a pymoo operator has made."""

    def repair(self, X: np.ndarray) -> np.ndarray:
        """Return the rows, changed as little as will make each the encoding of a proper design."""
        return X if self.dtype is float else np.rint(X)

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Return the rows of `n` uniformly random designs."""
        low, high = np.asarray(self.bounds)
        if self.dtype is float:
            return low + rng.random((n, self.width)) * (high - low)
        return rng.integers(np.ceil(low), np.floor(high), (n, self.width), endpoint=True) + 0.0

    def allows(self, X: np.ndarray) -> np.ndarray:
        """Return which of these repaired rows may be evaluated."""
        return np.ones(len(X), bool)

    def known_values(self, X: np.ndarray) -> np.ndarray | None:
        """Return F, G and H side by side, with NaN in each column that no formula gives.

        It returns None if the problem has no `known`.
        """
        return None

    def outside(self, X: np.ndarray) -> np.ndarray:
        """Return which entries lie beyond the bounds or options, by more than float32's error."""
        if self.bounds is None:
            return np.zeros(X.shape, bool)
        slack = np.minimum(1e-7 * abs(self.bounds), 1e-6 * np.ptp(self.bounds, axis=0))
        return (self.bounds[0] - slack[0] > X) | (self.bounds[1] + slack[1] < X)

    def contains(self, X: np.ndarray) -> np.ndarray:
        """Return which rows may be in a result. They may be a user's, and need not be repaired."""
        return np.count_nonzero(self.outside(X), axis=1) == 0

    def admits(self, designs: Designs) -> np.ndarray:
        """Return which designs may be in a result. They may have a value that no row can hold."""
        X = self.encode(designs)
        admitted = self.contains(X)
        for row in np.flatnonzero(admitted & np.isnan(X).any(axis=1)).tolist():
            admitted[row] = not self.invalid_values(designs[row])
        return admitted

    def invalid_values(self, design: object) -> dict[Any, Any]:
        """Return the values of a design that its variables cannot take, by name."""
        row = self.encode([design])[0]
        if np.isnan(row).all() and getattr(design, "dtype", None) != np.float64:
            return {}  # It is not made of numbers.
        wrong = self.outside(row) | np.isnan(row)
        return dict(zip(self.names_in(wrong), row[wrong], strict=True))

    def locate(self, designs: Designs) -> np.ndarray:
        """Return rows for a model, which can also use values between those that are allowed."""
        return self.encode(designs)

    def spread(self, X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Turn rows that cover the bounds evenly into rows that cover the valid designs evenly."""
        return X

    def keys(self, X: np.ndarray) -> list[bytes | None]:
        """Return bytes that equal designs have in common, or None for a row with NaN.

        Checkpoints hold these keys and their digests, so their form must not change.
        """
        n_options = np.where(self.n_options > _MOST_ONE_HOT, 0, self.n_options)
        rows = one_hot(X, n_options) + 0.0  # Adding 0 turns -0 into 0.
        unknown = np.isnan(X).any(axis=1).tolist()
        return [None if no else row.tobytes() for row, no in zip(rows, unknown, strict=True)]


def unexplored(X: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """Return which rows of a sample lie in a wide part of some range that the designs X avoid."""
    if not (len(X) and len(sample)):
        return np.ones(len(sample), bool)
    low, high, wide = X.min(axis=0), X.max(axis=0), default.EMPTY_SHARE * np.ptp(sample, axis=0)
    below = (sample < low) & (low - sample.min(axis=0) > wide)
    above = (sample > high) & (sample.max(axis=0) - high > wide)
    return np.count_nonzero(below | above, axis=1) > 0


def one_hot(X: np.ndarray, n_options: np.ndarray) -> np.ndarray:
    """Return the rows with a column for each option, so that all options are equally far apart."""
    if not n_options.any():
        return X
    pairs = zip(X.T[:, :, None], n_options.tolist(), strict=True)
    return np.hstack([numbers == np.arange(n) if n else numbers for numbers, n in pairs])


class NamedSpace(Space):
    """The designs of a problem that takes a dict with an entry for each of its `vars`."""

    def __init__(self, problem: Problem, steps: Mapping[str, float] = {}) -> None:
        self.columns = {
            name: column_for(variable, steps.get(name, 0.0))
            for name, variable in problem.vars.items()
        }
        columns: list[Column] = []  # For each entry of a row, its variable's encoding.
        self.places: dict[str, Any] = {}  # Each variable's position in a row, or a tuple's slice.
        self.starts: list[int] = []  # Each variable's first position.
        self.tuples = {}
        for name, column in self.columns.items():
            self.places[name] = start = len(columns)
            self.starts.append(start)
            columns += [column] * column.width
            if column.kind is Combinatorial:
                self.places[name] = slice(start, len(columns))
                self.tuples[name] = self.places[name], column.variable
        self._column_at, self.width = columns, len(columns)
        self.kinds = [column.kind for column in columns]
        self.whole = np.array([column.dtype is not float for column in columns])
        self.ordered = np.array([kind in (Real, Integer) for kind in self.kinds])
        self.has_rules = bool(self.tuples) or any(isinstance(it, LogColumn) for it in columns)
        bounds = np.array([column.bounds() for column in columns], float).T
        self.bounds = bounds if np.isfinite(bounds).all() else None
        self.n_options = np.where([it is Choice for it in self.kinds], bounds[1] + 1, 0).astype(int)
        self._statement = self._statement_of(problem)

    def _statement_of(self, problem: Problem) -> object:
        named = problem.vars.items()
        return [(name, type(it), contents_of(it), getattr(it, "size", 1)) for name, it in named]

    def names_in(self, mask: np.ndarray) -> list[str]:
        return list(compress(self.columns, np.logical_or.reduceat(mask, self.starts)))

    def _parts(self, X: np.ndarray) -> list[tuple[Column, np.ndarray]]:
        """Return each variable's encoding, with its part of the rows."""
        return [(self.columns[name], X[:, place]) for name, place in self.places.items()]

    def _joined(self, parts: list[Any]) -> np.ndarray:
        """Return the rows that have these parts, one for each variable."""
        if self.tuples:
            return np.column_stack([np.asarray(it, float) for it in parts])
        return np.array(parts, float).T.copy()

    def encode(self, designs: Designs) -> np.ndarray:
        designs = [design if isinstance(design, dict) else {} for design in designs]
        numbers = [
            column.encode([design.get(name, NotImplemented) for design in designs])
            for name, column in self.columns.items()
        ]
        return self._joined(numbers)

    def decode(self, X: np.ndarray) -> np.ndarray:
        values = [column.decode(numbers) for column, numbers in self._parts(X)]
        entries = map(zip, repeat(self.columns), zip(*values, strict=True))
        return np.fromiter(map(dict, entries), object, len(X))

    def restore(self, design: Any) -> None:
        for name in self.columns.keys() & design.keys() if isinstance(design, dict) else ():
            design[name] = self.columns[name].restore(design[name])

    def invalid_values(self, design: object) -> dict[Any, Any]:
        if not isinstance(design, dict):
            return {}
        row = self.encode([design])[0]
        wrong = self.names_in(self.outside(row) | self._lacks_number(row))
        return {name: design[name] for name in wrong if name in design}

    def _lacks_number(self, row: np.ndarray) -> np.ndarray:
        """Return which entries are NaN, except for the user's own kinds of variable."""
        return np.isnan(row) & np.array(self.kinds, bool)

    def locate(self, designs: Designs) -> np.ndarray:
        X = self.encode(designs)
        for row in np.flatnonzero(np.isnan(X).any(axis=1)).tolist():
            for name in self.names_in(np.isnan(X[row])):
                X[row, self.places[name]] = self.columns[name].between(designs[row].get(name))
        return X

    def check(self, design: object) -> None:
        """Refuse a design that has no row."""
        if not isinstance(design, dict):
            raise TypeError(f"A design must be a dict of {list(self.columns)}, not {design!r}.")
        for name in self.names_in(self._lacks_number(self.encode([design])[0])):
            if name not in design:
                raise ValueError(f"A design has no variable {name!r}. Give it all of problem.vars.")
            raise ValueError(
                f"A design has {name}={design[name]!r}, which that variable cannot take."
            )

    def tidied(self, design: Design, row: np.ndarray) -> Design:
        """Return a row's design, with the values of `design` wherever those agree with it."""
        changed = self.names_in((self.encode([design])[0] != row) & ~np.isnan(row))
        new = self.decode(row[None])[0]
        return new | {name: design[name] for name in new.keys() - {*changed, *self.tuples}}

    def to_repeat(self, design: Design, row: np.ndarray) -> Design:
        """Return what to evaluate to check a measured design, given its row or one very near it."""
        return self.tidied(design, self.repair(row[None])[0])

    def repair(self, X: np.ndarray) -> np.ndarray:
        if self.has_rules:
            X = self._joined([column.rounded(numbers) for column, numbers in self._parts(X)])
        return np.where(self.whole, np.rint(X), X)

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        drawn = self._joined([column.draw(n, rng) for column in self.columns.values()])
        return self.repair(self.spread(drawn, rng))
