import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from rivals.cases import EIGHT, SEVEN, cloud, fronts, grid, names, remove_least, scaled
from scipy.spatial.distance import cdist

from pymoo_r2hca._pymoo.defaults import ClippedSBX
from pymoo_r2hca.rivals import BCEIBEA
from pymoo_r2hca.rivals._bceibea import (
    neglected,
    niche_radius,
    thin_by_crowding,
    thin_by_indicator,
)


def test_indicator_check_values():
    assert_allclose(
        thin_by_indicator(EIGHT, 0.05, 0)[1],
        [-0.000010, -0.109780, -0.004605, -0.027929, -0.060665, -0.057444, -0.000137, -45.148692],
        atol=1e-6,
    )
    assert names(thin_by_indicator(EIGHT, 0.05, 4)[0]) == "ZBFD"


def test_crowding_check_values():
    D = cdist(scaled(SEVEN), scaled(SEVEN))
    assert niche_radius(D) == pytest.approx(0.770852, abs=1e-6)
    assert_allclose(
        1 - thin_by_crowding(SEVEN, 0)[1],
        [0.167935, 0.854330, 0.730918, 0.629333, 0.908789, 0.155900, 0.427495],
        atol=1e-6,
    )
    assert names(thin_by_crowding(SEVEN, 3)[0]) == "ECB"


def test_exploration_check_values():
    assert names(neglected(SEVEN, SEVEN[::2], 1.0)) == "AF"
    assert names(neglected(SEVEN[:1], SEVEN, 1.0)) == "A"
    assert names(neglected(SEVEN[:3], SEVEN, 1.0)) == ""


@pytest.mark.parametrize("seed", range(5))
def test_indicator_thinning_equals_its_definition(seed):
    S = scaled(cloud(seed))
    worse = (S[:, None] - S[None]).max(axis=2)
    c = np.abs(worse).max(axis=0)

    def fitness(y, left):
        burden = sum(np.exp(-worse[x, y] / (0.05 * c[y])) for x in range(24) if x != y)
        return (
            sum(np.exp(-worse[x, y] / (0.05 * c[x])) for x in range(24) if x not in left) - burden
        )

    assert list(thin_by_indicator(cloud(seed), 0.05, 12)[0]) == remove_least(range(24), 12, fitness)


@pytest.mark.parametrize("points", [cloud, grid])
@pytest.mark.parametrize("seed", range(5))
def test_crowding_thinning_equals_its_definition(points, seed):
    F = points(seed)
    D = cdist(scaled(F), scaled(F))
    radius = np.sort(D, axis=1)[:, 3].mean()

    def room(p, left):
        return np.prod([min(1, D[p, q] / radius) for q in left if q != p]) if radius else 1

    assert list(thin_by_crowding(F, 18)[0]) == remove_least(range(24), 18, room)


def test_a_generation_is_one_child_per_neglected_member_then_a_full_batch():
    # Children that copy their first parent show who was explored.
    copying = {"crossover": ClippedSBX(prob_var=0.0), "mutation": PM(prob=0.0)}
    problem, algorithm = get_problem("dtlz2"), BCEIBEA(40, **copying)
    algorithm.setup(problem, termination=("n_gen", 5), seed=1)
    algorithm.next()
    front = algorithm.pop
    rows = neglected(front.get("F"), algorithm._engine.proposer.searchers.F, len(front) / 40)
    assert len(rows) > 1
    algorithm.next()
    assert_allclose(algorithm.off.get("X"), front[rows].get("X"))
    assert algorithm.n_gen == 2
    algorithm.next()
    assert (len(algorithm.off), algorithm.n_gen) == (40, 3)


@pytest.mark.parametrize("budget", [41, 43, 90, 333])
def test_pop_is_the_front_and_misses_no_batch(budget):
    result = minimize(get_problem("dtlz2"), BCEIBEA(40), ("n_eval", budget), seed=1)
    assert result.algorithm.evaluator.n_eval == budget
    assert not len(result.algorithm._engine.proposer.children)
    assert not fronts(result.pop.get("F")).any()
    assert len(result.pop) <= 40
