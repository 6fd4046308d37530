"""Designs and what is known about them, as parallel arrays."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pymoo_r2hca._arrays.kernels.dominance import front_numbers


class Extras:
    """What belongs to one design and fits no array. Every batch with that design shares it.

    Attributes:
        data: The simulator's other outputs, and labels such as the generation of birth.
        outputs: The names of all outputs, once the design has been evaluated.
        note: Whatever the design's proposer wants to see again when the design comes back.
        individual: The design's pymoo individual, if anybody has needed one. The engine never
            reads it.
    """

    outputs: tuple[str, ...] = ()
    note: Any = None
    individual: Any = None

    def __init__(self) -> None:
        self.data: dict[str, Any] = {}


class Standing(NamedTuple):
    """The rows of a batch in three groups."""

    feasible: np.ndarray
    infeasible: np.ndarray  # The least violation comes first.
    failed: np.ndarray  # These have NaN or infinity in an objective or in the violation.


@dataclass(eq=False)
class Batch:
    """A row for each design. Batches share their arrays, so nothing may write into one.

    Attributes:
        ids: The engine's number for each design, or 0 if it has none yet.
        X: The designs, as a `Space` encodes them.
        F, G, H: The objectives, inequalities and equalities. They are NaN until they are known.
        violation: pymoo's CV, which is 0 where every constraint holds.
        feasible: Whether the violation is allowed. pymoo's adaptive handlers allow a little.
        rank, crowding: The labels from the last selection. Lower ranks win, then higher crowding.
        origins: The name of each design's proposer, or "" if it has none.
        extras: An `Extras` for each design.
    """

    ids: np.ndarray
    X: np.ndarray
    F: np.ndarray
    G: np.ndarray
    H: np.ndarray
    violation: np.ndarray
    feasible: np.ndarray
    rank: np.ndarray
    crowding: np.ndarray
    origins: np.ndarray
    extras: np.ndarray

    @classmethod
    def new(cls, X: np.ndarray, n_obj: int, n_ieq: int = 0, n_eq: int = 0) -> "Batch":
        """Designs that have not been evaluated."""
        n = len(X)
        whole, zeros = np.zeros(n, int), np.zeros(n)
        unknown = np.full((n, n_obj + n_ieq + n_eq), np.nan)
        F, G, H = unknown[:, :n_obj], unknown[:, n_obj : n_obj + n_ieq], unknown[:, n_obj + n_ieq :]
        origins = np.array([""] * n, object)
        extras = np.fromiter([Extras() for _ in range(n)], object, n)
        return cls(whole, X, F, G, H, zeros, whole == 0, whole, zeros, origins, extras)

    def widths(self) -> tuple[int, int, int, int]:
        """The numbers of variables, objectives, inequalities and equalities."""
        return self.X.shape[1], self.F.shape[1], self.G.shape[1], self.H.shape[1]

    def of(self, X: np.ndarray) -> "Batch":
        """Other designs for the same problem, which have not been evaluated."""
        return Batch.new(X, *self.widths()[1:])

    def replace(self, **arrays: np.ndarray) -> "Batch":
        return Batch(**vars(self) | arrays)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: np.ndarray | slice) -> "Batch":
        """The rows that a slice, an array of indices or a mask names."""
        if isinstance(rows, slice):
            return Batch(**{name: array[rows] for name, array in vars(self).items()})
        rows = rows.nonzero()[0] if rows.dtype == bool else rows
        return Batch(**{name: array.take(rows, 0) for name, array in vars(self).items()})

    def __add__(self, other: "Batch") -> "Batch":
        """These rows, followed by the other's."""
        if not (len(self) and len(other)):
            return self if len(self) else other
        theirs = vars(other)
        return Batch(**{name: np.concatenate([a, theirs[name]]) for name, a in vars(self).items()})

    def failed(self) -> np.ndarray:
        """Which rows have NaN or infinity in an objective or in the violation."""
        if np.isfinite(self.F).all():
            return ~np.isfinite(self.violation)
        return ~(np.isfinite(self.F).all(axis=1) & np.isfinite(self.violation))

    def standing(self) -> Standing:
        failed = self.failed()
        infeasible = (~(failed | self.feasible)).nonzero()[0]
        infeasible = infeasible[self.violation[infeasible].argsort(kind="stable")]
        return Standing((self.feasible & ~failed).nonzero()[0], infeasible, failed.nonzero()[0])

    def best(self) -> "Batch":
        """The feasible rows that none dominates, or else the least infeasible one, or none."""
        feasible, infeasible, _ = self.standing()
        if len(feasible):
            return self[feasible[front_numbers(self.F[feasible]) == 0]]
        return self[infeasible[:1]]

    def rows_of(self, ids: np.ndarray) -> np.ndarray:
        """The row that has each of these ids, or -1 where there is none."""
        rows = dict(zip(self.ids.tolist(), range(len(self)), strict=True))
        return np.array([rows.get(number, -1) for number in ids.tolist()], int)
