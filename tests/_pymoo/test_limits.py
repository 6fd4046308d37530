"""Going on under a new limit, and the clock of a run that stops and starts."""

import copy
import pickle
import time

import pytest
from pymoo.optimize import minimize
from pymoo.termination import get_termination
from support import Altered, N, assert_same, dtlz2, limit, run

from pymoo_r2hca import R2HCAEMOA

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Clock:
    now = 1000.0

    def spend_a_second(self, X, out):
        Clock.now += 1


@pytest.fixture
def slow(monkeypatch):
    """A problem on which each batch takes a second, by a clock that only the test moves."""
    monkeypatch.setattr(time, "time", lambda: Clock.now)
    return Altered(Clock().spend_a_second)


def test_run_until_goes_on_to_the_new_limit(make):
    res = run(make(), Altered(), limit(29))
    res = res.algorithm.run_until(("n_eval", 70))
    assert sum(res.problem.batches) == res.algorithm.evaluator.n_eval == 70
    stored = pickle.loads(pickle.dumps(res.algorithm))
    assert stored.run_until(("n_gen", res.algorithm.n_gen)).algorithm.n_gen == stored.n_gen
    assert stored.n_gen == res.algorithm.n_gen + 1


def test_paper_mode_goes_on_as_if_it_had_not_stopped():
    short = run(R2HCAEMOA.paper(N), termination=limit(29), progress=True)
    assert_same(short.algorithm.run_until(limit(70)), run(R2HCAEMOA.paper(N), None, limit(70)))


def test_run_until_trims_an_interrupted_batch():
    problem = Altered(lambda X, out: 1 / (len(problem.batches) != 3))
    algorithm = R2HCAEMOA(N)
    with pytest.raises(ZeroDivisionError):
        run(algorithm, problem, copy_algorithm=False)
    algorithm.run_until(limit(2 * N + 5))
    assert problem.batches == [N, N, N, 5]


@pytest.mark.parametrize("met", [("n_gen", 3), ("n_gen", 2), ("n_eval", 3 * N)])
def test_a_limit_that_is_already_met_costs_nothing(make, met):
    res = run(make(), Altered(), ("n_gen", 3))
    spent = sum(res.problem.batches)
    with pytest.warns(UserWarning, match="already met its limit, at 3. evaluations"):
        assert_same(res.algorithm.run_until(met), res)
    assert sum(res.problem.batches) == spent


@pytest.mark.parametrize("wrong", [None, 100, "n_evil", ("n_eval", 0), ("time", None)])
def test_a_bad_limit_is_named_and_changes_nothing(wrong):
    algorithm = R2HCAEMOA(N).setup(dtlz2(), termination=("n_gen", 6), seed=1)
    algorithm.next()
    with pytest.raises((TypeError, ValueError), match="termination"):
        algorithm.run_until(wrong)
    assert_same(algorithm.run(), run(R2HCAEMOA(N)))


def test_run_until_needs_a_run():
    with pytest.raises(RuntimeError, match="start it with minimize"):
        R2HCAEMOA().run_until(limit(10))


def test_minimize_warns_that_it_cannot_extend_a_finished_run(make):
    res = run(make(), termination=("n_gen", 3))
    with pytest.warns(UserWarning, match="run_until"):
        assert_same(minimize(dtlz2(), res.algorithm, ("n_gen", 9)), res)


def test_a_subclass_that_wraps_run_warns_too():
    class Wrapping(R2HCAEMOA):
        def run(self):
            return super().run()

    done = run(Wrapping(N)).algorithm
    with pytest.warns(UserWarning, match="run_until"):
        run(done, termination=("n_gen", 9))


def test_no_warning_where_no_limit_is_lost(mode):
    res = run(mode(N), save_history=True)
    assert_same(run(res.history[1]), res)  # The same call again, as a restarted script makes it.
    res.algorithm.termination = get_termination("n_gen", 8)
    assert minimize(dtlz2(), res.algorithm).algorithm.n_gen == 9


@pytest.mark.parametrize("store", [lambda a: pickle.loads(pickle.dumps(a)), copy.deepcopy])
def test_time_in_store_is_not_run_time(make, slow, store):
    algorithm = make(n_offsprings=N).setup(slow, termination=("time", 10), seed=1)
    for _ in range(3):
        algorithm.next()
        for _ in range(2):
            algorithm = store(algorithm)
            Clock.now += 500
    assert algorithm.result().exec_time == 3
    res = algorithm.run()
    assert 10 <= res.exec_time == len(res.problem.batches) <= 11


def test_time_after_the_end_is_not_run_time(slow):
    res = run(R2HCAEMOA(N), slow, ("time", 4), save_history=True)
    Clock.now += 500
    assert res.algorithm.result().exec_time == res.history[1].run().exec_time == 4
    assert res.algorithm.run_until(("time", 7)).exec_time == len(slow.batches) == 7


def test_time_after_an_interruption_is_not_run_time(slow):
    algorithm = R2HCAEMOA(N, callback=lambda a: 1 / (a.n_gen != 2))
    with pytest.raises(ZeroDivisionError):
        run(algorithm, slow, ("time", 5), copy_algorithm=False)
    Clock.now += 500
    assert algorithm.run().exec_time == len(slow.batches) == 5


def test_a_clock_that_the_user_has_set_is_left_alone(slow):
    algorithm = R2HCAEMOA(N).setup(slow, termination=("time", 5), seed=1)
    algorithm.next()
    algorithm = copy.deepcopy(algorithm)
    Clock.now += 500
    algorithm.start_time = Clock.now - 3
    assert len(algorithm.run().problem.batches) == 3
