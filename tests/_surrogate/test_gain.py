"""Expected hypervolume improvement: its kernels, and the order that it gives."""

import moocore
import numpy as np
import pytest
from scipy.stats import norm
from support import sphere

from pymoo_r2hca._indicators.ray_kernels import make_blockers, make_lengths, make_tiles
from pymoo_r2hca._surrogate.forecast import Expected
from pymoo_r2hca._surrogate.gain import Box, Gain
from pymoo_r2hca._surrogate.gain_kernels import best_additions, drawn, free_lengths, margins

RAYS = 128


def expected(F, deviation=0.0, **others):
    F, ones = np.array(F, float), np.ones(len(F))
    spread = np.reshape(deviation, (-1, 1))
    return Expected(F - spread, F, F + spread, 0 * ones, ones, ones)._replace(**others)


def order(front, candidates, k, pending=None, evaluated=None, ref=1.3):
    box = Box(front, front, front if evaluated is None else evaluated, ref=ref)
    gain = Gain(box, pending or expected(front[:0]), np.random.default_rng(0))
    return [rows.tolist() for rows in gain.order(candidates, k)]


@pytest.mark.parametrize("seed", range(20))
def test_margins_match_their_definition(seed):
    rng = np.random.default_rng(seed)
    m = rng.integers(2, 9)
    points, front = (rng.integers(8, size=(rng.integers(12), m)) / 5 for _ in range(2))
    slow = [min([min(1.3 - p), *(max(row - p) for row in front)]) for p in points]
    found = margins(points, np.ascontiguousarray(front.T), np.full(m, 1.3))
    np.testing.assert_array_equal(found, slow)


def tiled(rows):
    """From a row for each ray to the kernels' layout."""
    tiles = rows.reshape(*rows.shape[:-2], RAYS // 64, 64, rows.shape[-1])
    return np.ascontiguousarray(tiles.swapaxes(-1, -2), np.float32)


def slow_draws(points, normal):
    below, middle, above = points[:, :, None]
    return middle + normal * np.where(normal < 0, middle - below, above - middle)


def slow_lengths(starts, blockers, refs, directions):
    """A blocker is a point, or has a row for each ray."""
    meetings = [((blocker - starts) / directions).max(axis=1) for blocker in blockers]
    return np.min([((refs - starts) / directions).min(axis=1), *meetings], axis=0).clip(0)


@pytest.mark.parametrize("seed", range(12))
def test_the_kernels_match_their_definitions(seed):
    rng = np.random.default_rng(seed)
    m, n, n_pending = int(rng.integers(2, 7)), 8, seed % 3
    front = sphere(6 * seed, m, seed) - 0.1
    middle = sphere(n + n_pending, m, 99 + seed) * rng.uniform(0.6, 1.4, (n + n_pending, 1)) - 0.1
    points = middle + np.reshape([-1, 0, 1], (3, 1, 1)) * rng.uniform(0, 0.2, (3, *middle.shape))
    normal, refs = rng.normal(size=(RAYS, m)), rng.uniform(1, 2, (RAYS, m))
    slow, quick = slow_draws(points, normal), drawn(points, tiled(normal))
    np.testing.assert_allclose(quick, tiled(slow), atol=1e-6)

    tiles = make_tiles(directions := sphere(RAYS, m, 50 + seed) + 0.01)
    lengths, columns = make_lengths(n, tiles), make_blockers(front).columns.astype(np.float32)
    zooms = free_lengths(quick[:n], columns, tiled(refs), tiles, lengths)
    sides = np.maximum(refs - slow[:n], 0).mean(axis=1).clip(1e-3)
    np.testing.assert_allclose(zooms, sides.prod(axis=1, keepdims=True) ** (1 / m) / sides, 1e-4)

    def all_lengths(taken):
        return np.array(
            [slow_lengths(slow[s], taken, refs, directions / zooms[s]) for s in range(n)]
        )

    np.testing.assert_allclose(lengths, all_lengths(front), rtol=1e-3, atol=1e-4)
    weights, taken = rng.uniform(0.3, 1, n), [*front, *slow[n:]]
    for pick in [*best_additions(quick[:n], zooms, weights, n, quick[n:], tiles, lengths), None]:
        scores = weights * (all_lengths(taken) ** m).mean(axis=1) ** (1 / m)
        if pick is None:
            assert scores.max() < 1e-5
        else:
            assert scores[pick] >= scores.max() * (1 - 1e-3) > 0
            taken.append(slow[pick])


@pytest.mark.parametrize("m", [3, 5])
def test_a_batch_adds_nearly_what_exact_greedy_choice_does(m):
    front, F = np.vstack([np.eye(m), sphere(10, m)]), sphere(60, m, 1)

    def volume(rows):
        return moocore.hypervolume(np.vstack([front, F[rows]]), ref=np.full(m, 1.3))

    exact = []
    for _ in range(5):
        exact.append(max(range(len(F)), key=lambda row: volume([*exact, row])))
    picks = order(front, expected(F), 5)[0]
    assert volume(picks) - volume([]) > 0.93 * (volume(exact) - volume([]))


@pytest.mark.parametrize(("factor", "winner"), [(0.75, 0), (1.3, 1)])
def test_an_uncertain_design_is_worth_its_expected_improvement(factor, winner):
    """On the front's corner it is dominated, but for its deviations below the mean."""
    grid = 1 + 0.2 * norm.ppf(np.linspace(0.01, 0.99, 50))
    gains = [
        moocore.hypervolume([[0, 1], [1, 0], [a, b]], ref=[1.3, 1.3]) - 0.69
        for a in grid
        for b in grid
    ]
    certain = 1 - np.sqrt(factor * np.mean(gains))
    assert order(np.eye(2), expected([[1, 1], [certain] * 2], [0.2, 0]), 1)[0] == [winner]


def test_the_order_is_additions_then_near_misses_then_violations():
    F = [[0.1, 0.1], [1.2, 0.9], [0.5, 0.5], [0.51, 0.5], [0.2, 0.9], [0.0, 0.0]]
    candidates = expected(F, violation=np.array([1.0, 0, 0, 0, 0, 2]))
    assert order(np.eye(2), candidates, 6) == [[2, 4], [3, 1, 0, 5]]


@pytest.mark.parametrize(("chance", "winner"), [(0.6, 0), (0.3, 1)])
def test_a_gain_counts_by_the_chance_that_the_constraints_hold(chance, winner):
    candidates = expected([[0.4, 0.4], [0.6, 0.6]], feasibility=np.array([chance, 1]))
    assert order(np.eye(2), candidates, 1)[0] == [winner]  # They add 0.36 and 0.16.


def test_a_pending_design_leaves_nothing_for_its_like_however_uncertain():
    candidates = expected([[0.4, 0.6], [0.9, 0.3]], 0.3)
    assert order(np.eye(2), candidates, 2, pending=candidates.take([0]))[0] == [1]


@pytest.mark.parametrize(("ref", "picks"), [(None, [0]), (1.3, [])])
def test_a_part_of_the_front_beyond_the_known_one_counts_unless_the_user_fixes_the_box(ref, picks):
    evaluated = np.array([[0, 1], [1, 0], [5, 5.0]])
    assert order(np.eye(2), expected([[-0.5, 6]]), 1, evaluated=evaluated, ref=ref)[0] == picks


def test_but_it_counts_for_less_than_the_middle_of_the_known_front():
    evaluated, candidates = np.array([[0, 1], [1, 0], [9, 9.0]]), expected([[-0.6, 4], [0.3, 0.3]])
    assert order(np.eye(2), candidates, 1, evaluated=evaluated, ref=None)[0] == [1]


def test_a_far_design_that_leads_by_a_hair_does_not_stretch_the_scale():
    front = np.vstack([np.eye(3), sphere(20, 3), [[-1e-4, -1e-4, 3]]])
    np.testing.assert_array_equal(Box(front, front, front).ends[1], 1)


def test_a_front_that_is_crowded_on_a_face_keeps_its_scale():
    front = sphere(40, 4)
    front[3:, 0] *= 1e-17
    front /= np.linalg.norm(front, axis=1, keepdims=True)
    usual = np.array([np.full(4, 2.0), np.full(4, 0.2), np.zeros(4)])
    assert Box(front, front, front, usual).ends[1][0] == front[:, 0].max()
