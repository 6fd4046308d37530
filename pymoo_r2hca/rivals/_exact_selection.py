"""What SMS-EMOA and FV-MOEA share: removing the least exact hypervolume contributor."""

import warnings

import numpy as np

from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca._arrays.kernels.scale import min_max
from pymoo_r2hca._arrays.lattice import paper_ref_point
from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._engine import Choice, Stage
from pymoo_r2hca._pymoo.base import BaseAlgorithm
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca.rivals._common import split
from pymoo_r2hca.rivals._exact_kernels import sole_volumes

_MOST_PRACTICAL = 7  # objectives
_ROUNDING = 1e-9  # a generous bound on the relative error of a sum of volumes


class Ledger:
    """The contributions of scaled points, kept up to date as points come and go.

    Updates leave rounding errors, so close calls are settled by computing afresh. Decisions thus
    depend on the points alone, and not on how the ledger came by them.
    """

    def __init__(self, points: np.ndarray, ref: float) -> None:
        self.points, self.ref = points, ref
        self.alive = np.ones(len(points), bool)
        self.values = self._volumes(points.min(axis=0))[:-1]
        self.doubt = _ROUNDING * self.values

    def _volumes(self, corner: np.ndarray) -> np.ndarray:
        return sole_volumes(self.points, self.alive, corner, self.ref)

    def _afresh(self, row: int) -> float:
        self.alive[row] = False
        value = self._volumes(self.points[row])[-1]
        self.alive[row] = True
        return value

    def least(self) -> int:
        """The row that contributes least; the first, if there are several."""
        close = np.flatnonzero(self.values - self.doubt <= (self.values + self.doubt).min())
        best, least = close[0], np.inf
        if len(close) > 1:
            for row in close.tolist():
                if (value := self._afresh(row)) < least:
                    best, least = row, value
                if least == 0:
                    break
        return int(best)

    def remove(self, row: int) -> None:
        """Each other row gains the volume that it shared with this one alone."""
        self.alive[row] = False
        gains = self._volumes(self.points[row])[:-1]
        self.values += gains
        self.doubt += _ROUNDING * gains
        self.values[row] = np.inf

    def joined_by(self, point: np.ndarray) -> "Ledger":
        """A new ledger of the living rows, followed by `point`."""
        volumes = self._volumes(point)
        rows = np.flatnonzero(self.alive)
        losses, own = volumes[rows], volumes[-1:]
        joined = Ledger.__new__(Ledger)
        joined.points, joined.ref = np.concatenate([self.points[rows], point[None]]), self.ref
        joined.alive = np.ones(len(rows) + 1, bool)
        joined.values = np.concatenate([self.values[rows] - losses, own])
        joined.doubt = np.concatenate([self.doubt[rows] + _ROUNDING * losses, _ROUNDING * own])
        return joined


@stored_as("ExactSurvival")
class ExactSurvival(ArraySurvival):
    """Scales the set once, then thins its last front by exact contributions."""

    def _thin(self, points: np.ndarray, ref: float, n_remove: int) -> list[int]:
        if len(points) == 1:
            return [0]
        ledger = Ledger(points, ref)
        removed = [ledger.least()]
        while len(removed) < n_remove:
            ledger.remove(removed[-1])
            removed.append(ledger.least())
        return removed

    def _select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        rank = front_numbers(F)
        keep, last, excess = split(rank, n_survive)
        if excess:
            ref = paper_ref_point(n_survive, F.shape[1])
            keep[last[self._thin(min_max(F)[last], ref, excess)]] = False
        rows = np.flatnonzero(keep)
        return rows, rank[rows], np.zeros(len(rows))


class ExactAlgorithm(BaseAlgorithm):
    """The base, with a warning where exact contributions would take too long."""

    def _default_survival(self) -> ExactSurvival:
        return ExactSurvival()

    def _prepare(self) -> None:
        super()._prepare()
        if self.problem.n_obj > _MOST_PRACTICAL:
            warnings.warn(
                f"{type(self).__name__} computes exact hypervolumes, whose cost grows "
                f"exponentially with the number of objectives: with {self.problem.n_obj} a run may "
                f"take minutes to days. Above {_MOST_PRACTICAL}, consider R2HCAEMOA or HypE.",
                RuntimeWarning,
                stacklevel=2,
            )
