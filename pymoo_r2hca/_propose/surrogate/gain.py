"""Ranking designs by the volume that they are expected to add to a front."""

import numpy as np

from pymoo_r2hca._arrays.goals import ScaledGoals
from pymoo_r2hca._arrays.kernels.scale import ends, rescale
from pymoo_r2hca._arrays.tails import find_tails
from pymoo_r2hca._arrays.trade_offs import fronts_with_bounded_trade_offs
from pymoo_r2hca._propose.surrogate.forecast import Expected
from pymoo_r2hca._propose.surrogate.kernels import margins
from pymoo_r2hca._rays.directions import volume_directions
from pymoo_r2hca._rays.kernels.greedy import greedy
from pymoo_r2hca._rays.kernels.measure import box_zooms, make_blockers, make_lengths, make_tiles

_RAYS = 128
_SAMPLE = 300  # rows, to find a scale
_FAR = 100.0  # ranges: no prediction is believed beyond


class Gain:
    """Judges against the rows `taken`, on the scale of the rows `spread`.

    `usual` is as `past` in `find_tails`. Under `goals`, only the volume within them counts.
    """

    def __init__(
        self,
        taken: np.ndarray,
        spread: np.ndarray,
        usual: np.ndarray | None,
        ref: float,
        seed: int,
        goals: np.ndarray | None = None,
    ) -> None:
        n, m = spread.shape
        rows = [*range(0, n, 1 + n // _SAMPLE), *spread.argmin(axis=0), *spread.argmax(axis=0)]
        sample = spread[np.unique(rows)]
        self._tails = find_tails(sample, len(sample), usual, extremes_kept=True)
        low, high = ends(pressed := self._tails.press(sample))
        # Early designs stay non-dominated by a hair, far out. They must not stretch the scale.
        proper = fronts_with_bounded_trade_offs(rescale(pressed, low, high)) == 0
        top = pressed[proper].max(axis=0) if proper.sum() > m else high
        self.ends = low, np.maximum(top, 0.9 * low + 0.1 * high)  # Nor may it shrink to a face.
        self.goals = None if goals is None else ScaledGoals(goals, *self.ends)
        if self.goals and len(taken):
            self.ends = self.goals.box(taken, ref)
        self._ref = np.full(m, ref)
        front = self._scaled(taken)
        self._front, self._columns = make_blockers(front), front.T.copy()
        self._tiles = make_tiles(volume_directions(_RAYS, m, seed))

    def _scaled(self, F: np.ndarray) -> np.ndarray:
        return rescale(np.ascontiguousarray(self._tails.press(F)), *self.ends).clip(-_FAR, _FAR)

    def order(self, expected: Expected, k: int) -> np.ndarray:
        """All rows: up to k that add most together, then the rest by how near they come."""
        F, violation, success = expected
        points = self._scaled(F)
        lead = margins(points, self._columns, self._ref)
        rows = np.flatnonzero((lead > 0) & (violation <= 0))
        points, lengths = points[rows], make_lengths(len(rows), self._tiles)
        zooms = box_zooms(points, self._ref[0])
        picks = greedy(
            points[:0],
            points,
            zooms,
            success[rows],
            k,
            self._front,
            self._ref,
            self._tiles,
            lengths,
        )
        rest = np.lexsort([-np.minimum(lead, 0) - success, violation])
        return np.concatenate([rows[picks], rest[~np.isin(rest, rows[picks])]])
