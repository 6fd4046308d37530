"""The interpolant, and Newton's method on it."""

import numpy as np
import pytest

from pymoo_r2hca._search.equalities import Interpolant, onto_roots, relevance_of


def two(X):
    return np.column_stack([X[:, 0] * X[:, 1] - 0.2, np.sin(3 * X[:, 2]) - X[:, 0]])


@pytest.fixture
def samples():
    return np.random.default_rng(0).random((200, 5))


def test_it_passes_through_the_samples_and_its_slopes_are_its_differences(samples):
    model = Interpolant(samples, two(samples), np.array([1, 0.5, 1, 0.1, 0.3]))
    np.testing.assert_allclose(model(samples)[0], two(samples), atol=1e-6)
    X, steps = samples[:9] * 0.9, 1e-4 * np.eye(5)
    slow = np.stack([(model(X + step)[0] - model(X - step)[0]) / 2e-4 for step in steps], axis=2)
    np.testing.assert_allclose(model(X)[1], slow, atol=1e-4)


def test_columns_that_do_not_matter_are_found_and_then_disturb_less(samples):
    X, relevance, errors = np.random.default_rng(1).random((50, 5)), np.ones(5), []
    for _ in range(3):
        values, slopes = Interpolant(samples, two(samples), relevance)(X)
        relevance = relevance_of(slopes)
        errors.append(abs(values - two(X)).mean())
    assert relevance[3:].max() < 0.01 and relevance[:3].min() > 0.3
    assert errors[-1] < errors[0] / 4


def test_newtons_steps_are_shortest_and_spare_what_is_fixed_or_at_a_bound(samples):
    model = Interpolant(samples, samples.sum(axis=1, keepdims=True) - 3, np.ones(5))
    X = np.array([[0.5] * 5, [1, 1, 0.1, 0.1, 0.2], [0.6] * 5])
    moved = onto_roots(model, X, np.arange(5) < 4, np.array([1e-3]))
    expected = [[0.625] * 4 + [0.5], [1, 1, 0.4, 0.4, 0.2]]
    np.testing.assert_allclose(moved[:2], expected, atol=2e-3)
    np.testing.assert_array_equal(moved[2], X[2])
