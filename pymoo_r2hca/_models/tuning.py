"""How probable the models' hyperparameters are, and finding the most probable.

An output's *hyperparameters* are a row: the logarithms of a weight per input, of the noise and of
the three additive variances, and last the warp's *bend*. That is the logarithm of the warp's slope
at the least value over its slope at the greatest.
"""

from collections.abc import Callable

import numpy as np
import scipy  # It loads most of its parts on first use, which spares every worker a slow import.

from pymoo_r2hca._checkpoint import Part
from pymoo_r2hca._constants import surrogate
from pymoo_r2hca._models.process import Additive, Covariance, Output, Warp

_OTHERS = 5  # hyperparameters, after the weights
_LEAST_BEND = 1e-4  # At 0 the formulas would divide by zero.
_ROUNDING = 1e-12  # of an output's range


def n_hyperparameters(n_inputs: int) -> int:
    return n_inputs + _OTHERS


def covariance_of(hyperparameters: np.ndarray) -> Covariance:
    values = np.exp(hyperparameters[:-1])
    return Covariance(values[: 1 - _OTHERS], values[1 - _OTHERS], values[2 - _OTHERS :])


def warp_of(hyperparameters: np.ndarray, output: Output) -> Warp:
    bend, ends = _bend(hyperparameters), (output.values.min(), output.values.max())
    origin, end = ends if bend > 0 else ends[::-1]
    return Warp(origin, end / 2 - origin / 2, np.expm1(abs(bend)))


def _bend(hyperparameters: np.ndarray) -> float:
    return np.copysign(max(abs(hyperparameters[-1]), _LEAST_BEND), hyperparameters[-1])


def _usual_weight(d: int) -> float:
    """Return the logarithm of the weight at which the cube is about one length scale wide."""
    return 0.5 - np.log(d) / 2


class _Likelihood:
    """The likelihood of one output, from an even sample of its values that has both ends."""

    def __init__(self, X: np.ndarray, output: Output) -> None:
        y = output.values / 2
        rows = np.unique(
            [*np.linspace(0, len(y) - 1, surrogate.TUNING_ROWS, dtype=int), y.argmin(), y.argmax()]
        )
        self._X = X[output.rows[rows]]
        self._additive = Additive.of(self._X, self._X).between
        self._above, self._below = np.array([y[rows] - y.min(), y.max() - y[rows]]) / np.ptp(y)
        # Ties at an end, such as a violation's zeros, would reward a warp that is steep there.
        self.inner = np.minimum(self._above, self._below) > _ROUNDING

    def loss(self, hyperparameters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the negative log likelihood at the best amplitude, and its gradient."""
        covariance, bend, n = covariance_of(hyperparameters), _bend(hyperparameters), len(self._X)
        raised = np.exp(bend) * self._above
        t, by_bend = np.log(self._below + raised), raised / (self._below + raised)
        smooth = covariance.smooth(self._X, self._X)
        factor = covariance.factor(smooth, self._additive)
        lower = scipy.linalg.lapack.dpotri(factor, lower=1)[0]
        inverse = lower + lower.T
        inverse.flat[:: n + 1] /= 2
        loads = inverse @ (t - t.mean())
        amplitude = loads @ (t - t.mean()) / n

        counted = self.inner if self.inner.any() else ~self.inner
        log_slope = np.log(abs(np.expm1(bend))) - t[counted].mean()  # the warp's Jacobian
        value = np.log(factor.diagonal()).sum() + n * (np.log(amplitude) / 2 - log_slope)

        pull = inverse - np.outer(loads, loads / amplitude)  # twice the slope in the covariance
        Z, by_pair = self._X * covariance.weights, pull * smooth * smooth * smooth
        slopes = (
            (by_pair @ Z * Z).sum(axis=0) - by_pair.sum(axis=1) @ Z**2,
            covariance.noise * pull.trace() / 2,
            covariance.variances * (self._additive.reshape(-1, n * n) @ pull.ravel()) / 2,
            loads @ (by_bend - by_bend.mean()) / amplitude
            + n * (by_bend[counted].mean() + 1 / np.expm1(-bend)),
        )
        return value, np.hstack(slopes)


class Posterior:
    """The posterior of several outputs' hyperparameters, which have a row each.

    `variables` says which variable each column of X belongs to. If the outputs are `noisy`, a
    very small noise is improbable, or the models would pass through every row.
    """

    def __init__(
        self, X: np.ndarray, outputs: list[Output], variables: np.ndarray, noisy: bool
    ) -> None:
        self._parts, self._d = [_Likelihood(X, output) for output in outputs], X.shape[1]
        self._noisy = noisy
        # This matrix divides the weights' logarithms by their prior deviations. The inputs for one
        # variable's options may vary freely together, but only a little apart.
        together = variables[:, None] == variables
        sizes = together.sum(axis=0)
        mean = together / sizes
        apart = np.eye(len(variables)) - mean
        self._whitening = (
            mean / np.sqrt(sizes) / surrogate.WEIGHT_DEVIATION + apart / surrogate.OPTION_DEVIATION
        )

    def _prior(self, rows: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the negative log prior of all outputs' hyperparameters, and its gradient.

        The logarithm of a weight is the usual one plus three normal terms: the output's, the
        input's (less the inputs' mean) and their pair's. So an input that matters to one output is
        expected to matter to the others, and few designs can single it out among many.
        """
        d = self._d
        unusual = (rows[:, :d] - _usual_weight(d)) @ self._whitening
        by_output = unusual.mean(axis=1, keepdims=True)
        by_input = (unusual - by_output).mean(axis=0)
        by_pair = unusual - by_output - by_input
        slopes = by_output / (1 + d) + by_input / (1 + len(rows)) + by_pair

        # The noise counts as a share of all terms, or large additive ones would hide a small one.
        least, deviation = surrogate.LEAST_NOISE
        variances = np.exp(rows[:, d + 1 : -1])
        total = 1 + variances.sum(axis=1)
        too_low = self._noisy * np.minimum(rows[:, d] - np.log(total) - least, 0) / deviation

        bends = rows[:, -1] / surrogate.USUAL_BEND
        value = (np.vdot(unusual, slopes) + bends @ bends + too_low @ too_low) / 2
        gradient = (
            slopes @ self._whitening,
            too_low / deviation,
            -variances * (too_low / deviation / total)[:, None],
            bends / surrogate.USUAL_BEND,
        )
        return value, np.column_stack(gradient)

    def loss(self, rows: np.ndarray) -> float:
        """Return the negative log posterior."""
        pairs = zip(self._parts, rows, strict=True)
        return sum(part.loss(row)[0] for part, row in pairs) + self._prior(rows)[0]

    def loss_of(self, row: np.ndarray, j: int, rows: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the part of the loss that depends on output j's `row`, and its gradient."""
        value, gradient = self._parts[j].loss(row)
        prior, slopes = self._prior(np.vstack([rows[:j], row, rows[j + 1 :]]))
        return value + prior, gradient + slopes[j]

    def best(self, last: list[np.ndarray | None]) -> np.ndarray:
        """Return the most probable hyperparameters, which are found for one output at a time.

        Until an output has had its turn, its row from the `last` tuning is used in the prior. Each
        search starts afresh, or it would stay in an optimum that fewer designs had suggested.
        """
        first = np.r_[np.full(self._d, _usual_weight(self._d)), -6, 0, 0, -5, 0]
        rows = np.array([first if row is None else row for row in last])
        bounds = [(-7, 3)] * self._d + [(-16, 4), (-8, 8), (-8, 8), (-16, 4)]
        for j, part in enumerate(self._parts):
            bend = -np.log(_ROUNDING) * part.inner.any()  # Two values show no tail.
            rows[j] = scipy.optimize.minimize(
                self.loss_of,
                first,
                args=(j, rows),
                jac=True,
                method="L-BFGS-B",
                bounds=[*bounds, (-bend, bend)],
                options={
                    "maxfun": surrogate.TUNING_STEPS,
                    "maxiter": surrogate.TUNING_STEPS,
                    "ftol": 1e-5,
                },
            ).x
        return rows


class Tuning(Part):
    """Knows which variables are `logarithmic`, and the `settings` of each output that varies."""

    def __init__(self, name: str = "Tuning", growth: float = surrogate.RETUNING_GROWTH) -> None:
        attributes = "logarithmic", "settings", "_hyperparameters", "_size"
        self.stored = {f"{name}.{it.lstrip('_')}": it for it in attributes}
        self._growth = growth  # It tunes again when the data have grown by this factor.
        self.logarithmic = np.zeros(1, bool)  # It takes the length of `wide` at the first update.
        self.settings: dict[int, tuple[tuple, tuple]] = {}  # The fields of a covariance and a warp.
        self._hyperparameters: dict[int, np.ndarray] = {}
        self._size = 0

    def of_output(self, j: int) -> tuple[Covariance, Warp]:
        """Return the settings of the model for this output."""
        covariance, warp = self.settings[j]
        return Covariance(*covariance), Warp(*warp)

    def update(
        self,
        inputs: Callable[[np.ndarray], np.ndarray],
        variables: np.ndarray,
        wide: np.ndarray,
        varying: dict[int, Output],
        size: int,
        noisy: bool = False,
    ) -> None:
        """Tune again if that is due, now that there are `size` evaluations.

        Args:
            inputs: Gives the models' inputs, with the variables of a mask in logarithms.
            variables: Which variable each input belongs to.
            wide: Which variables may be taken in logarithms.
            varying: The outputs to model, by their columns.
        """
        self.logarithmic = self.logarithmic & wide  # The user may have changed the bounds.
        width = inputs(self.logarithmic).shape[1]
        known = {j for j in self.settings if len(self.of_output(j)[0].weights) == width}
        is_due = size >= self._growth * self._size or not varying.keys() <= known
        if not (varying and is_due):
            return

        def posterior(logarithmic: np.ndarray) -> Posterior:
            return Posterior(inputs(logarithmic), list(varying.values()), variables, noisy)

        last = [self._hyperparameters[j] if j in known else None for j in varying]
        # Hyperparameters favour the scales that they were tuned for, so each of these gets its own.
        fits = []
        for choice in np.unique([self.logarithmic, wide, np.zeros_like(wide)], axis=0):
            own = posterior(choice)
            rows = own.best(last)
            fits.append((own.loss(rows), rows, choice))
        least, rows, self.logarithmic = min(fits, key=lambda fit: fit[0])
        for variable in np.flatnonzero(wide):  # Try each variable on its other scale.
            other = self.logarithmic ^ (np.arange(len(wide)) == variable)
            loss = posterior(other).loss(rows)
            if loss < least:
                least, self.logarithmic = loss, other

        for (j, output), row in zip(varying.items(), rows, strict=True):
            self._hyperparameters[j] = row
            self.settings[j] = tuple(covariance_of(row)), tuple(warp_of(row, output))
        self._size = size
