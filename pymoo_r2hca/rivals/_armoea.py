"""AR-MOEA: selection by IGD-NS against reference points that adapt to the front."""

from functools import cache
from math import comb

import numpy as np
from pymoo.util.reference_direction import das_dennis

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._indicators.directions import lattice_divisions
from pymoo_r2hca._indicators.front_kernels import compare, front_numbers
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._indicators.lane_kernels import larger
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca._search.parts import Choice, Stage
from pymoo_r2hca.rivals._kernels import (
    TournamentAlgorithm,
    bounded,
    by_column,
    distances,
    lengths,
    split,
    track_two_nearest,
)

_FLOOR = 1e-6


@cache
def lattice_weights(pop_size: int, n_obj: int) -> np.ndarray:
    """The simplex lattice and, if it has no inner point and there is room, a shrunken one."""
    divisions = lattice_divisions(pop_size, n_obj)
    weights = das_dennis(divisions, n_obj)
    room = pop_size - comb(divisions + n_obj - 1, n_obj - 1)
    if divisions < n_obj <= room:
        inner = das_dennis(lattice_divisions(room, n_obj), n_obj)
        weights = np.concatenate([weights, inner / 2 + 1 / (2 * n_obj)])
    return np.maximum(weights, _FLOOR)


def _units(X: np.ndarray) -> np.ndarray:
    size = lengths(X)
    return X / np.where(size > 0, size, 1.0)[:, None]


def adjusted_distances(X: np.ndarray, references: np.ndarray) -> np.ndarray:
    """From each reference point, moved along its line to the point nearest that line, to each x."""
    X, directions = np.maximum(X, _FLOOR), _units(np.maximum(references, _FLOOR))
    columns = by_column(X)
    along = reach(directions, columns, np.einsum("ij,ij->i", X, X))
    return distances(directions * along[:, None], columns)


def thin(X: np.ndarray, references: np.ndarray, n_remove: int) -> tuple[np.ndarray, np.ndarray]:
    """The order in which translated points go, and the fitness (higher wins) of those left."""
    D = adjusted_distances(X, references)
    return thin_by_igd_ns(D, D.min(axis=0), n_remove)


def _spread(X: np.ndarray, start: np.ndarray, size: int) -> np.ndarray:
    """Mark the rows `start`, and others at wide angles from them, up to `size` in all."""
    chosen = np.full(len(X), size >= len(X))
    if size < len(X):
        chosen[start] = True
        units = _units(X)
        fill_by_angle(units, by_column(units), chosen, size)
    return chosen


@stored_as("AdaptiveSurvival")
class AdaptiveSurvival(ArraySurvival):
    """Holds an archive of objective vectors, its corners and the reference points."""

    def __init__(self) -> None:
        super().__init__()
        self.archive = self.references = self.low = self.high = np.empty(0)

    def _adapt(self, new: np.ndarray, weights: np.ndarray) -> None:
        n_old = len(self.archive)
        F = np.concatenate([self.archive, new]) if n_old else new
        self.archive = F = F[merge_archive(F, by_column(F), n_old)]
        if n_old:
            self.low = np.minimum(self.low, F.min(axis=0))
        else:
            self.low, self.high = F.min(axis=0), F.max(axis=0)
        if len(F) == 1:
            self.references = weights
            return
        X, stretched = F - self.low, weights * (self.high - self.low)
        D = adjusted_distances(X, stretched)
        contributing = D.argmin(axis=1)
        valid = stretched[np.unique(D[:, contributing].argmin(axis=0))]
        kept = _spread(X, contributing, 3 * len(weights))
        self.archive = F[kept]
        candidates = np.concatenate([valid, X[kept]])
        self.references = candidates[_spread(candidates, np.arange(len(valid)), len(weights))]

    def _select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        F = bounded(F)
        running = len(self.archive) > 0
        weights = lattice_weights(stage.pop_size or n_survive, F.shape[1])
        self._adapt(F[n_parents:] if running else F, weights)
        X = F - self.low
        keep, last, excess = split(front_numbers(F), n_survive)
        if excess:
            keep[last[thin(X[last], self.references, excess)[0]]] = False
        rows = np.flatnonzero(keep)
        if running:
            high = F[rows].max(axis=0)
            self.high = np.where(high - self.low < _FLOOR, 1.0, high)  # 1, as in PlatEMO
        return rows, np.zeros_like(rows), thin(X[rows], self.references, 0)[1]


@stored_as("ARMOEA")
class ARMOEA(TournamentAlgorithm):
    """AR-MOEA (Tian, Cheng, Zhang, Cheng and Jin, 2018), as it behaves in PlatEMO.

    It selects by IGD-NS, a distance to reference points that also charges for members that are
    nearest to none. The points start as a lattice of at most `pop_size`, or one per objective if
    that is more. Those that the front does not reach are replaced from an archive of feasible,
    non-dominated vectors. Objectives are translated but not scaled. Where the population's range is
    below 1e-6, the upper corner is set to 1, as in PlatEMO.

    Source: IEEE Transactions on Evolutionary Computation 22(4), 609–622.

    Args:
        pop_size: The number of members, and of children in a generation.
        **kwargs: pymoo's operators, and the keywords of its `Algorithm`.
    """

    def _default_survival(self) -> AdaptiveSurvival:
        return AdaptiveSurvival()


@kernel
def merge_archive(F: np.ndarray, columns: np.ndarray, n_old: int) -> np.ndarray:
    """The distinct non-dominated rows of F, in lexicographic order. `columns` is F transposed.

    The first `n_old` rows must already be distinct and non-dominated among themselves.
    """
    n, m = F.shape
    beaten = np.zeros(n, np.bool_)
    relation = np.empty(n, np.int64)
    for s in range(n_old, n):
        compare(columns, F[s], relation)
        lost = False
        for a in range(n):
            beaten[a] |= relation[a] == 1
            lost |= (relation[a] == 2) | ((relation[a] == 0) & (a < s))
        beaten[s] |= lost
    order = np.empty(n, np.int64)
    size = 0
    for s in range(n):
        if beaten[s]:
            continue
        place = size
        while place > 0:  # Insertion suits rows of which most are in order already.
            a, j = order[place - 1], 0
            while j < m - 1 and F[a, j] == F[s, j]:
                j += 1
            if F[a, j] < F[s, j]:
                break
            order[place] = a
            place -= 1
        order[place] = s
        size += 1
    return order[:size]


@kernel(_nrt=False)
def _dot(vector: np.ndarray, columns: np.ndarray, products: np.ndarray) -> None:
    for a in range(len(products)):
        products[a] = 0.0
    for j in range(len(vector)):
        value, others = vector[j], columns[j]
        for a in range(len(products)):
            products[a] += value * others[a]


@kernel
def reach(directions: np.ndarray, columns: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """How far along each unit direction the point nearest to its line lies.

    `squares` holds the squared length of each column.
    """
    result = np.zeros(len(directions))
    along = np.empty(len(squares))
    for r in range(len(directions)):
        _dot(directions[r], columns, along)
        least = np.inf
        for a in range(len(along)):
            gap = squares[a] - along[a] ** 2
            if gap < least:
                least, result[r] = gap, along[a]
    return result


@kernel
def fill_by_angle(units: np.ndarray, columns: np.ndarray, chosen: np.ndarray, size: int) -> None:
    """Add to `chosen` the unit vector at the widest angle from all in it, until it has `size`."""
    n = len(units)
    closest = np.full(n, -np.inf)
    cosines = np.empty(n)
    count = 0
    for s in range(n):
        count += chosen[s]
    if count >= size:
        return
    s = -1
    for step in range(size):
        if step < count:  # First take account of those already chosen.
            s += 1
            while not chosen[s]:
                s += 1
        else:
            least = np.inf
            for a in range(n):
                if closest[a] < least:
                    least, s = closest[a], a
            chosen[s] = True
        _dot(units[s], columns, cosines)
        for a in range(n):
            closest[a] = larger(closest[a], cosines[a])
        closest[s] = np.inf


@kernel
def thin_by_igd_ns(D: np.ndarray, own: np.ndarray, n_remove: int) -> tuple[np.ndarray, np.ndarray]:
    """Remove, one at a time, the point without which IGD-NS is least.

    D has a row per reference point and a column per point; `own` is each column's minimum.
    Returns the order of removal, and the IGD-NS of those left without each of them in turn.
    """
    n_refs, n = D.shape
    removed = np.empty(n_remove, np.int64)
    alive = np.full(n, True)
    nearest = np.full((n_refs, 2), -1)
    latest = np.empty(n, np.int64)  # The references that a point serves form a linked list.
    previous = np.empty(n_refs, np.int64)
    change = np.empty(n)
    for step in range(n_remove + 1):
        track_two_nearest(D, alive, nearest)
        for s in range(n):
            latest[s], change[s] = -1, -own[s]
        for r in range(n_refs):
            s = max(nearest[r, 0], 0)
            previous[r], latest[s], change[s] = latest[s], r, 0.0
        for r in range(n_refs):
            s, heir = nearest[r, 0], nearest[r, 1]
            if heir < 0:
                continue
            change[s] += D[r, heir] - D[r, s]
            if latest[heir] < 0:
                # The heir would begin to contribute, which cancels its own term, but only once.
                other = previous[r]
                while other >= 0 and nearest[other, 1] != heir:
                    other = previous[other]
                if other < 0:
                    change[s] -= own[heir]
        if step < n_remove:
            worst, least = -1, np.inf
            for s in range(n):
                if alive[s] and (worst < 0 or change[s] < least):
                    worst, least = s, change[s]
            removed[step], alive[worst] = worst, False
    total = 0.0
    for r in range(n_refs):
        total += D[r, nearest[r, 0]]
    for s in range(n):
        if alive[s] and latest[s] < 0:
            total += own[s]
    for s in range(n):
        change[s] += total
    return removed, change
