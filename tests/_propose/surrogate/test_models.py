import numpy as np
import pytest
from scipy.optimize import approx_fprime

from pymoo_r2hca._propose.surrogate import model
from pymoo_r2hca._propose.surrogate.bias import Bias, Prediction
from pymoo_r2hca._propose.surrogate.forecast import Forecast, Tunings
from pymoo_r2hca._propose.surrogate.variation import evenly, vary

X, NEW = np.random.default_rng(0).random((2, 80, 6))


def predicted(y, X=X):
    return model.fit(X, y, model.tune(X, y, None))(NEW)


def test_the_gradient_of_the_misfit_is_its_slope():
    args = X, model._centred(np.sin(4 * X[:, 0]) + X[:, 1]), model._products(X)
    settings = np.r_[np.linspace(-1, 1, 6), -4, 0.3, -0.2]
    slopes = approx_fprime(settings, lambda s: model._misfit(s, *args)[0], 1e-6)
    np.testing.assert_allclose(model._misfit(settings, *args)[1], slopes, rtol=1e-3, atol=1e-3)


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


def test_values_on_a_floor_do_not_make_the_rest_a_tail():
    y = np.where(X[:, 0] < 0.7, 1e-17 * X[:, 1], X[:, 0] - 0.7)
    assert not model.tune(X, y, None).warp.log


def test_noise_is_smoothed():
    noise = np.random.default_rng(1).normal(0, 0.2, len(X))
    assert (predicted(X[:, 0] + noise) - NEW[:, 0]).std() < 0.1


def test_repeated_and_collinear_rows_still_give_a_model():
    line = np.repeat(X[:40, :1], 2, axis=0) * np.ones(6)
    assert np.isfinite(predicted(line[:, 0] + X[:, 1], line)).all()


def test_a_forecast_knows_where_constraints_hold_and_where_runs_fail():
    values = np.c_[np.maximum(X[:, 0] - 0.3, 0), np.full(80, 7), X[:, 1] - 0.5]
    values[X[:, 2] > 0.7] = np.nan
    sound = np.isfinite(values)
    F, violation, _ = Forecast(X, values, sound, sound.all(axis=1), (2, 1), Tunings())(NEW)
    assert F[:, 0].min() == 0 and (F[:, 1] == 7).all()
    assert (violation[(NEW[:, 1] > 0.52) | (NEW[:, 2] > 0.8)] > 0).all()
    assert not violation[(NEW[:, 1] < 0.48) & (NEW[:, 2] < 0.6)].any()


@pytest.mark.parametrize(("outcome", "optimism"), [(0.5, 0), (0.2, 0), (0.8, 3), (1e9, 0)])
def test_optimism_is_the_shortfall_per_unit_of_distance_without_penalties(outcome, optimism):
    bias = Bias(2)
    for _ in range(50):
        bias.add(Prediction(np.full(2, 0.5), 0.1), np.full(2, outcome), np.zeros(2), np.ones(2))
    assert bias.optimism() == pytest.approx([optimism] * 2)


def test_children_keep_to_their_steps_and_reach_every_one():
    steps, rng = np.array([0, 1, 3, 49]), np.random.default_rng(0)
    parents = evenly(rng.random((4000, 4)), steps)
    np.testing.assert_allclose(np.bincount(np.rint(3 * parents[:, 2]).astype(int)), 1000, rtol=0.1)
    children = vary(parents[:2], parents[:2], 4000, steps, steps == 3, rng)
    assert children.min() == 0 and children.max() == 1
    assert [len(np.unique(column)) for column in children.T[1:3]] == [2, 4]
    np.testing.assert_allclose(children * steps, np.rint(children * steps), atol=1e-12)
