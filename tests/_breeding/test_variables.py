"""Variables that are not real numbers."""

import numpy as np
import pytest
from pymoo.core.mixed import (
    MixedVariableDuplicateElimination,
    MixedVariableMating,
    MixedVariableSampling,
)
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling, PermutationRandomSampling
from support import Function, Mixed, run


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
    algorithm = mode(50, sampling=IntegerRandomSampling(), eliminate_duplicates=True, **operators)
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
