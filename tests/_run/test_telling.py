"""Ask and tell, in both modes and every rival."""

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from support import N, assert_same, dtlz2, run

from pymoo_r2hca import R2HCAEMOA, rivals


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
