import moocore
import numpy as np
import pytest

from pymoo_r2hca import hypervolume
from pymoo_r2hca._indicators.hypervolume import (
    _by_rays,
    estimate,
    index_boxes,
    sample_boxes,
    sample_cube,
)


@pytest.mark.parametrize("seed", range(12))
def test_kernels_equal_their_obvious_twins(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.choice([1, 5, 64, 65, 150]), rng.integers(2, 8)
    sides = 1 - rng.random((n, m))
    if seed % 2:
        sides = np.ceil(sides * 4) / 4  # Ties, and boxes that touch the cube.
    sides = sides[np.argsort(-sides[:, -1])]
    draws = rng.integers(2**32, size=(m, 1500), dtype=np.uint32)
    shift = rng.integers(2**32, size=m, dtype=np.uint32)
    samples, index = (draws.T ^ shift) / 2**32, index_boxes(sides)

    heights = [sides[(y[:-1] <= sides[:, :-1]).all(axis=1), -1].max(initial=0) for y in samples]
    assert sample_cube(index, sides, draws, shift) == pytest.approx(np.mean(heights))

    owners = np.sort(rng.integers(n, size=1500))
    ends = np.searchsorted(owners, np.arange(n), side="right")
    shares = [1 / (y <= sides).all(axis=1).sum() for y in samples * sides[owners]]
    assert sample_boxes(index, sides, draws, shift, ends) == pytest.approx(np.mean(shares))


def front(shape, n, m):
    points = np.random.default_rng(m).dirichlet(np.full(m, 0.3), n)
    if "sphere" in shape:
        points /= np.linalg.norm(points, axis=1, keepdims=True)
    return 1 - points if "inverted" in shape else points


@pytest.mark.parametrize("shape", ["plane", "sphere", "inverted plane", "inverted sphere"])
@pytest.mark.parametrize(("n", "m"), [(100, 6), (35, 10), (18, 15)])
def test_estimate_is_within_its_error_of_the_exact_value(shape, n, m):
    F = front(shape, n, m)
    value, error = estimate(1.1 - F, seed=1, n_samples=2**16)
    assert abs(value - moocore.hypervolume(F, ref=1.1)) < 4 * error
    assert 0 < error < 1e-3 * value


@pytest.mark.parametrize("shape", ["sphere", "inverted sphere"])
def test_standard_error_matches_the_scatter_between_seeds(shape):
    F = front(shape, 100, 10)
    found = [hypervolume(F, 1.1, return_error=True, seed=seed) for seed in range(20)]
    values, errors = np.transpose(found)
    assert 0.6 < values.std() / errors.mean() < 1.6 and (errors <= 4e-4 * values).all()
    assert hypervolume(F, 1.1) == values[0]


@pytest.mark.parametrize("shape", ["plane", "sphere", "inverted plane", "inverted sphere"])
def test_it_is_within_two_in_a_thousand_in_any_units_and_among_useless_rows(shape):
    F, units = front(shape, 35, 10), 10.0 ** np.arange(-4, 6)
    untidy = np.vstack([F, F + 0.01, F[:3], F[:3] * np.nan, F[:3] - np.inf, F[:3] + 9])
    found = hypervolume(untidy * units - 7, 1.1 * units - 7)
    assert found == pytest.approx(moocore.hypervolume(F, ref=1.1) * units.prod(), rel=0.002)


def test_over_a_thousand_points_on_an_inverted_front_go_to_moocore(monkeypatch):
    calls, real = [], moocore.hv_approx
    F = 1 - np.random.default_rng(0).dirichlet(np.ones(6), 1001) ** 0.5
    monkeypatch.setattr(moocore, "hv_approx", lambda *a, **k: calls.append(1) or real(*a, **k))
    value, error = hypervolume(F, 1.1, return_error=True)
    assert calls and abs(value - moocore.hypervolume(F, ref=1.1)) < 4 * error <= 0.0016 * value


def test_each_estimate_by_rays_is_of_the_volume_before_stretching():
    F = front("inverted sphere", 20, 4)
    values = _by_rays(1.1 - F, np.random.default_rng(0))
    np.testing.assert_allclose(values, moocore.hypervolume(F, ref=1.1), rtol=0.01)
    assert len(set(values)) == len(values) > 1  # Their scatter gives the standard error.


def test_few_objectives_are_exact_and_points_beyond_the_reference_add_nothing():
    F = [[0.1, 0.6], [0.6, 0.1], [-5, 1.2]]
    assert hypervolume(F, 1.1, return_error=True) == pytest.approx((0.75, 0))
    assert hypervolume(F, [-9, 9]) == 0 == hypervolume(np.zeros((0, 12)), 1)


def test_more_objectives_than_exact_code_takes():
    assert hypervolume(np.full((1, 40), 0.6), 1.1) == pytest.approx(0.5**40)


@pytest.mark.parametrize(
    ("F", "ref", "message"),
    [([1, 2], 3, "F must"), ([[1, 2]], [3, 3, 3], "ref_point"), ([[1, 2]], np.inf, "ref_point")],
)
def test_bad_input(F, ref, message):
    with pytest.raises(ValueError, match=message):
        hypervolume(F, ref)
