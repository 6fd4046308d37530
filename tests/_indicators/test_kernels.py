"""The estimate's kernels against their naive twins."""

import platform

import moocore
import naive
import numpy as np
import pytest
from drawn import cases, quick
from hypothesis import assume, given
from hypothesis import strategies as st
from llvmlite.binding import get_host_cpu_features
from support import python, sphere

from pymoo_r2hca._indicators import ray_kernels as measure
from pymoo_r2hca._indicators.directions import volume_directions
from pymoo_r2hca._indicators.ray_kernels import box_zooms, greedy, make_tiles, measure_all, thin
from pymoo_r2hca._indicators.tensor import (
    aligned,
    insert,
    make_rays,
    make_slots,
    make_tensor,
    score,
    shorten,
    start,
)


@quick
@given(cases())
def test_ray_lengths(case):
    F, directions = case
    rays, ref = make_rays(directions), np.full(F.shape[1], 1.25)
    start(F[0], ref, rays, rays.trial)
    for blocker in F[1:]:
        shorten(F[0], blocker, rays, rays.trial)
    np.testing.assert_allclose(rays.trial, naive.lengths(F[0], F[1:], ref, directions), rtol=1e-9)


@pytest.mark.parametrize("m", [2, 3, 7, 16, 50, 1000])
@pytest.mark.parametrize("size", [1e-30, 1.0, 1e30])
def test_scores_neither_underflow_nor_overflow(m, size):
    rays, shares = make_rays(sphere(64, m)), np.linspace(0, 1, 64)
    expected = size * np.mean(shares**m) ** (1 / m)
    lengths = aligned((1, 64), np.float32, size * shares)
    assert score(size * shares, rays) / expected == pytest.approx(1)
    assert measure.score(lengths, 0, make_tiles(sphere(64, m))) / expected == pytest.approx(1)


@pytest.mark.parametrize("count", [1, 15, 63, 64, 65, 200])
@pytest.mark.parametrize("n", [1, 15, 16, 17, 300])
def test_tiles_and_packs_may_be_part_full(count, n):
    F, directions, ref = sphere(n, 6), sphere(count, 6, 1), np.full(6, 1.2)
    expected = naive.r2hca(F, ref, directions) ** (1 / 6)
    np.testing.assert_allclose(measure_all(F, ref, make_tiles(directions)), expected, rtol=1e-5)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="It names x86 processors.")
def test_every_vector_width_gives_the_same_bits(tmp_path, monkeypatch):
    code = """
import numpy as np
from support import sphere
from pymoo_r2hca._indicators.ray_kernels import make_tiles, measure_all
print(measure_all(sphere(70, 7), np.full(7, 1.2), make_tiles(sphere(100, 7, 1))).tolist())
"""
    native = python(code)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    avx2 = [("haswell", "+avx2,+fma")] if get_host_cpu_features().get("avx2") else []
    for name, features in [("generic", ""), *avx2]:
        monkeypatch.setenv("NUMBA_CPU_NAME", name)
        monkeypatch.setenv("NUMBA_CPU_FEATURES", features)
        assert python(code) == native


@quick
@given(cases(), st.sampled_from([0.8, 1.25, 10.0]))
def test_pruning_changes_no_score(case, r):
    F, directions = case
    ref = np.full(F.shape[1], r)
    expected = naive.r2hca(F, ref, directions) ** (1 / F.shape[1])
    found = measure_all(F, ref, make_tiles(directions))
    np.testing.assert_allclose(found, expected, rtol=1e-5)


@quick
@given(cases(), st.sampled_from([0.8, 1.25, 10.0]), st.floats(0, 1), st.booleans())
def test_thinning(case, r, share, zoom):
    F, directions = case
    F = F[naive.front_numbers(F) == 0]
    ref, seats = np.full(F.shape[1], r), max(int(share * len(F)), 1)
    zooms = box_zooms(F, r) if zoom else np.ones_like(F)
    expected, close = naive.thin(F, zooms, seats, ref, directions)
    assume(not close)
    rows, scores = thin(F, zooms, seats, ref, make_tiles(directions))
    assert rows.tolist() == expected
    assert (
        scores ** F.shape[1] <= 1.001 * naive.r2hca(F[rows], ref, directions, zooms[rows])
    ).all()


@pytest.mark.parametrize("m", [2, 5, 12])
def test_thinning_stays_right_over_many_updates(m):
    F, directions, ref = sphere(150, m), sphere(64, m, 1), np.full(m, 1.5)
    zooms = box_zooms(F, 1.5)
    expected, _ = naive.thin(F, zooms, 15, ref, directions)
    assert thin(F, zooms, 15, ref, make_tiles(directions))[0].tolist() == expected


def test_zooming_makes_boxes_cubes_and_keeps_volumes():
    F, ref = sphere(12, 4), np.full(4, 1.2)
    zooms = box_zooms(F, 1.2)
    assert np.ptp((ref - F) * zooms, axis=1) == pytest.approx(0)
    found = naive.r2hca(F, ref, volume_directions(16_384, 4, 0), zooms)
    assert found == pytest.approx(moocore.hv_contributions(F, ref=ref), rel=0.03)


@quick
@given(cases(), st.floats(0, 0.9), st.booleans(), st.sampled_from([0, 0, 2]))
def test_tensor(case, share, normalize, n_protect):
    F, directions = case
    n = max(int(share * len(F)), 1)
    n_protect = min(n_protect, n // 3)
    expected, close = naive.paper(F, n, 1.25, directions, normalize, n_protect)
    assume(not close)
    slots, rays, who = make_slots(F[:n], normalize), make_rays(directions), np.arange(n + 1)
    tensor = make_tensor(slots, rays)
    insert(F[n:], 1.25, normalize, n_protect, slots, tensor, rays, who)
    taken = slots.arrival >= 0
    assert who[taken].tolist() == expected
    rebuilt = make_tensor(slots, rays)
    np.testing.assert_array_equal(rebuilt.nearest[taken], tensor.nearest[taken])
    np.testing.assert_array_equal(rebuilt.blocked[taken][:, taken], tensor.blocked[taken][:, taken])


@quick
@given(cases())
def test_greedy(case):
    F, directions = case
    ref, useful = np.full(F.shape[1], 1.25), naive.front_numbers(F) == 0
    n, tiles = len(F), make_tiles(directions)
    space = measure.make_blockers(F[:0]), ref, tiles, measure.make_lengths(n, tiles)
    picks = greedy(F, F, n, *space)
    assert len(picks) == len(np.unique(F[useful], axis=0))
    for i, pick in enumerate(picks):
        gains = naive.gains(F, picks[:i], ref, directions) * useful
        assert gains[pick] >= gains.max() * (1 - 1e-4) > 0
