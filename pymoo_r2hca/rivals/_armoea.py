"""AR-MOEA: selection by IGD-NS against reference points that adapt to the front."""

from functools import cache
from math import comb

import numpy as np
from pymoo.util.reference_direction import das_dennis

from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca._arrays.lattice import lattice_divisions
from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._engine import Choice, Stage
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca.rivals._armoea_kernels import fill_by_angle, merge_archive, reach, thin_by_igd_ns
from pymoo_r2hca.rivals._common import TournamentAlgorithm, bounded, by_column, lengths, split
from pymoo_r2hca.rivals._common_kernels import distances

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
