"""Which evaluations the models are fitted to."""

import numpy as np

from pymoo_r2hca._arrays.tails import find_tails
from pymoo_r2hca._engine import Archive

_WINDOW = 250  # designs in a fit, whose cost is cubic


class TrainingSet:
    """Chooses rows of an archive, and the values in them that a model should follow."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.usual: np.ndarray | None = (
            None  # What is known of the tails, as `find_tails` takes it.
        )

    def rows(self, rng: np.random.Generator) -> np.ndarray:
        """Up to half are drawn from the front, and the rest are the latest."""
        priority = np.arange(len(self.archive.batch))
        priority[rng.permutation(self.archive.front)[: _WINDOW // 2]] += len(priority)
        return np.sort(np.argsort(priority)[-_WINDOW:])

    def sound(self, rows: np.ndarray) -> np.ndarray:
        """Which values of these rows are neither failures nor penalties."""
        values, n_obj = self.archive.values[rows], self.archive.batch.F.shape[1]
        sound = np.isfinite(values)
        if len(finite := values[known := sound.all(axis=1)]):
            # Models crowd designs on a front's faces. Without the past, the rest would look like
            # outliers.
            tails = find_tails(finite, len(finite), self.usual)
            plain, self.usual = tails.press(finite) == finite, tails.past
            plain[:, n_obj:] |= finite[:, n_obj:] <= 0  # A constraint that holds is no penalty.
            sound[known] = plain
        return sound
