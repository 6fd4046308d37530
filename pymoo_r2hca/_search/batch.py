"""Designs and what is known about them, as parallel arrays."""

from dataclasses import dataclass

import numpy as np

from pymoo_r2hca._checkpoint import Part, stored_as
from pymoo_r2hca._indicators.front_kernels import front_numbers, non_dominated
from pymoo_r2hca._indicators.tails import with_zeros_near

EQUALITY_TOLERANCE = 1e-4  # pymoo's
_NO_ORIGIN = np.array([""], object)


def violation_of(G: np.ndarray, H: np.ndarray) -> np.ndarray:
    """Return pymoo's CV for each row, which is 0 where every constraint holds."""
    return np.maximum(G, 0).sum(axis=1) + np.maximum(abs(H) - EQUALITY_TOLERANCE, 0).sum(axis=1)


def has_failed(F: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """Return which evaluations have failed: an objective or the violation is NaN or infinite."""
    finite = np.isfinite(F)
    all_finite = np.count_nonzero(finite) == finite.size  # This is quicker than row by row.
    return ~(np.isfinite(violation) & (all_finite or finite.all(axis=1)))


@stored_as("Batch")
@dataclass(eq=False)
class Batch:
    """Designs with their values, as arrays with a row for each. This is the engine's population.

    Batches share their arrays, so nothing may write into one.
    """

    X: np.ndarray  # The designs, as a `Space` encodes them.
    F: np.ndarray  # The objectives. Like the constraints G and H, they are NaN until known.
    G: np.ndarray
    H: np.ndarray
    violation: np.ndarray  # pymoo's CV, which is 0 where every constraint holds.
    feasible: np.ndarray  # Whether the violation is allowed. Adaptive handlers allow a little.
    rank: np.ndarray  # From the last selection. The lower rank wins, then the higher crowding.
    crowding: np.ndarray  # Both are NaN until there has been one.
    ids: np.ndarray  # The engine's number for each design, or 0 if it has none.
    origins: np.ndarray  # The names of the proposers that it came through, each followed by "/".
    born: np.ndarray  # The generation, if it was evaluated without an individual, or else 0.
    # A dict for each design, which every batch with that design shares. It may hold "outputs", the
    # simulator's other outputs; "individual", once pymoo has needed one; and "original", an
    # individual whose design this one copies, since a row may not hold that exactly.
    extras: np.ndarray

    @classmethod
    def new(cls, X: np.ndarray, n_obj: int, n_ieq: int = 0, n_eq: int = 0) -> "Batch":
        """Return a batch of the designs X, which have not been evaluated."""
        n = len(X)
        zeros = np.zeros(n, int)
        blank = np.full((n, n_obj + n_ieq + n_eq + 1), np.nan)
        F = blank[:, :n_obj]
        G = blank[:, n_obj : n_obj + n_ieq]
        H = blank[:, n_obj + n_ieq : -1]
        violation = np.zeros(n)
        feasible = zeros == 0
        unranked = blank[:, -1]
        origins = _NO_ORIGIN.repeat(n)
        extras = np.fromiter([{} for _ in range(n)], object, n)
        return cls(
            X, F, G, H, violation, feasible, unranked, unranked, zeros, origins, zeros, extras
        )

    def counts(self) -> tuple[int, int, int]:
        """Return the numbers of objectives, inequalities and equalities."""
        return self.F.shape[1], self.G.shape[1], self.H.shape[1]

    def of(self, X: np.ndarray) -> "Batch":
        """Return a batch of new designs X, for the same problem as this one."""
        return Batch.new(X, *self.counts())

    def designs(self) -> "Batch":
        """Return a batch of these designs without their values, to be evaluated anew."""
        new = self.of(self.X)
        for key in ("original", "individual"):
            for row in self.with_extras(key):
                new.extras[row]["original"] = self.extras[row][key]
        return new

    def detached(self) -> "Batch":
        """Return a copy whose individuals will show this batch's values, and not the originals'."""
        return self.replace(extras=self.designs().extras, born=np.maximum(self.born, 1))

    def with_designs(self, X: np.ndarray) -> "Batch":
        """Return a copy that holds the designs X, and shares no extras with this batch."""
        return self.replace(X=X, extras=self.of(X).extras, born=np.maximum(self.born, 1))

    def with_values(self, rows: np.ndarray, values: np.ndarray) -> "Batch":
        """Return a copy in which these rows have other F and G, wherever `values` is not NaN.

        Their individuals will be made anew, so those that a user holds keep what was measured.
        """
        both = np.hstack([self.F, self.G])
        m = self.F.shape[1]
        both[rows] = np.where(np.isnan(values) | self.failed()[rows, None], both[rows], values)
        extras = self.extras.copy()
        extras[rows] = list(map(_without_individual, extras[rows]))
        new = self.replace(F=both[:, :m].copy(), extras=extras, born=np.maximum(self.born, 1))
        if np.isnan(values[:, m:]).all():
            return new
        violation = violation_of(both[:, m:], self.H)
        return new.replace(G=both[:, m:].copy(), violation=violation, feasible=violation <= 0)

    def is_numeric(self) -> bool:
        """Return whether every design has a row of numbers. A user's own designs may not."""
        return not (any(self.extras.tolist()) and np.isnan(self.X).any())

    def with_extras(self, key: str) -> list[int]:
        """Return the rows whose extras have this key, which usually are none."""
        extras = self.extras.tolist()
        return [row for row, it in enumerate(extras) if key in it] if any(extras) else []

    def replace(self, **arrays: np.ndarray) -> "Batch":
        """Return a copy in which these arrays take the place of its own."""
        return Batch(*(vars(self) | arrays).values())

    def __setstate__(self, state: dict[str, np.ndarray]) -> None:
        """Take the arrays by name, since a checkpoint may have them in another order."""
        vars(self).update(vars(Batch(**state)))

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: np.ndarray | slice) -> "Batch":
        """Return the rows that a slice, an array of indices or a mask names."""
        if isinstance(rows, slice):
            return Batch(*[array[rows] for array in vars(self).values()])
        rows = rows.nonzero()[0] if rows.dtype == bool else rows
        return Batch(*[array.take(rows, 0) for array in vars(self).values()])

    def __add__(self, other: "Batch") -> "Batch":
        """Return these rows, followed by the other batch's."""
        if not (self.ids.size and other.ids.size):
            return self if self.ids.size else other
        return Batch.joined([self, other])

    @staticmethod
    def joined(batches: list["Batch"]) -> "Batch":
        fields = zip(*[vars(batch).values() for batch in batches], strict=True)
        return Batch(*map(np.concatenate, fields))

    def failed(self) -> np.ndarray:
        return has_failed(self.F, self.violation)

    def values(self) -> np.ndarray:
        """Return F, G and H side by side."""
        return np.hstack([self.F, self.G, self.H])

    def incomplete(self) -> np.ndarray:
        """Return which rows have failed only because some, but not all, of their values are NaN."""
        values = self.values()
        return self.failed() & np.isfinite(values).any(axis=1) & ~np.isinf(values).any(axis=1)

    def by_feasibility(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the feasible rows, the infeasible ones by rising violation, and the failed."""
        failed = self.failed()
        feasible = self.feasible & ~failed
        if np.count_nonzero(feasible) == len(self):  # This is the usual case.
            rows = np.arange(len(self))
            return rows, rows[:0], rows[:0]
        infeasible = (~(failed | self.feasible)).nonzero()[0]
        infeasible = infeasible[self.violation[infeasible].argsort(kind="stable")]
        return feasible.nonzero()[0], infeasible, failed.nonzero()[0]

    def best(self) -> "Batch":
        """Return the feasible, non-dominated designs, or else the least infeasible, or none."""
        feasible, infeasible, _ = self.by_feasibility()
        if len(feasible):
            return self[feasible[front_numbers(self.F[feasible]) == 0]]
        return self[infeasible[:1]]

    def distinct(self, rows: np.ndarray) -> np.ndarray:
        """Return these rows without the later ones that repeat a design."""
        return rows[np.sort(np.unique(self.X[rows], axis=0, return_index=True)[1])]

    def rows_of(self, ids: np.ndarray) -> np.ndarray:
        """Return the row that has each of these ids, or -1 where there is none."""
        rows = dict(zip(self.ids.tolist(), range(len(self)), strict=True))
        return np.array([rows.get(number, -1) for number in ids.tolist()], int)


def _without_individual(extras: dict[str, object]) -> dict[str, object]:
    return {"original": extras["individual"]} if "individual" in extras else dict(extras)


class Archive(Part):
    """All evaluations in the order that they were told, and their front, for the models."""

    stored = {"Archive.batch": "batch", "Archive.aside": "excluded"}

    def __init__(self, empty: Batch) -> None:
        self.excluded = empty  # These can be in no result, but a model may learn from them.
        self.batch = empty

    @property
    def batch(self) -> Batch:
        """The evaluations. When they are replaced, the front is found anew."""
        return self._batch

    @batch.setter
    def batch(self, batch: Batch) -> None:
        self._batch = empty = batch[:0]
        self.values = empty.values()  # A failure is NaN throughout.
        self.feasible = np.zeros(0, bool)  # Whatever an adaptive handler allowed is not.
        self.front = np.zeros(0, int)  # The feasible rows that none dominates.
        self.add(batch)

    def keep(self, rows: np.ndarray) -> None:
        self.batch = self.batch[rows]

    def add(self, batch: Batch) -> None:
        values = batch.values()
        failed = batch.failed()
        values[values == -np.inf] = -1.0  # Such a constraint holds, but a model needs a number.
        values[failed] = np.nan
        feasible = ~failed & (batch.violation <= 0)
        candidates = np.append(self.front, len(self.batch) + np.flatnonzero(feasible))
        self._batch += batch
        self.values = np.concatenate([self.values, values])
        self.feasible = np.concatenate([self.feasible, feasible])
        self.front = self.batch.distinct(candidates[non_dominated(self.batch.F[candidates])])


def on_common_scale(batch: Batch) -> Batch:
    """Return the batch with each limit's violations in units of their mean among these designs.

    A limit may be 0, or lie far from 0 as a temperature in kelvins does, so its own size cannot say
    whether a violation is large. The zeros of logarithmic objectives are brought near as well.
    """
    batch = batch.replace(F=with_zeros_near(batch.F))
    missed = batch.G > 0
    missed[batch.failed()] = False
    if batch.G.shape[1] < 2 or not missed.any():
        return batch
    excess = np.where(missed, batch.G, 0)
    means = excess.sum(axis=0) / np.maximum(missed.sum(axis=0), 1)
    violation = (excess / np.where(means > 0, means, 1)).sum(axis=1)
    return batch.replace(violation=np.where(missed.any(axis=1), violation, batch.violation))
