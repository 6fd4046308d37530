"""The compiled problems against pymoo's."""

import pickle

import numpy as np
import pytest

from benchmarks.reproduce.experiments import ALL
from pymoo_r2hca.problems import get_problem


@pytest.mark.parametrize("name", ALL)
def test_values_are_equal(name):
    rng = np.random.default_rng(0)
    for m in (2, 5, 15):
        quick, original = get_problem(name, m, compiled=True), get_problem(name, m)
        U = rng.random((50, original.n_var))
        # Bounds, the optimum, and its neighbourhood, where WFG1's rounding decides.
        U[:10] = U[:10].round()
        U[10:20, m - 1 :] = 0.35
        U[20:30, m - 1 :] = 0.35 + 1e-6 * rng.normal(size=U[20:30, m - 1 :].shape)
        X = U * original.xu
        assert np.allclose(quick.evaluate(X), original.evaluate(X), rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("name", ["dtlz1", "wfg3", "minus-wfg2"])
def test_all_else_is_equal_too(name):
    quick = pickle.loads(pickle.dumps(get_problem(name, 3, compiled=True)))
    original = get_problem(name, 3)
    assert quick.budget == original.budget
    for method in ("name", "bounds", "ideal_point", "nadir_point", "pareto_front"):
        assert np.array_equal(getattr(quick, method)(), getattr(original, method)())


def test_real_problems_are_refused():
    with pytest.raises(ValueError, match="leave out compiled"):
        get_problem("re41", compiled=True)
