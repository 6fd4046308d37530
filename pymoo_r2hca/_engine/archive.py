"""Everything that a run has evaluated."""

import numpy as np

from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca._engine.batch import Batch


class Archive:
    """All evaluations in the order that they were told, and the front among them."""

    def __init__(self, empty: Batch) -> None:
        self.aside = empty  # These can be in no result, but a model may learn from them.
        self._start_with(empty)

    def keep(self, rows: np.ndarray) -> None:
        kept = self.batch[rows]
        self._start_with(kept[:0])
        self.add(kept)

    def _start_with(self, empty: Batch) -> None:
        self.batch = empty
        self.values = empty.values()  # A failure is NaN throughout.
        self.feasible = np.zeros(0, bool)  # Whatever an adaptive handler allowed is not.
        self.front = np.zeros(0, int)  # The feasible rows that none dominates.

    def add(self, batch: Batch) -> None:
        values = batch.values()
        values[batch.failed() | ~np.isfinite(values).all(axis=1)] = np.nan
        feasible = np.isfinite(values[:, 0]) & (batch.violation <= 0)
        new = len(self.batch) + np.flatnonzero(feasible)
        self.batch += batch
        self.values = np.concatenate([self.values, values])
        self.feasible = np.concatenate([self.feasible, feasible])

        # Only the new rows are compared with the rest, so that a long run does not slow down.
        F = self.batch.F
        for row in new[front_numbers(F[new]) == 0]:
            old = F[self.front]
            better, worse = (F[row] < old).any(axis=1), (F[row] > old).any(axis=1)
            if not (worse & ~better).any():
                self.front = np.append(self.front[worse | ~better], row)
