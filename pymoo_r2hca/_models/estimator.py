"""The true values behind noisy readings, from each design's own and from its neighbours'."""

from typing import NamedTuple

import numpy as np
import scipy  # It loads its parts on first use, which spares every worker a slow import.

from pymoo_r2hca._constants import noise
from pymoo_r2hca._models.readings import Readings
from pymoo_r2hca._models.regression import Regression
from pymoo_r2hca._models.tuning import Tuning
from pymoo_r2hca._problem.space import Space


class Estimate(NamedTuple):
    """Arrays with a row for each design and a column for each output."""

    value: np.ndarray  # It is NaN where the design has no sound reading.
    error: np.ndarray  # The value's standard error, which is 0 for an exact output.
    noise: np.ndarray  # The deviation of a single reading.


def noisy_outputs(readings: Readings, assumed: bool) -> np.ndarray:
    """Return which outputs differ between repeats. If noise is `assumed`, so do the unrepeated."""
    noisy = np.asarray(readings.disagreements().any(axis=0))
    if assumed:
        noisy |= ~readings.comparable().any(axis=0)
    return noisy


def noise_range(readings: Readings, regression: Regression) -> tuple[np.ndarray, np.ndarray]:
    """Return the noise that the repeats show, and the most that they allow, in nuggets."""
    count, mean, scatter = readings.summary(readings.repeated())
    freedom = np.maximum(count - 1, 0).sum(axis=0)
    with np.errstate(all="ignore"):
        squares = np.nansum((scatter / regression.noise_at(mean)) ** 2, axis=0)
        most = squares / scipy.special.chdtri(freedom, 1 - noise.NOISE_LEVEL)
    return np.sqrt(squares / np.maximum(freedom, 1)), np.where(freedom, np.sqrt(most), np.inf)


class Estimator:
    """Estimates the `noisy` outputs of `readings`, whose encoded designs are X.

    Its model does not learn from the rows that are marked as `ignored`.
    """

    def __init__(
        self,
        space: Space,
        X: np.ndarray,
        readings: Readings,
        noisy: np.ndarray,
        tuning: Tuning,
        size: int,
        n_basis: int = noise.BASIS_ROWS,
        ignored: np.ndarray | None = None,
    ) -> None:
        self.readings, self.noisy = readings, noisy
        values = self._modelled(readings.values)
        if ignored is not None:
            values[ignored] = np.nan
        self.regression = Regression(space, X, values, tuning, size, True, n_basis)

    def _modelled(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.noisy, values, np.nan)

    def add(self, X: np.ndarray, values: np.ndarray) -> None:
        """Take in more readings. The regression must be sparse."""
        self.readings.add(X, values)
        self.regression.add(X, self._modelled(values))

    def glitches(self, X: np.ndarray) -> np.ndarray:
        """Return the rows that are far better than the model allows, and that no repeat backs."""
        mean, _, unexplained = self.regression.moments(X)
        is_lucky = self._modelled(self.readings.values) < mean - 2 * noise.OUTLIER * unexplained
        is_lucky, design = is_lucky.any(axis=1), self.readings.design
        return is_lucky & (np.bincount(design, is_lucky)[design] == 1)

    def estimate(self, X: np.ndarray) -> Estimate:
        """Return the estimates for designs that have readings.

        A smooth model cannot tell noise from ruggedness, but repeats can. So an estimate moves from
        the design's own mean towards the model only as far as the noise explains their difference.
        """
        count, own, scatter = self.readings.summary(self.readings.numbers(X))
        mean, doubt, unexplained = self.regression.moments(X)
        least, most = noise_range(self.readings, self.regression)
        with np.errstate(all="ignore"):
            # From here on, variances are in units of the unexplained one.
            nugget = self.regression.noise_at(mean) / unexplained
            pooled = np.clip(1, (least * nugget) ** 2, (most * nugget) ** 2)
            squares = noise.POOLED_REPEATS * pooled + (scatter / unexplained) ** 2
            variance = squares / (noise.POOLED_REPEATS + count - 1)
            of_own, ruggedness = variance / count, np.maximum(1 - pooled, 0)
            weight = self.regression.is_modelled * of_own / (of_own + ruggedness)
            of_model = ((doubt / unexplained) ** 2 + noise.MISFIT) * np.maximum(pooled, 1)
            of_both = np.minimum(weight**2 * of_model + (1 - weight) * of_own, of_own)
            # A smooth model may overlook a cliff that the design's own readings show.
            best = own - noise.OUTLIER * np.sqrt(of_own) * unexplained
            # A lucky outlier is believed only as it is repeated.
            believed = np.maximum(own, mean - noise.OUTLIER * count * unexplained)
            value = np.maximum(believed + weight * (mean - believed), best)
            error, deviation = np.sqrt([of_both, variance]) * unexplained
        # A model may overshoot where the values level off, as waiting times do at 0.
        readings = self.readings.values
        value = value.clip(np.fmin.reduce(readings), np.fmax.reduce(readings))
        # Spikes would bend the model, and most readings are better left as they are.
        value = np.where(self.readings.mostly_exact(), own, value)
        known = self.noisy & np.isfinite(value) & np.isfinite(error)
        return Estimate(np.where(known, value, own), *np.where(known, [error, deviation], 0))
