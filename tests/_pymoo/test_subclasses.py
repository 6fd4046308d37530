"""Users' subclasses, and changes to a run that is under way."""

import copy

import numpy as np
import pytest
from pinned import Bowls, NamedBowls, distances
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.variable import Choice
from support import Altered, assert_same, limit, run

from pymoo_r2hca import R2HCAEMOA, rivals


def test_a_subclass_can_restart_the_run():
    class Restarting(R2HCAEMOA):
        def _infill(self):
            return self._initialize_infill() if self.n_gen == 30 else super()._infill()

        def _advance(self, infills=None, **kwargs):
            (self._initialize_advance if self.n_gen == 30 else super()._advance)(infills)

    pop = run(Restarting(20), None, ("n_gen", 30)).pop
    assert set(pop.get("n_gen")) == {30} and pop.get("X")[:, 4:].std() > 0.25


def test_a_subclass_may_have_a_constructor_and_attributes_of_its_own():
    class Own(R2HCAEMOA):
        def __init__(self, pop_size):
            self.pop = None
            super().__init__(pop_size)
            self._count = self._mode = 0

    assert_same(run(Own.surrogate(10)), run(R2HCAEMOA.surrogate(10)))


def test_a_callback_can_put_in_a_problem_with_more_constraints(make):
    def constrain(algorithm):
        if algorithm.n_gen == 3:
            algorithm.problem, X = Bowls(constrained=True), algorithm.pop.get("X")
            algorithm.pop = Evaluator().eval(algorithm.problem, Population.new(X=X))

    res = run(make(), Bowls(), limit(300), callback=constrain)
    assert res.G.shape[1] == 2 and (res.G <= 0).all() and res.algorithm.evaluator.n_eval == 300


def test_a_callback_can_change_a_variables_kind(mode):
    def change(algorithm):
        if algorithm.n_gen == 2:
            algorithm.problem.vars["n"] = Choice(options=[2.5, 4.5])

    pop = run(mode(10), NamedBowls(), ("n_gen", 12), callback=change).pop
    assert {type(x["n"]) for x in pop.get("X") if x["n"] % 1} == {float}


def test_a_subclass_of_choice_may_draw_in_its_own_way(mode):
    class Cautious(Choice):
        def _sample(self, n, random_state=None):
            return random_state.choice(["low", "middle"], size=n)

    problem = NamedBowls()
    problem.vars["level"] = Cautious(options=["low", "middle", "high"])
    assert "high" not in [x["level"] for x in run(mode(10), problem).pop.get("X")]


def test_an_output_may_be_named_as_a_label(mode):
    problem = Altered(lambda X, out: out.update(rank=np.array(["high"] * len(X))))
    assert_same(run(mode(10), problem), run(mode(10), Altered()))


def test_labels_that_a_callback_sets_decide_the_tournaments_of_bce_ibea():
    def relabel(algorithm):
        for member in algorithm.pop:
            member.set("crowding", member.F[0])

    plain, changed = (run(rivals.BCEIBEA(10), **it) for it in ({}, {"callback": relabel}))
    assert not np.array_equal(plain.F, changed.F)


def test_edited_copies_that_are_told_beside_their_originals_are_designs_of_their_own(make):
    algorithm = make(n_offsprings=6).setup(Bowls(), seed=1)
    algorithm.next()
    asked = algorithm.ask()
    told = Population([*asked, *(member.copy().set("X", member.X / 2) for member in asked)])
    algorithm.tell(told.set("F", distances(told.get("X"))))
    engine = algorithm._engine
    ids = (engine.members + (engine.selection.waiting() or engine.empty)).ids.tolist()
    assert len(set(ids)) == len(ids)


def test_a_step_of_a_shallow_copy_leaves_the_originals_members(mode):
    algorithm = mode(10, n_offsprings=10).setup(Bowls(), seed=1)
    algorithm.next()
    before = algorithm._engine.members
    copy.copy(algorithm).next()
    assert algorithm._engine.members is before


@pytest.mark.parametrize("odd", [np.complex128(1j), 10**400], ids=["complex", "huge"])
def test_numbers_that_no_float_can_hold_are_left_to_the_user(odd):
    space = R2HCAEMOA().setup(Bowls())._engine.space
    assert np.isnan(space.encode([np.array([odd] * 5, object)])).all()
