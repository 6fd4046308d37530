"""Finding an objective's penalties and long tail, and pressing them in so that they set no scale.

The danger is to press a prize. Where most rows lie on a face of the front, the few that do not look
just like outliers, and magnifying the rest would lose the objective. Hence the many conditions.
"""

from typing import NamedTuple

import numpy as np

from pymoo_r2hca._arrays.kernels.dominance import covered
from pymoo_r2hca._arrays.kernels.scale import count_above, ends

_FAR = 20  # times the range below
_NEAR = 3  # times the bulk's range: what lies within stays as it is
_VAST = 1000  # times the first median: such an objective has no one scale
_SPREAD = 8  # Values have a scale of their own if those below their top are within this factor.
_MATCH = 0.15  # of the other objectives' ranges
_ROOM = 0.1  # what a pressed tail takes, as a share of the range that is left
_ENOUGH = 8  # rows, to learn what is usual


class Tails(NamedTuple):
    """Where each objective's tail begins. Lengths are halved, so that none overflows."""

    low: np.ndarray
    edges: np.ndarray  # half the distance from `low`; infinite where there is no tail
    wild: np.ndarray  # Which objectives span so many decades that most rows may be pressed.
    # For the next call: the highest values reached without a gap, the first medians, and `wild`.
    past: np.ndarray | None

    def press(self, F: np.ndarray) -> np.ndarray:
        """F with its tails just beyond their edges, in the same order. The rest is untouched."""
        if min(self.edges.tolist()) == np.inf:
            return F
        rows, columns = np.nonzero(F / 2 - self.low / 2 > self.edges)
        low, edge = self.low[columns] / 2, self.edges[columns]
        with np.errstate(over="ignore"):
            excess = np.log1p(((F[rows, columns] / 2 - low) / edge - 1) / _ROOM)
        pressed = F.copy()
        pressed[rows, columns] = 2 * (low + edge * (1 + _ROOM - _ROOM / (1 + excess)))
        return pressed


def find_tails(
    F: np.ndarray,
    n_members: int,
    past: np.ndarray | None = None,
    extremes_kept: bool = False,
    few: int = 0,
) -> Tails:
    """The tails of finite rows, of which the first `n_members` show what is usual.

    A tail of unlike values may hold `few` members: by default, a third of one objective's share.

    With `extremes_kept`, the caller keeps each objective's extreme rows whatever the scale, so an
    objective may turn wild. It stays so until its tail is gone, and the caller must keep the other
    objectives' extremes that long. Let loose, such a tail would take the scale and grow.
    """
    F = np.ascontiguousarray(F, float)
    (low, high), m = ends(F), F.shape[1]
    few, top, edges = few or max(2, n_members // (3 * m)), high / 2 - low / 2, np.full(m, np.inf)
    known = past if past is not None and past.shape[1] == m else None  # A host may add objectives.

    before = np.zeros(m) if known is None else np.maximum(known[0] / 2 - low / 2, 0)
    reach, far = np.maximum(before, top), top / _FAR
    for j in (far > before).nonzero()[0]:
        D = F[:, j] / 2 - low[j] / 2
        # Rounding errors are no range to measure a gap by.
        reach[j], edges[j] = _gap(D[abs(low[j]) * 1e-12 < D], D[:n_members], before[j], few)

    usual = np.median(np.minimum(F / 2 - low / 2, edges), axis=0) if known is None else known[1]
    wild = (extremes_kept or (known is not None and known[2] > 0)) & (reach / _VAST > usual)
    # Mostly each objective has more than a few members near its top, and so no tail without a gap.
    if any(wild.tolist()) or min(count_above(F[:n_members], low, far).tolist()) <= few:
        D = np.minimum(F / 2 - low / 2, edges)
        long = _long_tails(D, np.minimum(top, edges), n_members, few, usual, wild)
        edges, wild = np.minimum(edges, long), wild & (long < np.inf)
    remembered = np.array([2 * (low / 2 + reach), usual, wild]) if len(F) >= _ENOUGH else known
    return Tails(low, edges, wild, remembered)


def _gap(values: np.ndarray, members: np.ndarray, reach: float, few: int) -> tuple[float, float]:
    """How far the values now go without a gap, and the edge of a penalty beyond one, or infinity.

    An honest objective fills its range sooner or later, and a gap once filled never counts again.
    """
    values = np.unique(np.append(values, 0.0))
    start = max(len(values) // 4, 1, int(values.searchsorted(reach, "right")) - 1)
    reached = np.maximum(values, reach)
    gaps = start + np.flatnonzero(values[start + 1 :] / _FAR > reached[start:-1])
    gaps = gaps[[not _rounding(values, i) for i in gaps.tolist()]]
    for i in gaps.tolist():
        beyond = members > reached[i]
        # A penalty takes few values, or similar ones. What lies beyond a face takes all sorts.
        alike = len(np.unique(members[beyond])) <= few or values[-1] / _FAR <= values[i + 1]
        if alike and values[i - max(1, i // 6)] >= values[i] / _SPREAD:
            return reached[gaps[0]], members[~beyond].max(initial=0) or reached[i]
    return reached[gaps[0] if len(gaps) else -1], np.inf


def _rounding(values: np.ndarray, i: int) -> bool:
    """Whether those up to `i` are zeros with the rounding errors of the varied values beyond."""
    varied = len(values) - i > 4 and 1e-3 < values[i + 1] / values[-1] < 0.5
    return bool(varied and 1e-18 < values[i] / values[-1] < 1e-15)


def _long_tails(
    D: np.ndarray, top: np.ndarray, n_members: int, few: int, usual: np.ndarray, wild: np.ndarray
) -> np.ndarray:
    """The edges of tails that have no gap: rows far beyond the bulk, which mostly offer nothing."""
    edges, doubted = np.full(len(top), np.inf), np.full(len(top), np.inf)
    ranked = np.sort(D[:n_members], axis=0)
    # In a tame objective, a quarter of the rows would take in many prizes.
    quarter, most = (ranked[max(n_members - 1 - n, 0)] for n in (max(few, n_members // 4), few))
    for j in (top / _FAR > np.where(wild, quarter, most)).nonzero()[0]:
        values = np.unique(ranked[:, j])
        i = len(values) - 1 - few
        if wild[j]:
            edges[j] = _edge(values, i, top[j])
            if np.isfinite(edges[j]):
                edges[j] = min(edges[j], _last_earned(D, top, int(j), values))
            i = min(i, len(values) - 1 - len(values) // 4)
        # A bulk that is crowded at its low end, or has shrunk since the start, may be a face.
        if i > 0 and values[i // 2] >= values[i] / _SPREAD and values[i] >= usual[j] / _NEAR:
            doubted[j] = _edge(values, i, top[j])
    if np.isfinite(doubted).any():
        span = np.minimum(top, np.minimum(edges, doubted))
        scaled = np.minimum(D, span) / np.where(span > 0, span, 1)
        for j in np.flatnonzero(np.isfinite(doubted)):
            bulk, far = D[:, j] <= doubted[j], D[:, j] / _FAR >= min(doubted[j], top[j] / _FAR)
            if covered(scaled[bulk], scaled[far], np.full(len(top), _MATCH)).mean() >= 0.5:
                edges[j] = doubted[j]
    return edges


def _edge(values: np.ndarray, i: int, top: float) -> float:
    """The last value that is near the bulk `values[: i + 1]`, or infinity if `top` is not far."""
    if i < 4 or top / _FAR <= values[i]:
        return np.inf
    return values[values / _NEAR <= values[i]][-1]


def _last_earned(D: np.ndarray, top: np.ndarray, j: int, values: np.ndarray) -> float:
    """The edge of a tail that may hold most rows: the highest value that buys something, in that
    no row with half of it matches the rest. At least a third of the values stay as they are.
    """
    third = values[len(values) // 3]
    rows = D[np.argsort(D[:, j], kind="stable")]
    column = rows[:, j]
    for i in reversed(range(column.searchsorted(third), len(rows))):
        cheaper = rows[: column.searchsorted(column[i] / 2)]
        if not covered(cheaper, rows[i : i + 1], _MATCH * top)[0]:
            return column[i]
    return third
