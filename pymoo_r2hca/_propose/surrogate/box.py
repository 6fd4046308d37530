"""The scale and the reference points by which predictions are judged."""

import numpy as np

from pymoo_r2hca._arrays.goals import ScaledGoals
from pymoo_r2hca._arrays.kernels.scale import ends, rescale
from pymoo_r2hca._arrays.tails import find_tails
from pymoo_r2hca._arrays.trade_offs import fronts_with_bounded_trade_offs

_SAMPLE = 300  # rows, to find a scale
_FAR = 100.0  # ranges: no prediction is believed beyond
_NEAREST, _FURTHEST = 1.1, 2  # times the front's range, and that of all the data


class Box:
    """Scales objectives so that the rows `spread` go from 0 to 1, and holds the scaled `front`.

    `usual` is as `past` in `find_tails`. A reference point `ref` and `goals` are the user's, and
    either fixes the box. Otherwise it may reach beyond the rows `evaluated`.
    """

    def __init__(
        self,
        front: np.ndarray,
        spread: np.ndarray,
        evaluated: np.ndarray,
        usual: np.ndarray | None = None,
        ref: float | None = None,
        goals: np.ndarray | None = None,
    ) -> None:
        n, m = spread.shape
        rows = [*range(0, n, 1 + n // _SAMPLE), *spread.argmin(axis=0), *spread.argmax(axis=0)]
        sample = spread[np.unique(rows)]
        self._tails = find_tails(sample, len(sample), usual, extremes_kept=True)
        low, high = ends(compressed := self._tails.compress(sample))
        # Early designs stay non-dominated by a hair, far out. They must not stretch the scale.
        proper = fronts_with_bounded_trade_offs(rescale(compressed, low, high)) == 0
        top = compressed[proper].max(axis=0) if proper.sum() > m else high
        self.ends = low, np.maximum(top, 0.9 * low + 0.1 * high)  # Nor may it shrink to a face.
        self.nearest = ref or _NEAREST
        self.goals = None if goals is None else ScaledGoals(goals, *self.ends)
        if self.goals and len(front):
            self.ends = self.goals.box(front, self.nearest)
        self.front, self.furthest = self.scaled(front), np.full(m, self.nearest)
        if not ref and not self.goals:
            self.furthest = _FURTHEST * self.scaled(evaluated).max(axis=0).clip(self.nearest)

    def scaled(self, F: np.ndarray) -> np.ndarray:
        return rescale(np.ascontiguousarray(self._tails.compress(F)), *self.ends).clip(-_FAR, _FAR)

    def reference_points(self, uniform: np.ndarray) -> np.ndarray:
        """A reference point for each number from 0 to 1. Most of them are near the nearest.

        Nobody knows how far the true front goes. With one near point a search would stay on the
        part that it found first, and with one far point it would care only for the extremes.
        """
        return self.nearest * (self.furthest / self.nearest) ** (uniform[:, None] ** 2)
