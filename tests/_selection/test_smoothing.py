"""Estimates of noisy values."""

import numpy as np
import pytest

from pymoo_r2hca._selection.noise import smooth

pytestmark = pytest.mark.filterwarnings("error")
X = np.random.default_rng(0).random((150, 3))
TRUTH = np.column_stack([np.sin(3 * X[:, 0]) + X[:, 1], (X**2).sum(axis=1)])
NOISY = TRUTH + np.random.default_rng(1).normal(0, 0.2, TRUTH.shape)
ONCE = np.ones(len(X))


@pytest.mark.parametrize("noise", [0.2, np.inf])
def test_most_of_the_noise_goes(noise):
    assert (smooth(X, NOISY, ONCE, np.full(2, noise)) - TRUTH).std() < 0.08


def test_a_rugged_objective_without_noise_stays_as_it_is():
    np.testing.assert_array_equal(smooth(X, NOISY, ONCE, np.array([0, 0.2]))[:, 0], NOISY[:, 0])


def test_a_mean_of_many_moves_less():
    moves = [
        abs(smooth(X, NOISY, np.r_[count, ONCE[1:]], np.full(2, 0.2)) - NOISY)[0]
        for count in (1, 1000)
    ]
    assert (moves[1] < moves[0] / 5).all()


def test_constant_objectives_and_equal_designs():
    np.testing.assert_array_equal(smooth(X, 0 * NOISY + 7, ONCE, np.zeros(2)), 7)
    np.testing.assert_array_equal(smooth(0 * X, NOISY, ONCE, np.ones(2)), NOISY)
