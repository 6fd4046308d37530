"""How far the models have earned belief, judged by each batch as it comes back."""

from typing import NamedTuple

import numpy as np

from pymoo_r2hca._arrays.scale import rescale
from pymoo_r2hca._pickles import stored
from pymoo_r2hca._surrogate.kernels import margins

_ERROR_MEMORY, _CREDIT_MEMORY = 0.96, 0.99  # per evaluation
_PENALTY = 20  # ranges. A miss by more says nothing of a model's usual error.
_LEAST, _MOST = 0.1, 0.9  # of the children are ordinary, so that both kinds are always on trial
_SHARPNESS = 3
# The models' children must earn this much more, in logarithms, to be half of a batch. On a rugged
# problem they earn by filling gaps in the front, while only the ordinary ones move it on.
_HANDICAP = 0.3
_PRIOR = 3  # average children that each kind starts with


@stored
class Promise(NamedTuple):
    """What the models expected of a design, and how far it lay from all that were known."""

    F: np.ndarray
    far: float


@stored
class Trust:
    """Learns once it has a `scale`: the front's ends, and the reference point beyond them."""

    def __init__(self, n_obj: int) -> None:
        self.scale: tuple[np.ndarray, np.ndarray, float] | None = None
        self._shortfall, self._far = np.zeros(n_obj), 0.0
        # A row for ordinary children and one for the models'. A column for each kind of credit.
        self._bred, self._credit = np.zeros((2, 1)), np.zeros((2, 2))

    def learn(
        self, promise: Promise | None, F: np.ndarray, place: float, front: np.ndarray
    ) -> None:
        """Judge a child by its place among the members, from 0 to 1, and its lead over `front`.

        The place alone favours near copies of good members, and the lead alone favours outposts.
        An ordinary child has no promise. A child that was not feasible is given no `front` rows.
        """
        if self.scale is None:
            return
        low, high, ref = self.scale
        lead = 0.0
        if np.isfinite(F).all():
            if promise is not None:
                self._check(promise, F, high / 2 - low / 2)
            if len(front):
                columns = np.ascontiguousarray(rescale(front, low, high).T)
                lead = margins(rescale(F[None], low, high), columns, np.full(len(F), ref))[0]
        kind = int(promise is not None)
        self._bred, self._credit = _CREDIT_MEMORY * self._bred, _CREDIT_MEMORY * self._credit
        self._bred[kind] += 1
        self._credit[kind] += place**2, min(max(lead, 0), 1)

    def _check(self, promise: Promise, F: np.ndarray, half_span: np.ndarray) -> None:
        error = F / 2 - promise.F / 2
        error = np.where(
            abs(error) / _PENALTY < half_span, np.clip(error, -half_span, half_span), 0
        )
        self._shortfall = _ERROR_MEMORY * self._shortfall + error / 64  # So that no sum overflows.
        self._far = _ERROR_MEMORY * self._far + promise.far / 128

    def optimism(self) -> np.ndarray:
        """By how much each objective has turned out worse than promised, per unit of distance.

        A search finds the places where a model errs in its favour, so this is seldom 0.
        """
        return np.maximum(self._shortfall, 0) / (self._far or 1)

    def ordinary_share(self) -> float:
        """The share of the children that should be bred without the models."""
        if not self._credit.any():
            return _LEAST
        credit = self._credit[:, self._credit.any(axis=0)]
        usual = credit.sum(axis=0) / self._bred.sum()
        ordinary, modelled = np.log((credit + _PRIOR * usual) / (self._bred + _PRIOR)).mean(axis=1)
        odds = np.exp(_SHARPNESS * (modelled - ordinary - _HANDICAP))
        return float(np.clip(1 / (1 + odds), _LEAST, _MOST))
