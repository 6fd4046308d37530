"""`Model` beside scikit-learn's Gaussian process, on problems that it was not tuned on.

`python -m benchmarks.model SECTION...` prints Markdown tables.
"""

import warnings
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from pymoo.core.variable import Real
from scipy.stats import norm
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from benchmarks.common import main, print_table, race, seeds, spread
from benchmarks.few.cases import HELD_OUT
from pymoo_r2hca import Model, NamedProblem

N_FRESH = 1000  # The designs on which predictions are judged.
RESTARTS = 3


def _sample(problem: Any, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return random designs, and the true values of their objectives and constraints."""
    X = rng.uniform(problem.xl, problem.xu, (n, problem.n_var))
    return X, np.column_stack(problem.outputs(X))


def _by_model(problem: Any, X: np.ndarray, Y: np.ndarray, fresh: np.ndarray) -> np.ndarray:
    """Return the low ends, predictions and high ends, each with a row for each fresh design."""
    bounds = zip(problem.xl, problem.xu, strict=True)
    variables = {f"x{i}": Real(bounds=it) for i, it in enumerate(bounds)}
    outputs = [f"y{j}" for j in range(Y.shape[1])]
    data = pd.DataFrame(np.hstack([X, Y]), columns=[*variables, *outputs])
    model = Model(NamedProblem(None, variables, minimise=outputs), data)
    table = model.predict(pd.DataFrame(fresh, columns=list(variables)))
    return np.array([table[[name + end for name in outputs]] for end in (" low", "", " high")])


def _by_scikit_learn(
    problem: Any, X: np.ndarray, Y: np.ndarray, fresh: np.ndarray, restarts: int = RESTARTS
) -> np.ndarray:
    """Return what `_by_model` does, from a Gaussian process for each output."""
    X, fresh = ((it - problem.xl) / (problem.xu - problem.xl) for it in (X, fresh))
    signal = ConstantKernel(1, (1e-3, 1e5)) * Matern(np.ones(problem.n_var), (1e-2, 1e3), nu=2.5)
    kernel = signal + WhiteKernel(1e-2, (1e-8, 1))
    columns = []
    for y in Y.T:
        process = GaussianProcessRegressor(
            kernel, normalize_y=True, n_restarts_optimizer=restarts, random_state=0
        )
        # It warns whenever a variable has no effect, or the data have no noise.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            mean, deviation = process.fit(X, y).predict(fresh, return_std=True)
        noise = process.kernel_.k2.noise_level * y.var()  # It is no part of the true value.
        margin = norm.ppf(0.95) * np.sqrt(np.maximum(deviation**2 - noise, 0))
        columns.append([mean - margin, mean, mean + margin])
    return np.stack(columns, axis=-1)


def _scores(problem: Any, n_rows: int, noise: float, seed: int) -> np.ndarray:
    """Return both models' errors and then their coverages, as means over the outputs."""
    rng = np.random.default_rng(seed)
    fresh, truth = _sample(problem, N_FRESH, rng)
    X, Y = _sample(problem, n_rows, rng)
    Y += rng.normal(0, noise * truth.std(axis=0), Y.shape)
    errors, coverages = [], []
    for predict in (_by_model, _by_scikit_learn):
        low, value, high = predict(problem, X, Y, fresh)
        errors.append(np.mean(np.sqrt(((value - truth) ** 2).mean(axis=0)) / truth.std(axis=0)))
        coverages.append(np.mean((low <= truth) & (truth <= high)))
    return np.array([*errors, *coverages])


def _cells(scores: np.ndarray) -> list[str]:
    return [*(f"{it:.3f}" for it in scores[:2]), *(f"{it:.0%}" for it in scores[2:])]


def accuracy(runs: int) -> None:
    """The error on fresh designs, and the share of true values within nine-in-ten intervals.

    The root mean square error and the noise are shares of each output's standard deviation.
    """
    rows = []
    for n_rows, noise in product((30, 100), (0, 0.05)):
        means = {}
        for name, case in HELD_OUT.items():
            jobs = (delayed(_scores)(case.make(), n_rows, noise, seed) for seed in seeds(runs))
            means[name] = np.mean(Parallel(-1)(jobs), axis=0)
        means["Mean"] = np.mean(list(means.values()), axis=0)
        rows += [[n_rows, f"{noise:.0%}", name, *_cells(it)] for name, it in means.items()]
    columns = ["Error: Model", "scikit-learn", "Coverage: Model", "scikit-learn"]
    print_table(["Rows", "Noise", "Problem", *columns], rows)


def _fit(predict: Any, problem: Any, seed: int) -> None:
    """Fit 200 rows and predict one, so that neither model can put its work off."""
    X, Y = _sample(problem, 200, np.random.default_rng(seed))
    predict(problem, X, Y, X[:1])


def speed(runs: int) -> None:
    """The time to fit all outputs to 200 rows: `Model`'s seconds, and its ratio to scikit-learn."""
    ways = _by_model, _by_scikit_learn, partial(_by_scikit_learn, restarts=0)
    rows = []
    for name, case in HELD_OUT.items():
        problem = case.make()
        _fit(_by_model, problem, 0)  # Compile.
        ours, *peers = race({way: partial(_fit, way, problem) for way in ways}, runs)[0].values()
        sizes = problem.n_var, sum(problem.sizes)
        rows.append([name, *sizes, spread(ours), *(spread(ours / it, 3) for it in peers)])
    ratios = [f"Ratio, with {RESTARTS} restarts", "Ratio, with none"]
    print_table(["Problem", "Variables", "Outputs", "Seconds", *ratios], rows)


if __name__ == "__main__":
    main(__doc__, accuracy, speed)
