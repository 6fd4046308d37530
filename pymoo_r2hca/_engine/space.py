"""The one encoding of designs: a row of float64 with a number for each variable.

To add a kind of variable, give it a `Column` and list that in `_COLUMNS`.
"""

import copy
from collections.abc import Sequence
from contextlib import suppress
from numbers import Integral
from numbers import Real as Number
from typing import Any

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Real

_SCALARS = (str, int, float, bool, type(None), np.generic)


class Column:
    """A named variable's values as numbers. This class serves kinds that we do not know.

    Attributes:
        coded: A pymoo variable over the numbers, which is sampled and bred in the user's place.
        kind: The kind of pymoo variable whose operators suit the numbers, or None.
        dtype: The type that those operators expect.
    """

    kind: type | None = None
    dtype: type = float

    def __init__(self, variable: Any) -> None:
        self.follow(variable)

    def follow(self, variable: Any) -> None:
        """Take the variable's present bounds or options, which a callback may have changed."""
        self.coded = variable

    def bounds(self) -> tuple[float, float]:
        return getattr(self.coded, "bounds", (np.nan, np.nan))

    def encode(self, values: Sequence[Any]) -> Sequence[Any]:
        """A number for each value, or NaN where it has none."""
        return [value if _is_number(value) else np.nan for value in values]

    def decode(self, numbers: np.ndarray) -> Sequence[Any]:
        return list(self.typed(numbers))

    def typed(self, numbers: np.ndarray) -> np.ndarray:
        """`numbers` as `dtype`, unless a user's operator has left fractions in whole ones."""
        cast: np.ndarray = numbers.astype(self.dtype)
        return cast if (cast == numbers).all() else numbers

    def restore(self, value: Any) -> Any:
        """The user's own value, for one that NumPy or a file may have converted."""
        return value

    def to_plain(self, value: Any) -> Any:
        """A value in a form that JSON can hold."""
        return value

    def from_plain(self, value: Any) -> Any:
        return value

    def describe(self, variable: Any) -> list[Any]:
        """The variable as a log keeps it, to tell whether a later one is the same."""
        return [type(variable).__name__, *getattr(variable, "bounds", ())]


class RealColumn(Column):
    kind = Real


class IntegerColumn(Column):
    kind, dtype = Integer, int


class BinaryColumn(Column):
    kind, dtype = Binary, bool

    def bounds(self) -> tuple[float, float]:
        return 0, 1


class ChoiceColumn(Column):
    """An option's number is its position. NumPy would convert the options, so it sees none."""

    kind, dtype = Choice, int

    def __init__(self, variable: Any) -> None:
        self.options = _options(variable)  # It only grows, so that numbers keep their meaning.
        super().__init__(variable)

    def follow(self, variable: Any) -> None:
        positions, codes = self._positions(), []
        for option in _options(variable):
            if (key := _identity(option)) not in positions:
                equal = (i for i, known in enumerate(self.options) if _same(known, option))
                positions[key] = position = next(equal, len(self.options))
                self.options[position : position + 1] = [option]
            codes.append(positions[key])
        self.coded = copy.copy(variable)
        self.coded.options = codes

    def _positions(self) -> dict[Any, int]:
        return {_identity(option): i for i, option in reversed(list(enumerate(self.options)))}

    def bounds(self) -> tuple[float, float]:
        return 0, len(self.options) - 1

    def encode(self, values: Sequence[Any]) -> Sequence[Any]:
        positions = self._positions()
        keys = map(_identity, values)
        return [
            positions[key] if key in positions else self._search(value)
            for key, value in zip(keys, values, strict=True)
        ]

    def _search(self, value: Any) -> float:
        """Find a copy of an option, or one that NumPy has turned into an array or into text."""
        for matches in (
            _same,
            _equal,
            lambda a, b: isinstance(b, str | float) and str(a) == str(b),
        ):
            for position, option in enumerate(self.options):
                if matches(option, value):
                    return position
        return np.nan

    def decode(self, numbers: np.ndarray) -> Sequence[Any]:
        return [self.options[position] for position in numbers.astype(int).tolist()]

    def restore(self, value: Any) -> Any:
        [position] = self.encode([value])
        return value if np.isnan(position) else self.options[position]

    def to_plain(self, value: Any) -> Any:
        if isinstance(value, _SCALARS):
            return value
        if np.isnan(position := self.encode([value])[0]):
            raise TypeError(f"{value!r} is not an option.")
        return {"option": position}

    def from_plain(self, value: Any) -> Any:
        return self.options[value["option"]] if isinstance(value, dict) else self.restore(value)

    def describe(self, variable: Any) -> list[Any]:
        return ["Choice", *map(self.to_plain, _options(variable))]


_COLUMNS = {Real: RealColumn, Integer: IntegerColumn, Binary: BinaryColumn, Choice: ChoiceColumn}


def _column(variable: Any) -> Column:
    kinds = (_COLUMNS[base] for base in type(variable).__mro__ if base in _COLUMNS)
    return next(kinds, Column)(variable)


def _is_number(value: Any) -> bool:
    return isinstance(value, (float, int, np.number, np.bool_, Number))


def _options(variable: Any) -> list[Any]:
    options = variable.options
    return list(range(options) if isinstance(options, Integral) else options)


def _identity(value: Any) -> Any:
    """A key that tells 1 from 1.0 and from True, and that exists for lists and arrays too."""
    return (type(value), value) if isinstance(value, _SCALARS) else id(value)


def _equal(a: Any, b: Any) -> bool:
    with suppress(ValueError, TypeError):  # Arrays have no single answer.
        if (a == b) is True:
            return True
    return np.array_equal(a, b)


def _same(a: Any, b: Any) -> bool:
    return type(a) is type(b) and _equal(a, b)


class Space:
    """The designs of a problem that takes arrays, and the base of `NamedSpace`.

    A design that is not `width` numbers, such as text for a user's own operators, is a row of NaN.
    The engine can still select it, but cannot recognise, vary or model it.
    """

    def __init__(self, problem: Any) -> None:
        self.width: int = max(problem.n_var, 1)
        vtype = problem.vtype
        whole = isinstance(vtype, type) and issubclass(vtype, int | np.integer)
        self.dtype: type = bool if vtype in (bool, np.bool_) else int if whole else float
        self.follow(problem)

    def follow(self, problem: Any) -> None:
        """Take the problem's present bounds, which a callback may have changed."""
        self._bounds = problem.xl, problem.xu

    def bounds(self) -> np.ndarray | None:
        """Each column's least and greatest number as a 2×width array, if they are all finite."""
        if {*map(np.shape, self._bounds)} == {(self.width,)}:
            bounds = np.array(self._bounds, float)
            if np.isfinite(bounds).all():
                return bounds
        return np.repeat([[0.0], [1.0]], self.width, axis=1) if self.dtype is bool else None

    def whole(self) -> np.ndarray:
        """Which columns hold whole numbers."""
        return np.full(self.width, self.dtype is not float)

    def n_options(self) -> np.ndarray:
        """For each column, how many options without an order it has, or 0."""
        return np.zeros(self.width, int)

    def stepped(self) -> np.ndarray:
        """In which columns a difference between two designs is a direction to move in."""
        return np.full(self.width, self.dtype is not bool)

    def encode(self, designs: Sequence[Any]) -> np.ndarray:
        with suppress(ValueError):  # They may differ in length.
            X = np.array(designs)
            if X.dtype.kind in "biuf" and X.shape == (len(designs), self.width):
                return X.astype(float, copy=False)
        X = np.full((len(designs), self.width), np.nan)
        for row, design in zip(X, designs, strict=True):
            sized = isinstance(design, list | tuple) or np.ndim(design) == 1
            if sized and len(design) == self.width and all(map(_is_number, design)):
                row[:] = design
        return X

    def decode(self, X: np.ndarray) -> np.ndarray:
        """New designs, in the form in which a problem takes a batch."""
        return X.astype(self.dtype)

    def restore(self, design: Any) -> None:
        """Put the user's own options back into a design that a pymoo operator has made."""

    def one_hot(self, X: np.ndarray) -> np.ndarray:
        """The rows with a column for each option, so that all options are equally far apart."""
        if not (counts := self.n_options()).any():
            return X
        pairs = zip(X.T[:, :, None], counts.tolist(), strict=True)
        return np.hstack([numbers == np.arange(n) if n else numbers for numbers, n in pairs]) + 0.0

    def keys(self, X: np.ndarray) -> list[bytes | None]:
        """What equal designs have in common, or None for a row with NaN.

        Checkpoints hold these keys and their digests, so their form must not change.
        """
        rows = np.ascontiguousarray(self.one_hot(X) + 0.0)  # Adding 0 turns -0 into 0.
        unknown = np.isnan(X).any(axis=1).tolist()
        return [None if no else row.tobytes() for row, no in zip(rows, unknown, strict=True)]

    def coordinates(self, keys: list[bytes]) -> np.ndarray:
        """Keys as points for measuring distances, in units of each variable's range."""
        points, bounds, counts = (
            np.array([*map(np.frombuffer, keys)]),
            self.bounds(),
            self.n_options(),
        )
        spans = np.ptp(points, axis=0)
        if bounds is not None and len(spans) == (repeats := np.maximum(counts, 1)).sum():
            spans = np.repeat(np.where(counts, 1, bounds[1] - bounds[0]), repeats)
        return points / np.where(spans > 0, spans, 1)


class NamedSpace(Space):
    """The designs of a problem that takes a dict with an entry for each of its `vars`."""

    def __init__(self, problem: Any) -> None:
        self.columns = {name: _column(variable) for name, variable in problem.vars.items()}
        self.width, self.dtype = len(self.columns), float

    def follow(self, problem: Any) -> None:
        for name, column in self.columns.items():
            column.follow(problem.vars[name])

    def bounds(self) -> np.ndarray | None:
        bounds = np.array([column.bounds() for column in self.columns.values()], float).T
        return bounds if np.isfinite(bounds).all() else None

    def whole(self) -> np.ndarray:
        return np.array([column.dtype is not float for column in self.columns.values()])

    def n_options(self) -> np.ndarray:
        columns = self.columns.values()
        return np.array([int(it.bounds()[1]) + 1 if it.kind is Choice else 0 for it in columns])

    def stepped(self) -> np.ndarray:
        return np.array([column.kind in (Real, Integer) for column in self.columns.values()])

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

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Rows from the random draws that pymoo's `MixedVariableSampling` makes."""
        columns = self.columns.values()
        return np.array([it.coded.sample(n, random_state=rng) for it in columns], float).T.copy()
