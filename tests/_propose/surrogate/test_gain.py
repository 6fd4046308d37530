import moocore
import numpy as np
import pytest
from support import sphere

from pymoo_r2hca._propose.surrogate.forecast import Expected
from pymoo_r2hca._propose.surrogate.gain import Gain
from pymoo_r2hca._propose.surrogate.kernels import margins
from pymoo_r2hca._rays.kernels.greedy import greedy
from pymoo_r2hca._rays.kernels.measure import make_blockers, make_lengths, make_tiles


def certain(F):
    return Expected(F, np.zeros(len(F)), np.ones(len(F)))


@pytest.mark.parametrize("seed", range(20))
def test_margins_match_their_definition(seed):
    rng = np.random.default_rng(seed)
    m = rng.integers(2, 9)
    points, front = (rng.integers(8, size=(rng.integers(12), m)) / 5 for _ in range(2))
    slow = [min([min(1.3 - p), *(max(row - p) for row in front)]) for p in points]
    found = margins(points, np.ascontiguousarray(front.T), np.full(m, 1.3))
    np.testing.assert_array_equal(found, slow)


def slow_score(point, others, ref, directions):
    """The m-th root of the mean m-th power of the rays' lengths, but for a constant factor."""
    lengths = [
        min([min((ref - point) / d), *(max((other - point) / d) for other in others)])
        for d in directions
    ]
    return np.mean(np.maximum(lengths, 0) ** len(ref)) ** (1 / len(ref))


@pytest.mark.parametrize("seed", range(12))
def test_each_addition_is_the_best_that_is_left(seed):
    rng = np.random.default_rng(seed)
    m, n = int(rng.integers(2, 7)), 10
    front, points = sphere(seed, m, seed), sphere(n, m, 99 + seed) * rng.uniform(0.8, 1.3, (n, 1))
    ref, weights, directions = np.full(m, 1.4), rng.uniform(0.3, 1, n), sphere(16, m, 50 + seed)
    picks = greedy(
        points[:0], points, np.ones((n, m)), weights, n, make_blockers(front), ref,
        tiles := make_tiles(directions), make_lengths(n, tiles),
    )  # fmt: skip
    taken = list(front)
    for pick in [*picks, None]:
        scores = weights * [slow_score(point, taken, ref, directions) for point in points]
        if pick is None:
            assert scores.max() < 1e-6
        else:
            assert scores[pick] >= scores.max() * (1 - 1e-4) > 0
            taken.append(points[pick])


@pytest.mark.parametrize("m", [3, 5])
def test_a_batch_adds_nearly_what_exact_greedy_choice_does(m):
    front, F = np.vstack([np.eye(m), sphere(10, m)]), sphere(60, m, 1)

    def volume(rows):
        return moocore.hypervolume(np.vstack([front, F[rows]]), ref=np.full(m, 1.3))

    exact = []
    for _ in range(5):
        exact.append(max(range(len(F)), key=lambda row: volume([*exact, row])))
    picks = Gain(front, front, None, 1.3, 0).order(certain(F), 5)[:5]
    assert volume(picks) - volume([]) > 0.93 * (volume(exact) - volume([]))


def test_the_order_is_additions_then_near_misses_then_violations():
    F = np.array([[0.1, 0.1], [1.2, 0.9], [0.5, 0.5], [0.51, 0.5], [0.2, 0.9], [0.0, 0.0]])
    expected = certain(F)._replace(violation=np.array([1.0, 0, 0, 0, 0, 2]))
    assert Gain(np.eye(2), np.eye(2), None, 1.3, 0).order(expected, 6).tolist() == [
        2,
        4,
        3,
        1,
        0,
        5,
    ]


def test_a_far_design_that_leads_by_a_hair_does_not_stretch_the_scale():
    front = np.vstack([np.eye(3), sphere(20, 3), [[-1e-4, -1e-4, 3]]])
    np.testing.assert_array_equal(Gain(front, front, None, 1.3, 0).ends[1], 1)


def test_a_front_that_is_crowded_on_a_face_keeps_its_scale():
    front = sphere(40, 4)
    front[3:, 0] *= 1e-17
    front /= np.linalg.norm(front, axis=1, keepdims=True)
    usual = np.array([np.full(4, 2.0), np.full(4, 0.2), np.zeros(4)])
    assert Gain(front, front, usual, 1.3, 0).ends[1][0] == front[:, 0].max()
