"""Everything that a run has evaluated."""

import numpy as np

from pymoo_r2hca._arrays.fronts import non_dominated
from pymoo_r2hca._checkpoint.parts import Part
from pymoo_r2hca._engine.batch import Batch


class Archive(Part):
    """All evaluations in the order that they were told, and the front among them."""

    stored = {"Archive.batch": "batch", "Archive.aside": "aside"}

    def __init__(self, empty: Batch) -> None:
        self.aside = empty  # These can be in no result, but a model may learn from them.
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
        values, failed = batch.values(), batch.failed()
        values[values == -np.inf] = -1.0  # Such a constraint holds, but a model needs a number.
        values[failed] = np.nan
        feasible = ~failed & (batch.violation <= 0)
        candidates = np.append(self.front, len(self.batch) + np.flatnonzero(feasible))
        self._batch += batch
        self.values = np.concatenate([self.values, values])
        self.feasible = np.concatenate([self.feasible, feasible])
        self.front = candidates[non_dominated(self.batch.F[candidates])]
