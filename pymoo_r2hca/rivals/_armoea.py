"""AR-MOEA: selection by IGD-NS against reference points that adapt to the front."""

from functools import cache

import numpy as np
from pymoo.util.reference_direction import das_dennis
from scipy.spatial.distance import cdist

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._indicators.directions import lattice_divisions
from pymoo_r2hca._indicators.front_kernels import front_numbers
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca._search.parts import Choice, Stage
from pymoo_r2hca.rivals._kernels import TournamentAlgorithm, bounded, split, track_two_nearest

_FLOOR = 1e-6


@cache
def lattice_weights(pop_size: int, n_obj: int) -> np.ndarray:
    """Return a simplex lattice. If it has no inner point and there is room, add a smaller one."""
    divisions = lattice_divisions(pop_size, n_obj)
    weights = das_dennis(divisions, n_obj)
    room = pop_size - len(weights)
    if divisions < n_obj <= room:
        inner = das_dennis(lattice_divisions(room, n_obj), n_obj)
        weights = np.concatenate([weights, inner / 2 + 1 / (2 * n_obj)])
    return np.maximum(weights, _FLOOR)


def _units(X: np.ndarray) -> np.ndarray:
    size = np.linalg.norm(X, axis=1, keepdims=True)
    return X / np.where(size > 0, size, 1.0)


def adjusted_distances(X: np.ndarray, references: np.ndarray) -> np.ndarray:
    """Return the distance from each reference point (a row) to each point of X (a column).

    Each reference point first moves along its line, to the foot of the point nearest that line.
    """
    X = np.maximum(X, _FLOOR)
    directions = _units(np.maximum(references, _FLOOR))
    along = directions @ X.T
    nearest = ((X**2).sum(axis=1) - along**2).argmin(axis=1, keepdims=True)
    return cdist(directions * np.take_along_axis(along, nearest, axis=1), X)


def thin(X: np.ndarray, references: np.ndarray, n_remove: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the order in which translated points go, and the fitness (higher wins) of the rest."""
    D = adjusted_distances(X, references)
    return _thin_by_igd_ns(D, D.min(axis=0), n_remove)


@kernel
def _thin_by_igd_ns(D: np.ndarray, own: np.ndarray, n_remove: int) -> tuple[np.ndarray, np.ndarray]:
    """Remove, one at a time, the point without which IGD-NS is least.

    D has a row per reference point and a column per point, and `own` has each column's minimum.
    A point's *heir* is the one that would be nearest to one of its reference points without it.
    Returns the order of removal, and the IGD-NS of those left without each of them in turn.
    """
    n_refs, n = D.shape
    removed = np.empty(n_remove, np.int64)
    alive = np.full(n, True)
    nearest = np.full((n_refs, 2), -1)
    cancelled_in = np.full((n, n), -1)  # The last step in which a point cancelled an heir's charge.
    for step in range(n_remove + 1):
        track_two_nearest(D, alive, nearest)
        # Only a point that is nearest to no reference point is charged its own distance.
        charge = np.where(alive, own, 0.0)
        served = 0.0
        for r in range(n_refs):
            charge[nearest[r, 0]] = 0.0
            served += D[r, nearest[r, 0]]
        change = np.where(alive, -charge, np.inf)
        for r in range(n_refs):
            s, heir = nearest[r, 0], nearest[r, 1]
            if heir >= 0:
                change[s] += D[r, heir] - D[r, s]
                # The heir's charge is cancelled once, however many reference points it takes over.
                if cancelled_in[s, heir] < step:
                    cancelled_in[s, heir] = step
                    change[s] -= charge[heir]
        if step < n_remove:
            removed[step] = change.argmin()
            alive[removed[step]] = False
    return removed, change + (served + charge.sum())


def _fill_by_angle(X: np.ndarray, start: np.ndarray, size: int) -> np.ndarray:
    """Return a mask of the rows `start`, and of others at wide angles from them, up to `size`."""
    if size >= len(X):
        return np.full(len(X), True)
    units = _units(X)
    cosines = units @ units.T
    np.fill_diagonal(cosines, np.inf)  # This marks a row as chosen.
    closest = cosines[start].max(axis=0)
    for _ in range(size - np.isinf(closest).sum()):
        closest = np.maximum(closest, cosines[closest.argmin()])
    return np.isinf(closest)


@stored_as("AdaptiveSurvival")
class AdaptiveSurvival(ArraySurvival):
    """AR-MOEA's survival, which keeps an archive of objective vectors and the reference points."""

    def __init__(self) -> None:
        super().__init__()
        self.archive = self.references = self.low = self.high = np.empty(0)

    def _adapt(self, new: np.ndarray, weights: np.ndarray) -> None:
        """Add the `new` objective vectors to the archive, and choose the reference points again."""
        running = len(self.archive) > 0
        F = np.concatenate([self.archive, new]) if running else new
        self.archive = F = np.unique(F[front_numbers(F) == 0], axis=0)
        if running:
            self.low = np.minimum(self.low, F.min(axis=0))
        else:
            self.low, self.high = F.min(axis=0), F.max(axis=0)
        if len(F) == 1:
            self.references = weights
            return
        X = F - self.low
        stretched = weights * (self.high - self.low)
        D = adjusted_distances(X, stretched)
        # A point contributes if it is nearest to a weight, and its own nearest weight is valid.
        contributing = D.argmin(axis=1)
        valid = stretched[np.unique(D[:, contributing].argmin(axis=0))]
        kept = _fill_by_angle(X, contributing, 3 * len(weights))
        self.archive = F[kept]
        candidates = np.concatenate([valid, X[kept]])
        chosen = _fill_by_angle(candidates, np.arange(len(valid)), len(weights))
        self.references = candidates[chosen]

    def _select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        F = bounded(F)
        running = len(self.archive) > 0
        weights = lattice_weights(stage.pop_size or n_survive, F.shape[1])
        self._adapt(F[n_parents:] if running else F, weights)
        X = F - self.low
        keep, last, excess = split(front_numbers(F), n_survive)
        if excess:
            removed, _ = thin(X[last], self.references, excess)
            keep[last[removed]] = False
        rows = np.flatnonzero(keep)
        if running:
            high = F[rows].max(axis=0)
            self.high = np.where(high - self.low < _FLOOR, 1.0, high)  # PlatEMO uses 1 too.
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

    Raises:
        TypeError: If a keyword is unknown.
        ValueError: If `pop_size` is out of range.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo_r2hca.problems import get_problem
        >>> from pymoo_r2hca.rivals import ARMOEA
        >>> minimize(get_problem("re41"), ARMOEA(10), ("n_eval", 30)).F.shape[1]
        4
    """

    _default_survival = AdaptiveSurvival
