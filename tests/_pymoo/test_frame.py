"""What else pymoo's users rely on, in both modes and every rival."""

import numpy as np
import pytest
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.problem import Problem
from pymoo.problems import get_problem
from support import Altered, N, distance, limit, run


def test_violation_falls_and_then_objectives_count(make):
    problem = Altered(lambda X, out: out.update(G=X[:, :3].sum(axis=1) - 0.25), n_ieq_constr=1)
    least = []
    res = run(make(), problem, limit(900), callback=lambda a: least.append(a.opt.get("CV").min()))
    assert least[0] > 0
    assert least == sorted(least, reverse=True)
    assert (res.CV == 0).all()
    assert distance(res.X) < 0.25


def test_adaptive_constraint_handling_wraps_it(make):
    res = run(AdaptiveEpsilonConstraintHandling(make()), get_problem("carside"), ("n_gen", 12))
    assert res.algorithm.n_gen == 13
    assert (res.G <= 0).all()


DEGENERATE = {
    "constant": lambda F: F * [0, 1, 1, 1, 1],
    "all constant": lambda F: F * 0 + 3,
    "duplicated": lambda F: F[:, [0, 0, 1, 2, 2]],
    "correlated": lambda F: F.sum(axis=1, keepdims=True) * np.arange(1, 6),
    "rounded": lambda F: F.round(1),
    "huge": lambda F: (F - 1) * 1e308,
    "tiny": lambda F: F * 1e-300,
    "offset": lambda F: F + 1e12,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", DEGENERATE)
def test_degenerate_objectives(make, kind):
    res = run(make(), Altered(lambda X, out: out.update(F=DEGENERATE[kind](out["F"]))))
    assert 1 <= len(res.F) <= len(res.pop) <= N
    assert np.isfinite(res.F).all()


@pytest.mark.parametrize("pop_size", [1, 2, 3])
def test_populations_smaller_than_the_number_of_objectives(make, pop_size):
    res = run(make(pop_size), termination=limit(40))
    assert 1 <= len(res.pop) <= pop_size
    assert res.algorithm.evaluator.n_eval == 40


def test_refuses_bad_input_before_evaluating(make):
    with pytest.raises(TypeError, match="x0"):
        make(x0=np.zeros(9))
    with pytest.raises(TypeError, match="popsize"):
        make(popsize=50)
    with pytest.raises(ValueError, match="pop_size"):
        make(0)
    with pytest.raises(ValueError, match=r"problem must have 2 to .* objectives"):
        make().setup(get_problem("sphere"))
    with pytest.raises(ValueError, match="problem needs finite bounds"):
        make().setup(Problem(n_var=3, n_obj=3))
