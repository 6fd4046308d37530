from itertools import product
from math import prod

import numpy as np
import pytest
from numpy.testing import assert_allclose
from rivals.cases import EIGHT, cloud, grid, names, scaled

from pymoo_r2hca._pymoo.survival import stage_of
from pymoo_r2hca.rivals import HypE
from pymoo_r2hca.rivals._hype import SampledSurvival, fitness, thin


def shares(points, k, samples, weights):
    n = len(points)
    alpha = [0] + [prod((k - j) / (n - j) for j in range(1, i)) / i for i in range(1, n + 1)]
    dominates = (points[:, None] <= samples).all(axis=2)
    return dominates @ (np.array(alpha)[dominates.sum(axis=0)] * weights)


def integrated(points, k, ref):
    edges = [np.append(np.unique(column), ref) for column in points.T]
    corners = np.array(list(product(*(edge[:-1] for edge in edges))))
    return shares(points, k, corners, np.prod(list(product(*map(np.diff, edges))), axis=1))


def test_check_values():
    expected = [0.798065, 0.220012, 0.172222, 0.077174, 0.135794, 0.410400, 0.164903]
    points, rng = scaled(EIGHT)[:7], np.random.default_rng(1)
    assert_allclose(integrated(points, 3, 2.0), expected, atol=1e-6)
    assert_allclose(8 * fitness(points, 3, 2.0, 10_000, rng), expected, atol=0.09)
    assert_allclose(8 * fitness(points, 3, 2.0, 1_000_000, rng), expected, atol=0.009)
    assert names(thin(points, 3, 2.0, 100_000, rng)) == "DEG"
    stage = stage_of(HypE(4), rng, SampledSurvival())
    assert names(SampledSurvival()._select(EIGHT, 4, 0, stage)[0]) == "ABCF"


@pytest.mark.parametrize("points", [cloud, grid])
@pytest.mark.parametrize("seed", [1, 4])
@pytest.mark.parametrize(("n", "k"), [(1, 1), (9, 1), (64, 64), (65, 20), (200, 100)])
def test_bit_sets_equal_comparing_every_sample(points, seed, n, k):
    F = 0.1 + 0.9 * scaled(points(seed, n))
    low = F.min(axis=0)
    samples = low + (1.25 - low) * np.random.default_rng(seed).random((F.shape[1], 1100)).T
    assert_allclose(
        fitness(F, k, 1.25, 1100, np.random.default_rng(seed)), shares(F, k, samples, 1 / 1100)
    )


@pytest.mark.parametrize("points", [cloud, grid])
@pytest.mark.parametrize("k", [1, 7, 24])
def test_two_objectives_are_integrated_exactly(points, k):
    F = scaled(points(5 * k))
    assert_allclose(1.1**2 * fitness(F, k, 1.1, 1, None), integrated(F, k, 1.1), atol=1e-14)


def test_the_oldest_goes_when_several_get_no_credit():
    points = np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0], [1, 0, 1], [1, 1, 0]], dtype=float)
    assert thin(points, 1, 2.0, 1000, np.random.default_rng(1)) == [1]
