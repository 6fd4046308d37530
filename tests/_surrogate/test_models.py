import numpy as np
import pytest
from pymoo_r2hca._surrogate.model import (
    Additive,
    Covariance,
    Model,
    Output,
    Warp,
    additive_triangles,
    inverse_multiquadric,
)
from pymoo_r2hca._surrogate.tuning import Posterior, Tuning
from scipy.optimize import approx_fprime

from pymoo_r2hca._surrogate.candidates import evenly, vary
from pymoo_r2hca._surrogate.forecast import Forecast, outputs_of

X, NEW = np.random.default_rng(0).random((2, 80, 6))


def outputs(values):
    sound = np.isfinite(values := np.reshape(values, (len(values), -1)))
    return outputs_of(values, sound, sound.all(axis=1))


def tuned(values, X=X):
    (tuning := Tuning()).update(lambda _: X, np.zeros(X.shape[1], bool), outputs(values), len(X))
    return tuning


def predicted(y, X=X, new=NEW):
    return Forecast(X, outputs(y), (1, 0), tuned(y, X))(new).F[:, 0]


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
    model = Model(X, Additive.of(X, X), Output(rows, y), covariance, Warp(0, 1, 1e-7))
    slow = mean + np.outer([-1, 0, 1], np.sqrt(variance))
    np.testing.assert_allclose(model(NEW, Additive.of(NEW, X)), slow, atol=1e-5)


def test_the_gradient_of_the_misfit_is_its_slope():
    values = np.c_[np.sin(4 * X[:, 0]) + X[:, 1], np.maximum(X[:, 2] - 0.3, 0) ** 2]
    posterior = Posterior(X, outputs(values)[:2])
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
        tuning = tuned(values, X)
        tuning.update(lambda _: X, np.zeros(30, bool), outputs(values), 2 * len(X))
        F = Forecast(X, outputs(values), (values.shape[1], 0), tuning)(new).F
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
    (tuning := Tuning()).update(inputs, np.ones(3, bool), outputs(y), 60)
    assert tuning.logarithmic.tolist() == meant
    tuning.update(inputs, np.zeros(3, bool), outputs(y), 60)  # The bounds have been narrowed.
    assert not tuning.logarithmic.any()


def test_tuning_waits_until_the_data_have_grown_or_the_inputs_have_changed():
    tuning = tuned(X[:, 0])

    def is_tuned(width, size):
        before = tuning.settings[0]
        tuning.update(lambda _: X[:, :width], np.zeros(6, bool), outputs(X[:, 0]), size)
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
    _, F, _, violation, feasibility, _ = Forecast(X, outputs(values), (2, 1), tuned(values))(NEW)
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
