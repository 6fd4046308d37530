"""Judging the designs of a stochastic simulator by estimates, and not by their luck."""

import numpy as np
import scipy  # It loads its parts on first use, which spares every worker a slow import.

from pymoo_r2hca._indicators.front_kernels import min_max
from pymoo_r2hca._indicators.tails import find_tails
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.cube import distances_between
from pymoo_r2hca._search.parts import Selection, State

_FIT = 500  # designs in one fit, whose cost is cubic
_JUDGED = 300  # of those at most. The rest are the latest others.
_MEMORY = 0.97  # The weight that the measure of the noise keeps after each replicate.


class NoisySelection(Selection):
    """Selects by estimates that pool the evaluations of nearby designs. Members keep their F."""

    stored = {
        "NoisySelection.means": "means",
        "NoisySelection.scatter": "scatter",
        "NoisySelection.repeats": "repeats",
        "NoisySelection.estimates": "_estimates",
    }

    def __init__(self) -> None:
        self.means: dict[bytes, tuple[int, np.ndarray]] = {}  # With their counts, the latest last.
        self.scatter: float | np.ndarray = 0.0  # The root of a sum of squares, for each objective.
        self.repeats = 0.0
        self._estimates: dict[int, np.ndarray] = {}  # Those of the last selection, by id.

    def select(self, state: State, children: Batch) -> Batch:
        if not len(children):
            return state.members
        both, n_members = state.members + children, len(state.members)
        pairs = zip(state.space.keys(both.X), _usable(both), strict=True)
        keys = [key if usable else None for key, usable in pairs]
        for row, key in enumerate(keys):
            if key is not None and (row >= n_members or key not in self.means):
                self._record(key, both.F[row].copy())
        latest = {*list(self.means)[-_FIT:], *keys}
        self.means = {key: mean for key, mean in self.means.items() if key in latest}

        known = self._estimate(state.space, [key for key in dict.fromkeys(keys) if key])
        F = np.array([known[key] if key else F for key, F in zip(keys, both.F, strict=True)])
        self._estimates = dict(zip(both.ids.tolist(), F, strict=True))
        # A replicate of a feasible member has done its work, and takes no second place.
        seated = {keys[row] for row in state.members.by_feasibility()[0]} - {None}
        new = [key not in seated for key in state.space.keys(children.X)]
        rows = np.flatnonzero([True] * n_members + new)
        return state.operators.survivors(both[rows], n_members or len(rows), F[rows])

    def judged(self, batch: Batch) -> Batch:
        pairs = zip(batch.ids.tolist(), batch.F, strict=True)
        F = [self._estimates.get(number, F) if number else F for number, F in pairs]
        return batch.replace(F=np.reshape(F, batch.F.shape))

    def _record(self, key: bytes, F: np.ndarray) -> None:
        count, mean = self.means.pop(key, (0, F))
        if count:
            surprise = (F - mean) * (count / (count + 1)) ** 0.5
            self.scatter = np.hypot(self.scatter * _MEMORY**0.5, surprise)
            self.repeats = self.repeats * _MEMORY + 1
        self.means[key] = count + 1, mean + (F - mean) / (count + 1)

    def _estimate(self, space: Space, judged: list[bytes]) -> dict[bytes, np.ndarray]:
        noise = self.scatter / self.repeats**0.5 if self.repeats else np.inf
        estimates: dict[bytes, np.ndarray] = {}
        for start in range(0, len(judged), _JUDGED):
            part = judged[start : start + _JUDGED]
            fitted = list(dict.fromkeys([*part, *reversed(self.means)]))[:_FIT]
            counts, means = map(np.array, zip(*map(self.means.__getitem__, fitted), strict=True))
            smoothed = smooth(space.coordinates(fitted), means, counts, np.asarray(noise))
            estimates.update(zip(part, smoothed, strict=False))
        return estimates


def _usable(batch: Batch) -> np.ndarray:
    """Neither a failure nor a penalty, which would spread to its neighbours' estimates."""
    usable = ~batch.failed()
    if usable.any():
        F = batch.F[usable]
        usable[usable] = (find_tails(F, len(F)).compress(F) == F).all(axis=1)
    return usable


_LENGTH = 1.3  # times the designs' root mean square distance
_NUGGETS = np.logspace(-6, 1, 15)
_BENEFIT = 2  # The noise is known from few repeats, and too little smoothing costs more.


def smooth(X: np.ndarray, F: np.ndarray, counts: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Move each row of F, a mean of `counts` evaluations, towards what all the rows predict.

    `noise` is each column's standard deviation, or infinity if unknown. A smooth fit cannot tell
    noise from ruggedness, so a row moves only by the part of its residual that noise explains.
    """
    distances = distances_between(X, X)
    typical = np.sqrt((distances**2).mean())
    if not typical:
        return F
    r, weights = distances * (5**0.5 / (_LENGTH * typical)), np.sqrt(counts)[:, None]
    matern = (1 + r + r * r / 3) * np.exp(-r)
    spectrum, basis = scipy.linalg.eigh(matern * weights * weights.T, driver="evd")
    variances = np.maximum(spectrum, 0) + _NUGGETS[:, None]

    scaled, half_range = min_max(F), F.max(axis=0) / 2 - F.min(axis=0) / 2
    parts = basis.T @ ((scaled - scaled.mean(axis=0)) * weights)
    # Each column takes the nugget of greatest marginal likelihood.
    amplitudes = np.maximum(1 / variances @ parts**2 / len(F), 1e-200)
    best = (np.log(amplitudes) + np.log(variances).mean(axis=1, keepdims=True)).argmin(axis=0)
    residuals = basis @ (parts * _NUGGETS[best] / variances[best].T) / weights
    unexplained = _NUGGETS[best] * amplitudes[best, np.arange(len(best))]

    with np.errstate(over="ignore"):
        relative = noise / 2 / np.where(half_range > 0, half_range, 1)
        share = np.minimum(_BENEFIT * relative**2 / unexplained, 1)
    return F - 2 * residuals * share * half_range
