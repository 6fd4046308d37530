"""Ranking designs by their expected hypervolume improvement."""

import numpy as np
import scipy  # It loads `stats` on first use, which spares every worker a slow import.

from pymoo_r2hca._constants import surrogate
from pymoo_r2hca._indicators.directions import volume_directions
from pymoo_r2hca._indicators.front_kernels import ends, fronts_with_bounded_trade_offs, rescale
from pymoo_r2hca._indicators.goals import ScaledGoals
from pymoo_r2hca._indicators.lane_kernels import WIDE
from pymoo_r2hca._indicators.ray_kernels import make_blockers, make_lengths, make_tiles
from pymoo_r2hca._indicators.tails import find_tails
from pymoo_r2hca._surrogate.forecast import Expected
from pymoo_r2hca._surrogate.gain_kernels import best_additions, drawn, free_lengths, margins

_SAMPLE = 300  # rows, to find a scale
_FAR = 100.0  # ranges: no prediction is believed beyond


class Box:
    """The objectives' scale for expected improvement, and the `front` on that scale.

    Args:
        front: The feasible, non-dominated objectives so far.
        spread: The rows whose range is to go from 0 to 1.
        evaluated: All objectives so far. Unless `ref` or `goals` fix it, the box reaches past them.
        usual: What earlier calls of `find_tails` have learnt of outliers.
        ref: The user's reference point, in scaled space.
        goals: The user's goals, as a row of F.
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
        compressed = self._tails.compress(sample)
        low, high = ends(compressed)
        # Early designs stay non-dominated by a hair, far out. They must not stretch the scale.
        proper = fronts_with_bounded_trade_offs(rescale(compressed, low, high)) == 0
        top = compressed[proper].max(axis=0) if proper.sum() > m else high
        self.ends = low, np.maximum(top, 0.9 * low + 0.1 * high)  # Nor may it shrink to a face.
        self.nearest = ref or surrogate.NEAREST_REF
        self.goals = None if goals is None else ScaledGoals(goals, *self.ends)
        if self.goals and len(front):
            self.ends = self.goals.box(front, self.nearest)
        self.front, self.furthest = self.scaled(front), np.full(m, self.nearest)
        if not ref and not self.goals:
            worst = self.scaled(evaluated).max(axis=0)
            self.furthest = surrogate.FURTHEST_REF * worst.clip(self.nearest)

    def scaled(self, F: np.ndarray) -> np.ndarray:
        return rescale(np.ascontiguousarray(self._tails.compress(F)), *self.ends).clip(-_FAR, _FAR)


class Gain:
    """Ranks predictions by what they should add to a box's front and to the `pending` designs.

    One sample serves three integrals at once. Each ray has its own direction, its own draw from the
    prediction, and its own reference point.
    """

    def __init__(self, box: Box, pending: Expected, rng: np.random.Generator) -> None:
        self._box, m = box, len(box.furthest)
        seeds = rng.integers(2**63, size=2).tolist()
        # In their own order, the two Sobol sequences would be correlated.
        sobol = scipy.stats.qmc.Sobol(m + 1, seed=seeds[0])
        uniform = rng.permutation(sobol.random(surrogate.RAYS))
        # Nobody knows how far the true front goes. With one near reference point a search would
        # stay on the part that it found first, and with one far point it would care only for the
        # extremes. So they vary, and most are near the nearest.
        refs = box.nearest * (box.furthest / box.nearest) ** (uniform[:, m:] ** 2)
        # A gain counts as a share of its own box. A longer direction gives a ray less weight.
        sides = np.exp(np.log(refs).mean(axis=1, keepdims=True))
        self._tiles = make_tiles(volume_directions(surrogate.RAYS, m, seeds[1]) * sides)
        self._refs = _tiled(refs)
        self._normal = _tiled(scipy.special.ndtri(uniform[:, :m].clip(1e-9)))
        self._columns = box.front.T.copy()
        # Of very many pending designs the earlier count as part of the front, which is quicker.
        points = self._scaled(pending.take(pending.violation <= 0))
        earlier, latest = points[1, : -surrogate.AT_ONCE], points[:, -surrogate.AT_ONCE :]
        self._front = make_blockers(np.vstack([box.front, earlier])).columns.astype(np.float32)
        self._pending = drawn(np.ascontiguousarray(latest), self._normal)

    def _scaled(self, expected: Expected) -> np.ndarray:
        parts = expected.below, expected.F, expected.above
        return self._box.scaled(np.concatenate(parts)).reshape(3, *expected.F.shape)

    def order(self, expected: Expected, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Return up to k rows that should add most together, and then the rest by merit."""
        points, m = self._scaled(expected), expected.F.shape[1]
        rows = np.flatnonzero(expected.violation <= 0)
        draws = drawn(np.ascontiguousarray(points[:, rows]), self._normal)
        # These multiply the m-th root of a volume. Failures are rare, and cost more than their
        # share, since they teach the other models nothing.
        weights = (expected.success * expected.feasibility ** (1 / m))[rows]
        lengths = make_lengths(len(rows), self._tiles)
        zooms = free_lengths(draws, self._front, self._refs, self._tiles, lengths)
        picks = rows[best_additions(draws, zooms, weights, k, self._pending, self._tiles, lengths)]
        lead = margins(points[0], self._columns, np.full(m, self._box.nearest))
        rest = np.lexsort([-np.minimum(lead, 0) - expected.success, expected.violation])
        return picks, rest[~np.isin(rest, picks)]


def _tiled(rows: np.ndarray) -> np.ndarray:
    """Return a row for each ray, laid out as the directions are in `Tiles`."""
    return rows.reshape(-1, WIDE, rows.shape[1]).transpose(0, 2, 1).astype(np.float32, order="C")
