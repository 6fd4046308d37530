"""Differential evolution: when it breeds, what, and how much."""

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.core.variable import Choice, Integer, Real
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from support import Altered, assert_same, part, run

from benchmarks.untidy import Chained, Sphere, Stepped
from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca._pymoo.defaults import DefaultMating
from pymoo_r2hca._pymoo.parents import GuidedParents
from pymoo_r2hca._search.breeding import DifferentialEvolution
from pymoo_r2hca._search.portfolio import Portfolio


def mean_share(problem):
    shares = []

    def record(algorithm):
        shares.append(part(algorithm, Portfolio).shares(algorithm._state())[1])

    run(R2HCAEMOA(), problem, ("n_gen", 100), callback=record)
    return np.mean(shares[60:])


def test_the_share_follows_what_the_steps_earn():
    assert mean_share(Chained()) > 2 * mean_share(Sphere())


def test_operators_that_the_user_gives_are_used_alone():
    crossover, mutation = SBX(prob=1.0, eta=20), PM(prob=1.0, eta=20)
    mating = DefaultMating(GuidedParents(), crossover, mutation)
    given = [{"crossover": crossover}, {"mutation": mutation}, {"mating": mating}]
    without = R2HCAEMOA(20)
    without._engine_mode = "paper"
    plain = run(without)
    for options in given:
        assert_same(run(R2HCAEMOA(20, **options)), plain)
    assert not np.array_equal(run(R2HCAEMOA(20)).X, plain.X)


@pytest.fixture
def only_steps(monkeypatch):
    monkeypatch.setattr(DifferentialEvolution, "limits", lambda self, state: (1.0, 1.0))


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


def started(problem, X):
    algorithm = R2HCAEMOA(len(X), sampling=X).setup(problem, termination=("n_gen", 10), seed=1)
    algorithm.next()
    return algorithm._state()


def test_children_follow_the_line_on_which_the_members_lie():
    line = np.linspace(0.45, 0.55, 10)[:, None] * np.ones(9)
    X = DifferentialEvolution().propose(started(Altered(), line), 200).X
    assert len(X) == 200 and np.ptp(X, axis=1).max() < 1e-12
    assert 0.37 <= X.min() < 0.45 and 0.55 < X.max() <= 0.63


def test_a_move_over_a_bound_stops_a_quarter_short_of_it():
    X = DifferentialEvolution().propose(started(Altered(), np.outer([0.04, 0.96], [1] * 9)), 99).X
    assert (X.min(), X.max()) == pytest.approx((0.01, 0.99))


def test_its_greatest_share_grows_with_the_run():
    state = started(Altered(), np.eye(9))
    limits = [
        DifferentialEvolution().limits(state.replace(progress=lambda done=done: done))
        for done in (0, 0.3, 1)
    ]
    assert limits == [(0.04, 0.1), (0.04, 0.4), (0.04, 0.7)]
    assert DifferentialEvolution().limits(state.replace(members=state.members[:1])) == (0, 0)
