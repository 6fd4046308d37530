"""Each kind of named variable as numbers, and back.

To add a kind, subclass `Column` and list it in `_COLUMNS`.
"""

import copy
import pickle
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from numbers import Real as Number
from typing import Any

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_r2hca._engine.variables import LogReal, Ordered

SCALARS = (str, int, float, bool, type(None), np.generic)
NUMBERS = (float, int, np.floating, np.integer, np.bool_, Number)
_DTYPES: dict[type | None, type] = {Integer: int, Binary: bool, Choice: int}
_GRID = 2.0**-40


class Column:
    """A named variable's values as numbers. In this class they are the numbers themselves."""

    def __init__(self, variable: Any) -> None:
        self.follow(variable)
        # The kind of pymoo variable whose operators suit the numbers, and the type they expect.
        kinds = (kind for kind in (Real, Integer, Binary, Choice) if isinstance(self.coded, kind))
        self.kind: type | None = next(kinds, None)
        self.dtype = _DTYPES.get(self.kind, float)
        self.ordered, self.unordered = self.kind in (Real, Integer), self.kind is Choice
        self._class = type(variable)

    def fits(self, variable: Any) -> bool:
        """Whether the numbers would keep their meaning if the column followed this variable."""
        return type(variable) is self._class

    def follow(self, variable: Any) -> None:
        """Take the variable's present bounds or options, which a callback may have changed."""
        self.coded = variable  # A pymoo variable over the numbers, to be sampled and bred.

    def bounds(self) -> tuple[float, float]:
        return (0, 1) if self.kind is Binary else getattr(self.coded, "bounds", (np.nan, np.nan))

    def offered(self) -> list[int] | None:
        """The numbers of the present options, if it has options that may change."""
        return self.coded.options if self.unordered else None

    def between(self, value: Any) -> float:
        """A number for a value that lies between those that the variable can take, or NaN."""
        return np.nan

    def encode(self, values: Sequence[Any]) -> list[Any]:
        """A number for each value, or NaN where it has none."""
        return [value if isinstance(value, NUMBERS) else np.nan for value in values]

    def decode(self, numbers: np.ndarray) -> list[Any]:
        return list(self.typed(numbers))

    def typed(self, numbers: np.ndarray) -> np.ndarray:
        """`numbers` as `dtype`, unless a user's operator has left fractions in whole ones."""
        cast: np.ndarray = numbers.astype(self.dtype)
        return cast if (cast == numbers).all() else numbers

    def restore(self, value: Any) -> Any:
        """The user's own value, for one that NumPy or a file may have converted."""
        return value

    def rounded(self, numbers: np.ndarray) -> np.ndarray:
        """The nearest numbers that come back unchanged from decoding and encoding."""
        return numbers


class LogColumn(Column):
    """A value's number is its logarithm, on a fine grid so that decoding loses nothing."""

    def follow(self, variable: Any) -> None:
        self._ends = variable.bounds
        self.coded = Real(bounds=tuple(self.encode(variable.bounds)))

    def encode(self, values: Sequence[Any]) -> list[Any]:
        numbers = np.array(super().encode(values), float)
        return self.rounded(np.log(np.where(numbers > 0, numbers, np.nan))).tolist()

    def decode(self, numbers: np.ndarray) -> list[Any]:
        values = np.exp(numbers)
        for number, end in zip(self.bounds(), self._ends, strict=True):
            values[numbers == number] = end  # Otherwise rounding could carry it over the bound.
        return list(values)

    def rounded(self, numbers: np.ndarray) -> np.ndarray:
        return np.rint(numbers / _GRID) * _GRID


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
        for matches in (_same, _equal, _same_text, _same_state):
            for position, option in enumerate(self.options):
                if matches(option, value):
                    return position
        return np.nan

    def decode(self, numbers: np.ndarray) -> list[Any]:
        return [self.options[position] for position in numbers.astype(int).tolist()]

    def restore(self, value: Any) -> Any:
        [position] = self.encode([value])
        return value if np.isnan(position) else self.options[position]


class OrderedColumn(ChoiceColumn):
    """The positions are bred and modelled as an integer is."""

    def fits(self, variable: Any) -> bool:
        return super().fits(variable) and self.encode(variable.options) == self._positions

    def follow(self, variable: Any) -> None:
        self.coded, self._positions = Integer(bounds=self.bounds()), self.encode(self.options)

    def between(self, value: Any) -> float:
        if not all(isinstance(it, NUMBERS) for it in [value, *self.options]):
            return np.nan
        order = np.argsort(options := np.array(self.options, float))
        monotonic = abs(np.diff(order)).max(initial=1) == 1
        return np.interp(value, options[order], order, np.nan, np.nan) if monotonic else np.nan


_COLUMNS: dict[type, type[Column]] = {
    Choice: ChoiceColumn, LogReal: LogColumn, Ordered: OrderedColumn,
}  # fmt: skip


def column_for(variable: Any) -> Column:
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


def _same_state(a: Any, b: Any) -> bool:
    """Most objects are not equal to their copies, and `minimize` copies a warm start."""
    with suppress(Exception):  # Pickling may raise anything.
        return type(a) is type(b) and pickle.dumps(a) == pickle.dumps(b)
    return False
