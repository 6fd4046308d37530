"""Variables that are not real numbers."""

import pickle

import numpy as np
import pytest
from pymoo.core.mixed import (
    MixedVariableDuplicateElimination,
    MixedVariableMating,
    MixedVariableSampling,
)
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Real
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.lhs import LHS
from pymoo.operators.sampling.rnd import IntegerRandomSampling, PermutationRandomSampling
from support import Function, Mixed, N, dtlz2, run


def test_mixed_variables_need_no_operators(make):
    res = run(make(), Mixed(), ("n_gen", 10))
    for x in res.X:
        assert isinstance(x["x"], float)
        assert isinstance(x["n"], int | np.integer)
        assert isinstance(x["on"], bool | np.bool_)
        assert x["kind"] in ("a", "b", "c")
    assert any(x["kind"] == "b" and x["on"] for x in res.X)


def test_ends_when_no_new_design_exists(mode):
    problem = Function(lambda X: X * [1, -1, 1] + X[:, ::-1], n_var=3, n_obj=3, xl=0, xu=2)
    rounded = {"eta": 3, "vtype": float, "repair": RoundingRepair()}
    operators = {"crossover": SBX(**rounded), "mutation": PM(**rounded)}
    algorithm = mode(
        50, sampling=IntegerRandomSampling(), eliminate_duplicates=True, noisy=False, **operators
    )
    res = run(algorithm, problem, ("n_eval", 5000))
    assert len(np.unique(res.pop.get("X"), axis=0)) == res.algorithm.evaluator.n_eval <= 27


@pytest.mark.parametrize("vtype", [int, bool])
def test_a_declared_variable_type_chooses_the_operators(mode, vtype):
    def costs(X):
        return np.column_stack([X[:, :5].sum(axis=1), (1 - X[:, :5]).sum(axis=1)]) + X[:, 5:].sum(
            axis=1, keepdims=True
        )

    problem = Function(costs, n_var=10, n_obj=2, xl=0, xu=1 if vtype is bool else 4, vtype=vtype)
    res = run(mode(20), problem, ("n_gen", 40))
    assert res.X.dtype == vtype
    assert not res.X[:, 5:].any()


def test_permutations_need_no_bounds(mode):
    weights = np.random.default_rng(0).random((8, 3))
    algorithm = mode(
        10,
        sampling=PermutationRandomSampling(),
        crossover=OrderCrossover(),
        mutation=InversionMutation(),
    )
    res = run(algorithm, Function(lambda X: X @ weights, n_var=8, n_obj=3, vtype=int))
    assert (np.sort(res.pop.get("X")) == np.arange(8)).all()


def test_mixed_variables_with_pymoos_operators(mode):
    unique = MixedVariableDuplicateElimination()
    mating = MixedVariableMating(eliminate_duplicates=unique)
    algorithm = mode(
        10, sampling=MixedVariableSampling(), mating=mating, eliminate_duplicates=unique
    )
    res = run(algorithm, Mixed())
    assert {type(x["n"]) for x in res.pop.get("X")} <= {int, np.int64}
    assert len(res.pop) == 10


@pytest.mark.parametrize("operator", [{"crossover": {Real: SBX()}}, {"mutation": {Real: PM()}}])
def test_a_dict_of_operators_that_does_not_suit_the_problem_is_refused_in_setup(mode, operator):
    with pytest.raises(TypeError, match="an operator for Integer, which is the kind of 'n'"):
        mode(**operator).setup(Mixed())
    with pytest.raises(TypeError, match="dicts only for a mixed-variable problem"):
        mode(**operator).setup(dtlz2())


def test_mixed_designs_make_a_warm_start(make):
    X = run(make(), Mixed()).pop.get("X")[:3]
    for sampling in (X, list(X)):
        assert make(sampling=sampling).setup(Mixed()).ask().get("X").tolist() == X.tolist()


class Described(Problem):
    """DTLZ2 with both `vars` and array bounds, which takes either kind of design, but only one."""

    def __init__(self, dicts, elementwise, bounds=True):
        variables = {f"x{i}": Real(bounds=(0, 1)) for i in range(9)}
        arrays = {"xl": np.zeros(9), "xu": np.ones(9)} if bounds else {}
        super().__init__(n_obj=5, vars=variables, elementwise=elementwise, **arrays)
        self.dicts, self.plain, self.n_simulated = dicts, dtlz2(), 0

    def _evaluate(self, x, out, *args, **kwargs):
        keys = self.vars if self.dicts else range(9)
        X = np.array([[one[key] for key in keys] for one in ([x] if self.elementwise else x)])
        out["F"] = self.plain.evaluate(X)
        self.n_simulated += len(X)


@pytest.mark.parametrize("elementwise", [True, False])
@pytest.mark.parametrize("dicts", [True, False])
def test_vars_with_array_bounds_may_take_either_kind(make, dicts, elementwise):
    problem = Described(dicts, elementwise)
    algorithm = make().setup(problem, termination=("n_eval", 50), seed=1)
    res = pickle.loads(pickle.dumps(algorithm)).run()
    assert res.problem.n_simulated == 50
    assert {isinstance(x, dict) for x in res.X} == {dicts}


@pytest.mark.parametrize(
    ("elementwise", "settings", "kind"),
    [
        (True, {}, dict),
        (False, {}, np.ndarray),
        (True, {"sampling": LHS()}, np.ndarray),
        (True, {"sampling": np.eye(9)}, np.ndarray),
        (True, {"mutation": PM()}, np.ndarray),
        (False, {"sampling": MixedVariableSampling()}, dict),
        (False, {"mutation": {Real: PM()}}, dict),
    ],
)
def test_ask_gives_the_kind_that_the_operators_or_the_problem_suggest(
    mode, elementwise, settings, kind
):
    algorithm = mode(N, **settings).setup(Described(kind is dict, elementwise), seed=1)
    for _ in range(2):
        children = algorithm.ask()
        assert type(children[0].X) is kind
        algorithm.tell(algorithm.evaluator.eval(algorithm.problem, children))


def test_a_fault_in_such_a_problem_is_raised_and_loses_nothing(mode):
    problem = Described(dicts=False, elementwise=False)
    algorithm = mode(N).setup(problem, termination=("n_gen", 6), seed=1)
    problem.plain = None
    with pytest.raises(AttributeError, match="evaluate") as raised:
        algorithm.run()
    assert "both as dicts and as arrays" in raised.value.__notes__[0]
    problem.plain = dtlz2()
    assert algorithm.run().X.shape[1] == 9 and algorithm.evaluator.n_eval == 6 * N


def discrete(vtype):
    xu = 1 if vtype is bool else 9
    return Function(lambda X: dtlz2().evaluate(X / xu), n_var=9, n_obj=5, xl=0, xu=xu, vtype=vtype)


def test_an_operators_own_repair_stays_and_is_rounded(mode):
    class Pin(Repair):
        def _do(self, problem, X, **kwargs):
            X[:, 0] = 4.2
            return X

    algorithm = mode(N)
    algorithm.mating.mutation.repair = Pin()
    X = run(algorithm, discrete(int)).algorithm.off.get("X")
    assert (X.dtype, set(X[:, 0])) == (int, {4})


@pytest.mark.parametrize("problem", [discrete(int), discrete(bool), Mixed()])
def test_what_is_tuned_on_a_default_operator_holds_for_every_kind_of_variable(mode, problem):
    algorithm = mode(N, eliminate_duplicates=False).setup(problem, termination=("n_gen", 9), seed=1)
    algorithm.mating.crossover.prob = algorithm.mating.mutation.prob = 0.0
    algorithm.next()
    state = algorithm._state()
    children = state.operators.vary(state.members, 50)
    assert set(map(bytes, children)) <= set(map(bytes, state.members.X))
