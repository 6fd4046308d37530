"""A Gaussian process for each of several outputs, on encoded designs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy  # It loads its parts on first use, which spares every worker a slow import.

from pymoo_r2hca._constants import noise, surrogate
from pymoo_r2hca._indicators.tails import find_tails
from pymoo_r2hca._models.process import Additive, Output, Process, SparseProcess
from pymoo_r2hca._models.tuning import Tuning, n_hyperparameters
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._search.cube import Cube, one_thread, widened
from pymoo_r2hca._search.logarithms import spans_decades

_AT_ONCE = 500  # rows, so that their covariances stay in the processor's cache


class Moments(NamedTuple):
    """What a regression expects of readings, as n×k arrays in the outputs' own units."""

    mean: np.ndarray
    doubt: np.ndarray  # The standard error of that mean.
    unexplained: np.ndarray  # The deviation of one reading from it, through noise or ruggedness.


class Regression:
    """Predicts each column of `values`, in which NaN stands for a value that is not to be used.

    It is exact up to 250 rows or `n_basis`, and beyond that sparse, on a basis of `n_basis` rows.
    `tuning` keeps the hyperparameters from one fit to the next, and finds them again when the
    number of evaluations, `size`, has grown.
    """

    @one_thread()
    def __init__(
        self,
        space: Space,
        X: np.ndarray,
        values: np.ndarray,
        tuning: Tuning,
        size: int,
        noisy: bool = False,
        n_basis: int = noise.BASIS_ROWS,
    ) -> None:
        space = widened(space, X)
        self.is_sparse = len(X) > max(surrogate.FIT_ROWS, n_basis)
        rows = _sample(values, n_basis) if self.is_sparse else np.arange(len(X))
        outputs = [_output(column) for column in values[rows].T]
        self._means = np.array([it.mean() for it in outputs])
        self._deviations = np.array([it.deviation() for it in outputs])

        def inputs(logarithmic: np.ndarray) -> np.ndarray:
            cube = Cube(space, X, logarithmic)
            return cube.inputs(cube.points(X[rows]))

        designs_vary = (X[rows] != X[0]).any()
        modelled = {j: it for j, it in enumerate(outputs) if designs_vary and it.allows_a_model()}
        variables = Cube(space, X).variables_of_inputs()
        wide = spans_decades(space, surrogate.LOG_RATIO)
        tuning.update(inputs, variables, wide, modelled, size, noisy)
        self._cube, self._basis = Cube(space, X, tuning.logarithmic), inputs(tuning.logarithmic)
        # Hyperparameters that are fitted to the data make a model too sure of itself. Its
        # deviations need this factor, which is that of Akaike's final prediction error.
        self.overfitting = np.sqrt(1 + 2 * n_hyperparameters(self._basis.shape[1]) / len(X))
        self.is_modelled = np.isin(np.arange(values.shape[1]), list(modelled))
        self._processes: dict[int, Process | SparseProcess] = {}
        if modelled:
            additive = Additive.of(self._basis, self._basis)
            kind = SparseProcess if self.is_sparse else Process
            for j, output in modelled.items():
                self._processes[j] = kind(self._basis, additive, output, *tuning.of_output(j))
        if self.is_sparse:
            self.add(X, values)

    def _parts(self, X: np.ndarray) -> Iterator[tuple[slice, np.ndarray, Additive]]:
        """Yield the rows of X in parts, with their inputs and covariances against the basis."""
        for start in range(0, len(X) if self._processes else 0, _AT_ONCE):
            rows = slice(start, start + _AT_ONCE)
            inputs = self._cube.inputs(self._cube.points(X[rows]))
            yield rows, inputs, Additive.of(inputs, self._basis)

    @one_thread()
    def add(self, X: np.ndarray, values: np.ndarray) -> None:
        """Let a sparse regression take in more rows."""
        for rows, inputs, additive in self._parts(X):
            for j, process in self._processes.items():
                assert isinstance(process, SparseProcess)
                process.add(inputs, additive, values[rows, j])

    @one_thread()
    def quantiles(
        self, X: np.ndarray, z: float = 1.0, rugged: np.ndarray | float = 0
    ) -> np.ndarray:
        """Return each true value's median, between the values z deviations below and above it.

        The result is 3×n×k. `rugged` is the share of each output's nugget that is not noise.
        """
        found = np.tile(self._means, (3, len(X), 1))
        rugged = np.broadcast_to(rugged, len(self._means))
        for rows, inputs, additive in self._parts(X):
            for j, process in self._processes.items():
                mean, variance, residual = process(inputs, additive)
                deviation = np.sqrt(variance + residual + rugged[j] * _nugget(process))
                found[:, rows, j] = process.warp.undo(mean + np.outer([-z, 0, z], deviation))
        return np.sort(found, axis=0)

    @one_thread()
    def moments(self, X: np.ndarray) -> Moments:
        """Return what is expected of readings. An output without a model has its plain mean."""
        plain = self._means, self._deviations, self._deviations
        found = Moments(*(np.tile(it, (len(X), 1)) for it in plain))
        for rows, inputs, additive in self._parts(X):
            for j, process in self._processes.items():
                mean, variance, residual = process(inputs, additive)
                step = np.sqrt(_nugget(process) + residual)
                # The warp bends the noise, so the readings' mean is not their median.
                down, up = process.warp.undo(mean - step) / 2, process.warp.undo(mean + step) / 2
                found.mean[rows, j], found.unexplained[rows, j] = down + up, abs(up - down)
                found.doubt[rows, j] = abs(up - down) * self.overfitting * np.sqrt(variance) / step
        return found

    def noise_at(self, values: np.ndarray) -> np.ndarray:
        """Return each nugget's deviation around these values, which a warp lets grow with them."""
        found = np.tile(self._deviations, (len(values), 1))
        for j, process in self._processes.items():
            t, step = process.warp.apply(values[:, j]), np.sqrt(_nugget(process))
            found[:, j] = abs(process.warp.undo(t + step) / 2 - process.warp.undo(t - step) / 2)
        return found


def _nugget(process: Process | SparseProcess) -> float:
    """Return the variance of the readings about the smooth function, on the scale of the warp."""
    return process.amplitude * process.covariance.noise


def _output(column: np.ndarray) -> Output:
    rows = np.flatnonzero(~np.isnan(column))
    return Output(rows, column[rows])


def _sample(values: np.ndarray, n: int) -> np.ndarray:
    """Return the rows of a sparse fit's basis. Most are late ones, as the best designs are."""
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    ages = np.linspace(0, 1, n) ** 2 * max(len(rows) - n, 0)
    return rows[::-1][(ages.astype(int) + np.arange(n))[: len(rows)]]


def basis_size(n_rows: int) -> int:
    """Return a basis that is as large as one fit to so many rows can afford."""
    return max(noise.BASIS_ROWS, noise.ROWS_TIMES_BASIS // max(n_rows, 1))


def are_near(space: Space, X: np.ndarray) -> np.ndarray:
    """Return which designs a model can use. One far beyond the bounds and the rest is a slip."""
    known = ~np.isnan(X).any(axis=1)
    if space.bounds is None or not known.any():
        return known
    usual = np.vstack([space.bounds, np.quantile(X[known], [0.25, 0.75], axis=0)])
    low, high = usual.min(axis=0), usual.max(axis=0)
    reach = np.where(high > low, surrogate.BEYOND_BOUNDS * (high - low), np.inf)
    return ((low - reach <= X) & (high + reach >= X)).all(axis=1)


def sound_values(
    values: np.ndarray, n_obj: int, usual: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return F and then constraints, with NaN for each value that is not finite or is a penalty.

    Also returns what `find_tails` has learnt of outliers, which a later call can take as `usual`.
    """
    sound = np.isfinite(values)
    complete, known = sound.all(axis=1), sound.any(axis=1)
    if complete.any():
        typical = np.quantile(values[complete], 0.5, axis=0, method="lower")
        finite = np.where(sound, values, typical)[known]
        tails = find_tails(finite, len(finite), usual)
        plain, usual = tails.compress(finite) == finite, tails.past
        plain[:, n_obj:] |= finite[:, n_obj:] <= 0  # A constraint that holds is no penalty.
        sound[known] &= plain
    return np.where(sound, values, np.nan), usual


def chance_to_hold(below: np.ndarray, G: np.ndarray, above: np.ndarray) -> np.ndarray:
    """Return each row's chance that all constraints hold, given G and one deviation either way."""
    with np.errstate(all="ignore"):
        deviations = -G / np.where(G > 0, G - below, above - G)
    chances = scipy.special.stdtr(surrogate.TAIL_FREEDOM, deviations)
    return np.where(np.isnan(deviations), G <= 0, chances).prod(axis=1)
