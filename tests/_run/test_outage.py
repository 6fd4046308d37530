"""Broken environments, broken workers and bad designs, and telling them apart."""

import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pymoo.optimize import minimize
from simulators import Traced, designs, eventually, values

from pymoo_r2hca import R2HCAEMOA, current_evaluation, read_log

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


class Failing(Traced):
    """It fails whenever `rule(x, evaluation)` says so, and keeps all calls."""

    def __init__(self, rule, silently=False):
        super().__init__()
        self.rule, self.silently, self.seen = rule, silently, []

    def _evaluate(self, x, out, *args, **kwargs):
        self.seen.append((tuple(x), *(evaluation := current_evaluation())))
        if not self.rule(x, evaluation):
            out["F"] = values(x)
        elif not self.silently:
            raise ConnectionError("The licence server does not answer.")


def never(x, evaluation):
    return False


@pytest.mark.parametrize(
    ("kind", "n_workers", "silently"),
    [
        ("default", 1, False), ("default", 32, True), ("paper", 1, True), ("paper", 4, False),
        ("surrogate", 4, True), ("surrogate", 32, False),
    ],
    indirect=["kind"],
)  # fmt: skip
def test_an_outage_costs_nothing_and_the_call_goes_on(solve, kind, log, n_workers, silently):
    problem = Failing(lambda x, it: it.number > 40, silently)
    with pytest.raises(RuntimeError, match=r"(?s)environment.*repeat the call.*(licence|NaN)"):
        solve(problem, 300, kind(10), log=log, n_workers=n_workers)
    assert read_log(log).feasible.sum() == 40
    assert len(problem.seen) <= 40 + 5 + 2 * n_workers
    mended = Failing(never)
    solve(mended, 110, kind(10), log=log, n_workers=n_workers, adopt_log=True)
    assert read_log(log).feasible.tolist() == [True] * 110 and len(mended.seen) == 70
    assert {x for x, *_ in problem.seen} <= set(designs(read_log(log)))
    numbers = [number for _, number, _ in problem.seen + mended.seen]
    assert sorted(numbers) == list(range(1, len(numbers) + 1))


def test_evaluations_that_are_running_in_an_outage_are_waited_for(solve, log, threads):
    def rule(x, evaluation):
        if evaluation.number <= 3:  # They got their licences in time.
            assert eventually(lambda: any("more have finished" in str(it.message) for it in said))
        return evaluation.number > 30

    with warnings.catch_warnings(record=True) as said, pytest.raises(RuntimeError, match="slot 3"):
        warnings.simplefilter("always")
        solve(Failing(rule), 100, log=log, executor=threads)
    assert read_log(log).feasible.sum() == 30


def test_one_worker_that_fails_everything_is_found_among_sound_ones(solve, log):
    problem = Failing(lambda x, it: it.slot == 2 and it.number > 40)
    with pytest.raises(RuntimeError, match="slot 2"):
        solve(problem, 300, log=log)
    solve(Failing(never), 100, log=log, adopt_log=True)
    assert read_log(log).feasible.tolist() == [True] * 100


@pytest.mark.parametrize("n_workers", [1, 4])
def test_failures_that_a_new_worker_cures_are_refunded(solve, kind, log, n_workers):
    def rule(x, evaluation):
        # It recovers after the first control, which is the first design to come twice.
        calls = [x for x, *_ in problem.seen[:-1]]
        return evaluation.number > 30 and len(set(calls)) == len(calls)

    problem, algorithm = Failing(rule), kind(10, eliminate_duplicates=True, noisy=False)
    # The surrogate's start has 10 designs, and each later batch 5.
    generations = 11 if kind == R2HCAEMOA.surrogate else 6
    with pytest.warns(RuntimeWarning, match="has been replaced") as said:
        res = solve(problem, ("n_gen", generations), algorithm, log=log, n_workers=n_workers)
    assert not any("evaluations failed" in str(it.message) for it in said)
    assert read_log(log).feasible.tolist() == [True] * 60
    assert set(designs(read_log(log))) == {x for x, *_ in problem.seen}
    assert res.algorithm.evaluator.n_eval == 60 and res.algorithm._engine.failures.count == 0
    assert np.isfinite(res.pop.get("F")).all()


def test_a_cluster_of_bad_designs_costs_one_control(solve, log):
    problem = Failing(lambda x, it: 30 < it.number <= 33)
    with pytest.warns(RuntimeWarning, match="^3 of 50 evaluations failed.*retry_failures"):
        solve(problem, 50, log=log, n_workers=1)
    assert len(problem.seen) == 51 and problem.seen[33][0] == problem.seen[29][0]
    assert read_log(log).error.dropna().index.tolist() == [30, 31, 32]


@pytest.mark.parametrize("n_workers", [1, 8])
@pytest.mark.parametrize("at_random", [False, True])
def test_a_simulator_that_fails_on_most_designs_runs_to_its_end(solve, n_workers, at_random):
    def rule(x, evaluation):
        seed = evaluation.number if at_random else x.view(np.uint32)
        return evaluation.number > 1 and np.random.default_rng(seed).random() < 0.85

    problem = Failing(lambda x, it: (at_random or tuple(x) != problem.seen[0][0]) and rule(x, it))
    res = solve(problem, 400, n_workers=n_workers)
    assert res.algorithm.evaluator.n_eval == 400 and len(problem.seen) < 440


def test_a_control_that_fails_by_chance_does_not_stop_a_flaky_run(solve):
    # Half fail, and then 10 in a row, and 5 controls.
    problem = Failing(lambda x, it: it.number % 2 if it.number <= 40 else it.number <= 55)
    assert solve(problem, 80, n_workers=1).algorithm.evaluator.n_eval == 80


def test_failures_can_be_tried_again(solve, kind, log):
    solve(Failing(lambda x, it: it.number % 5 == 0, True), 30, kind(10), log=log)
    before, mended = read_log(log), Failing(never)
    with pytest.warns(RuntimeWarning, match="^6 of 30 evaluations failed"):
        solve(mended, 30, kind(10), log=log, adopt_log=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        solve(mended, 30, kind(10), log=log, retry_failures=True)
    assert [x for x, *_ in mended.seen] == designs(before[~before.feasible])
    assert read_log(log).feasible.tolist() == [True] * 30
    with pytest.raises(ValueError, match="retry_failures needs the log"):
        solve(mended, retry_failures=True)


def test_a_log_of_nothing_but_failures_can_be_tried_again(solve, log):
    solve(Failing(lambda x, it: True, True), 12, log=log)
    failed = designs(read_log(log))
    solve(Failing(never), 12, log=log, adopt_log=True, retry_failures=True)
    assert designs(read_log(log)) == failed and read_log(log).feasible.all()


def test_no_two_evaluations_at_once_have_the_same_slot(solve):
    licences, clashes = [threading.Lock() for _ in range(16)], []

    def rule(x, evaluation):
        if not licences[evaluation.slot].acquire(blocking=False):
            return clashes.append(evaluation)
        time.sleep(0.01 * x[0])
        return licences[evaluation.slot].release()

    with ThreadPoolExecutor(20) as executor:  # They are so quick that spare designs wait.
        res = solve(problem := Failing(rule), 300, executor=executor, n_workers=16)
    assert not clashes and res.algorithm._engine.failures.count == 0
    assert sorted(number for _, number, _ in problem.seen) == list(range(1, 301))
    assert {slot for *_, slot in problem.seen} == set(range(16))


def test_under_minimize_an_evaluation_has_number_and_slot_0():
    minimize(problem := Failing(never), R2HCAEMOA(3), ("n_eval", 3))
    assert [it[1:] for it in problem.seen] == [(0, 0)] * 3


def test_ctrl_c_is_still_a_keyboard_interrupt_and_says_how_to_go_on(solve):
    def interrupt(algorithm):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match=r'log="run.db"'):
        solve(Traced(), callback=interrupt)
