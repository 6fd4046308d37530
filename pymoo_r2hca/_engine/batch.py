"""Designs and what is known about them, as parallel arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pymoo_r2hca._arrays.kernels.dominance import front_numbers

_NO_ORIGIN = np.array([""], object)


class Extras:
    """What belongs to one design and fits no array. Every batch with that design shares it."""

    outputs: tuple[str, ...] = ()  # The names of all outputs, once the design has been evaluated.
    note: Any = None  # Whatever its proposer wants to see again when it is told.
    individual: Any = None  # Its pymoo individual, once somebody has needed one.
    original: Any = None  # An individual whose design it copies, which a row may not hold exactly.

    def __init__(self) -> None:
        self.data: dict[str, Any] = {}  # The simulator's other outputs, and the design's labels.


@dataclass(eq=False)
class Batch:
    """A row for each design. Batches share their arrays, so nothing may write into one."""

    X: np.ndarray  # The designs, as a `Space` encodes them.
    F: np.ndarray  # The objectives. Like the constraints G and H, they are NaN until known.
    G: np.ndarray
    H: np.ndarray
    violation: np.ndarray  # pymoo's CV, which is 0 where every constraint holds.
    feasible: np.ndarray  # Whether the violation is allowed. Adaptive handlers allow a little.
    rank: np.ndarray  # From the last selection. The lower rank wins, then the higher crowding.
    crowding: np.ndarray
    ids: np.ndarray  # The engine's number for each design, or 0 if it has none.
    origins: np.ndarray  # The names of the proposers that it came through, each followed by "/".
    extras: np.ndarray

    @classmethod
    def new(cls, X: np.ndarray, n_obj: int, n_ieq: int = 0, n_eq: int = 0) -> "Batch":
        """Designs that have not been evaluated."""
        n = len(X)
        whole, zeros, origins = np.zeros(n, int), np.zeros(n), _NO_ORIGIN.repeat(n)
        F, G, H = (np.full((n, k), np.nan) if k else X[:, :0] for k in (n_obj, n_ieq, n_eq))
        extras = np.fromiter([Extras() for _ in range(n)], object, n)
        return cls(X, F, G, H, zeros, whole == 0, zeros, zeros, whole, origins, extras)

    def widths(self) -> tuple[int, int, int, int]:
        """The numbers of variables, objectives, inequalities and equalities."""
        return self.X.shape[1], self.F.shape[1], self.G.shape[1], self.H.shape[1]

    def of(self, X: np.ndarray) -> "Batch":
        """Other designs for the same problem, which have not been evaluated."""
        return Batch.new(X, *self.widths()[1:])

    def designs(self) -> "Batch":
        """The same designs and nothing else, to be evaluated anew."""
        new = self.of(self.X)
        for own, old in zip(new.extras.tolist(), self.extras.tolist(), strict=True):
            own.original = old.individual or old.original
        return new

    def stand_ins(self) -> "Batch":
        """A copy for a user's operator, which sees its values and labels and not the originals'."""
        new = self.replace(extras=self.designs().extras)
        for own, old in zip(new.extras.tolist(), self.extras.tolist(), strict=True):
            own.data, own.outputs = old.data.copy(), old.outputs or ("F", "G", "H")
        return new.labelled(self.rank, self.crowding)

    def labelled(self, rank: np.ndarray, crowding: np.ndarray) -> "Batch":
        """The batch with these labels. They also go into each design's data, for users to see."""
        for own, a, b in zip(
            self.extras.tolist(), rank.astype(int).tolist(), crowding.tolist(), strict=True
        ):
            data = (own.individual or own).data
            data["rank"], data["crowding"] = a, b
        return self.replace(rank=rank.astype(float), crowding=crowding)

    def replace(self, **arrays: np.ndarray) -> "Batch":
        return Batch(**vars(self) | arrays)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: np.ndarray | slice) -> "Batch":
        """The rows that a slice, an array of indices or a mask names."""
        if isinstance(rows, slice):
            return Batch(*[array[rows] for array in vars(self).values()])
        rows = rows.nonzero()[0] if rows.dtype == bool else rows
        return Batch(*[array.take(rows, 0) for array in vars(self).values()])

    def __add__(self, other: "Batch") -> "Batch":
        """These rows, followed by the other's."""
        if not (len(self) and len(other)):
            return self if len(self) else other
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Batch(*map(np.concatenate, pairs))

    def failed(self) -> np.ndarray:
        """Which rows have NaN or infinity in an objective or in the violation."""
        finite = np.isfinite(self.F)
        return ~(
            np.isfinite(self.violation) & (np.count_nonzero(finite) == finite.size or finite.all(1))
        )

    def standing(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The feasible rows, the infeasible ones by rising violation, and the failed ones."""
        failed = self.failed()
        if np.count_nonzero(self.feasible > failed) == len(self):  # Mostly all are feasible.
            return (rows := np.arange(len(self))), rows[:0], rows[:0]
        infeasible = (~(failed | self.feasible)).nonzero()[0]
        infeasible = infeasible[self.violation[infeasible].argsort(kind="stable")]
        return (self.feasible & ~failed).nonzero()[0], infeasible, failed.nonzero()[0]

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
