"""Which values count as penalties and long tails, and what compressing does to them."""

import numpy as np
import pytest
from drawn import cases, quick
from hypothesis import given
from support import hypervolume, sphere

from pymoo_r2hca import select_subset
from pymoo_r2hca._indicators.tails import final_tails, find_tails

pytestmark = pytest.mark.filterwarnings("error")


def compress(F, **options):
    return find_tails(F, len(F), **options).compress(F)


@quick
@given(cases())
def test_compressing_keeps_the_order_and_follows_a_power_of_two(case):
    F = case[0].copy()
    F[::5, 0] *= 10.0 ** np.arange(3, 3 + len(F[::5]))
    for kept in (False, True):
        compressed = compress(F, extremes_kept=kept)
        assert (np.sign(compressed - compressed[:, None]) == np.sign(F - F[:, None])).all()
        scale = 2.0 ** (40 * np.arange(F.shape[1]) - 300)
        np.testing.assert_array_equal(compress(F * scale, extremes_kept=kept), compressed * scale)


@pytest.mark.parametrize("penalty", [100, 1e10, np.finfo(float).max])
@pytest.mark.parametrize("count", [1, 10, 60])
def test_penalties_end_just_beyond_the_rest(penalty, count):
    F = sphere(100, 5)
    F[:count, 2] = penalty
    compressed = compress(F)
    np.testing.assert_array_equal(compressed[count:], F[count:])
    assert 1 < compressed[0, 2] / F[count:, 2].max() <= 1.1


@pytest.mark.parametrize("m", [2, 3, 5, 10])
@pytest.mark.parametrize("power", [1, 2, 4])
def test_an_honest_front_is_left_alone(m, power):
    for F in (sphere(100, m) ** power, -sphere(100, m)):
        np.testing.assert_array_equal(compress(F), F)


def test_the_few_rows_beyond_a_face_are_prizes():
    F = sphere(100, 4)
    F[4:, 0] = 10.0 ** np.random.default_rng(0).uniform(-60, -3, 96)
    F /= np.linalg.norm(F, axis=1, keepdims=True)
    np.testing.assert_array_equal(compress(F), F)


def with_bulk(rows):
    """100 rows that end with these. The rest trade the last two objectives, and are at most 1."""
    t = np.linspace(0, 1, 100 - len(rows))
    bulk = np.column_stack([np.random.default_rng(0).permutation(t), t, 1 - t])
    return np.vstack([bulk, rows])


def edges_of(F):
    """The edges in a run that began without a tail, and whose gaps have since been filled."""
    past = find_tails(with_bulk(np.zeros((0, 3))), 100).past
    past[0] = F.max(axis=0)
    return (2 * find_tails(F, len(F), past).edges).tolist()


def test_a_knee_does_not_stand_for_the_ends_of_a_strongly_convex_front():
    F = np.vstack([with_bulk(np.zeros((3, 3)))[:97] + 1, np.diag([200, 30, 30])])
    assert edges_of(F) == [np.inf] * 3


def test_nor_is_one_that_trails_off_through_the_decades():
    F = with_bulk([[1, 0.6, 0.6]])
    F[:, 0] **= 100
    assert find_tails(F, 100).edges.min() == np.inf


def test_nor_is_a_chance_gap_in_such_a_face_among_few_members():
    F = sphere(20, 3)
    F[:, 0] = np.logspace(-57, 0, 20)
    F[9, 0] = F[10, 0] / 2
    assert find_tails(F, 20).edges.min() == np.inf
    F[11:, 0] = 1  # Now they are alike, as penalties are.
    assert find_tails(F, 20).edges[0] == pytest.approx(F[10, 0] / 2, rel=1e-3, abs=0)


def test_an_objective_that_is_mostly_zero_is_not_exploding():
    F = sphere(100, 3)
    F[:, 0] = np.linspace(0.3, 1, 100) ** 100
    assert not find_tails(F, 100, extremes_kept=True).exploding.any()


def test_rounding_errors_about_zero_do_not_make_the_rest_a_penalty():
    rng = np.random.default_rng(0)
    F = sphere(100, 3)
    F[:, 0] = rng.uniform(0.2, 1.5, 100) * np.cos(rng.choice([0, np.pi / 2], 100))
    np.testing.assert_array_equal(compress(F), F)


def test_a_gap_that_was_once_filled_is_no_penalty():
    filled = sphere(100, 3)
    F = filled * np.where(np.arange(100)[:, None] < 30, 1, [0.001, 1, 1])
    F[:30, 0] = 0.5
    assert compress(F)[:, 0].max() < 0.002
    np.testing.assert_array_equal(compress(F, past=find_tails(filled, 100).past), F)


@pytest.mark.parametrize("m", [3, 5, 12])
@pytest.mark.parametrize("face", [1e-3, 1e-8])
def test_a_converged_front_keeps_its_scale_though_most_rows_lie_on_faces(m, face):
    rng = np.random.default_rng(0)
    F = face * rng.uniform(0.5, 1, (100, m))
    for row in F:
        row[rng.choice(m, 2, replace=False)] = rng.uniform(0.3, 1, 2)
    F /= np.linalg.norm(F, axis=1, keepdims=True)
    assert final_tails(F).edges.min() == np.inf
    for penalties in (1e4 + F[:5, 0], 1e4 * rng.uniform(1, 2, 5)):
        spoilt = np.vstack([F, F[:5] - 1e-9])
        spoilt[100:, 0] = penalties
        assert 1 < final_tails(spoilt).compress(spoilt)[:, 0].max() / F[:, 0].max() <= 1.1


def test_varied_penalties_that_buy_nothing_are_compressed_on_a_final_front_too():
    F = np.vstack([sphere(300, 3), sphere(300, 3)[:5] - 1e-9])
    F[300:, 0] = [50, 60, 70, 80, 90]
    assert final_tails(F).compress(F).max() < 1.1


def spanning(*decades):
    return sphere(100, 3) * 10 ** (np.random.default_rng(0).random((100, 1)) * decades)


def test_an_objective_stays_exploding_until_its_tail_is_gone():
    F = spanning(24, 0, 0)
    assert not find_tails(F, 100).exploding.any()
    tails = find_tails(F, 100, extremes_kept=True)
    for rows, exploding in ((F, True), (sphere(100, 3), False), (F, False)):
        tails = find_tails(rows, 100, tails.past)
        assert tails.exploding.tolist() == [exploding, False, False]


def test_it_stays_exploding_however_far_a_long_opening_takes_it():
    past = find_tails(F := spanning(24, 0, 0), 100, extremes_kept=True).past
    F[F[:, 0].argsort()[-20:], 0] = np.logspace(20, 35, 20)
    assert find_tails(F, 100, past, extremes_kept=True).exploding[0]


def test_objectives_that_explode_alike_are_not_exploding():
    assert find_tails(spanning(24, 24, 0), 100, extremes_kept=True).exploding.tolist() == [1, 1, 0]
    assert not find_tails(spanning(24, 24, 22), 100, extremes_kept=True).exploding.any()


def test_beside_an_exploding_objective_the_others_keep_their_scale():
    F = spanning(24, 0, 0)
    past = find_tails(F, 100, extremes_kept=True).past
    F[F[:, 0].argmax(), 1] = past[0, 1] = 100
    assert np.isfinite(find_tails(F, 100, past).edges).tolist() == [True, False, False]


def test_an_exploding_objective_is_let_go_if_its_bulk_sinks_without_end():
    past = find_tails(F := spanning(24, 0, 0), 100, extremes_kept=True).past
    for factor, exploding in ((1e-10, True), (1e-30, False)):
        assert find_tails(F * [factor, 1, 1], 100, past).exploding[0] == exploding


@pytest.mark.parametrize("n", [30, 300])
@pytest.mark.parametrize("values", [[1e6], [1e300] * 8, [1e3, 1e5, 1e9]])
@pytest.mark.parametrize("others", [1, 0.01])
def test_outliers_do_not_spoil_a_subset(n, values, others):
    F = sphere(n, 4)
    outliers = sphere(len(values), 4, seed=1) * others
    outliers[:, 0], outliers[:, 3] = -0.001, values
    spoilt = np.vstack([F, outliers])
    picked = spoilt[select_subset(spoilt, 10)]
    assert hypervolume(picked) > 0.9 * hypervolume(F[select_subset(F, 10)])


@pytest.mark.parametrize("n", [200, 5000])
def test_an_archive_with_a_tail_of_many_decades_gives_a_good_subset(n):
    rng = np.random.default_rng(0)
    F = sphere(n, 4) * (1 + rng.random((n, 1)) ** 2)
    tail = F[:, 0] < 0.12
    F[tail, 3] += 10 ** rng.uniform(0, 9, tail.sum())
    picked, clean = select_subset(F, 10), F[~tail]
    # The tail holds the first objective's best values, and so earns a pick or two.
    assert hypervolume(F[picked]) > hypervolume(clean[select_subset(clean, 6)])
    assert np.array_equal(picked, select_subset(F * [1, 2.0**40, 1, 2.0**-30], 10))
    order = rng.permutation(n)
    assert np.array_equal(picked, order[select_subset(F[order], 10)])
