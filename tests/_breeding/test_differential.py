"""Differential steps: when they are taken, and how many."""

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.core.variable import Choice, Integer, Real
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from support import Altered, assert_same, run

from benchmarks.untidy import Chained, Sphere, Stepped
from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca._breeding import differential
from pymoo_r2hca._breeding.mating import ArrayMating
from pymoo_r2hca._breeding.parents import GuidedParents


def mean_share(problem):
    shares = []
    record = lambda algorithm: shares.append(algorithm._steps.share(1.0))  # noqa: E731
    run(R2HCAEMOA(), problem, ("n_gen", 100), callback=record)
    return np.mean(shares[40:])


def test_the_share_follows_what_the_steps_earn():
    assert mean_share(Chained()) > 2 * mean_share(Sphere())


def test_operators_that_the_user_gives_are_used_alone():
    crossover, mutation = SBX(prob=1.0, eta=20), PM(prob=1.0, eta=20)
    mating = ArrayMating(GuidedParents(), crossover, mutation)
    given = [{"crossover": crossover}, {"mutation": mutation}, {"mating": mating}]
    without = R2HCAEMOA(20)
    without._steps = None
    plain = run(without)
    for options in given:
        assert_same(run(R2HCAEMOA(20, **options)), plain)
    assert not np.array_equal(run(R2HCAEMOA(20)).X, plain.X)


@pytest.fixture
def only_steps(monkeypatch):
    monkeypatch.setattr(differential.DifferentialSteps, "share", lambda self, done: 1.0)


@pytest.mark.usefixtures("only_steps")
def test_repair_applies_to_steps():
    class SumToOne(Repair):
        def _do(self, problem, X, **kwargs):
            return X / X.sum(axis=1, keepdims=True)

    sums = []
    run(R2HCAEMOA(20, repair=SumToOne()), Altered(lambda X, out: sums.extend(X.sum(axis=1))))
    assert sums == pytest.approx([1] * 120)


@pytest.mark.usefixtures("only_steps")
def test_steps_stay_within_bounds_and_integers_stay_whole():
    for problem, kind in ((Sphere(), "f"), (Stepped(), "i")):
        X = run(R2HCAEMOA(20), problem, ("n_gen", 20)).algorithm.off.get("X")
        assert X.dtype.kind == kind
        assert ((problem.xl <= X) & (problem.xu >= X)).all()


@pytest.mark.usefixtures("only_steps")
def test_named_variables_take_steps():
    class Diagonal(ElementwiseProblem):
        def __init__(self):
            variables = {name: Real(bounds=(0, 1)) for name in "ab"}
            variables |= {"n": Integer(bounds=(2, 9)), "kind": Choice(options=["u", "v"])}
            super().__init__(vars=variables, n_obj=2)

        def _evaluate(self, x, out, *args, **kwargs):
            assert x["n"] in range(2, 10)
            waste = abs(x["a"] - x["b"]) + abs(x["n"] - 5) + (x["kind"] == "u")
            out["F"] = [x["a"] + waste, 1 - x["a"] + waste]

    assert np.median(run(R2HCAEMOA(20), Diagonal(), ("n_gen", 30)).F.sum(axis=1)) < 1.05


def test_children_that_are_never_told_are_forgotten(monkeypatch):
    monkeypatch.setattr(differential, "_MOST_OUT", 20)
    algorithm = run(R2HCAEMOA(), termination=("n_gen", 2)).algorithm
    for _ in range(20):
        algorithm.ask()
        assert len(algorithm._steps._out) <= 20
