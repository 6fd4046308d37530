import numpy as np
import pytest
from pymoo.core.problem import Problem
from scipy.optimize import approx_fprime

from pymoo_r2hca._models.process import (
    Additive,
    Covariance,
    Output,
    Process,
    SparseProcess,
    Warp,
    additive_triangles,
    inverse_multiquadric,
)
from pymoo_r2hca._models.regression import Regression
from pymoo_r2hca._models.tuning import Posterior, Tuning
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._surrogate.candidates import evenly, vary
from pymoo_r2hca._surrogate.forecast import Forecast

X, NEW = np.random.default_rng(0).random((2, 80, 6))


def outputs(values):
    columns = np.reshape(values, (len(values), -1)).T
    return {j: Output(np.arange(len(values)), it) for j, it in enumerate(columns)}


def regression(values, X=X, tuning=None, size=None):
    space, values = Space(Problem(X.shape[1], xl=0, xu=1)), np.reshape(values, (len(X), -1))
    return Regression(space, X, values, tuning or Tuning(), size or len(X))


def tuned(values, X=X):
    regression(values, X, tuning := Tuning())
    return tuning


def predicted(y, X=X, new=NEW):
    return regression(y, X).quantiles(new)[1, :, 0]


@pytest.mark.parametrize("seed", range(5))
def test_the_kernels_match_their_definitions(seed):
    rng = np.random.default_rng(seed)
    A, B = (rng.random((rng.integers(40), 1 + seed)) for _ in range(2))
    differences, columns = A[:, None] - B, B.T.copy()
    slow = (1 + (differences**2).sum(axis=2)) ** -0.5
    np.testing.assert_allclose(inverse_multiquadric(A, columns), slow)
    slow = np.maximum(1 - abs(differences) / 0.3, 0).mean(axis=2)
    np.testing.assert_allclose(additive_triangles(A, columns, 0.3), slow, atol=1e-14)


def test_a_model_is_the_posterior_of_a_gaussian_process():
    covariance = Covariance(np.linspace(0.5, 3, 6), 0.01, np.array([0.3, 0.2, 0.1]))
    rows, both = np.arange(5, 70), np.vstack([X[5:70], NEW])
    y, n = np.sin(4 * X[rows, 0]) + X[rows, 1], len(rows)
    K = covariance.whole(covariance.smooth(both, both), Additive.of(both, both).between)
    inverse, t = np.linalg.inv(K[:n, :n] + 0.01 * np.eye(n)), y - y.mean()
    mean = y.mean() + K[n:, :n] @ inverse @ t
    variance = (K[n:, n:] - K[n:, :n] @ inverse @ K[:n, n:]).diagonal() * (t @ inverse @ t) / n
    warp = Warp(0, 1, 1e-7)
    exact = Process(X, Additive.of(X, X), Output(rows, y), covariance, warp)
    # With all the designs in its basis, the sparse one is exact too, however it gets the rows.
    sparse = SparseProcess(X, Additive.of(X, X), Output(rows, y), covariance, warp)
    for part in (slice(40), slice(40, None)):
        sparse.add(X[rows[part]], Additive.of(X[rows[part]], X), y[part])
    for model in (exact, sparse):
        found, doubt, residual = model(NEW, Additive.of(NEW, X))
        np.testing.assert_allclose(warp.undo(found), mean, atol=1e-4)
        np.testing.assert_allclose(warp.undo(np.sqrt(doubt + residual)), variance**0.5, atol=1e-4)


def test_thousands_of_rows_are_all_used_and_outliers_are_not():
    rng = np.random.default_rng(0)
    many = rng.random((3000, 6))
    y = many[:, 0] * many[:, 1] + rng.normal(0, 0.2, 3000) - 20 * (rng.random(3000) < 0.002)
    assert abs(predicted(y, many) - NEW[:, 0] * NEW[:, 1]).mean() < 0.035


def test_the_gradient_of_the_misfit_is_its_slope():
    values = np.c_[np.sin(4 * X[:, 0]) + X[:, 1], np.maximum(X[:, 2] - 0.3, 0) ** 2]
    posterior = Posterior(X, list(outputs(values).values()), np.array([0, 1, 2, 3, 3, 3]), True)
    rows = np.array(
        [[*np.linspace(-1, 1, 6), -4, 0.3, -0.2, -2, -0.7], [0.2] * 6 + [-3, 1, 0, -1, 2]]
    )
    slopes = approx_fprime(rows.ravel(), lambda it: posterior.loss(it.reshape(2, -1)), 1e-6)
    gradients = [posterior.loss_of(row, j, rows)[1] for j, row in enumerate(rows)]
    np.testing.assert_allclose(np.ravel(gradients), slopes, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("unit", [1e-300, 1, 1e300])
def test_a_model_finds_the_inputs_that_matter_in_any_unit(unit):
    def f(X):
        return np.sin(5 * X[:, 0]) * X[:, 1]

    assert abs(predicted(unit * f(X)) / unit - f(NEW)).mean() < 0.02


@pytest.mark.parametrize("sign", [1, -1])
def test_the_small_values_of_an_exploding_output_are_not_drowned(sign):
    def f(X):
        return sign * 10 ** (8 * X[:, 0])

    assert np.median(abs(predicted(f(X)) / f(NEW) - 1)) < 0.3


def test_outputs_help_each_other_to_find_few_inputs_among_many():
    rng = np.random.default_rng(0)
    X, new = rng.random((2, 25, 30))
    centres = rng.random((6, 3))

    def f(X):
        return np.linalg.norm(X[:, None, :3] - centres, axis=2)

    def error(values):
        """The first output's. It is tuned first, so it hears of the others the second time."""
        F = regression(values, X, tuned(values, X), 2 * len(X)).quantiles(new)[1]
        return abs(F[:, 0] - f(new)[:, 0]).mean()

    assert error(f(X)) < 0.6 * error(f(X)[:, :1])


def test_a_slope_that_all_inputs_share_is_learnt_from_fewer_designs_than_inputs():
    X, new = np.random.default_rng(0).random((2, 12, 60))
    assert (predicted(X.sum(axis=1), X, new) - new.sum(axis=1)).std() < 0.4 * new.sum(axis=1).std()


def test_ripples_in_single_inputs_are_learnt():
    def f(X):
        return np.cos(60 * X).sum(axis=1)

    X, new = np.random.default_rng(0).random((2, 120, 3))
    assert (predicted(f(X), X, new) - f(new)).std() < 0.4 * f(new).std()


@pytest.mark.parametrize("ramp", [0, 1])
def test_values_on_a_floor_do_not_make_the_rest_a_tail(ramp):
    y = np.where(X[:, 0] < 0.7, 1e-17 * X[:, 1], 0.3 - ramp * (1 - X[:, 0]))
    assert tuned(y).of_output(0)[1].stretch < 3


@pytest.mark.parametrize("meant", [[0, 0, 0], [1, 1, 1], [1, 0, 1]])
def test_each_wide_variable_is_taken_on_the_scale_that_fits(meant):
    rng = np.random.default_rng(0)
    designs = np.where(rng.random((60, 3)) < 0.5, 10 ** (-6 * X[:60, :3]), X[:60, :3])

    def inputs(logarithmic):
        return np.where(logarithmic, 1 + np.log10(designs) / 6, designs)

    y = np.linalg.norm(inputs(meant) - 0.4, axis=1)
    (tuning := Tuning()).update(inputs, np.arange(3), np.ones(3, bool), outputs(y), 60)
    assert tuning.logarithmic.tolist() == meant
    tuning.update(
        inputs, np.arange(3), np.zeros(3, bool), outputs(y), 60
    )  # The bounds have been narrowed.
    assert not tuning.logarithmic.any()


def test_tuning_waits_until_the_data_have_grown_or_the_inputs_have_changed():
    tuning = tuned(X[:, 0])

    def is_tuned(width, size):
        before = tuning.settings[0]
        tuning.update(
            lambda _: X[:, :width], np.arange(width), np.zeros(6, bool), outputs(X[:, 0]), size
        )
        return tuning.settings[0] is not before

    assert [is_tuned(6, 85), is_tuned(6, 90), is_tuned(5, 90)] == [False, True, True]


def test_noise_is_smoothed():
    noise = np.random.default_rng(1).normal(0, 0.2, len(X))
    assert (predicted(X[:, 0] + noise) - NEW[:, 0]).std() < 0.1


def test_repeated_and_collinear_rows_still_give_a_model():
    line = np.repeat(X[:40, :1], 2, axis=0) * np.ones(6)
    assert np.isfinite(predicted(line[:, 0] + X[:, 1], line)).all()


def test_a_forecast_knows_where_constraints_hold_and_where_runs_fail():
    values = np.c_[np.maximum(X[:, 0] - 0.3, 0), np.full(80, 7), X[:, 1] - 0.5]
    values[X[:, 2] > 0.7] = np.nan
    values = np.c_[values, X[:, 2] <= 0.7]
    _, F, _, violation, feasibility, _ = Forecast(
        Space(Problem(6)), regression(values), values, (2, 1), 0
    )(NEW)
    clear = abs(NEW[:, 1] - 0.5) > 0.02
    np.testing.assert_allclose(feasibility[clear], NEW[clear, 1] < 0.5, atol=0.01)
    assert F[:, 0].min() == 0 and (F[:, 1] == 7).all()
    assert (violation[(NEW[:, 1] > 0.52) | (NEW[:, 2] > 0.8)] > 0).all()
    assert not violation[(NEW[:, 1] < 0.48) & (NEW[:, 2] < 0.6)].any()


def test_children_keep_to_their_steps_and_reach_every_one():
    steps, rng = np.array([0, 1, 3, 49]), np.random.default_rng(0)
    parents = evenly(rng.random((4000, 4)), steps)
    np.testing.assert_allclose(np.bincount(np.rint(3 * parents[:, 2]).astype(int)), 1000, rtol=0.1)
    children = vary(parents[:2], parents[:2], 4000, steps, steps == 3, rng)
    assert children.min() == 0 and children.max() == 1
    assert [len(np.unique(column)) for column in children.T[1:3]] == [2, 4]
    np.testing.assert_allclose(children * steps, np.rint(children * steps), atol=1e-12)
