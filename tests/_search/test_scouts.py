"""The second population, which ignores the constraints."""

import numpy as np
import pytest
from pinned import Bowls
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.problems import get_problem
from support import Altered, assert_same, part, run

from benchmarks.untidy import Noisy, Walled
from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca._search.scouts import Scouts


@pytest.mark.parametrize("options", [{}, {"scaling": "step"}, {"n_offsprings": 10}])
def test_scouts_cross_a_wall_that_stops_the_members(options):
    problem = Walled(3)
    crossed, stopped = (
        run(R2HCAEMOA(40, scouts=scouts, **options), problem, ("n_eval", 4000))
        for scouts in (True, False)
    )
    assert (crossed.G <= 0).all()
    assert problem.distance(crossed.X).max() < 0.03 < problem.distance(stopped.X).min()


def test_scouts_cross_under_the_default_termination():
    problem = Walled(3)
    assert problem.distance(run(R2HCAEMOA(20), problem, None).X).max() < 0.03


def test_a_constraint_that_is_never_violated_costs_nothing():
    loose = Altered(lambda X, out: out.update(G=-1 - X[:, 0]), n_ieq_constr=1)
    assert_same(run(R2HCAEMOA(20), loose), run(R2HCAEMOA(20), Altered()))


def test_the_only_feasible_design_is_never_lost():
    def once(X, out):
        out["G"] = np.ones(len(X))
        out["G"][0] -= 2 * (len(problem.batches) == 2)

    problem = Altered(once, n_ieq_constr=1)
    assert run(R2HCAEMOA(20, noisy=False), problem, ("n_gen", 30)).G.tolist() == [[-1]]


def test_members_keep_their_own_violations():
    problem = get_problem("c2dtlz2")
    res = run(R2HCAEMOA(20), problem, ("n_gen", 20), save_history=True)
    assert any(len(part(entry, Scouts).scouts) for entry in res.history)
    for pop in (pop for entry in res.history for pop in (entry.pop, entry.off)):
        np.testing.assert_allclose(pop.get("G"), problem.evaluate(pop.get("X"))[1])


def test_scouts_are_half_as_many_as_the_members_and_retire_at_four_fifths_of_the_limit():
    counts = []

    def count(algorithm):
        counts.append(len(part(algorithm, Scouts).scouts))

    run(R2HCAEMOA(20), Bowls(constrained=True), ("n_gen", 20), callback=count)
    assert counts[2:] == [10] * 13 + [0] * 5


def test_they_stay_while_nothing_is_feasible():
    problem = Altered(lambda X, out: out.update(G=1 + X[:, 0]), n_ieq_constr=1)
    assert len(part(run(R2HCAEMOA(20), problem).algorithm, Scouts).scouts) == 10


def test_a_users_selection_sees_scouts_without_their_violations_and_with_their_own_labels():
    class Looking(RandomSelection):
        def _do(self, problem, pop, *args, algorithm, **kwargs):
            if len(pop) == 10:
                seen.append((pop, algorithm.pop))
            return super()._do(problem, pop, *args, **kwargs)

    seen, problem = [], Bowls(constrained=True)
    run(R2HCAEMOA(20, selection=Looking()), problem)
    assert seen
    for scouts, members in seen:
        assert scouts.get("feas").all() and scouts.has("rank") and not set(scouts) & set(members)
        F, G, _ = problem.evaluate(scouts.get("X"))
        assert scouts.get("F") == pytest.approx(F)
    assert (G > 0).any()


def test_under_noise_they_are_chosen_by_estimates():
    class Blocked(Noisy):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out)
            out["G"] = np.ones(len(X))
            measured.update(map(tuple, out["F"]))

    measured, problem = set(), Blocked(3)
    problem.n_ieq_constr = 1
    scouts = part(run(R2HCAEMOA(20, noisy=True), problem).algorithm, Scouts).scouts
    assert len(scouts) and not measured & set(map(tuple, scouts.F))
