"""Orderings and subsets, each with its encoding and its moves.

Every move takes the rows X of some parents, the rows of their mates, and a random generator.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.random import Generator

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import check_count
from pymoo_r2hca._problem.variables import Combinatorial


@stored_as("Permutation")
class Permutation(Combinatorial):
    """A variable whose value is all of some items in any order, as in a schedule or a route.

    The simulator gets a tuple of the items themselves. The surrogate cannot model it.

    Args:
        items: Two or more different things, such as names, numbers or your own objects.

    Raises:
        TypeError: If `items` is text, a set or anything else that is not a list in order.
        ValueError: If it has fewer than two items, or one of them twice.

    Example:
        >>> from pymoo_r2hca import Permutation
        >>> jobs = Permutation(items=["cut", "drill", "paint"])
        >>> sorted(jobs.sample())
        ['cut', 'drill', 'paint']
    """

    def __init__(self, items: Iterable[Any]) -> None:
        super().__init__("items", items)
        self.size = len(self.options)
        self.largest = self.size - 1
        if self.size < 2:
            raise ValueError(f"Permutation needs at least two items, not {self.options!r}.")

    @property
    def items(self) -> list[Any]:
        return self.options

    def rows(self, indices: np.ndarray) -> np.ndarray:
        """Return each item's position, so that similar orders have rows that are close."""
        return indices.argsort(axis=1).astype(float)

    def indices(self, rows: np.ndarray) -> np.ndarray:
        return rows.argsort(axis=1, kind="stable")

    # What matters in an order may be each item's neighbours, as in a route, which items come before
    # which, as in a schedule, or each item's place, as in a layout. Some moves suit each.

    @staticmethod
    def _reverse(X: np.ndarray, mates: np.ndarray, rng: Generator) -> np.ndarray:
        """Reverse a stretch."""
        return _reversed(X, *np.sort(_two_positions(X, rng), axis=0))

    @staticmethod
    def _swap(X: np.ndarray, mates: np.ndarray, rng: Generator) -> np.ndarray:
        """Swap two items."""
        return _swapped(X, *_two_positions(X, rng))

    @staticmethod
    def _insert(X: np.ndarray, mates: np.ndarray, rng: Generator) -> np.ndarray:
        """Move one item to another position."""
        old, new = _two_positions(X, rng)
        return np.where(old == X, new + np.sign(new - old) / 2, X)

    @staticmethod
    def _reorder(X: np.ndarray, mates: np.ndarray, rng: Generator) -> np.ndarray:
        """Put the items of a stretch in the order that they have in the mate."""
        first, last = np.sort(_two_positions(X, rng), axis=0)
        return np.where((first <= X) & (last >= X), first + mates / X.shape[1], X)

    @staticmethod
    def _mix(X: np.ndarray, mates: np.ndarray, rng: Generator) -> np.ndarray:
        """Let each item take its position from either parent, and draw lots where two collide."""
        return np.where(rng.random(X.shape) < 0.5, X, mates) + rng.random(X.shape)

    @staticmethod
    def _place(X: np.ndarray, mates: np.ndarray, rng: Generator) -> np.ndarray:
        """Swap one item into the position that it has in the mate."""
        item = _any_of(mates != X, rng)
        return _swapped(X, np.take_along_axis(X, item, 1), np.take_along_axis(mates, item, 1))

    @staticmethod
    def _join(X: np.ndarray, mates: np.ndarray, rng: Generator) -> np.ndarray:
        """Reverse a stretch so as to join two of the mate's neighbours, as in inver-over."""
        path = np.take_along_axis(X, mates.argsort(axis=1), 1)
        pair = _any_of(abs(np.diff(path)) > 1, rng) + np.arange(2)
        first, last = np.hsplit(np.sort(np.take_along_axis(path, pair, 1)), 2)
        side = rng.integers(2, size=first.shape)  # Either of the two may be the one that moves.
        return _reversed(X, first + side, last - 1 + side)

    @staticmethod
    def _follow(X: np.ndarray, mates: np.ndarray, rng: Generator) -> np.ndarray:
        """Move a stretch, mostly a short one, to behind the item that it follows in the mate."""
        path, size = np.take_along_axis(X, mates.argsort(axis=1), 1), X.shape[1]
        pair = _any_of(np.diff(path) != 1, rng) + np.arange(2)
        leader, first = np.hsplit(np.take_along_axis(path, pair, 1), 2)
        end = first + np.floor(size ** rng.random(first.shape))
        end = np.where(first < leader, np.minimum(end, leader), end)
        return np.where((first <= X) & (end > X), leader + (X - first + 1) / (size + 1), X)

    mutations = _reverse, _swap, _insert
    crossovers = _reorder, _mix, _place, _join, _follow


@stored_as("Subset")
class Subset(Combinatorial):
    """A variable whose value is a fixed number of some options, such as 10 of 100 sites.

    The simulator gets a tuple of the chosen options themselves, in the order in which they are
    listed. The surrogate cannot model it.

    Args:
        options: Different things, such as names, numbers or your own objects.
        size: How many of them a design has.

    Raises:
        TypeError: If `options` is not a list in order, or `size` is not a whole number.
        ValueError: If an option is listed twice, or `size` is not from 1 to their number.

    Example:
        >>> from pymoo_r2hca import Subset
        >>> depots = Subset(options=["Leeds", "York", "Hull", "Bath"], size=2)
        >>> len(depots.sample())
        2
    """

    has_order = False
    largest = 1

    def __init__(self, options: Iterable[Any], size: int) -> None:
        super().__init__("options", options)
        self.size = check_count("size", size)
        if self.size > len(self.options):
            raise ValueError(
                f"size is {size}, but the Subset has only {len(self.options)} options."
            )

    def rows(self, indices: np.ndarray) -> np.ndarray:
        """Return 1 for each option that is chosen, and 0 for the others."""
        rows = np.zeros((len(indices), len(self.options)))
        np.put_along_axis(rows, indices, 1, 1)
        return rows

    def indices(self, rows: np.ndarray) -> np.ndarray:
        return np.sort((-rows).argsort(axis=1, kind="stable")[:, : self.size])

    @staticmethod
    def _exchange(X: np.ndarray, mates: np.ndarray, rng: Generator) -> np.ndarray:
        """Exchange one chosen option for another."""
        options = np.arange(X.shape[1])
        return X - (options == _any_of(X == 1, rng)) + (options == _any_of(X == 0, rng))

    @staticmethod
    def _mix(X: np.ndarray, mates: np.ndarray, rng: Generator) -> np.ndarray:
        """Keep the options that both parents have, and draw the rest from those that one has."""
        return X + mates + rng.random(X.shape)

    mutations = (_exchange,)
    crossovers = (_mix,)


def _any_of(mask: np.ndarray, rng: Generator) -> np.ndarray:
    """Return, as n×1, a random column for each row, which is in the mask if the row has any."""
    return (mask + rng.random(mask.shape)).argmax(axis=1, keepdims=True)


def _two_positions(X: np.ndarray, rng: Generator) -> np.ndarray:
    """Return two different positions for each row, as 2×n×1."""
    n, size = X.shape
    first = rng.integers(size, size=(n, 1))
    return np.array([first, (first + rng.integers(1, size, (n, 1))) % size])


def _reversed(X: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    return np.where((first <= X) & (last >= X), first + last - X, X)


def _swapped(X: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.where(a == X, b, np.where(b == X, a, X))
