"""The kernels of breeding and of scaling against their naive twins."""

import numpy as np
import pytest
from drawn import cases, quick
from hypothesis import given
from hypothesis import strategies as st

from pymoo_r2hca._indicators import front_kernels as scale
from pymoo_r2hca._search.kernels import move, places, repeats, winners_and_mates


@quick
@given(cases(), st.sampled_from([0.0, 1e-16, 0.3]))
def test_repeats(case, epsilon):
    X, _ = case
    expected = [(np.linalg.norm(X[:s] - X[s], axis=1) <= epsilon).any() for s in range(1, len(X))]
    assert repeats(X, 1, epsilon).tolist() == expected


@quick
@given(cases(), st.sampled_from([0.0, 0.5, 1.0]))
def test_winners_and_mates(case, local):
    F, _ = case
    n, draws = len(F), np.random.default_rng(0).random((30, 5))
    rank, crowding = F[:, 0].round(), F[:, 1].round(1)
    pairs = winners_and_mates(rank, crowding, F.T.copy(), draws, local, 6)
    for (first, mate), draw in zip(pairs, draws, strict=True):
        assert first == min((draw[:3] * n).astype(int), key=lambda s: (rank[s], -crowding[s]))
        others = [(first + k) % n for k in range(1, n)]
        if draw[4] < local:
            distances = np.linalg.norm(F - F[first], axis=1)
            nearest = np.sort(distances[others])[:6]
            assert mate != first
            assert distances[mate] == pytest.approx(nearest[int(draw[3] * len(nearest))])
        else:
            assert mate == others[int(draw[3] * len(others))]


@quick
@given(cases())
def test_move(case):
    members, _ = case
    n, draws = len(members), np.random.default_rng(0).random((len(members), 3))
    ordered, bounds = np.arange(members.shape[1]) != 1, np.array(scale.ends(members))
    move(X := members.copy(), members, ordered, bounds, draws, 0.25)
    for x, parent, (u, v, factor) in zip(X, members, draws, strict=True):
        to = int(u * n)
        start = [(to + k) % n for k in range(1, n)][int(v * (n - 1))]
        moved = np.where(ordered, parent + factor * (members[to] - members[start]), parent)
        stopped = parent + 0.75 * (moved.clip(*bounds) - parent)
        assert x == pytest.approx(np.where(moved == moved.clip(*bounds), moved, stopped))


@quick
@given(st.lists(st.integers(-9, 9), unique=True), st.lists(st.integers(-9, 9)))
def test_places(ranked, ids):
    expected = [(ranked.index(it) + 1) / len(ranked) if it in ranked else 0 for it in ids]
    assert places(np.array(ranked, int), np.array(ids, int)).tolist() == expected


@quick
@given(cases(), st.sampled_from([0.0, 0.02, 0.5]))
def test_scales(case, share):
    F, _ = case
    low, high = F[1:].min(axis=0), F[1:].max(axis=0)
    np.testing.assert_array_equal(scale.ends(F[1:]), (low, high))
    expected = (F - low) / np.where(high > low, high - low, 1)
    np.testing.assert_allclose(scale.rescale(F, low, high), expected, atol=1e-300)
    slack, points = share * (high - low), F - 0.01
    expected = [(x + slack < F[1:]).any(axis=1).all() for x in points]
    assert scale.unmatched(points, F[1:], share).tolist() == expected


@quick
@given(cases(), st.sampled_from([0.0, 0.005, 0.5]), st.sampled_from([-0.01, 0.0, 0.01]))
def test_unrivalled(case, trade_off, shift):
    F = case[0] * 10.0 ** np.arange(case[0].shape[1])
    by = F[len(F) // 2 :]
    points = F + shift * F.max(axis=0)
    low, ranges = by.min(axis=0), np.where(np.ptp(by, axis=0) > 0, np.ptp(by, axis=0), 1)

    def is_rival(row, point):
        change = (row - low) / ranges - (point - low) / ranges
        return max(0, *change) <= trade_off * max(0, *-change)

    expected = [not any(is_rival(row, point) for row in by) for point in points]
    assert scale.unrivalled(points, by, trade_off).tolist() == expected
