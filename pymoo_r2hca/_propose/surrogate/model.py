"""A model of one output: SciPy's radial basis functions on top of a parabola in each input.

That is the mean of a Gaussian process, so its settings can be chosen by their likelihood.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy  # It loads most of its parts on first use, which spares every worker a slow import.
from scipy.linalg import cho_solve, cholesky, lapack
from scipy.spatial.distance import cdist

_MOST_TUNED = 120  # rows, since each step of the tuning is cubic in them
_STEPS = 12  # of the tuning, which goes on from where it last stopped
_JITTER = 1e-8  # Keeps the equations solvable whatever the designs are.
_LARGEST = np.finfo(float).max
_SKEW = 30  # times the shorter tail, from which a logarithm is tried


class Warp(NamedTuple):
    """Measures values from `origin` in a signed `unit`, and if `log`, shortens the far ones."""

    origin: float
    unit: float
    log: bool

    def apply(self, y: np.ndarray) -> np.ndarray:
        z = (y / 2 - self.origin / 2) / self.unit  # Halves, so that huge values do not overflow.
        return np.minimum(z, 0) + np.log1p(np.maximum(z, 0)) if self.log else z

    def undo(self, t: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            z = np.minimum(t, 0) + np.expm1(np.maximum(t, 0)) if self.log else t
            return np.clip(2 * (self.origin / 2 + z * self.unit), -_LARGEST, _LARGEST)


class Tuning(NamedTuple):
    warp: Warp
    # Logarithms of a weight per input, the smoothing, and the variances of slopes and curvatures.
    settings: np.ndarray
    trend: np.ndarray


def fit(X: np.ndarray, y: np.ndarray, tuning: Tuning) -> Callable[[np.ndarray], np.ndarray]:
    """The function that predicts y from rows like X's, which lie in the unit cube."""
    warp, settings, trend = tuning
    weights, smoothing = np.exp(settings[:-3]), float(np.exp(settings[-3])) + _JITTER
    rest = scipy.interpolate.RBFInterpolator(
        X * weights,
        warp.apply(y) - np.hstack(_terms(X)) @ trend,
        kernel="inverse_multiquadric",
        epsilon=1.0,
        smoothing=smoothing,
    )
    return lambda X: warp.undo(rest(X * weights) + np.hstack(_terms(X)) @ trend)


def tune(X: np.ndarray, y: np.ndarray, last: Tuning | None) -> Tuning:
    """Likely settings for a `y` that is not constant."""
    d = X.shape[1]
    settings = np.r_[np.full(d, _usual_weight(d)), -6, 0, 0] if last is None else last.settings
    # An even sample, with both ends so that it is not constant either.
    rows = np.unique([*np.linspace(0, len(y) - 1, _MOST_TUNED).astype(int), y.argmin(), y.argmax()])
    sample, values = X[rows], y[rows]
    products = _products(sample)

    warps = _warps(y)
    warp = warps[0]
    if len(warps) > 1:
        inverse = _inverse(_factor(settings, _nearness(sample * np.exp(settings[:-3])), products))
        warp = min(warps, key=lambda warp: _left_out_error(warp, values, inverse))
    steps = _STEPS * (2 if last is None else 1)
    settings = scipy.optimize.minimize(
        _misfit,
        settings,
        args=(sample, _centred(warp.apply(values)), products),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-7, 3)] * d + [(-16, 4), (-8, 8), (-8, 8)],
        options={"maxfun": steps, "maxiter": steps},
    ).x
    factor = _factor(settings, _nearness(X * np.exp(settings[:-3])), _products(X))
    loads = cho_solve((factor, True), _centred(warp.apply(y)))
    trend = [v / d * loads @ term for v, term in zip(np.exp(settings[-2:]), _terms(X), strict=True)]
    return Tuning(warp, settings, np.concatenate(trend))


def _warps(y: np.ndarray) -> list[Warp]:
    """The plain one and, if a tail is long, the logarithm that makes both tails alike."""
    low, upper, high = np.quantile(y / 2, [0, 0.9, 1])
    # Values that sit on a floor or a ceiling show no scale.
    dust = 1e-12 * (upper - low)
    inner = y[(y / 2 - low > dust) & (high - y / 2 > dust)]
    middle = np.median(inner / 2) if len(inner) else low
    warps = [Warp(2 * low, high - low, False)]
    for origin, short, long in (
        (low, middle - low, high - middle),
        (high, middle - high, low - middle),
    ):
        if abs(long) / _SKEW > abs(short) > max(abs(long) * 1e-12, 1e-290):
            warps.append(Warp(2 * origin, short / (long / short - 1), True))
    return warps


def _left_out_error(warp: Warp, y: np.ndarray, inverse: np.ndarray) -> float:
    """How well each value follows from the others. How bad the bad ones are does not matter."""
    t = warp.apply(y)
    guesses = warp.undo(t - inverse @ _centred(t) / inverse.diagonal())
    guesses, y = np.clip([guesses / 2, y / 2], *np.quantile(y / 2, [0, 0.9]))
    return (abs(guesses - y) / len(y)).sum()


def _inverse(factor: np.ndarray) -> np.ndarray:
    lower = lapack.dpotri(factor, lower=1)[0]
    inverse = lower + lower.T
    inverse.flat[:: len(inverse) + 1] /= 2
    return inverse


def _usual_weight(d: int) -> float:
    return 0.5 - np.log(d) / 2


def _centred(t: np.ndarray) -> np.ndarray:
    return t - t.mean()


def _terms(X: np.ndarray) -> list[np.ndarray]:
    z = 2 * X - 1
    return [z, z * z - 1 / 3]


def _products(X: np.ndarray) -> list[np.ndarray]:
    return [term @ term.T / X.shape[1] for term in _terms(X)]


def _nearness(Z: np.ndarray) -> np.ndarray:
    return 1 / np.sqrt(1 + cdist(Z, Z, "sqeuclidean"))


def _factor(settings: np.ndarray, nearness: np.ndarray, products: list[np.ndarray]) -> np.ndarray:
    smoothing, slopes, curvatures = np.exp(settings[-3:])
    covariance = nearness + slopes * products[0] + curvatures * products[1] + 1
    covariance.flat[:: len(covariance) + 1] += smoothing + _JITTER
    return cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)


def _misfit(
    settings: np.ndarray, X: np.ndarray, t: np.ndarray, products: list[np.ndarray]
) -> tuple[float, np.ndarray]:
    """The negative log posterior of the settings, at the best amplitude, and its gradient."""
    n, d = X.shape
    Z = X * np.exp(settings[:-3])
    nearness = _nearness(Z)
    factor = _factor(settings, nearness, products)
    inverse = _inverse(factor)
    loads = inverse @ t
    amplitude = t @ loads / n
    pull = inverse - np.outer(loads, loads / amplitude)  # twice the slope in the covariance
    by_pair = pull * nearness * nearness * nearness
    by_weight = (by_pair @ Z * Z).sum(axis=0) - by_pair.sum(axis=1) @ Z**2
    by_variance = np.array([pull.trace(), *(np.vdot(pull, product) for product in products)])

    # The prior: weights are alike, and together they make the cube about one length wide.
    mean = settings[:-3].mean()
    unlike, unusual = settings[:-3] - mean, mean - _usual_weight(d)
    value = np.log(factor.diagonal()).sum() + n * np.log(amplitude) / 2
    value += (unlike @ unlike + unusual**2) / 2
    return value, np.r_[by_weight + unlike + unusual / d, np.exp(settings[-3:]) * by_variance / 2]
