"""Kinds of variable that pymoo lacks, and a `Column` that encodes each kind as numbers."""

import ast
import copy
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from functools import cached_property
from itertools import chain, islice
from math import inf
from numbers import Real as Number
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import LARGEST_INTEGER, LARGEST_REAL, listed, listed_options

# A move takes the rows of n parents and of their n mates, and returns the rows of n children.
Move = Callable[[np.ndarray, np.ndarray, np.random.Generator], np.ndarray]


@stored_as("LogReal")
class LogReal(Real):
    """A positive real variable that is sampled, bred and modelled in logarithms.

    Use it where a factor matters more than a difference, as for a learning rate or a resistance.
    The simulator gets the value itself, as a float.

    Args:
        value: Leave it out. pymoo uses it only for the settings of operators.
        bounds: The least and the greatest value, in the variable's own units. They must be given.
        **kwargs: The other keywords of pymoo's `Real`.

    Raises:
        ValueError: Unless `bounds` are two finite numbers with 0 < low <= high.

    Example:
        >>> from pymoo_r2hca import LogReal
        >>> rate = LogReal(bounds=(1e-5, 0.1))
        >>> bool(1e-5 <= rate.sample() <= 0.1)
        True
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
    The simulator gets the option itself.

    Args:
        value: Leave it out. pymoo uses it only for the settings of operators.
        options: The values, in order. They must be given by keyword.
        **kwargs: The other keywords of pymoo's `Choice`.

    Raises:
        TypeError: If `options` is missing, or is something without an order, such as a set.
        ValueError: If `options` is empty, or has a value twice.

    Example:
        >>> from pymoo_r2hca import Ordered
        >>> Ordered(options=["thin", "medium", "thick"]).options
        ['thin', 'medium', 'thick']
    """

    def __init__(self, value: object = None, options: object = None, **kwargs: object) -> None:
        options = options_in_order("Ordered", "options", options)
        super().__init__(value, options, **kwargs)

    def _sample(self, n: int, random_state: np.random.Generator) -> np.ndarray:
        options = np.fromiter(self.options, object, len(self.options))
        return options[random_state.integers(len(options), size=n)]


def options_in_order(kind: str, argument: str, given: object) -> list[Any]:
    """Return a variable's options as a list. They must have an order, and each be listed once."""
    if not isinstance(given, Iterable) or isinstance(given, str | Set | Mapping):
        raise TypeError(f"{kind} needs {argument}=[...], a list in order, not {given!r}.")
    options = listed_options(kind, given.tolist() if isinstance(given, np.ndarray) else given)
    if not options:
        raise ValueError(f"{kind} needs at least one value in {argument}.")
    for option in repeated(it for it in options if isinstance(it, Number | str)):
        raise ValueError(f"{kind} has {option!r} twice in {argument}. List each value once.")
    return options


def repeated(values: Iterable[object]) -> list[object]:
    """Return the values that occur more than once."""
    return [value for value, count in Counter(values).items() if count > 1]


class Combinatorial(Variable):
    """A variable whose value is a tuple of `size` of its `options`, such as a `Permutation`.

    A subclass says how a value becomes a row with a number for each option, and how rows are bred.
    Its moves may return any numbers, which `indices` then reads as the nearest value.
    """

    vtype = object
    has_order = True  # Whether the order within a value matters.
    size: int
    largest: int  # The numbers in a row are whole, and run from 0 to this.
    mutations: tuple[Move, ...]  # Small changes. The genetic operators draw one for each child.
    crossovers: tuple[Move, ...]  # The genetic operators use the first.

    def __init__(self, argument: str, options: Iterable[Any]) -> None:
        super().__init__()
        kind = type(self).__name__
        options = options_in_order(kind, argument, options)
        # NumPy's numbers and texts become Python's, whose cells in a table can be read back.
        self.options = [it.item() if isinstance(it, np.number | np.str_) else it for it in options]
        if repeated(map(_identity, self.options)) or repeated(map(repr, labels_of(self.options))):
            raise ValueError(f"{kind} has a value twice in {argument}. List each value once.")

    def rows(self, indices: np.ndarray) -> np.ndarray:
        """Return the rows for values that are given as n×size indices of options."""
        raise NotImplementedError

    def indices(self, rows: np.ndarray) -> np.ndarray:
        """Return the n×size indices of the values nearest to these rows, whatever their numbers."""
        raise NotImplementedError

    def mutated(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return each row changed by one of the mutations."""
        children = np.array([move(rows, rows, rng) for move in self.mutations])
        return children[rng.integers(len(children), size=len(rows)), np.arange(len(rows))]

    def _sample(self, n: int, random_state: np.random.Generator) -> np.ndarray:
        return column_for(self).decode(random_state.random((n, len(self.options))))


def check_sizes(variables: Mapping[str, Variable]) -> None:
    """Refuse too many variables, and options that are too many or too deeply nested."""
    for name in listed("vars", variables, "Give fewer, or state a problem that takes arrays."):
        options = getattr(variables[name], "options", None)
        if isinstance(options, Iterable):
            listed_options(f"vars[{name!r}]", options)
    items = (it.options if isinstance(it, Combinatorial) else [it] for it in variables.values())
    listed(
        "vars", chain.from_iterable(items), "Each item of a Permutation or Subset counts as one."
    )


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
_GRID = 2.0**-40  # The logarithms that encode a `LogReal` are multiples of this.


def _as_typed(values: np.ndarray) -> np.ndarray:
    """Return the decimals that a person would type for these values, so that 3 × 0.1 is 0.3."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([float(f"{it:z.15g}") for it in distinct.tolist()])[places]


class Column:
    """Encodes a named variable's values as numbers. In this base class they are their own numbers.

    To add a kind of variable, subclass this and list it in `_COLUMNS`, or subclass `Combinatorial`.
    """

    width = 1  # The numbers for one value. A `TupleColumn` has a row of them.

    def __init__(self, variable: Variable, step: float = 0.0) -> None:
        self.variable = variable
        self.step = step  # New designs have multiples of this, in the user's units, unless it is 0.
        self.coded = self._coded(variable)
        # The kind of pymoo variable whose operators suit the numbers, and the type they expect.
        kinds = (kind for kind in (Real, Integer, Binary, Choice) if isinstance(self.coded, kind))
        self.kind: type | None = next(kinds, None)
        self.dtype = _DTYPES.get(self.kind, float)

    def _coded(self, variable: Variable) -> Variable:
        """Return a pymoo variable over the numbers, to be sampled and bred in this one's place."""
        return variable

    def bounds(self) -> tuple[float, float]:
        return (0, 1) if self.kind is Binary else getattr(self.coded, "bounds", (np.nan, np.nan))

    @cached_property
    def ends(self) -> np.ndarray:
        """The least and the greatest value in a new design, if the values are numbers.

        It is empty if no multiple of the step lies within the bounds.
        """
        if not self.step:
            return self.amounts(np.array(self.bounds(), float))
        low, high = _as_typed(np.array(self.variable.bounds, float) / self.step)
        counts = np.array([np.ceil(low), np.floor(high)])
        if counts[0] > counts[1]:
            return np.zeros(0)
        return _as_typed(counts * self.step).clip(*self.variable.bounds)

    def amounts(self, numbers: np.ndarray) -> np.ndarray:
        """Return the values as floats, to be added up."""
        return np.asarray(self.decode(numbers), float)

    def nearest_steps(self, values: np.ndarray) -> np.ndarray:
        """Return the nearest multiples of the step within the bounds, in the user's units."""
        return _as_typed(np.rint(values / self.step) * self.step).clip(*self.ends)

    def onto_steps(self, numbers: np.ndarray) -> np.ndarray:
        """Return the numbers of the nearest values on the steps. One out of bounds stays so."""
        low, high = self.bounds()
        values = self.nearest_steps(self.amounts(numbers))
        return np.where((low <= numbers) & (numbers <= high), self.encode(values.tolist()), numbers)

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Return the numbers of `n` random values."""
        return self.coded.sample(n, random_state=rng)

    def between(self, value: object) -> float:
        """Return a number for a value between those that the variable can take, or NaN."""
        return np.nan

    def encode(self, values: Sequence[Any]) -> list[Any]:
        """Return a number for each value, or NaN where it has none."""
        if set(map(type, values)) <= {float, int, bool}:
            return list(values)
        return [value if isinstance(value, NUMBERS) else np.nan for value in values]

    def decode(self, numbers: np.ndarray) -> np.ndarray:
        """Return the values as `dtype`, unless a user's operator has left fractions among them."""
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
        nearest = _as_typed(np.rint(values / self.step) * self.step)
        return np.where(abs(nearest - values) <= _GRID * values, nearest, values)

    def rounded(self, numbers: np.ndarray) -> np.ndarray:
        return np.rint(numbers / _GRID) * _GRID


class OptionIndex:
    """Finds the position of an option, or of a copy of one."""

    def __init__(self, options: Iterable[object]) -> None:
        self.options = list(options)
        # These run backwards, so that a dict made from them keeps the first of equal options.
        self._pairs = list(enumerate(self.options))[::-1]
        self._known = {_identity(option): position for position, option in self._pairs}

    def __reduce__(self) -> tuple[object, ...]:
        """It knows objects by their addresses, so a copy must look at its own."""
        return OptionIndex, (self.options,)

    def encode(self, values: Iterable[object]) -> list[float]:
        found = ((self._known.get(_identity(it)), it) for it in values)
        return [self._find(it) if position is None else position for position, it in found]

    @cached_property
    def _alike(self) -> dict[object, float]:
        """The first position for each option's value and for its text."""
        positions: dict[object, float] = {str(option): position for position, option in self._pairs}
        for position, option in self._pairs:
            with suppress(TypeError, ValueError):  # It may have no hash.
                positions[option] = position
        return positions | {NotImplemented: np.nan}  # That stands for a missing value.

    def _find(self, value: object) -> float:
        """Return the position of a copy of an option, or of one that NumPy has turned into text."""
        with suppress(KeyError, TypeError, ValueError):
            return self._alike[value]
        if isinstance(value, SCALARS):
            return self._alike.get(str(value), np.nan)
        for matches in (_same_type_and_value, are_equal, _same_state):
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


class OptionsColumn(Column):
    """The base of the columns whose variables have `options`."""

    def __init__(self, variable: Variable, step: float = 0.0) -> None:
        self.index = _index_of(variable)
        super().__init__(variable)

    @property
    def options(self) -> list[object]:
        return self.index.options


class ChoiceColumn(OptionsColumn):
    """Encodes an option as its position. NumPy would convert the options, so it sees none."""

    def _coded(self, variable: Choice) -> Variable:
        coded = copy.copy(variable)
        coded.options = np.array(self.encode(self.options))
        if type(variable) is not Choice:  # A subclass may draw in a way of its own.
            coded.sample = self._sample_positions
        return coded

    def _sample_positions(self, n: int, **kwargs: object) -> np.ndarray:
        return np.array(self.encode(self.variable.sample(n, **kwargs)))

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


class TupleColumn(OptionsColumn):
    """Encodes a `Combinatorial` variable's value as a row, with a number for each option."""

    def __init__(self, variable: Combinatorial, step: float = 0.0) -> None:
        super().__init__(variable)
        self.kind, self.dtype, self.width = Combinatorial, int, len(self.options)

    def bounds(self) -> tuple[float, float]:
        return 0, self.variable.largest

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return self.rounded(rng.random((n, self.width)))

    def encode(self, values: Sequence[Any]) -> Any:
        indices = np.full((len(values), self.variable.size), np.nan)
        for row, value in zip(indices, values, strict=True):
            if self.has_items(value) and len(value) == len(row):
                row[:] = self.index.encode(value)
        is_valid = (np.diff(np.sort(indices), prepend=-1) > 0).all(axis=1)  # None is there twice.
        rows = np.full((len(values), self.width), np.nan)
        rows[is_valid] = self.variable.rows(indices[is_valid].astype(int))
        return rows

    def has_items(self, value: Any) -> bool:
        """Return whether this is the kind of collection that can stand for a value."""
        if isinstance(value, Set):
            return not self.variable.has_order
        return isinstance(value, tuple | list | range) or np.ndim(value) > 0

    def decode(self, numbers: np.ndarray) -> np.ndarray:
        options = np.fromiter(self.options, object, len(self.options))
        values = options[self.variable.indices(numbers)].tolist()
        return np.fromiter(map(tuple, values), object, len(numbers))

    def restore(self, value: object) -> Any:
        rows = self.encode([value])
        return value if np.isnan(rows).any() else self.decode(rows)[0]

    def are_valid(self, values: Sequence[Any]) -> np.ndarray:
        return ~np.isnan(self.encode(values)[:, 0])

    def rounded(self, numbers: np.ndarray) -> np.ndarray:
        return self.variable.rows(self.variable.indices(numbers))


_COLUMNS: dict[type, type[Column]] = {
    Choice: ChoiceColumn, LogReal: LogColumn, Ordered: OrderedColumn, Combinatorial: TupleColumn,
}  # fmt: skip


def column_for(variable: Variable, step: float = 0.0) -> Column:
    listed = (_COLUMNS[base] for base in type(variable).__mro__ if base in _COLUMNS)
    return next(listed, Column)(variable, step)


def contents_of(variable: Variable) -> list[object]:
    """Return a variable's options or its bounds as a new list."""
    found = getattr(variable, "options", getattr(variable, "bounds", ()))
    return found.tolist() if isinstance(found, np.ndarray) else list(found)


def are_same(old: object, new: object) -> bool:
    """Return whether two lists or tuples are equal, even if they hold arrays."""
    with suppress(ValueError, TypeError):  # Arrays that are not the very same give no one answer.
        return old == new
    return False


def _identity(value: object) -> Any:
    """Return a key that tells 1 from 1.0 and from True, and exists for lists and arrays too."""
    if type(value) is str:
        return value
    return (type(value), str(value)) if isinstance(value, SCALARS) else id(value)


def are_equal(a: Any, b: Any) -> bool:
    with suppress(ValueError, TypeError):  # Arrays give no single answer.
        if (a == b) is True:
            return True
    return np.array_equal(a, b)


def _same_type_and_value(a: object, b: object) -> bool:
    return type(a) is type(b) and are_equal(a, b)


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
