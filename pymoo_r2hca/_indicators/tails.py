"""Finding an objective's penalties and long tail, and compressing them so that they set no scale.

An objective's *tail* is its values beyond some *edge*. A *penalty* is a tail beyond a *gap*, which
is a wide stretch that no value has ever filled. An objective is *exploding* if it spans many more
decades than the others do, and its tail then needs no gap.

Lengths are measured from each objective's least value, and are halved so that none overflows. `D`
stands for the rows of F as such lengths.

Where most rows lie on a face of the front, the few that do not look just like outliers. Compressing
those would magnify the face, and selection would then crowd nearer to it until the objective is
lost. So each rule here has a floor that does not follow the population.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from pymoo_r2hca._constants import default
from pymoo_r2hca._indicators.front_kernels import covered, ends

_ROUNDING = 1e-15
_ENOUGH = 8  # Fewer rows than this do not show what is usual.


class Tails(NamedTuple):
    """Where each objective's tail begins."""

    low: np.ndarray
    edges: np.ndarray  # half the distance from `low`; infinite where there is no tail
    exploding: np.ndarray  # Which objectives span many more decades than the others.
    # For the next call: the highest values without a gap, the first medians, and `exploding`.
    past: np.ndarray | None

    def compress(self, F: np.ndarray) -> np.ndarray:
        """Return F with its tails moved, in order, to just beyond their edges."""
        if min(self.edges.tolist()) == np.inf:
            return F
        rows, columns = np.nonzero(F / 2 - self.low / 2 > self.edges)
        low, edge = self.low[columns] / 2, self.edges[columns]
        with np.errstate(over="ignore"):
            excess = np.log1p(((F[rows, columns] / 2 - low) / edge - 1) / default.TAIL_ROOM)
        stretch = 1 + default.TAIL_ROOM - default.TAIL_ROOM / (1 + excess)
        compressed = F.copy()
        compressed[rows, columns] = 2 * (low + edge * stretch)
        return compressed


def find_tails(
    F: np.ndarray, n_members: int, past: np.ndarray | None = None, extremes_kept: bool = False
) -> Tails:
    """Return the tails of finite rows, of which the first `n_members` show what is usual.

    In a run, `past` is that of the tails which the last call returned.

    With `extremes_kept`, the caller keeps each objective's extreme rows whatever the scale, so an
    objective may be marked as exploding. The mark stays until its tail is gone, and the caller must
    keep the other objectives' extremes that long.
    """
    F = np.ascontiguousarray(F, float)
    low, high = ends(F)
    top = high / 2 - low / 2
    if past is not None and past.shape[1] != len(low):  # An algorithm may add objectives.
        past = None
    reach, edges = _penalties(F, n_members, low, top, low if past is None else past[0])
    usual = _quantile(np.minimum(F / 2 - low / 2, edges), 0.5) if past is None else past[1]
    exploding = np.zeros(len(low), bool) if past is None else past[2] > 0
    if extremes_kept:  # One that is mostly 0, to within rounding, lies on a face instead.
        exploding |= usual > _ROUNDING * np.minimum(top, edges)
    if any(exploding.tolist()):
        exploding &= _stand_out(reach, usual)
        edges, exploding = _long_tails(F / 2 - low / 2, edges, n_members, usual, exploding)
    if len(F) >= _ENOUGH:
        past = np.array([2 * (low / 2 + reach), usual, exploding])
    return Tails(low, edges, exploding, past)


def final_tails(F: np.ndarray) -> Tails:
    """Return the tails of a finished front, in which any objective may count as exploding."""
    tails = find_tails(F, len(F))
    D = F / 2 - tails.low / 2
    edges = np.array([_beyond_faces(D, j, edge) for j, edge in enumerate(tails.edges)])
    D = np.minimum(D, edges)
    usual = _quantile(D, 0.5)
    vast = D.max(axis=0) / default.GAP**2 > usual
    if vast.any():
        edges = _long_tails(D, edges, len(F), usual, vast)[0]
    return tails._replace(edges=edges)


def front_ends(front: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a front's best and worst values, without tails or far rows with a slight lead."""
    tails = final_tails(front)
    D = np.minimum(front / 2 - tails.low / 2, tails.edges)
    bulk = _quantile(D, default.BULK)
    slack = default.SLIGHT_LEAD * bulk
    needed = [_needed(D, j, least, slack) for j, least in enumerate(bulk.tolist())]
    return tails.low, 2 * (tails.low / 2 + np.array(needed))


def _beyond_faces(D: np.ndarray, j: int, edge: float) -> float:
    """Return an objective's edge, raised to take in far values that are varied and lead elsewhere.

    On a converged front most rows lie on faces, which leaves a gap like that below a penalty.
    """
    rows = D
    while rows[:, j].max() / default.GAP > edge:
        top = rows.max(axis=0)
        least = top[j] / default.GAP
        far = np.unique(rows[rows[:, j] > least, j])
        varied = len(far) > 2 and far[0] < (1 - default.TAIL_MATCH) * top[j]
        if varied and _needed(rows, j, least, default.TAIL_MATCH * top) > least:
            return np.inf if rows is D else top[j]
        rows = rows[rows[:, j] <= least]
    return edge


def without_penalties(F: np.ndarray, reached: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Return which rows have no value beyond a gap, and what to pass as `reached` the next time."""
    low, high = ends(F)
    top = high / 2 - low / 2
    reach, edges = _penalties(F, len(F), low, top, low if reached is None else reached)
    return (F / 2 - low / 2 <= edges).all(axis=1), 2 * (low / 2 + reach)


def penalised(F: np.ndarray) -> np.ndarray:
    """Return which rows surely have a penalty: a value beyond a gap, which is vast or repeated."""
    low, edges, *_ = find_tails(F, len(F))
    D = F / 2 - low / 2
    found = np.zeros(len(F), bool)
    for j in np.flatnonzero(edges < np.inf).tolist():
        _, which, counts = np.unique(D[:, j], return_inverse=True, return_counts=True)
        is_sure = (D[:, j] / default.GAP**2 > edges[j]) | (counts[which] > 1)
        found |= is_sure & (D[:, j] > _beyond_faces(D, j, edges[j]))
    return found


def is_set_by_outliers(points: np.ndarray) -> bool:
    """Return whether most rows lie far below the top of every objective's scale, which is 1."""
    return bool(np.median(points, axis=0).max() < 1 / default.GAP)


def _quantile(D: np.ndarray, share: float) -> np.ndarray:
    """Return a quantile of each column's positive values. Ties at 0 show no scale."""
    ranked, positive = np.sort(D, axis=0), np.count_nonzero(D, axis=0)
    rows = len(D) - positive + np.maximum((share * positive).astype(int) - 1, 0)
    return ranked[np.minimum(rows, len(D) - 1), np.arange(D.shape[1])]


def _penalties(
    F: np.ndarray, n_members: int, low: np.ndarray, top: np.ndarray, reached: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return how far each objective goes without a gap, and its penalty's edge or else infinity.

    `top` is each one's greatest length, and `reached` the value to which it had no gap before.
    """
    before = np.maximum(reached / 2 - low / 2, 0)
    reach, edges = np.maximum(before, top), np.full(len(low), np.inf)
    for j in (top / default.GAP > before).nonzero()[0]:
        D = F[:, j] / 2 - low[j] / 2
        # Rounding errors are no range to measure a gap by.
        reach[j], edges[j] = _gap(D[abs(low[j]) * 1e-12 < D], D[:n_members], before[j])
    return reach, edges


def _gap(values: np.ndarray, members: np.ndarray, reach: float) -> tuple[float, float]:
    """Return how far the values go without a gap, and the edge of a penalty or else infinity.

    `values` are one objective's positive lengths, and `members` are those of the population. An
    objective without penalties fills its range sooner or later, so no gap counts below `reach`,
    which has been filled before.
    """
    values = np.unique(np.append(values, 0.0))
    n_filled = int(values.searchsorted(reach, "right"))
    start = max(int(len(values) * (1 - default.BULK)), 1, n_filled - 1)
    reached = np.maximum(values, reach)
    gaps = start + np.flatnonzero(values[start + 1 :] / default.GAP > reached[start:-1])
    # What should be 0 may instead be each of the varied values beyond, times a rounding error.
    ratios = values[gaps] / values[-1] / _ROUNDING
    gaps = gaps[(ratios > 1) | (ratios < 1e-3) | (len(values) - gaps < _ENOUGH)]
    for i in gaps.tolist():
        # Penalties take few values, or similar ones. Above a face lie all sorts, and on it the
        # values trail off through the decades, though among few members some are close by chance.
        few = len(np.unique(members[members > reached[i]])) <= default.FEW * len(members)
        alike = few or values[-1] / default.GAP <= values[i + 1]
        if alike and values[i - max(1, i // 6)] >= values[i] / default.SAME_SCALE:
            return reached[gaps[0]], members[members <= reached[i]].max(initial=0) or reached[i]
    return reached[gaps[0] if len(gaps) else -1], np.inf


def _stand_out(reach: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Return which objectives go much further beyond their first median than all the rest do.

    If all explode alike, they shrink together as the search converges, and need no help.
    """
    with np.errstate(all="ignore"):
        spreads = np.where(usual > 0, reach / usual, 1)
    ranked = np.sort(spreads)
    is_below_a_jump = ranked[1:] / default.GAP**2 > ranked[:-1]
    return spreads > ranked[:-1][is_below_a_jump].min(initial=np.inf)


def _long_tails(
    D: np.ndarray, edges: np.ndarray, n_members: int, usual: np.ndarray, exploding: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges with those of the exploding objectives, and which are still exploding.

    Such a tail has no gap. It is cut where nearer rows match the far ones in the other objectives.
    """
    D, edges = np.minimum(D, edges), edges.copy()
    members, top = D[:n_members], D.max(axis=0)
    bulk = _quantile(members, default.BULK)
    exploding = exploding & (top / default.GAP > bulk) & (bulk > _ROUNDING * usual)
    slack = default.TAIL_MATCH * np.where(exploding, bulk, top)
    for j in np.flatnonzero(exploding).tolist():
        near = D[:, j] < top[j] / default.GAP
        if covered(D[near], D[~near], _ignoring(j, slack)).all():  # No far row is needed.
            limit = default.TAIL_MARGIN * _needed(D, j, bulk[j], slack)
            edges[j] = members[members[:, j] <= limit, j].max(initial=0) or edges[j]
    return edges, exploding & (edges < np.inf)


def _ignoring(j: int, slack: np.ndarray) -> np.ndarray:
    """Return a slack for `covered` with which any two rows match in objective j."""
    slack = slack.copy()
    slack[j] = np.inf
    return slack


def _needed(D: np.ndarray, j: int, least: float, slack: np.ndarray) -> float:
    """Return how far in objective j rows are needed, which is at least as far as `least`.

    Each row beyond that is matched by a nearer one, to within `slack`, in all other objectives.
    """
    rows = D[D[:, j].argsort(kind="stable")]
    slack = _ignoring(j, slack)

    def suffice(n: int) -> bool:
        return bool(covered(rows[:n], rows[n:], slack).all())

    n_near = int(np.count_nonzero(D[:, j] <= least))
    n_needed = bisect_left(range(len(rows)), True, n_near, key=suffice)
    return max(least, rows[n_needed - 1, j])


LOG_OF_ZERO = -324.0  # F holds this in place of -inf. No positive float has so low a logarithm.


def with_zeros_near(F: np.ndarray) -> np.ndarray:
    """Return F with the logarithm of each 0 moved to one decade beyond its column's other values.

    The order of the rows stays the same. Left where it is, one zero would squeeze all other values
    into a corner of the scale.
    """
    zero = abs(F) == -LOG_OF_ZERO
    if not zero.any():
        return F
    others = np.where(zero, np.nan, F)
    near = np.where(F < 0, np.fmin.reduce(others) - 1, np.fmax.reduce(others) + 1)
    return np.where(zero, np.nan_to_num(near), F)
