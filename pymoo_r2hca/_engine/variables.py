"""Two kinds of variable that pymoo lacks, and the checks on any variable's size."""

from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from itertools import islice
from math import inf
from numbers import Real as Number
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.variable import Choice, Real, Variable

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._sizes import LARGEST_INTEGER, LARGEST_REAL, listed, listed_options


@stored_as("LogReal")
class LogReal(Real):
    """A positive real variable that is sampled, bred and modelled in logarithms.

    Use it where a factor matters more than a difference, as for a learning rate or a resistance.

    Args:
        value: As in pymoo, where only operators' settings use it.
        bounds: The least and the greatest value, in the variable's own units.
    """

    def __init__(self, value: Any = None, bounds: Any = (None, None), **kwargs: Any) -> None:
        pair = tuple(islice(bounds, 3)) if isinstance(bounds, Iterable) else ()
        numbers = len(pair) == 2 and all(isinstance(it, Number) for it in pair)
        if not (numbers and 0 < pair[0] <= pair[1] < inf):
            raise ValueError(
                f"LogReal needs bounds=(low, high) with 0 < low <= high, not {bounds!r}. Give the "
                "values themselves and not their logarithms. For a range that holds 0, use Real."
            )
        super().__init__(value, pair, **kwargs)

    def _sample(self, n: int, random_state: Any = None) -> np.ndarray:
        return np.exp(random_state.uniform(*np.log(self.bounds), size=n)).clip(*self.bounds)


@stored_as("Ordered")
class Ordered(Choice):
    """A choice among numbers or labels whose order means something, such as stock sizes.

    It is bred and modelled by its position in `options`, so neighbours in that list count as alike.

    Args:
        value: As in pymoo, where only operators' settings use it.
        options: The values, in order.
    """

    def __init__(self, value: Any = None, options: Any = None, **kwargs: Any) -> None:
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

    def _sample(self, n: int, random_state: Any = None) -> np.ndarray:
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
