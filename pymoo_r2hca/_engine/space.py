"""The one encoding of designs: a row of float64 with a number for each variable.

To add a kind of variable, subclass `Column` and list it in `_COLUMNS`.
"""

import copy
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from numbers import Real as Number
from typing import Any

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Real

SCALARS = (str, int, float, bool, type(None), np.generic)
_NUMBERS = (float, int, np.floating, np.integer, np.bool_, Number)
_DTYPES: dict[type | None, type] = {Integer: int, Binary: bool, Choice: int}


class Column:
    """A named variable's values as numbers. In this class they are the numbers themselves."""

    def __init__(self, variable: Any) -> None:
        self.follow(variable)
        # The kind of pymoo variable whose operators suit the numbers, and the type they expect.
        kinds = (kind for kind in (Real, Integer, Binary, Choice) if isinstance(self.coded, kind))
        self.kind: type | None = next(kinds, None)
        self.dtype = _DTYPES.get(self.kind, float)

    def follow(self, variable: Any) -> None:
        """Take the variable's present bounds or options, which a callback may have changed."""
        self.coded = variable  # A pymoo variable over the numbers, to be sampled and bred.

    def bounds(self) -> tuple[float, float]:
        return (0, 1) if self.kind is Binary else getattr(self.coded, "bounds", (np.nan, np.nan))

    def encode(self, values: Sequence[Any]) -> list[Any]:
        """A number for each value, or NaN where it has none."""
        return [value if isinstance(value, _NUMBERS) else np.nan for value in values]

    def decode(self, numbers: np.ndarray) -> list[Any]:
        return list(self.typed(numbers))

    def typed(self, numbers: np.ndarray) -> np.ndarray:
        """`numbers` as `dtype`, unless a user's operator has left fractions in whole ones."""
        cast: np.ndarray = numbers.astype(self.dtype)
        return cast if (cast == numbers).all() else numbers

    def restore(self, value: Any) -> Any:
        """The user's own value, for one that NumPy or a file may have converted."""
        return value


class ChoiceColumn(Column):
    """An option's number is its position. NumPy would convert the options, so it sees none."""

    def __init__(self, variable: Any) -> None:
        self.options = list(variable.options)  # It only grows, so that numbers keep their meaning.
        super().__init__(variable)

    def follow(self, variable: Any) -> None:
        positions = zip(variable.options, self.encode(variable.options), strict=True)
        self.options += [option for option, position in positions if np.isnan(position)]
        self.coded = copy.copy(variable)
        self.coded.options = self.encode(variable.options)
        if type(variable) is not Choice:  # A subclass may draw in a way of its own.
            self.coded.sample = partial(self._draw, variable)

    def _draw(self, variable: Any, n: int, **kwargs: Any) -> np.ndarray:
        return np.array(self.encode(variable.sample(n, **kwargs)))

    def bounds(self) -> tuple[float, float]:
        return 0, len(self.options) - 1

    def encode(self, values: Sequence[Any]) -> list[Any]:
        known = {_identity(option): i for i, option in reversed(list(enumerate(self.options)))}
        return [known[key] if (key := _identity(it)) in known else self._find(it) for it in values]

    def _find(self, value: Any) -> float:
        """The position of a copy of an option, or of one that NumPy has turned into text."""
        for matches in (_same, _equal, _same_text):
            for position, option in enumerate(self.options):
                if matches(option, value):
                    return position
        return np.nan

    def decode(self, numbers: np.ndarray) -> list[Any]:
        return [self.options[position] for position in numbers.astype(int).tolist()]

    def restore(self, value: Any) -> Any:
        [position] = self.encode([value])
        return value if np.isnan(position) else self.options[position]


_COLUMNS: dict[type, type[Column]] = {Choice: ChoiceColumn}


def _column(variable: Any) -> Column:
    listed = (_COLUMNS[base] for base in type(variable).__mro__ if base in _COLUMNS)
    return next(listed, Column)(variable)


def _identity(value: Any) -> Any:
    """A key that tells 1 from 1.0 and from True, and that exists for lists and arrays too."""
    return (type(value), str(value)) if isinstance(value, SCALARS) else id(value)


def _equal(a: Any, b: Any) -> bool:
    with suppress(ValueError, TypeError):  # Arrays give no single answer.
        if (a == b) is True:
            return True
    return np.array_equal(a, b)


def _same(a: Any, b: Any) -> bool:
    return type(a) is type(b) and _equal(a, b)


def _same_text(a: Any, b: Any) -> bool:
    return isinstance(b, SCALARS) and str(a) == str(b)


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

    def __init__(self, problem: Any) -> None:
        self.width, vtype = max(problem.n_var, 1), problem.vtype
        if isinstance(vtype, type) and issubclass(vtype, int | np.integer | np.bool_):
            self.dtype = bool if vtype in (bool, np.bool_) else int
        self.whole = np.full(self.width, self.dtype is not float)
        self.ordered = np.full(self.width, self.dtype is not bool)
        self.n_options = np.zeros(self.width, int)
        self.follow(problem)

    def fits(self, problem: Any) -> bool:
        """Whether the problem still has the same variables, but for their bounds and options."""
        return self.width == max(problem.n_var, 1)

    def follow(self, problem: Any) -> None:
        """Take the problem's present bounds and options, which a callback may have changed."""
        self.bounds = np.outer([0.0, 1.0], self.whole) if self.dtype is bool else None
        if np.shape(problem.xl) == np.shape(problem.xu) == (self.width,):
            bounds = np.array([problem.xl, problem.xu], float)
            self.bounds = bounds if np.isfinite(bounds).all() else self.bounds

    def encode(self, designs: Sequence[Any]) -> np.ndarray:
        with suppress(ValueError):  # They may differ in length.
            X = np.array(designs)
            if X.dtype.kind in "biuf" and X.shape == (len(designs), self.width):
                return X.astype(float, copy=False)
        X = np.full((len(designs), self.width), np.nan)
        for row, design in zip(X, designs, strict=True):
            sized = isinstance(design, list | tuple) or np.ndim(design) == 1
            if sized and len(design) == self.width and all(isinstance(x, _NUMBERS) for x in design):
                with suppress(OverflowError):
                    row[:] = np.array(design, float)
        return X

    def decode(self, X: np.ndarray) -> np.ndarray:
        """New designs, in the form in which a problem takes a batch."""
        return X.astype(self.dtype)

    def restore(self, design: Any) -> None:
        """Put the user's own options back into a design that a pymoo operator has made."""

    def keys(self, X: np.ndarray) -> list[bytes | None]:
        """What equal designs have in common, or None for a row with NaN.

        Checkpoints hold these keys and their digests, so their form must not change.
        """
        rows = one_hot(X, self.n_options) + 0.0  # Adding 0 turns -0 into 0.
        unknown = np.isnan(X).any(axis=1).tolist()
        return [None if no else row.tobytes() for row, no in zip(rows, unknown, strict=True)]

    def coordinates(self, keys: list[bytes]) -> np.ndarray:
        """Keys as points for measuring distances, in units of each variable's range."""
        points, repeats = np.array([*map(np.frombuffer, keys)]), np.maximum(self.n_options, 1)
        spans = np.ptp(points, axis=0)
        if self.bounds is not None and len(spans) == repeats.sum():
            spans = np.repeat(np.where(self.n_options, 1, np.ptp(self.bounds, axis=0)), repeats)
        return points / np.where(spans > 0, spans, 1)


def one_hot(X: np.ndarray, n_options: np.ndarray) -> np.ndarray:
    """The rows with a column for each option, so that all options are equally far apart."""
    if not n_options.any():
        return X
    pairs = zip(X.T[:, :, None], n_options.tolist(), strict=True)
    return np.hstack([numbers == np.arange(n) if n else numbers for numbers, n in pairs])


class NamedSpace(Space):
    """The designs of a problem that takes a dict with an entry for each of its `vars`."""

    def __init__(self, problem: Any) -> None:
        self.columns = {name: _column(variable) for name, variable in problem.vars.items()}
        self.width, columns = len(self.columns), self.columns.values()
        self.whole = np.array([column.dtype is not float for column in columns])
        self.ordered = np.array([column.kind in (Real, Integer) for column in columns])
        self._classes = list(map(type, problem.vars.values()))
        self.follow(problem)

    def fits(self, problem: Any) -> bool:
        classes = list(map(type, problem.vars.values()))
        return list(self.columns) == list(problem.vars) and self._classes == classes

    def follow(self, problem: Any) -> None:
        for name, column in self.columns.items():
            column.follow(problem.vars[name])
        bounds = np.array([column.bounds() for column in self.columns.values()], float).T
        self.bounds = bounds if np.isfinite(bounds).all() else None
        choices = [column.kind is Choice for column in self.columns.values()]
        self.n_options = np.where(choices, bounds[1] + 1, 0).astype(int)

    def encode(self, designs: Sequence[Any]) -> np.ndarray:
        designs = [design if isinstance(design, dict) else {} for design in designs]
        numbers = [
            column.encode([design.get(name, NotImplemented) for design in designs])
            for name, column in self.columns.items()
        ]
        return np.array(numbers, float).T.copy()

    def decode(self, X: np.ndarray) -> np.ndarray:
        values = [column.decode(x) for column, x in zip(self.columns.values(), X.T, strict=True)]
        designs = (dict(zip(self.columns, row, strict=True)) for row in zip(*values, strict=True))
        return np.fromiter(designs, object, len(X))

    def restore(self, design: Any) -> None:
        for name in self.columns.keys() & design.keys() if isinstance(design, dict) else ():
            design[name] = self.columns[name].restore(design[name])
