import pickle
from itertools import product

import moocore
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.problems import get_problem
from rivals.cases import EIGHT, SEVEN, cloud, fronts, grid, names, remove_least, scaled

from pymoo_r2hca._indicators.directions import paper_ref_point
from pymoo_r2hca.rivals import FVMOEA, SteadySMSEMOA
from pymoo_r2hca.rivals._exact_selection import ExactSurvival, Ledger
from pymoo_r2hca.rivals._smsemoa import SteadySurvival


def contributions(points, ref):
    def volume(rows):
        return moocore.hypervolume(rows, ref=ref) if len(rows) else 0.0

    return np.array(
        [volume(points) - volume(np.delete(points, row, 0)) for row in range(len(points))]
    )


def select(survival, F, n_survive):
    return list(survival._select(F, n_survive, 0, None)[0])


def slow_select(F, n_survive):
    rank, points, ref = fronts(F), scaled(F), paper_ref_point(n_survive, F.shape[1])
    left = list(range(len(F)))
    while len(left) > n_survive:
        last = [row for row in left if rank[row] == rank[left].max()]
        values = contributions(points[last], ref)
        # Differences of hypervolumes are not exactly 0 for duplicates.
        left.remove(last[np.argmax(values < values.min() + 1e-10)])
    return left


def test_sms_emoa_check_values():
    assert_allclose(
        Ledger(scaled(SEVEN), 1.5).values,
        [0.275670, 0.051587, 0.062500, 0.035714, 0.038442, 0.125496, 0.073413],
        atol=1e-6,
    )
    assert names(select(SteadySurvival(), SEVEN, 6)) == "ABCEFG"


def test_fv_moea_check_values():
    assert_allclose(
        Ledger(scaled(EIGHT)[:7], 2.0).values,
        [0.645089, 0.156250, 0.125000, 0.035714, 0.063244, 0.291171, 0.146825],
        atol=1e-6,
    )
    assert names(ExactSurvival()._thin(scaled(EIGHT)[:7], 2.0, 3)) == "DEG"
    assert names(select(ExactSurvival(), EIGHT, 4)) == "ABCF"


@pytest.mark.parametrize("points", [cloud, grid])
@pytest.mark.parametrize("seed", range(5))
def test_updated_contributions_equal_moocores(points, seed):
    F = scaled(points(seed))
    ledger = Ledger(F[:12], 1.25)
    for point in F[12:]:
        ledger = ledger.joined_by(point)
        assert_allclose(ledger.values, contributions(ledger.points, 1.25), atol=1e-12)
        ledger.remove(seed)
        left = ledger.alive
        assert_allclose(ledger.values[left], contributions(ledger.points[left], 1.25), atol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_exact_ties_go_to_the_first_row(seed):
    points = grid(seed) / 8  # Every volume is exact in binary.
    expected = remove_least(
        range(24), 20, lambda row, left: contributions(points[left], 1.5)[left.index(row)]
    )
    assert ExactSurvival()._thin(points, 1.5, 20) == expected


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_tiny_contributions_keep_their_digits(seed):
    points = cloud(seed, 14, noise=0)
    points[:10] = 0.5 + 1e-7 * points[:10]
    edges = [np.append(np.sort(column), 2.0) for column in points.T]
    corners = np.array(list(product(*(edge[:-1] for edge in edges))))
    cells = np.prod(list(product(*map(np.diff, edges))), axis=1)
    dominates = (points[:, None] <= corners).all(axis=2)
    expected = dominates @ (cells * (dominates.sum(axis=0) == 1))
    assert 0 < expected[expected > 0].min() < 1e-14
    assert_allclose(Ledger(points, 2.0).values, expected, rtol=1e-9)


def test_contributions_below_the_rounding_of_updates_are_told_apart():
    near = np.array([[0, 1], [1e-10, 1 - 3e-10], [3e-10, 1 - 4e-10], [1, 0]])
    crowd = np.array([[5e-10, 1 - 5e-10], [1e-10 + 1e-20, 1 - 4e-10 + 5e-11]])
    ledger = Ledger(near, 2.0)
    for point in crowd:
        ledger = ledger.joined_by(point)
    assert ledger.least() == Ledger(ledger.points, 2.0).values.argmin() == 1


@pytest.mark.parametrize("seed", range(0, 10, 2))
def test_generational_selection_equals_recomputing(seed):
    F = cloud(seed, noise=seed // 5)
    assert select(ExactSurvival(), F, 10) == slow_select(F, 10)


@pytest.mark.parametrize("seed", range(5))
def test_steady_selection_equals_recomputing(seed):
    stream, survival = cloud(seed, 70, noise=0.1), SteadySurvival()
    F = stream[:16]
    for step, child in enumerate(stream[16:]):
        F = np.vstack([F, child if step % 7 else F[3]])
        rows = select(survival, F, 16)
        assert rows == slow_select(F, 16)
        F = F[rows]


def test_checkpoints_leave_the_ledger_out_and_lose_nothing_by_it():
    algorithm = SteadySMSEMOA(16).setup(get_problem("dtlz2"), termination=("n_gen", 20), seed=1)
    for _ in range(250):
        algorithm.next()
    resumed = pickle.loads(pickle.dumps(algorithm))
    assert algorithm.survival._ledger is not None
    assert resumed.survival._ledger is None
    assert_array_equal(resumed.run().F, algorithm.run().F)


@pytest.mark.parametrize("kind", [SteadySMSEMOA, FVMOEA])
def test_warns_before_evaluating_when_objectives_are_too_many(kind, recwarn):
    kind().setup(get_problem("dtlz2", n_var=12, n_obj=7))
    assert not recwarn
    with pytest.warns(RuntimeWarning, match=f"{kind.__name__} computes exact.* with 8"):
        algorithm = kind().setup(get_problem("dtlz2", n_var=12, n_obj=8))
    assert algorithm.evaluator.n_eval == 0
