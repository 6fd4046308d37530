"""No discrete design is paid for twice."""

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from support import Function, limit, run

from benchmarks.untidy import Stepped
from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._search import seen
from pymoo_r2hca._search.batch import Batch


def opposed(X):
    return X @ np.random.default_rng(0).normal(size=(X.shape[1], 3))


class Named(ElementwiseProblem):
    def __init__(self):
        variables = {"n": Integer(bounds=(0, 9)), "on": Binary(), "kind": Choice(options=[*"abc"])}
        super().__init__(vars=variables, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x["n"] + x["on"], (x["kind"] == "a") - x["n"]]


PERMUTING = {
    "sampling": PermutationRandomSampling(),
    "crossover": OrderCrossover(),
    "mutation": InversionMutation(),
}
# The problem, the options, and the size of the space.
SPACES = {
    "integer": (Function(opposed, n_var=3, n_obj=3, xl=-2, xu=2, vtype=int), {}, 125),
    "binary": (Function(opposed, n_var=7, n_obj=3, vtype=bool), {}, 128),
    "named": (Named(), {}, 60),
    "permutation": (Function(opposed, n_var=5, n_obj=3, vtype=int), PERMUTING, 120),
}


def evaluated(algorithm, problem, n_eval):
    paid = []
    res = run(algorithm, problem, limit(n_eval), evaluator=Evaluator(callback=paid.extend))
    assert res.algorithm.evaluator.n_eval == len(paid)
    assert len(res.F)
    return [tuple(sorted(m.X.items()) if isinstance(m.X, dict) else m.X) for m in paid]


@pytest.mark.parametrize(("name", "pop_size"), [*((name, 10) for name in SPACES), ("binary", 200)])
def test_a_small_space_is_evaluated_once_and_the_run_ends(name, pop_size):
    problem, options, size = SPACES[name]
    designs = evaluated(R2HCAEMOA(pop_size, noisy=False, **options), problem, 1000)
    assert len(set(designs)) == len(designs) == size


def test_a_larger_space_gets_its_whole_budget():
    assert len(set(evaluated(R2HCAEMOA(30), Stepped(), 1500))) == 1500 - 4  # Four look for noise.


@pytest.mark.parametrize("options", [{"noisy": True}, {"eliminate_duplicates": False}])
def test_repeats_can_be_allowed(options):
    assert len(evaluated(R2HCAEMOA(10, **options), SPACES["integer"][0], 300)) == 300


def test_designs_that_are_out_or_were_told_are_not_asked_for():
    problem = SPACES["binary"][0]
    X = np.unique(np.random.default_rng(0).random((40, 7)) < 0.5, axis=0)
    algorithm = R2HCAEMOA(10).setup(problem, seed=1)
    algorithm.tell(Population.new(X=X, F=opposed(X)))
    X = np.vstack([X, *(algorithm.ask().get("X") for _ in range(6))])
    assert len(np.unique(X, axis=0)) == len(X)


def test_the_memory_is_bounded_and_keeps_the_latest(monkeypatch):
    monkeypatch.setattr(seen, "_CAPACITY", 50)
    memory, space = seen.Seen(), Space(Problem(n_var=1))
    batch = Batch.new(np.arange(500.0)[:, None], 2)
    for start in range(0, 500, 10):
        memory.take(space, batch[start : start + 10])
    assert len(memory._older) + len(memory._recent) <= 100
    assert not memory.take(space, batch[-50:])


def test_equal_numbers_are_one_design_whatever_their_type():
    space = Space(Problem(n_var=2))
    X = space.encode([np.array(x) for x in ([0, 1], [-0.0, 1.0], [False, True], [1, 0])])
    assert seen.Seen().take(space, Batch.new(X, 2)).X.tolist() == [[0, 1], [1, 0]]


def test_only_as_many_as_are_taken_are_remembered_and_text_never_is():
    memory, space = seen.Seen(), Space(Problem(n_var=1))
    batch = Batch.new(space.encode([[1], ["a"], ["a"], [2]]), 2)
    assert len(memory.take(space, batch, 3)) == 3
    np.testing.assert_equal(memory.take(space, batch).X[:, 0], [np.nan, np.nan, 2])
