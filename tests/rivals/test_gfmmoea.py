from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from rivals.cases import SEVEN, cloud, fronts, names, remove_least
from scipy.optimize import brentq, least_squares

from pymoo_r2hca.rivals import GFMMOEA
from pymoo_r2hca.rivals._gfmmoea import fit_surface, project, thin


def test_check_values():
    X, flat = SEVEN - [3, 3, 1], np.ones((2, 3))
    assert_allclose(
        np.linalg.norm(project(X, flat), axis=1) - np.linalg.norm(X, axis=1),
        [-9.0913, -27.4682, -27.6303, -21.7052, -25.8298, -12.0948, -22.1733],
        atol=1e-4,
    )
    order = names(thin(X, np.zeros(7, int), flat, 0.2, 6)[0])
    assert order[:3] == "BED"
    assert order[3] == "G"  # A, C and F are protected until nobody else is left.


def test_fit_finds_an_ellipsoid():
    corners = np.array(list(product([0.0, 1.0], repeat=3))[1:])
    X = corners / np.linalg.norm(corners, axis=1, keepdims=True) * [1, 2, 3]
    assert_allclose(fit_surface(X), [[1, 1 / 4, 1 / 9], [2, 2, 2]], atol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_fit_equals_scipys_least_squares(seed):
    X = cloud(seed, 40, noise=0.05)
    m = X.shape[1]
    best = least_squares(lambda model: X ** model[m:] @ model[:m] - 1, np.ones(2 * m), ftol=1e-14)
    assert_allclose(fit_surface(X).ravel(), best.x, rtol=1e-4)


@pytest.mark.parametrize("seed", range(0, 10, 2))
def test_projection_equals_a_bracketed_search(seed):
    X = cloud(seed) * 10.0 ** (seed - 4)
    X[0, 0] = 0
    a, p = model = np.random.default_rng(seed).uniform(0.2, 4, (2, X.shape[1]))
    roots = [brentq(lambda s, x=x: a @ (np.exp(s) * x) ** p - 1, -60, 60) for x in X]
    assert_allclose(project(X, model), X * np.exp(roots)[:, None], rtol=1e-9)


def test_projection_without_a_root_takes_the_nearer_end():
    X = np.array([[1.0, 1.0], [1.0, 0.0], [0.0, 0.0]])
    Y = project(X, np.array([[0.7, 0.7], [1e-3, 1e-3]]))
    assert_allclose(Y, X * np.exp([[-60], [60], [0]]))


@pytest.mark.parametrize("seed", range(0, 10, 2))
def test_thinning_equals_recomputing_the_scores(seed):
    X = cloud(seed, 30, noise=seed // 5)
    rank = np.minimum(fronts(X), 1)
    Y = X / X.sum(axis=1, keepdims=True)
    first = np.flatnonzero(rank == 0)
    protected = {
        first[np.linalg.norm(np.delete(X[first], j, axis=1), axis=1).argmin()]
        for j in range(X.shape[1])
    }

    def value(row, left):
        gaps = sorted(np.linalg.norm(Y[left] - Y[row], axis=1))
        convergence = np.linalg.norm(Y[row]) - np.linalg.norm(X[row])
        return -rank[row], row in protected, 0.3 * convergence + 0.7 * (gaps[1] + 0.1 * gaps[2])

    n_remove = min(np.count_nonzero(rank == rank.max()) - 1, 27)
    removed, score = thin(X, rank, np.ones((2, X.shape[1])), 0.3, n_remove)
    assert list(removed) == remove_least(range(30), n_remove, value)
    left = np.delete(range(30), removed)
    assert_allclose(score[left], [value(row, left)[2] for row in left])


@pytest.mark.parametrize(
    ("termination", "settings", "expected"),
    [
        (("n_eval", 300), {}, range(3, 31, 3)),
        (("n_eval", 305), {}, range(4, 31, 4)),
        (("n_gen", 30), {"frequency": 0.5}, [15, 30]),
        (("n_gen", 5), {"frequency": 0, "n_offsprings": 2}, range(2, 6)),
    ],
)
def test_refits_follow_the_budget(termination, settings, expected):
    fitted = set()
    minimize(
        get_problem("dtlz2"),
        GFMMOEA(10, **settings),
        termination,
        seed=1,
        callback=lambda algorithm: fitted.add(algorithm.survival.fitted),
    )
    assert fitted == {0, *expected}
