"""Which evaluations the models are fitted to."""

import numpy as np

from pymoo_r2hca._arrays.tails import find_tails
from pymoo_r2hca._checkpoint.parts import Part
from pymoo_r2hca._engine import Archive, Batch
from pymoo_r2hca._propose.cube import Cube

_WINDOW = 250  # designs in a fit, whose cost is cubic
_REACH = 1.0  # of each range. A design further beyond the bounds says little of what is within.


class TrainingSet(Part):
    """Chooses rows of an archive, and the values in them that a model should follow."""

    stored = {"TrainingSet.usual": "usual"}

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.usual: np.ndarray | None = (
            None  # What is known of the tails, as `find_tails` takes it.
        )

    def rows(self, rng: np.random.Generator) -> np.ndarray:
        """Up to half are drawn from the front, and the rest are the latest."""
        priority = np.arange(len(self.archive.batch))
        priority[rng.permutation(self.archive.front)[: _WINDOW // 2]] += len(priority)
        rows = np.sort(np.argsort(priority)[-_WINDOW:])
        # Copies among old data would pass for proof that a model is certain.
        evaluations = np.hstack([self.archive.batch.X[rows], self.archive.values[rows]])
        return rows[np.sort(np.unique(evaluations, axis=0, return_index=True)[1])]

    def aside(self, cube: Cube, n_rows: int) -> Batch:
        """The evaluations that were set aside, nearest first, that fit beside `n_rows` others."""
        aside = self.archive.aside
        beyond = cube.beyond(aside.X)
        useful = (beyond <= _REACH) & (~aside.failed() | aside.incomplete())
        rows = np.flatnonzero(useful)[::-1]
        return aside[rows[beyond[rows].argsort(kind="stable")][: _WINDOW - n_rows]]

    def sound(self, values: np.ndarray) -> np.ndarray:
        """Which of these values are neither missing nor penalties."""
        sound, n_obj = np.isfinite(values), self.archive.batch.F.shape[1]
        if (complete := sound.all(axis=1)).any():
            known = sound.any(axis=1)
            typical = np.quantile(values[complete], 0.5, axis=0, method="lower")
            finite = np.where(sound, values, typical)[known]
            # Models crowd designs on a front's faces. Without the past, the rest would look like
            # outliers.
            tails = find_tails(finite, len(finite), self.usual)
            plain, self.usual = tails.compress(finite) == finite, tails.past
            plain[:, n_obj:] |= finite[:, n_obj:] <= 0  # A constraint that holds is no penalty.
            sound[known] &= plain
        return sound
