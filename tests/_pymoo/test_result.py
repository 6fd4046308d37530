"""What a run reports when evaluations fail or constraints bind."""

import warnings

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.termination.ftol import MultiObjectiveSpaceTermination
from support import Altered, N, run, sphere

pytestmark = pytest.mark.filterwarnings("ignore:.*NaN or infinity")


def some_fail(value, column="F"):
    def change(X, out):
        out["G"] = np.zeros((len(X), 1))
        out[column][(X[:, 5] * 1e6).astype(int) % 4 == 0, 0] = value

    return change


@pytest.mark.parametrize(
    "change",
    [some_fail(np.nan), some_fail(np.inf), some_fail(-np.inf), some_fail(np.nan, "G")],
)
def test_failures_rank_last_and_are_reported_once(make, change):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        res = run(make(), Altered(change, n_ieq_constr=1), ("n_gen", 10))
    assert ["NaN or infinity" in str(warning.message) for warning in caught] == [True]
    assert np.isfinite(res.F).all()
    assert np.isfinite(res.pop.get("F")).all()
    assert (res.CV == 0).all()


def test_says_so_if_nothing_is_ever_finite(make):
    problem = Altered(lambda X, out: out["F"].fill(np.nan))
    with pytest.warns(RuntimeWarning, match="No finite value was found: all 150"):
        termination = DefaultMultiObjectiveTermination(n_max_evals=150)
        res = run(make(), problem, termination, return_least_infeasible=True)
    assert res.F is None
    assert np.isnan(res.pop.get("F")).all()


def test_says_so_if_a_termination_cannot_bear_that(mode):
    problem = Altered(lambda X, out: out["F"].fill(np.nan))
    with pytest.raises(RuntimeError, match="No finite value was found"):
        run(mode(N), problem, MultiObjectiveSpaceTermination(only_feas=False))


def test_recovers_when_the_first_generations_all_fail(make):
    problem = Altered(lambda X, out: sum(problem.batches) <= 3 * N and out["F"].fill(np.inf))
    res = run(make(), problem, DefaultMultiObjectiveTermination(n_max_evals=150))
    assert np.isfinite(res.pop.get("F")).all()


def test_a_constraint_that_nothing_meets(make):
    problem = Altered(lambda X, out: out.update(G=1 + X[:, 0]), n_ieq_constr=1)
    assert run(make(), problem).X is None
    res = run(make(), problem, return_least_infeasible=True)
    assert res.CV.tolist() == [[res.pop.get("CV").min()]]


def test_the_result_has_what_nsga3s_has(mode):
    ours, theirs = run(mode(10)), run(NSGA3(sphere(10, 5)))
    assert {name for name in vars(ours) if not name.startswith("_")} == vars(theirs).keys()
    for name in ("X", "F", "CV", "G", "H"):
        assert getattr(ours, name).shape[1:] == getattr(theirs, name).shape[1:]
