"""The second population, which ignores the constraints."""

import numpy as np
import pytest
from pymoo.problems import get_problem
from support import Altered, assert_same, part, run

from benchmarks.untidy import Walled
from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca._propose.scouts import Scouts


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


@pytest.mark.parametrize("noisy", [False, True])
def test_the_only_feasible_design_is_never_lost(noisy):
    def once(X, out):
        out["G"] = np.ones(len(X))
        out["G"][0] -= 2 * (len(problem.batches) == 2)

    problem = Altered(once, n_ieq_constr=1)
    assert run(R2HCAEMOA(20, noisy=noisy), problem, ("n_gen", 30)).G.tolist() == [[-1]]


def test_members_keep_their_own_violations():
    problem = get_problem("c2dtlz2")
    res = run(R2HCAEMOA(20), problem, ("n_gen", 20), save_history=True)
    assert any(len(part(entry, Scouts).scouts) for entry in res.history)
    for pop in (pop for entry in res.history for pop in (entry.pop, entry.off)):
        np.testing.assert_allclose(pop.get("G"), problem.evaluate(pop.get("X"))[1])
