"""The largest problem that may be stated. Beyond these limits it is refused at once."""

from collections.abc import Iterable
from itertools import chain, islice
from typing import TypeVar

MOST_ITEMS = 100_000  # named variables, one variable's options, and outputs with a limit
MOST_CONDITIONAL = 10_000  # variables in only_if
MOST_COLUMNS = 1_000_000  # variables in an array, and a plain problem's constraints of each kind
MOST_OBJECTIVES = 1000
MOST_NESTING = 20  # levels of lists, tuples, sets and dicts in an option
LARGEST_REAL = 1e300  # The width of a range must stay finite, with room for a step beyond it.
LARGEST_INTEGER = 9e15  # Designs are kept as floats, which skip whole numbers soon after this.

T = TypeVar("T")


def listed(what: str, items: Iterable[T], fix: str, most: int = MOST_ITEMS) -> list[T]:
    """The items as a list. It reads only one beyond the limit, since they may have no end."""
    found = list(islice(items, most + 1))
    if len(found) > most:
        raise ValueError(f"{what} has more than {most:,} entries, which is the limit. {fix}")
    return found


def listed_options(what: str, options: Iterable[T]) -> list[T]:
    """The options as a list, unless they are too many, or nested too deeply to copy and store."""
    found = listed(what, options, "List fewer, or use an Integer for a long run of numbers.")
    level: Iterable[object] = found
    for _ in range(MOST_NESTING + 1):
        nested = {id(it): it for it in level if isinstance(it, (list, tuple, set, frozenset, dict))}
        if not nested:
            return found
        level = chain(*(it.values() if isinstance(it, dict) else it for it in nested.values()))
    raise ValueError(
        f"{what} has an option that is nested more than {MOST_NESTING} levels deep, which is the "
        "limit. List a name in its place, and let the simulator look that up."
    )
