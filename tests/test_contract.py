"""What pymoo's users rely on, checked for both of our modes and for every rival."""

import copy
import pickle
import warnings

import numpy as np
import pytest
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import TerminateIfAll, TerminateIfAny
from pymoo.problems import get_problem
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultMultiObjectiveTermination
from support import MODES, Altered, Mixed, assert_same, distance, dtlz2, run

from pymoo_r2hca import rivals

ALGORITHMS = MODES | {name: getattr(rivals, name) for name in rivals.__all__}
N = 12

pytestmark = pytest.mark.filterwarnings("ignore:.*NaN or infinity")


@pytest.fixture(params=ALGORITHMS)
def make(request):
    return lambda pop_size=N, **kwargs: ALGORITHMS[request.param](pop_size, **kwargs)


def limit(n):
    return get_termination("n_eval", n)


@pytest.mark.parametrize(
    ("termination", "spent"),
    [
        (limit(53), 53),
        (limit(5), 5),
        (limit(53.0), 53),
        (TerminateIfAny(limit(53), get_termination("time", 600)), 53),
        (TerminateIfAll(limit(31), limit(53)), 53),
        (TerminationCollection(TerminateIfAny(limit(53)), get_termination("n_gen", 99)), 53),
        (DefaultMultiObjectiveTermination(n_max_evals=53), 53),
    ],
)
def test_budgets_are_met_exactly(make, termination, spent):
    problem = Altered()
    res = run(make(), problem, termination)
    assert sum(problem.batches) == res.algorithm.evaluator.n_eval == spent


def test_only_the_seed_decides(make):
    before = pickle.dumps(np.random.get_state())
    algorithm = make()
    first = run(algorithm)
    assert_same(first, run(algorithm))
    assert not np.array_equal(first.pop.get("X"), run(algorithm, seed=2).pop.get("X"))
    assert pickle.dumps(np.random.get_state()) == before


def test_resumes_from_a_pickle_taken_after_any_step(make):
    algorithm = make().setup(dtlz2(), termination=limit(70), seed=1)
    while algorithm.has_next():
        algorithm.next()
        algorithm = pickle.loads(pickle.dumps(algorithm))
    assert_same(algorithm, run(make(), termination=limit(70)))


def test_resumes_from_a_copy_taken_in_a_callback(make):
    copies = []
    whole = run(make(), callback=lambda algorithm: copies.append(copy.deepcopy(algorithm)))
    for resumed in list(copies):
        assert_same(resumed.run(), whole)
        assert resumed.n_gen == whole.algorithm.n_gen


@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_goes_on_after_an_evaluation_raises(make, error):
    def flaky(X, out):
        if len(problem.batches) in (1, 3, 4):
            raise error

    problem, raised = Altered(flaky), 0
    algorithm = make().setup(problem, termination=limit(70), seed=1)
    while algorithm.has_next():
        try:
            algorithm.next()
        except error:
            raised += 1
    assert (raised, algorithm.evaluator.n_eval) == (3, 70)
    assert_same(algorithm, run(make(), termination=limit(70)))


def test_ask_and_tell_by_hand_equals_minimize(make):
    problem = dtlz2()
    algorithm = make().setup(problem, termination=("n_gen", 6), seed=1)
    while algorithm.has_next():
        children = algorithm.ask()
        assert isinstance(children, Population)
        algorithm.tell(children.set("F", problem.evaluate(children.get("X"))))
    if type(algorithm) is rivals.GFMMOEA:  # It paces itself by the evaluator's count.
        assert algorithm.n_gen == 7
    else:
        assert_same(algorithm, run(make()))


def test_tell_takes_fewer_more_reordered_and_foreign_individuals(make):
    problem, rng = dtlz2(), np.random.default_rng(0)

    def foreign(n):
        return Evaluator().eval(problem, Population.new(X=rng.random((n, problem.n_var))))

    algorithm = make().setup(problem, termination=("n_gen", 99), seed=1)
    algorithm.tell(foreign(3))  # Before any ask.
    for change in (lambda p: p[:1], lambda p: Population.merge(p, foreign(40)), lambda p: p[::-1]):
        algorithm.tell(change(Evaluator().eval(problem, algorithm.ask())))
    best = foreign(1).set("F", np.full((1, 5), -1))
    algorithm.ask()
    algorithm.tell(best)
    for _ in range(2):
        algorithm.next()
    assert 1 <= len(algorithm.pop) <= N
    np.testing.assert_array_equal(algorithm.result().F, best.get("F"))


@pytest.mark.parametrize("size", [1, 5, 30])
def test_warm_start_from_evaluated_individuals_costs_nothing(make, size):
    problem = Altered()
    X = np.random.default_rng(0).random((size, problem.n_var))
    start = Evaluator().eval(dtlz2(), Population.new(X=X))
    assert len(run(make(sampling=start), problem, ("n_gen", 1)).pop) <= min(size, N)
    assert not problem.batches
    assert len(run(make(sampling=X), problem, limit(150)).pop) == N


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


def test_recovers_when_the_first_generations_all_fail(make):
    problem = Altered(lambda X, out: sum(problem.batches) <= 3 * N and out["F"].fill(np.inf))
    res = run(make(), problem, DefaultMultiObjectiveTermination(n_max_evals=150))
    assert np.isfinite(res.pop.get("F")).all()


def test_violation_falls_and_then_objectives_count(make):
    problem = Altered(lambda X, out: out.update(G=X[:, :3].sum(axis=1) - 0.25), n_ieq_constr=1)
    least = []
    res = run(make(), problem, limit(900), callback=lambda a: least.append(a.opt.get("CV").min()))
    assert least[0] > 0
    assert least == sorted(least, reverse=True)
    assert (res.CV == 0).all()
    assert distance(res.X) < 0.25


def test_a_constraint_that_nothing_meets(make):
    problem = Altered(lambda X, out: out.update(G=1 + X[:, 0]), n_ieq_constr=1)
    assert run(make(), problem).X is None
    res = run(make(), problem, return_least_infeasible=True)
    assert res.CV.tolist() == [[res.pop.get("CV").min()]]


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


def test_mixed_variables_need_no_operators(make):
    res = run(make(), Mixed(), ("n_gen", 10))
    for x in res.X:
        assert isinstance(x["x"], float)
        assert isinstance(x["n"], int | np.integer)
        assert isinstance(x["on"], bool | np.bool_)
        assert x["kind"] in ("a", "b", "c")
    assert any(x["kind"] == "b" and x["on"] for x in res.X)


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
