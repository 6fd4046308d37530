"""Ranking designs by their expected hypervolume improvement.

One sample serves three integrals at once. Each ray has its own direction, its own draw from the
prediction, and its own reference point.
"""

import numpy as np
import scipy  # It loads `stats` on first use, which spares every worker a slow import.

from pymoo_r2hca._arrays.kernels.lanes import WIDE
from pymoo_r2hca._propose.surrogate.box import Box
from pymoo_r2hca._propose.surrogate.forecast import Expected
from pymoo_r2hca._propose.surrogate.gain_kernels import best_additions, drawn, free_lengths, margins
from pymoo_r2hca._rays.directions import volume_directions
from pymoo_r2hca._rays.kernels.measure import make_blockers, make_lengths, make_tiles

_RAYS = 256


class Gain:
    """Judges predictions against a box's front and against those of `pending` designs."""

    def __init__(self, box: Box, pending: Expected, rng: np.random.Generator) -> None:
        self._box, m = box, len(box.furthest)
        seeds = rng.integers(2**63, size=2).tolist()
        # In their own order, the two Sobol sequences would be correlated.
        uniform = rng.permutation(scipy.stats.qmc.Sobol(m + 1, seed=seeds[0]).random(_RAYS))
        refs = box.reference_points(uniform[:, m])
        # A gain counts as a share of its own box. A longer direction gives a ray less weight.
        sides = np.exp(np.log(refs).mean(axis=1, keepdims=True))
        self._tiles = make_tiles(volume_directions(_RAYS, m, seeds[1]) * sides)
        self._refs = _tiled(refs)
        self._normal = _tiled(scipy.special.ndtri(uniform[:, :m].clip(1e-9)))
        self._columns = box.front.T.copy()
        self._front = make_blockers(box.front).columns.astype(np.float32)
        self._pending = drawn(self._scaled(pending.take(pending.violation <= 0)), self._normal)

    def _scaled(self, expected: Expected) -> np.ndarray:
        parts = expected.below, expected.F, expected.above
        return self._box.scaled(np.concatenate(parts)).reshape(3, *expected.F.shape)

    def order(self, expected: Expected, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Up to k rows that should add most together, and the rest by how near they come to it."""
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
    """A row for each ray, laid out as the directions are in `Tiles`."""
    return rows.reshape(-1, WIDE, rows.shape[1]).transpose(0, 2, 1).astype(np.float32, order="C")
