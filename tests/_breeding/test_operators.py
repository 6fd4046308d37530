"""Our operators, and the short cuts that must behave exactly as pymoo's own code."""

import numpy as np
import pytest
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.evaluator import Evaluator
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.selection.rnd import RandomSelection
from support import assert_same, dtlz2, run

from pymoo_r2hca import R2HCAEMOA, ClippedSBX
from pymoo_r2hca._breeding.mating import ArrayMating
from pymoo_r2hca._breeding.parents import DistinctParents, GuidedParents
from pymoo_r2hca._run.evaluation import ArrayEvaluator


def test_clipped_sbx_lands_on_the_bounds():
    parents = np.broadcast_to(np.array([0.01, 0.5])[:, None, None], (2, 200_000, 1))
    problem, rng = Problem(n_var=1, xl=0, xu=1), np.random.default_rng(0)
    children = ClippedSBX()._do(problem, parents, random_state=rng)
    # Half are crossed, half of those go down, and the spread exceeds b with chance b^-21 / 2.
    assert (children == 0).mean() == pytest.approx((0.255 / 0.245) ** -21 / 8, rel=0.02)
    assert (children[0] == 0.01).mean() == pytest.approx(0.5, abs=0.01)
    assert (children[0] > 0.255).mean() == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("n_parents", [2, 3])
def test_distinct_parents_are_distinct_and_uniform(n_parents):
    rng = np.random.default_rng(0)
    rows = DistinctParents().do(None, Population.empty(3), 6000, n_parents, False, random_state=rng)
    orders, counts = np.unique(rows, axis=0, return_counts=True)
    assert all(len(set(order)) == n_parents for order in orders)
    assert counts == pytest.approx([1000] * 6, rel=0.1)


def test_guided_parents_favour_contributors_and_neighbours():
    line = np.linspace(0, 1, 100)
    pop = Population.new(F=np.column_stack([line, 1 - line]), crowding=line)
    rng = np.random.default_rng(0)
    first, second = GuidedParents().do(None, pop, 5000, 2, False, random_state=rng).T
    assert (first != second).all()
    assert first.mean() == pytest.approx(74.5, abs=2)  # the best of three
    assert (abs(first - second) <= 6).mean() == pytest.approx(0.73, abs=0.03)


@pytest.mark.parametrize("crossover", [SBX, ClippedSBX])
@pytest.mark.parametrize("options", [{"prob": 1.0}, {"prob": 0.3, "n_offsprings": 1}, {"prob": 0}])
@pytest.mark.parametrize("unique", [None, DefaultDuplicateElimination(epsilon=0.01)])
def test_array_mating_gives_a_run_identical_to_pymoos(crossover, options, unique):
    operators = RandomSelection(), crossover(**options), PM(prob=0.8)
    repeating = {"eliminate_duplicates": False}  # So that only the mating decides.
    results = [
        run(
            R2HCAEMOA(11, mating=kind(*operators, eliminate_duplicates=unique), **repeating),
            evaluator=judge(),
        )
        for kind, judge in ((Mating, Evaluator), (ArrayMating, ArrayEvaluator))
    ]
    assert_same(*results)


def test_a_subclassed_operator_is_called_in_full():
    class Marking(PM):
        def do(self, problem, pop, **kwargs):
            return super().do(problem, pop, **kwargs).set("marked", True)

    res = run(R2HCAEMOA(10, mutation=Marking()), dtlz2())
    assert all(res.algorithm.off.get("marked"))
