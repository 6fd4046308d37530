"""Two kinds of variable that pymoo lacks, and a `Column` that encodes each kind as numbers."""

import ast
import copy
import pickle
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from contextlib import suppress
from functools import cached_property, partial
from itertools import islice
from math import inf
from numbers import Real as Number
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import LARGEST_INTEGER, LARGEST_REAL, listed, listed_options
from pymoo_r2hca._problem.steps import first_and_last, nearest_steps


@stored_as("LogReal")
class LogReal(Real):
    """A positive real variable that is sampled, bred and modelled in logarithms.

    Use it where a factor matters more than a difference, as for a learning rate or a resistance.

    Args:
        value: As in pymoo, where only operators' settings use it.
        bounds: The least and the greatest value, in the variable's own units.
    """

    def __init__(
        self, value: object = None, bounds: object = (None, None), **kwargs: object
    ) -> None:
        pair = tuple(islice(bounds, 3)) if isinstance(bounds, Iterable) else ()
        numbers = len(pair) == 2 and all(isinstance(it, Number) for it in pair)
        if not (numbers and 0 < pair[0] <= pair[1] < inf):
            raise ValueError(
                f"LogReal needs bounds=(low, high) with 0 < low <= high, not {bounds!r}. Give the "
                "values themselves and not their logarithms. For a range that holds 0, use Real."
            )
        super().__init__(value, pair, **kwargs)

    def _sample(self, n: int, random_state: np.random.Generator) -> np.ndarray:
        low, high = np.log(self.bounds)
        return np.exp(random_state.uniform(low, high, n)).clip(*self.bounds)


@stored_as("Ordered")
class Ordered(Choice):
    """A choice among numbers or labels whose order means something, such as stock sizes.

    It is bred and modelled by its position in `options`, so neighbours in that list count as alike.

    Args:
        value: As in pymoo, where only operators' settings use it.
        options: The values, in order.
    """

    def __init__(self, value: object = None, options: object = None, **kwargs: object) -> None:
        if not isinstance(options, Iterable) or isinstance(options, str | Set | Mapping):
            raise TypeError(f"Ordered needs options=[...], a list in order, not {options!r}.")
        options = options.tolist() if isinstance(options, np.ndarray) else options
        options = listed_options("Ordered", options)
        if not options:
            raise ValueError("Ordered needs at least one value in options.")
        plain = set()
        for option in (it for it in options if isinstance(it, Number | str)):
            if option in plain:
                raise ValueError(f"Ordered has {option!r} twice in options. List each value once.")
            plain.add(option)
        super().__init__(value, options, **kwargs)

    def _sample(self, n: int, random_state: np.random.Generator) -> np.ndarray:
        options = np.fromiter(self.options, object, len(self.options))
        return options[random_state.integers(len(options), size=n)]


def check_sizes(variables: Mapping[str, Variable]) -> None:
    """Refuse too many variables, and options that are too many or too deeply nested."""
    for name in listed("vars", variables, "Give fewer, or state a problem that takes arrays."):
        options = getattr(variables[name], "options", None)
        if isinstance(options, Iterable):
            listed_options(f"vars[{name!r}]", options)


def check_bounds(what: str, bounds: Iterable[ArrayLike], whole: bool, fix: str = "") -> None:
    """Refuse anything but a low and a high bound, in order and small enough to calculate with."""
    largest = LARGEST_INTEGER if whole else LARGEST_REAL
    with suppress(TypeError, ValueError, OverflowError):
        low, high = (np.array(it, float) for it in bounds)
        if np.all((-largest <= low) & (low <= high) & (high <= largest)):
            return
    raise ValueError(
        f"{what} needs finite bounds=(low, high) with low <= high, within the limit of "
        f"±{largest:g}, not {bounds!r:.200}.{fix}"
    )


SCALARS = (str, int, float, bool, type(None), np.generic)
NUMBERS = (float, int, np.floating, np.integer, np.bool_, Number)
_DTYPES: dict[type | None, type] = {Integer: int, Binary: bool, Choice: int}
_GRID = 2.0**-40


class Column:
    """Encodes a named variable's values as numbers. In this base class they are their own numbers.

    To add a kind of variable, subclass this and list it in `_COLUMNS`.
    """

    def __init__(self, variable: Variable, step: float = 0.0) -> None:
        self.variable = variable
        self.step = step  # New designs have multiples of this, in the user's units, unless it is 0.
        self.coded = self._coded(variable)
        # The kind of pymoo variable whose operators suit the numbers, and the type they expect.
        kinds = (kind for kind in (Real, Integer, Binary, Choice) if isinstance(self.coded, kind))
        self.kind: type | None = next(kinds, None)
        self.dtype = _DTYPES.get(self.kind, float)
        self.ordered, self.unordered = self.kind in (Real, Integer), self.kind is Choice

    def _coded(self, variable: Variable) -> Variable:
        """Return a pymoo variable over the numbers, to be sampled and bred in this one's place."""
        return variable

    def bounds(self) -> tuple[float, float]:
        return (0, 1) if self.kind is Binary else getattr(self.coded, "bounds", (np.nan, np.nan))

    @cached_property
    def ends(self) -> np.ndarray:
        """The least and the greatest value in a new design, if the values are numbers."""
        if self.step:
            return first_and_last(self.variable.bounds, self.step)
        return self.amounts(np.array(self.bounds(), float))

    def amounts(self, numbers: np.ndarray) -> np.ndarray:
        """Return the values as floats, to be added up."""
        return np.asarray(self.decode(numbers), float)

    def onto_steps(self, numbers: np.ndarray) -> np.ndarray:
        """Return the numbers of the nearest values on the steps. One out of bounds stays so."""
        low, high = self.bounds()
        values = nearest_steps(self.amounts(numbers), self.step).clip(*self.ends)
        return np.where((low <= numbers) & (numbers <= high), self.encode(values.tolist()), numbers)

    def between(self, value: object) -> float:
        """Return a number for a value between those that the variable can take, or NaN."""
        return np.nan

    def encode(self, values: Sequence[Any]) -> list[Any]:
        """Return a number for each value, or NaN where it has none."""
        if set(map(type, values)) <= {float, int, bool}:
            return list(values)
        return [value if isinstance(value, NUMBERS) else np.nan for value in values]

    def decode(self, numbers: np.ndarray) -> np.ndarray:
        return self.typed(numbers)

    def typed(self, numbers: np.ndarray) -> np.ndarray:
        """Return `numbers` as `dtype`, unless a user's operator has left fractions among them."""
        cast: np.ndarray = numbers.astype(self.dtype, copy=False)
        return cast if cast is numbers or (cast == numbers).all() else numbers

    def restore(self, value: object) -> Any:
        """Return the user's own value, for one that NumPy or a file may have converted."""
        return value

    def rounded(self, numbers: np.ndarray) -> np.ndarray:
        """Return the nearest numbers that come back unchanged from decoding and encoding."""
        return numbers


class LogColumn(Column):
    """Encodes a value as its logarithm, on a fine grid so that decoding loses nothing."""

    def _coded(self, variable: Variable) -> Variable:
        return Real(bounds=tuple(self.encode(variable.bounds)))

    def encode(self, values: Sequence[Any]) -> list[Any]:
        numbers = np.array(super().encode(values), float)
        return self.rounded(np.log(np.where(numbers > 0, numbers, np.nan))).tolist()

    def decode(self, numbers: np.ndarray) -> np.ndarray:
        values = np.exp(numbers)
        for number, end in zip(self.bounds(), self.variable.bounds, strict=True):
            values[numbers == number] = end  # Otherwise rounding could carry it over the bound.
        if not self.step:
            return values
        nearest = nearest_steps(values, self.step)
        return np.where(abs(nearest - values) <= _GRID * values, nearest, values)

    def rounded(self, numbers: np.ndarray) -> np.ndarray:
        return np.rint(numbers / _GRID) * _GRID


class OptionIndex:
    """Finds the position of an option, or of a copy of one."""

    def __init__(self, options: Iterable[object]) -> None:
        self.options = list(options)
        self._known = {_identity(it): i for i, it in reversed(list(enumerate(self.options)))}

    def __reduce__(self) -> tuple[object, ...]:
        """It knows objects by their addresses, so a copy must look at its own."""
        return OptionIndex, (self.options,)

    def encode(self, values: Iterable[object]) -> list[float]:
        found = ((self._known.get(_identity(it)), it) for it in values)
        return [self._find(it) if position is None else position for position, it in found]

    @cached_property
    def _alike(self) -> dict[object, float]:
        """The first position for each option's value and for its text."""
        pairs = list(enumerate(self.options))[::-1]
        positions: dict[object, float] = {str(option): position for position, option in pairs}
        for position, option in pairs:
            with suppress(TypeError, ValueError):  # It may have no hash.
                positions[option] = position
        return positions | {NotImplemented: np.nan}  # That stands for a missing value.

    def _find(self, value: object) -> float:
        """Return the position of a copy of an option, or of one that NumPy has turned into text."""
        with suppress(KeyError, TypeError, ValueError):
            return self._alike[value]
        if isinstance(value, SCALARS):
            return self._alike.get(str(value), np.nan)
        for matches in (_same, _equal, _same_state):
            for position, option in enumerate(self.options):
                if matches(option, value):
                    return position
        return np.nan


# A column is made for each evaluation, so all columns of a variable share one index.
_INDEXES: WeakKeyDictionary[Choice, OptionIndex] = WeakKeyDictionary()


def _index_of(variable: Choice) -> OptionIndex:
    index, options = _INDEXES.get(variable), contents_of(variable)
    has_same_types = index and list(map(type, index.options)) == list(map(type, options))
    if not (index and has_same_types and are_same(index.options, options)):
        index = _INDEXES[variable] = OptionIndex(listed_options("A Choice", options))
    return index


class ChoiceColumn(Column):
    """Encodes an option as its position. NumPy would convert the options, so it sees none."""

    def _coded(self, variable: Choice) -> Variable:
        self.index = _index_of(variable)
        coded = copy.copy(variable)
        coded.options = np.array(self.encode(self.options))
        if type(variable) is not Choice:  # A subclass may draw in a way of its own.
            coded.sample = partial(self._draw, variable)
        return coded

    @property
    def options(self) -> list[object]:
        return self.index.options

    def _draw(self, variable: Variable, n: int, **kwargs: object) -> np.ndarray:
        return np.array(self.encode(variable.sample(n, **kwargs)))

    def bounds(self) -> tuple[float, float]:
        return 0, len(self.options) - 1

    def encode(self, values: Sequence[Any]) -> list[Any]:
        return self.index.encode(values)

    def decode(self, numbers: np.ndarray) -> np.ndarray:
        options = map(self.options.__getitem__, numbers.astype(int).tolist())
        return np.fromiter(options, object, len(numbers))

    def restore(self, value: object) -> Any:
        [position] = self.encode([value])
        return value if np.isnan(position) else self.options[position]


class OrderedColumn(ChoiceColumn):
    """Encodes an option as its position, which is bred and modelled as an integer is."""

    def _coded(self, variable: Choice) -> Variable:
        self.index = _index_of(variable)
        return Integer(bounds=self.bounds())

    @cached_property
    def ends(self) -> np.ndarray:
        return np.sort(np.array(self.options, float))[[0, -1]]

    def amounts(self, numbers: np.ndarray) -> np.ndarray:
        return np.interp(numbers, np.arange(len(self.options)), np.array(self.options, float))

    def between(self, value: Any) -> float:
        if not all(isinstance(it, NUMBERS) for it in [value, *self.options]):
            return np.nan
        options = np.array(self.options, float)
        order = np.argsort(options)
        monotonic = abs(np.diff(order)).max(initial=1) == 1
        return np.interp(value, options[order], order, np.nan, np.nan) if monotonic else np.nan


_COLUMNS: dict[type, type[Column]] = {
    Choice: ChoiceColumn, LogReal: LogColumn, Ordered: OrderedColumn,
}  # fmt: skip


def column_for(variable: Variable, step: float = 0.0) -> Column:
    listed = (_COLUMNS[base] for base in type(variable).__mro__ if base in _COLUMNS)
    return next(listed, Column)(variable, step)


def contents_of(variable: Variable) -> list[object]:
    """Return a variable's options or its bounds as a new list."""
    found = getattr(variable, "options", getattr(variable, "bounds", ()))
    return found.tolist() if isinstance(found, np.ndarray) else list(found)


def are_same(old: object, new: object) -> bool:
    with suppress(ValueError, TypeError):  # Arrays that are not the very same give no one answer.
        return old == new
    return False


def _identity(value: object) -> Any:
    """Return a key that tells 1 from 1.0 and from True, and exists for lists and arrays too."""
    if type(value) is str:
        return value
    return (type(value), str(value)) if isinstance(value, SCALARS) else id(value)


def _equal(a: Any, b: Any) -> bool:
    with suppress(ValueError, TypeError):  # Arrays give no single answer.
        if (a == b) is True:
            return True
    return np.array_equal(a, b)


def _same(a: object, b: object) -> bool:
    return type(a) is type(b) and _equal(a, b)


def _same_state(a: object, b: object) -> bool:
    """Return whether two objects pickle alike. Most are not equal even to their own copies."""
    with suppress(Exception):  # Pickling may raise anything.
        return type(a) is type(b) and pickle.dumps(a) == pickle.dumps(b)
    return False


def labels_of(options: Iterable[Any]) -> list[Any]:
    """Return numbers, text and Python literals as they are, and a name for each other object."""
    options, labels = list(options), []
    taken = {it for it in options if isinstance(it, str)}
    repeats: Counter[str] = Counter()
    for option in options:
        if isinstance(option, SCALARS) or _is_literal(option):
            labels.append(option)
            continue
        label = name = _name(option)
        while label in taken:
            repeats[name] += 1
            label = f"{name} ({repeats[name] + 1})"
        labels.append(label)
        taken.add(label)
    return labels


def _is_literal(option: object) -> bool:
    with suppress(ValueError, SyntaxError, TypeError):
        return isinstance(option, tuple | list | dict) and ast.literal_eval(repr(option)) == option
    return False


def _name(option: object) -> str:
    """Return a name for an object that is the same in every process, and so has no address."""
    for attribute in ("__name__", "name"):
        name = getattr(option, attribute, None)
        if isinstance(name, str):
            return name
    text = repr(option)
    return type(option).__name__ if "0x" in text or len(text) > 200 else text
