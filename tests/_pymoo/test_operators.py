"""Our operators, and the short cuts that must behave exactly as pymoo's own code."""

import numpy as np
import pytest
from pinned import Bowls, NamedBowls
from pymoo.core.duplicate import NoDuplicateElimination
from pymoo.core.mating import Mating
from pymoo.core.mixed import (
    MixedVariableMating,
    MixedVariableSampling,
)
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.selection.rnd import RandomSelection
from scipy import stats
from support import dtlz2, run

from pymoo_r2hca import R2HCAEMOA, ClippedSBX
from pymoo_r2hca._pymoo.parents import DistinctParents, GuidedParents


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


def children(problem, parents, kind, *operators, **options):
    """Return many children of two parents, by our short cut or else by pymoo's own mating."""
    found = []
    for own in (kind, type("Own", (kind,), {})):  # A subclass is left to pymoo's code.
        mating = own(*operators, **options)
        algorithm = R2HCAEMOA(
            2, sampling=parents, mating=mating, n_offsprings=3000, eliminate_duplicates=False
        )
        algorithm.setup(problem, termination=("n_gen", 9), seed=1).next()
        found.append(algorithm._engine.space.encode(algorithm.ask().get("X")))
    return found


def assert_alike(ours, theirs):
    for j in range(ours.shape[1]):
        assert stats.ks_2samp(ours[:, j], theirs[:, j]).pvalue > 1e-4


@pytest.mark.parametrize(
    "crossover", [SBX(eta=5), SBX(prob=0.3, n_offsprings=1), ClippedSBX(prob=0.7)]
)
def test_reals_are_bred_as_in_pymoo(crossover):
    parents, mutation = np.random.default_rng(0).random((2, 5)), PM(prob=0.6, eta=4)
    assert_alike(*children(Bowls(), parents, Mating, RandomSelection(), crossover, mutation))


def test_named_variables_are_bred_as_in_pymoo():
    problem, rng = NamedBowls(), np.random.default_rng(0)
    parents = MixedVariableSampling().do(problem, 2, random_state=rng)
    options = {"eliminate_duplicates": NoDuplicateElimination()}
    assert_alike(*children(problem, parents, MixedVariableMating, **options))


def test_a_subclassed_operator_is_called_in_full():
    class Marking(PM):
        def do(self, problem, pop, **kwargs):
            return super().do(problem, pop, **kwargs).set("marked", True)

    res = run(R2HCAEMOA(10, mutation=Marking()), dtlz2())
    assert all(res.algorithm.off.get("marked"))
