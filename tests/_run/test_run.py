"""Budgets, callbacks, kinds of problem and errors, without other processes."""

import pickle
import re
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client, LocalCluster
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.termination import TerminateIfAll, TerminateIfAny
from pymoo.core.variable import Choice, Real
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination import get_termination
from simulators import Traced, Troubled, eventually, values

from pymoo_r2hca import R2HCAEMOA, current_evaluation, minimize_async, read_log
from pymoo_r2hca._surrogate import proposer
from pymoo_r2hca._workers import backends, workers
from pymoo_r2hca.rivals import HypE

pytestmark = pytest.mark.filterwarnings("ignore:.*only once:RuntimeWarning")


@pytest.fixture
def clock(monkeypatch):
    """The clock of time limits and timeouts. Only the test moves it."""
    clock = SimpleNamespace(now=0.0)
    start = time.time() // 1
    monkeypatch.setattr(time, "time", lambda: start + clock.now)
    # Not `time.monotonic` itself, which keeps a failing test from waiting for ever.
    monkeypatch.setattr(workers, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


@pytest.mark.parametrize(("n_eval", "n_workers"), [(1, 4), (7, 3), (53, 1), (53, 7), (90, 64)])
def test_the_budget_is_exact_and_only_the_checks_for_noise_are_repeats(
    solve, kind, tmp_path, n_eval, n_workers
):
    problem = Traced(tmp_path)
    res = solve(problem, n_eval, kind(10, eliminate_duplicates=True), n_workers=n_workers)
    assert res.algorithm.evaluator.n_eval == n_eval <= len(set(problem.calls())) + 2
    assert len(problem.calls()) == n_eval
    assert np.array_equal(res.F, list(map(values, res.X)))


@pytest.mark.parametrize("n_workers", [3, 25])
def test_generations_are_those_of_minimize(solve, kind, n_workers):
    def history(run, **options):
        seen = []
        run(callback=lambda it: seen.append((it.n_gen, it.evaluator.n_eval)), **options)
        return seen

    ours = history(lambda **o: solve(Traced(), ("n_gen", 5), kind(10), n_workers=n_workers, **o))
    assert ours == history(lambda **o: minimize(Traced(), kind(10), ("n_gen", 5), seed=1, **o))


@pytest.mark.parametrize(("combine", "n_eval"), [(TerminateIfAny, 20), (TerminateIfAll, 25)])
def test_combined_limits(solve, combine, n_eval):
    limit = combine(get_termination("n_eval", 25), get_termination("n_gen", 2))
    assert solve(Traced(), limit).algorithm.evaluator.n_eval == n_eval


def test_a_time_limit_ends_a_generation_and_waits_for_what_is_out(solve, threads, tmp_path, clock):
    turns, told_late = count(), threading.Event()
    together = threading.Barrier(4, action=lambda: setattr(clock, "now", 10))

    class Overrunning(Traced):
        def misbehave(self, x):
            # Time runs out during these four. Three stay out until the other has been told.
            if 8 <= next(turns) < 12 and together.wait(120):
                assert told_late.wait(120)

    def hear(pop):
        if clock.now:
            told_late.set()

    problem, algorithm = Overrunning(tmp_path), R2HCAEMOA(100, evaluator=Evaluator(callback=hear))
    res = solve(problem, ("time", 10), algorithm, executor=threads)
    assert len(problem.calls()) == len(res.pop) == 12
    assert not res.algorithm.has_next()


def test_a_callback_can_end_the_run(solve, threads, tmp_path, capsys):
    problem, stop = Traced(tmp_path), lambda algorithm: algorithm.termination.terminate()
    res = solve(problem, 500, executor=threads, callback=stop, verbose=True, progress=True)
    assert 10 <= res.algorithm.evaluator.n_eval == len(problem.calls()) < 14
    assert "n_nds" in capsys.readouterr().out


def test_with_one_worker_a_seed_repeats_its_run(solve, kind, threads):
    runs = [solve(Traced(), 45, kind(10), executor=threads, n_workers=1, seed=s) for s in (1, 1, 2)]
    assert np.array_equal(runs[0].X, runs[1].X)
    assert not np.array_equal(runs[0].X, runs[2].X)


def test_no_worker_waits_for_a_slow_one(solve, kind, threads):
    calls, release = [], threading.Event()

    class OneSlow(Traced):
        def misbehave(self, x):
            calls.append(x)
            if x is calls[0]:
                assert release.wait(120)
            elif len(calls) == 60:
                release.set()

    res = solve(OneSlow(), 60, kind(10), executor=threads)
    assert res.algorithm._engine.failures.count == 0


def test_more_workers_than_members_are_all_used_from_the_start(solve, kind):
    together = threading.Barrier(40)

    class Meeting(Traced):
        def misbehave(self, x):
            together.wait(60)

    with ThreadPoolExecutor(40) as executor:
        res = solve(Meeting(), 40, kind(10), executor=executor, n_workers=None)
    assert res.algorithm._engine.failures.count == 0


def test_spares_never_pass_n_workers(solve):
    gate, crowded = threading.Semaphore(16), []

    class Licensed(Traced):
        def misbehave(self, x):
            crowded.append(not gate.acquire(blocking=False))
            time.sleep(0.01)
            gate.release()

    for width in (16, 40):
        with ThreadPoolExecutor(width) as executor:
            solve(Licensed(), 150, executor=executor, n_workers=16)
    assert crowded == [False] * 300


def test_the_surrogate_plans_around_designs_in_flight(solve, threads, monkeypatch):
    counts, planner, calls = [], proposer.Planner, []

    class InTurn(Traced):
        def misbehave(self, x):
            # Each ends once three later ones have begun, so that they come back one at a time.
            calls.append(x)
            turn = [it is x for it in calls].index(True)
            assert eventually(lambda: len(calls) >= min(turn + 4, 50))

    def counting(state, *arguments):
        counts.append(len(state.pending + state.siblings))
        return planner(state, *arguments)

    monkeypatch.setattr(proposer, "Planner", counting)
    res = solve(InTurn(), 50, R2HCAEMOA.surrogate(), executor=threads)
    assert set(counts) == {3}
    assert not res.algorithm._engine.pending


def test_free_workers_get_no_guesses_of_a_model_before_its_start_has_finished(monkeypatch):
    sizes, planner = [], proposer.Planner

    def counting(state, training, tuning):
        sizes.append(len(training.archive.batch))
        return planner(state, training, tuning)

    monkeypatch.setattr(proposer, "Planner", counting)
    algorithm = R2HCAEMOA.surrogate().setup(Traced(), termination=("n_eval", 80), seed=1)
    waiting = list(algorithm.ask())
    while not sizes:
        algorithm.tell(
            [algorithm.evaluator.eval(algorithm.problem, waiting.pop(0)) for _ in range(3)]
        )
        waiting += list(algorithm.ask())
    assert sizes[0] == 2 * 4 + 10


def test_the_front_is_as_good_as_that_of_batches(solve):
    problem, volume = get_problem("dtlz2", n_var=8, n_obj=3), HV(np.full(3, 1.1))
    batches = minimize(problem, R2HCAEMOA(30), ("n_eval", 2000), seed=1)
    assert volume(solve(problem, 2000, R2HCAEMOA(30), n_workers=8).F) > 0.98 * volume(batches.F)


def test_a_warm_start_is_free(solve, kind, tmp_path):
    known, problem = solve(Traced(), 10).pop, Traced(tmp_path)
    res = solve(problem, 25, kind(10, sampling=known, trust_sampling=True))
    assert res.algorithm.evaluator.n_eval == len(problem.calls()) == 25
    assert not set(problem.calls()) & set(map(tuple, known.get("X")))


def test_given_designs_come_first_even_if_there_are_fewer_than_workers(solve, kind, tmp_path):
    X, problem = np.random.default_rng(0).random((2, 4)), Traced(tmp_path)
    solve(problem, 20, kind(10, sampling=X), n_workers=8)
    assert np.array_equal(problem.calls()[:2], X) and len(problem.calls()) == 20


def test_a_small_space_ends_the_run(solve, tmp_path):
    problem = Traced(tmp_path, xl=0, xu=1, vtype=int)
    res = solve(problem, 100)
    assert len(problem.calls()) - 1 == len(set(problem.calls())) == 16
    assert not res.algorithm.has_next()


def test_constraints_and_other_outputs_reach_the_members(solve, kind):
    class Vectorised(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            out["F"], out["G"] = np.array(list(map(values, X))), 0.3 - X[:, 0]
            out["mass"] = X.sum(axis=1)

    problem, paid = Vectorised(n_var=4, n_obj=3, n_ieq_constr=1, xl=0, xu=1), []
    res = solve(problem, 40, kind(10, evaluator=Evaluator(callback=paid.extend)))
    assert (res.X[:, 0] >= 0.3).all() and len(paid) == 40
    assert np.allclose(res.opt.get("mass"), res.X.sum(axis=1))


def test_the_result_can_be_stored_and_go_on(solve, kind):
    given = kind(10)
    algorithm = pickle.loads(pickle.dumps(solve(Traced(), 33, given).algorithm))
    assert algorithm.run_until(("n_eval", 50)).algorithm.evaluator.n_eval == 50
    assert given.problem is None


def test_an_exception_is_one_failed_evaluation(solve, kind, tmp_path, log):
    problem = Troubled(tmp_path, *["raises"] * 18, "exits", None, None, "raises")
    with pytest.warns(RuntimeWarning, match="(?s)run goes on.*Traceback.*mesh"):
        res = solve(problem, 40, kind(10, eliminate_duplicates=True), log=log)
    errors = read_log(log).error
    assert len(errors) == len(problem.calls()) == 40
    assert errors.notna().sum() == res.algorithm._engine.failures.count == 20
    assert "DROP TABLE evaluations; --" in errors[0] and "SystemExit: 2" in errors[18]
    assert np.isfinite(res.F).all()


def test_a_logged_traceback_starts_where_the_simulator_is_called(solve, tmp_path, log):
    solve(Troubled(tmp_path, "raises"), 10, log=log)
    [error] = read_log(log).error.dropna()
    caller, *others = re.findall(r'File "(.*)", line', error)
    assert "pymoo" in caller and others and all(it.endswith("simulators.py") for it in others)


@pytest.mark.parametrize(("n_eval", "n_tried"), [(3, 3), (1000, 20)])
def test_a_bug_stops_the_run_and_spoils_no_log(solve, tmp_path, log, n_eval, n_tried):
    class Buggy(Traced):
        def misbehave(self, x):
            return x[99]

    problem = Buggy(tmp_path)
    with pytest.raises(RuntimeError, match=r"(?s)all failed.*x\[99\].*IndexError"):
        solve(problem, n_eval, log=log)
    assert len(problem.calls()) == n_tried and read_log(log).empty
    solve(Traced(), 12, log=log)
    assert read_log(log).feasible.tolist() == [True] * 12


def test_a_resumed_run_is_on_trial_too(solve, log, monkeypatch):
    solve(Traced(), 12, log=log)
    monkeypatch.setattr(time, "sleep", lambda seconds: {}["no licence"])
    with pytest.raises(RuntimeError, match="no licence"):
        solve(Traced(), 500, log=log)
    assert len(read_log(log)) == 12
    solve(Traced(), 14, log=log, adopt_log=True)  # Two failures are no proof.
    assert read_log(log).error.notna().sum() == 2


def test_a_thread_that_is_late_is_not_waited_for(solve, tmp_path, log, clock):
    release = threading.Event()

    class Stuck(Troubled):
        def hangs(self):
            release.wait(120)

        def works(self):
            clock.now += 1 / 8

    problem = Stuck(tmp_path, "hangs", *["works"] * 19, delay=0.05)
    with ThreadPoolExecutor(2) as executor:
        solve(problem, 20, executor=executor, timeout=1, log=log)
        errors = read_log(log).error
        release.set()
    assert len(errors) == 20 and errors.dropna().tolist() == ["It passed the timeout of 1 s."]
    assert errors.first_valid_index() in (8, 9, 10)  # Its time runs out after eight of the rest.


def test_an_executor_that_is_all_stuck_ends_the_run(solve, clock):
    together, release = threading.Barrier(2), threading.Event()

    class Stuck(Traced):
        def misbehave(self, x):
            together.wait(120)
            while clock.now < 10_000 and not release.wait(0.01):
                clock.now += 2

    with ThreadPoolExecutor(2) as executor:
        with pytest.raises(RuntimeError, match="cannot stop them"):
            solve(Stuck(), executor=executor, timeout=1)
        release.set()
    assert clock.now > workers._PATIENCE


def test_a_problem_in_threads_is_never_pickled(solve, threads):
    problem = Traced()
    problem.lock = threading.Lock()
    assert len(solve(problem, executor=threads).F)
    with pytest.raises(TypeError, match="problem cannot be sent"):
        solve(problem, executor=None)


class OwnEvaluator(Evaluator):
    pass


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"algorithm": NSGA2()}, "NSGA2"),
        ({"algorithm": HypE()}, "HypE"),
        ({"algorithm": AdaptiveEpsilonConstraintHandling(R2HCAEMOA())}, "AdaptiveEpsilon"),
        ({"algorithm": R2HCAEMOA}, "not a class"),
        ({"algorithm": R2HCAEMOA().setup(Traced())}, "already been set up"),
        ({"algorithm": R2HCAEMOA(evaluator=OwnEvaluator())}, "OwnEvaluator"),
        ({"problem": "dtlz2"}, "problem"),
        ({"termination": ("n_eval", 0)}, "n_eval"),
        ({"n_workers": 0}, "n_workers"),
        ({"n_worker": 2}, "n_worker"),
        ({"timeout": "60"}, "timeout"),
        ({"executor": 4}, "executor"),
        ({"executor": Executor()}, "n_workers"),
        ({"log": 7}, "log"),
        ({"adopt_log": "yes"}, "adopt_log"),
    ],
)
def test_bad_arguments_are_refused_by_name(change, words, log):
    good = {"problem": Traced(), "algorithm": R2HCAEMOA(), "termination": ("n_eval", 5), "log": log}
    with pytest.raises((TypeError, ValueError), match=words):
        minimize_async(**good | change)
    assert not list(log.parent.iterdir())


class Either(ElementwiseProblem):
    """It has `vars` and array bounds, so only an evaluation shows which designs it takes."""

    def __init__(self, names):
        variables = {name: Real(bounds=(0, 1)) for name in "ab"}
        super().__init__(vars=variables, n_obj=2, xl=np.zeros(2), xu=np.ones(2))
        self.names = names

    def _evaluate(self, x, out, *args, **kwargs):
        a, b = (x[name] for name in self.names)
        out["F"] = [a + b, 1 - a + b]


@pytest.mark.parametrize("names", ["ab", (0, 1)])
def test_designs_are_dicts_or_arrays_as_the_problem_needs_on_resuming_too(solve, kind, log, names):
    for n_eval in (25, 40):
        assert solve(Either(names), n_eval, kind(10), log=log).algorithm.evaluator.n_eval == n_eval
        assert read_log(log).feasible.tolist() == [True] * n_eval


def test_if_neither_kind_works_both_errors_are_shown(solve):
    with pytest.raises(RuntimeError, match=r"(?s)KeyError: 'c'.*FloatRandomSampling.*IndexError"):
        solve(Either("cd"))


@pytest.mark.parametrize("options", [["auto", 2, 0.5, "2"], [(8, 8), (16, 4), None]])
def test_options_reach_the_workers_and_come_back_from_the_log_as_they_are(
    solve, kind, log, options
):
    class Chosen(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = [x["x"] + options.index(x["k"]), -x["x"] - options.index(x["k"])]

    problem = Chosen(vars={"x": Real(bounds=(0, 1)), "k": Choice(options=options)}, n_obj=2)
    for n_eval in (25, 26):
        res = solve(problem, n_eval, kind(30, noisy=False), log=log)
    assert {id(x["k"]) for x in res.X} == set(map(id, options)) and len(res.X) == 26


def test_a_time_limit_that_has_passed_at_once_still_allows_the_first_evaluations(solve):
    assert len(solve(Traced(), ("time", 1e-9)).F)


class Queueing(ThreadPoolExecutor):
    """As a process pool does, it calls a task running that no worker has yet."""

    def submit(self, function, *args):
        future = Future()
        future.set_running_or_notify_cancel()
        super().submit(lambda: future.set_result(function(*args)))
        return future


def test_time_in_an_executors_queue_does_not_count_towards_the_timeout(solve, log, clock):
    class Foreign(Executor):
        def submit(self, function, *args):
            return queue.submit(function, *args)

    def start_slowly():
        for _ in range(10):
            clock.now += 1
            time.sleep(0.03)

    class Hanging(Traced):
        def misbehave(self, x):
            if current_evaluation().number == 4:
                start_slowly()

    with Queueing(1, initializer=start_slowly) as queue:
        solve(Hanging(), 8, executor=Foreign(), n_workers=2, timeout=2, log=log)
    assert read_log(log).error.dropna().index.tolist() == [3]


@pytest.fixture
def cluster():
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "silence_logs": 100}
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, **local) as cluster:
        yield cluster


def test_an_adaptive_cluster_is_given_work_for_all_that_it_may_have(solve, cluster, tmp_path):
    class Meeting(Traced):
        def misbehave(self, x):
            assert eventually(lambda: len(self.calls()) >= 3)

    cluster.adapt(minimum=0, maximum=3, interval="50ms", target_duration="10ms")
    with Client(cluster) as client:
        res = solve(Meeting(tmp_path), 3, executor=client.get_executor(), n_workers=None)
    assert res.algorithm._engine.failures.count == 0


def test_a_cluster_without_workers_is_not_waited_for_in_silence(solve, cluster, monkeypatch):
    said = []

    def rescue(message, *args, **kwargs):
        said.append(message)
        cluster.scale(1)

    monkeypatch.setattr(backends, "_SILENCE", -1)
    monkeypatch.setattr(backends, "warnings", SimpleNamespace(warn=rescue))
    with Client(cluster) as client:
        assert len(solve(Traced(), 3, executor=client).pop) == 3
    assert len(said) == 1 and "no worker" in said[0]
