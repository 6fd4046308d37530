"""Rows with a given sum, against rejection sampling and their defining properties."""

import numpy as np
import pytest
from scipy.stats import beta, ks_2samp, kstest

from pymoo_r2hca._problem.mixtures import onto_sum, rounding_error, spread_on_sum


@pytest.mark.parametrize("seed", range(40))
def test_any_row_is_brought_to_the_sum_within_its_bounds(seed):
    rng = np.random.default_rng(seed)
    k = rng.integers(1, 9)
    whole = rng.random(k) < seed % 3 / 2
    low = np.where(whole, rng.integers(-3, 4, k), rng.normal(size=k))
    high = low + np.where(whole, rng.integers(0, 9, k), rng.exponential(size=k))
    inside = rng.uniform(low, high)
    total = np.where(whole, np.rint(inside), inside).sum()
    X = rng.uniform(low - 1, high + 1, (50, k))
    X[0], X[1] = low, high
    bounds = np.tile(low, (50, 1)), np.tile(high, (50, 1))
    found = onto_sum(X, *bounds, total, whole)
    np.testing.assert_allclose(found.sum(axis=1), total, atol=1e-11)
    assert ((low <= found) & (found <= high)).all() and not (found[:, whole] % 1).any()
    np.testing.assert_allclose(onto_sum(found, *bounds, total, whole), found, atol=1e-11)


def test_ratios_and_absent_ingredients_are_kept():
    X, low, reals = np.array([[0.1, 0.3, 0], [0.9, 0.6, 0]]), np.zeros((2, 3)), np.zeros(3, bool)
    np.testing.assert_allclose(
        onto_sum(X, low, low + 1, 1, reals), [[0.25, 0.75, 0], [0.6, 0.4, 0]]
    )
    np.testing.assert_allclose(onto_sum(X, low, low + 0.55, 1, reals)[0], [0.45, 0.55, 0])


def test_the_largest_remainders_are_rounded_up():
    X, low = np.array([[1.2, 2.7, 3.1]]), np.zeros((1, 3))
    assert onto_sum(X, low, low + 9, 7, np.ones(3, bool)).tolist() == [[1, 3, 3]]


@pytest.mark.parametrize(
    ("widths", "total"),
    [([1, 1], 1), ([1, 1, 1], 1), ([0.8, 0.5, 1], 0.8), ([1, 0.2, 0.3, 2], 2.9), ([1e-6, 1, 1], 1)],
)
def test_rows_are_as_uniform_as_by_rejection(widths, total):
    rng, widths = np.random.default_rng(0), np.array(widths, float)
    others = rng.random((100_000, len(widths) - 1)) * widths[:-1]
    last = total - others.sum(axis=1)
    expected = np.c_[others, last][(last >= 0) & (last <= widths[-1])]
    found = spread_on_sum(rng.random((4000, len(widths))), widths, np.full(4000, total))
    np.testing.assert_allclose(found.sum(axis=1), total)
    assert min(ks_2samp(a, b).pvalue for a, b in zip(found.T, expected.T, strict=True)) > 1e-3


@pytest.mark.parametrize("k", [30, 200])
@pytest.mark.parametrize("near_the_top", [False, True])
def test_many_ingredients_follow_the_flat_dirichlet_distribution(k, near_the_top):
    U, total = np.random.default_rng(1).random((2000, k)), k - 1.0 if near_the_top else 1.0
    found = spread_on_sum(U, np.ones(k), np.full(2000, total))
    shares = 1 - found if near_the_top else found
    assert min(kstest(shares[:, j], beta(1, k - 1).cdf).pvalue for j in (0, k // 2, -1)) > 1e-3


def test_the_rounding_error_follows_the_decimals_that_a_row_shows():
    rows = np.array([[0.33, 0.33, 0.3], [33, 33, 33], [1 / 3, 0.5, 0.1], [0.1 + 0.2, 0, 0.5]])
    assert rounding_error(rows) == pytest.approx([0.015, 1.5, 0, 0.15])
