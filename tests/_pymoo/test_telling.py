"""Ask and tell, in both modes and every rival."""

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.problems.static import StaticProblem
from support import N, assert_same, dtlz2, limit, run

from pymoo_r2hca import R2HCAEMOA, rivals


def test_ask_and_tell_by_hand_equals_minimize(make):
    problem = dtlz2()
    algorithm = make().setup(problem, termination=("n_gen", 6), seed=1)
    while algorithm.has_next():
        children = algorithm.ask()
        assert isinstance(children, Population)
        algorithm.tell(children.set("F", problem.evaluate(children.get("X"))))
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


def test_telling_unevaluated_individuals_loses_nothing(mode):
    algorithm = mode(10).setup(dtlz2(), termination=("n_gen", 6), seed=1)
    algorithm.next()
    children = algorithm.ask()
    for wrong in (children, Population.new(F=np.ones((2, 4))), np.ones((2, 5))):
        with pytest.raises((ValueError, TypeError), match="infills"):
            algorithm.tell(wrong)
    algorithm.tell(algorithm.evaluator.eval(algorithm.problem, children))
    assert_same(algorithm.run(), run(mode(10)))


def test_the_result_is_current_in_the_middle_of_a_generation():
    algorithm = R2HCAEMOA.paper(10).setup(dtlz2(), seed=1)
    algorithm.next()
    algorithm.tell(algorithm.ask().set("F", np.zeros((1, 5))))
    assert algorithm.result().F.tolist() == [[0] * 5]


def by_hand(algorithm, children):
    children.set("F", algorithm.problem.evaluate(children.get("X")))


def by_its_evaluator(algorithm, children):
    algorithm.evaluator.eval(algorithm.problem, children)


def by_another_evaluator(algorithm, children):
    F = algorithm.problem.evaluate(children.get("X"))
    Evaluator().eval(StaticProblem(algorithm.problem, F=F), children)


def by_hand_and_counted(algorithm, children):
    by_hand(algorithm, children)
    algorithm.evaluator.n_eval += len(children)


def half_and_half(algorithm, children):
    by_its_evaluator(algorithm, children[1::2])
    by_hand(algorithm, children[::2])


def drive(algorithm, evaluate=by_hand, at_once=None):
    """Ask and tell to the end, and return how many designs were told."""
    told = 0
    while algorithm.has_next() and told < 1000:
        children = algorithm.ask()
        evaluate(algorithm, children)
        step = at_once or len(children)
        for first in range(0, len(children), step):
            algorithm.tell(children[first : first + step])
        told += len(children)
    return told


@pytest.mark.parametrize(
    "evaluate",
    [by_hand, by_its_evaluator, by_another_evaluator, by_hand_and_counted, half_and_half],
)
@pytest.mark.parametrize("at_once", [None, 1])
def test_each_told_design_counts_once(make, evaluate, at_once):
    algorithm = make().setup(dtlz2(), termination=limit(53), seed=1)
    assert drive(algorithm, evaluate, at_once) == algorithm.evaluator.n_eval == 53
    if at_once is None:
        assert_same(algorithm, run(make(), termination=limit(53)))


@pytest.mark.parametrize("at_once", [1, 5])
def test_a_generation_is_pop_size_children_however_they_are_told(make, at_once):
    ends = []
    algorithm = make(callback=lambda a: ends.append(a.evaluator.n_eval))
    drive(algorithm.setup(dtlz2(), termination=("n_gen", 5), seed=1), at_once=at_once)
    if type(algorithm) is rivals.BCEIBEA:  # Its explorers come on top.
        assert len(ends) == 5 and ends[0] == N and min(np.diff(ends)) >= N
    else:
        assert ends == [N, 2 * N, 3 * N, 4 * N, 5 * N]


def test_explorers_told_one_by_one_are_not_part_of_a_generation():
    algorithm, explorers = rivals.BCEIBEA(40).setup(dtlz2(), termination=("n_gen", 6), seed=1), []

    def evaluate(algorithm, children):
        explorers.append(algorithm._engine.proposer.n_explorers)
        by_hand(algorithm, children)

    spent = drive(algorithm, evaluate, at_once=1)
    assert max(explorers) > 1
    assert spent == 6 * 40 + sum(explorers)


def test_paper_mode_told_one_by_one_equals_minimize():
    algorithm = R2HCAEMOA.paper(N).setup(dtlz2(), termination=("n_gen", 6), seed=1)
    drive(algorithm, at_once=1)
    assert_same(algorithm, run(R2HCAEMOA.paper(N)))


def test_a_part_of_a_batch_reaches_the_optimum(make):
    algorithm = make(n_offsprings=N).setup(dtlz2(), termination=("n_gen", 6), seed=1)
    for value in (0, -1):
        part = algorithm.ask()[:1].set("F", np.full((1, 5), value))
        assert algorithm.tell(part).get("F").tolist() == [[value] * 5]
        assert algorithm.result().F.tolist() == [[value] * 5]
    assert algorithm.n_gen == 1


def test_a_run_ends_at_its_limit_though_some_designs_are_never_told(make):
    algorithm = make(n_offsprings=N).setup(dtlz2(), termination=limit(53), seed=1)
    while algorithm.has_next() and algorithm.evaluator.n_eval < 99:
        children = algorithm.evaluator.eval(algorithm.problem, algorithm.ask())
        algorithm.tell(children[: max(len(children) - 2, 1)])
    assert algorithm.evaluator.n_eval == 53


@pytest.mark.parametrize("evaluate", [by_hand, by_another_evaluator])
@pytest.mark.parametrize("as_sampling", [True, False])
def test_an_evaluated_warm_start_is_free(make, evaluate, as_sampling):
    start = Population.new(X=np.random.default_rng(0).random((20, 9)))
    evaluate(make().setup(dtlz2()), start)
    algorithm = make(sampling=start if as_sampling else None)
    algorithm.setup(dtlz2(), termination=limit(30), seed=1)
    for member in algorithm.ask() if as_sampling else start:
        algorithm.tell(member)
    assert algorithm.evaluator.n_eval == 0
    assert drive(algorithm) == 30


def test_an_evaluator_that_counts_less_is_believed(make):
    class Halving(Evaluator):
        def eval(self, problem, pop, **kwargs):
            super().eval(problem, pop[::2], **kwargs)
            return super().eval(problem, pop, count_evals=False, **kwargs)

    res = run(make(), termination=("n_gen", 1), evaluator=Halving())
    assert res.algorithm.evaluator.n_eval == N // 2
