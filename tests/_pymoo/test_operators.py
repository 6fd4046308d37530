"""Our operators, and the short cuts that must behave exactly as pymoo's own code."""

import numpy as np
import pytest
from pinned import Bits, Bowls, Halve, NamedBowls
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.mating import Mating
from pymoo.core.mixed import (
    MixedVariableDuplicateElimination,
    MixedVariableMating,
    MixedVariableSampling,
)
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, Integer, Real
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.bitflip import BFM
from pymoo.operators.mutation.gauss import GM
from pymoo.operators.mutation.pm import PM
from pymoo.operators.mutation.rm import ChoiceRandomMutation
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import (
    BinaryRandomSampling,
    FloatRandomSampling,
    IntegerRandomSampling,
)
from pymoo.operators.selection.rnd import RandomSelection
from support import assert_same, dtlz2, run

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


def subclassed(kind):
    """The engine leaves a subclass to pymoo's own code, which is the obvious twin of ours."""
    return type("Own", (kind,), {})


def assert_as_in_pymoo(problem, kind, sampling, *operators, **options):
    results = []
    for own in (lambda kind: kind, subclassed):
        mating = own(kind)(*operators, **options)
        unique = options.get("eliminate_duplicates") or False
        settings = {"sampling": own(sampling)(), "eliminate_duplicates": unique}
        results.append(run(R2HCAEMOA.paper(11, n_offsprings=7, mating=mating, **settings), problem))
    assert_same(*results)
    ours, theirs = (res.algorithm.off[0].X for res in results)
    if isinstance(ours, dict):
        assert [type(ours[name]) for name in "abn"] == [type(theirs[name]) for name in "abn"]
    else:
        assert ours.dtype == theirs.dtype


@pytest.mark.parametrize("crossover", [SBX, ClippedSBX])
@pytest.mark.parametrize("options", [{"prob": 1.0}, {"prob": 0.3, "n_offsprings": 1}, {"prob": 0}])
@pytest.mark.parametrize("unique", [None, DefaultDuplicateElimination(epsilon=0.01)])
def test_reals_are_bred_as_in_pymoo(crossover, options, unique):
    operators = RandomSelection(), crossover(**options), PM(prob=0.8)
    assert_as_in_pymoo(
        dtlz2(), Mating, FloatRandomSampling, *operators, eliminate_duplicates=unique
    )


ROUNDED = {"vtype": float, "repair": RoundingRepair()}


@pytest.mark.parametrize(
    ("problem", "sampling", "crossover", "mutation"),
    [
        (Bowls(3, int), IntegerRandomSampling, SBX(**ROUNDED), PM(**ROUNDED)),
        (Bowls(3), IntegerRandomSampling, SBX(**ROUNDED), PM(**ROUNDED)),
        (Bowls(9, int), IntegerRandomSampling, SBX(), PM()),
        (Bowls(), FloatRandomSampling, SBX(repair=Halve()), PM(repair=Halve())),
        (Bits(), BinaryRandomSampling, UX(), BFM()),
    ],
)
@pytest.mark.parametrize("selection", [DistinctParents(), RandomSelection()])
def test_other_arrays_are_bred_as_in_pymoo(problem, sampling, crossover, mutation, selection):
    options = {"eliminate_duplicates": DefaultDuplicateElimination()}
    assert_as_in_pymoo(problem, Mating, sampling, selection, crossover, mutation, **options)


@pytest.mark.parametrize(
    ("crossovers", "mutations"),
    [
        ({}, {}),
        ({Real: TwoPointCrossover()}, {Real: GM()}),
        ({}, {Integer: PM()}),
        ({}, {Choice: subclassed(ChoiceRandomMutation)()}),
    ],
)
def test_named_variables_are_bred_as_in_pymoo(crossovers, mutations):
    usual, unique = MixedVariableMating(), MixedVariableDuplicateElimination()
    operators = DistinctParents(), usual.crossover | crossovers, usual.mutation | mutations
    kinds = MixedVariableMating, MixedVariableSampling
    assert_as_in_pymoo(NamedBowls(), *kinds, *operators, eliminate_duplicates=unique)


def test_of_equal_named_designs_the_last_is_kept_as_in_pymoo():
    problem = NamedBowls()
    problem.vars |= {
        "a": Integer(bounds=(0, 1)),
        "b": Real(bounds=(0, 0)),
        "n": Integer(bounds=(0, 1)),
    }
    kinds, unique = (
        (MixedVariableMating, MixedVariableSampling),
        MixedVariableDuplicateElimination(),
    )
    assert_as_in_pymoo(problem, *kinds, DistinctParents(), eliminate_duplicates=unique)


def test_a_subclassed_operator_is_called_in_full():
    class Marking(PM):
        def do(self, problem, pop, **kwargs):
            return super().do(problem, pop, **kwargs).set("marked", True)

    res = run(R2HCAEMOA(10, mutation=Marking()), dtlz2())
    assert all(res.algorithm.off.get("marked"))
