import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rivals.cases import EIGHT, SEVEN, cloud, fronts, grid, names, remove_least

from pymoo_r2hca.rivals._armoea import AdaptiveSurvival, adjusted_distances, lattice_weights, thin


def slow_distances(X, references):
    X, columns = np.maximum(X, 1e-6), []
    for reference in np.maximum(references, 1e-6):
        e = reference / np.linalg.norm(reference)
        nearest = min(X, key=lambda x: x @ x - (x @ e) ** 2)
        columns.append(np.linalg.norm(X - (nearest @ e) * e, axis=1))
    return np.array(columns).T


def igd_ns(D):
    idle = np.setdiff1d(range(len(D)), D.argmin(axis=0))
    return D.min(axis=0).sum() + D[idle].min(axis=1).sum()


def slow_fill(X, chosen, size):
    units, chosen = X / np.linalg.norm(X, axis=1, keepdims=True), list(chosen)
    while len(chosen) < min(size, len(X)):
        others = [row for row in range(len(X)) if row not in chosen]
        chosen.append(min(others, key=lambda row: (units[chosen] @ units[row]).max()))
    return sorted(chosen)


@pytest.mark.parametrize(("n_obj", "count"), [(3, 91), (5, 85), (10, 65), (15, 30)])
def test_number_of_weights(n_obj, count):
    weights = lattice_weights(100, n_obj)
    assert len(np.unique(weights, axis=0)) == count
    assert_allclose(weights.sum(axis=1), 1, atol=1e-4)


def test_check_values():
    survival = AdaptiveSurvival()
    survival._adapt(EIGHT, lattice_weights(6, 3))
    assert_array_equal([survival.low, survival.high], [[3, 3, 1], [12, 19, 29]])
    assert_array_equal(survival.archive, np.unique(SEVEN, axis=0))
    X = SEVEN - survival.low
    D = adjusted_distances(X, lattice_weights(6, 3) * (survival.high - survival.low))
    assert names(np.unique(D.argmin(axis=1))) == "ABCDF"
    assert_allclose(
        np.unique(survival.references.round(4), axis=0),
        [[0, 0, 28], [0, 8, 14], [4.5, 0, 14], [4.5, 8, 0], [9, 0, 0], [9, 0, 4]],
    )
    assert_allclose(
        thin(X, survival.references, 0)[1],
        [50.4935, 30.2780, 33.1143, 36.8399, 28.5749, 43.6065, 24.5216],
        atol=1e-4,
    )
    assert names(thin(X, survival.references, 3)[0]) == "GED"


@pytest.mark.parametrize("seed", range(5))
def test_thinning_equals_recomputing_the_indicator(seed):
    X, references = cloud(seed), cloud(seed + 50, 9)
    D = slow_distances(X, references)
    assert_allclose(adjusted_distances(X, references).T, D, atol=1e-12)

    def without(row, left):
        return igd_ns(D[[other for other in left if other != row]])

    removed, fitness = thin(X, references, 18)
    assert list(removed) == remove_least(range(24), 18, without)
    left = np.delete(range(24), removed)
    assert_allclose(fitness[left], [without(row, left) for row in left])


@pytest.mark.parametrize("seed", range(5))
def test_adaptation_equals_its_definition(seed):
    survival, weights = AdaptiveSurvival(), lattice_weights(7, 2 + seed % 5)
    archive = np.empty((0, weights.shape[1]))
    for step in range(3):
        new = cloud(seed + 5 * step, 30, noise=0.05)
        survival._adapt(new, weights)
        archive = np.unique(np.concatenate([archive, new]), axis=0)
        archive = archive[fronts(archive) == 0]
        if step == 0:
            low, high = archive.min(axis=0), archive.max(axis=0)
        low = np.minimum(low, archive.min(axis=0))
        stretched = weights * (high - low)
        D = slow_distances(archive - low, stretched)
        contributing = np.unique(D.argmin(axis=0))
        valid = stretched[np.unique(D[contributing].argmin(axis=1))]
        archive = archive[slow_fill(archive - low, contributing, 3 * len(weights))]
        listed = np.concatenate([valid, archive - low])
        assert_array_equal(survival.archive, archive)
        assert_allclose(
            survival.references, listed[slow_fill(listed, range(len(valid)), len(weights))]
        )


@pytest.mark.parametrize("seed", range(5))
def test_archive_drops_repeated_and_dominated_vectors(seed):
    F, survival = grid(seed), AdaptiveSurvival()
    for part in F[:10], F[10:], F[:0]:
        survival._adapt(part, lattice_weights(50, F.shape[1]))
    assert_array_equal(survival.archive, np.unique(F[fronts(F) == 0], axis=0))
