"""Real processes and a real cluster, which hang, crash and get killed."""

import multiprocessing
import os
import random
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, contextmanager
from multiprocessing.pool import ThreadPool
from pathlib import Path
from textwrap import dedent

import loky
import nbformat
import numpy as np
import pytest
from distributed import Client
from nbclient import NotebookClient
from pymoo.core.variable import Real
from pymoo.parallelization.starmap import StarmapParallelization
from pymoo.problems.functional import FunctionalProblem
from simulators import SEEDED_ON_IMPORT, Traced, Troubled, alive, designs, eventually, time_only

from pymoo_r2hca import NamedProblem, current_evaluation, read_log
from pymoo_r2hca._workers import processes

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="They send signals."),
    pytest.mark.filterwarnings("ignore:.*only once:RuntimeWarning"),
]
SPAWN = multiprocessing.get_context("spawn")


class Travelling(Troubled):
    def __setstate__(self, state):
        vars(self).update(state)
        self.note("arrivals", os.getpid())


@contextmanager
def script(folder, problem, options="", before=""):
    """A user's script, with no guard around its main part."""
    (folder / "script.py").write_text(
        "from concurrent.futures import ThreadPoolExecutor\n"
        "from simulators import *\n"
        "from pymoo_r2hca import *\n"
        f"folder = {str(folder)!r}\n{before}\n"
        f"minimize_async({problem}, R2HCAEMOA(10, noisy=False), ('n_eval', 150),\n"
        f"               log='run.db', seed=1, {options})"
    )
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([sys.executable, "script.py"], cwd=folder, env=env, **options) as child:
        try:
            yield child
        finally:
            child.kill()


def test_hangs_and_crashes_are_one_failure_each_and_leave_no_process(
    solve, tmp_path, log, monkeypatch
):
    problem = Troubled(tmp_path, "crashes", "hangs", "spins", None, "stops", "raises")
    timeouts = time_only(problem.hung, monkeypatch.setattr)
    solve(problem, executor=None, n_workers=2, timeout=0.2, log=log)
    errors = read_log(log).error
    assert len(errors) == len(problem.calls()) == 30 and timeouts == {0.2}
    assert sorted(errors.dropna())[:4] == [
        *["It passed the timeout of 0.2 s."] * 2,
        "Its process ended with signal 9.",
        "Its process ended with status 0.",
    ]
    assert errors.notna().sum() == 5 and problem.survivors(patience=60) == []


def test_a_timeout_ends_the_evaluations_programs_at_once(solve, tmp_path, monkeypatch):
    problem, left = Troubled(tmp_path, "hangs"), []

    def look(algorithm):
        eventually(lambda: len(problem.survivors()) <= 1, 60)  # Even dying needs a free core.
        left.append(len(problem.survivors()))

    time_only(problem.hung, monkeypatch.setattr)
    solve(problem, 10, executor=None, n_workers=1, timeout=0.2, callback=look)
    assert left == [1]  # The new worker.


def test_the_problems_arrival_does_not_count_towards_the_timeout(solve, tmp_path, log, monkeypatch):
    class Bulky(Traced):
        def __setstate__(self, state):
            vars(self).update(state)
            self.note("arriving", os.getpid())
            time.sleep(0.3)
            self.note("arrived", os.getpid())

    problem = Bulky(tmp_path)
    time_only(
        lambda: set(problem.notes("arriving")) - set(problem.notes("arrived")), monkeypatch.setattr
    )
    solve(problem, 2, executor=None, n_workers=1, timeout=0.01, log=log)
    assert read_log(log).feasible.tolist() == [True] * 2


@pytest.mark.parametrize(
    ("on_sigterm", "grace", "ending"),
    [
        ("time.sleep(0.1); print('returned')", 120, (0, "returned\n")),
        ("time.sleep(600)", 0.1, (-9, "")),
    ],
    ids=["obliging", "stubborn"],
)
def test_a_solver_has_time_to_return_its_licence_before_it_is_killed(
    monkeypatch, on_sigterm, grace, ending
):
    monkeypatch.setattr(processes, "_GRACE", grace)
    code = f"""
        import signal, time
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
        print("ready", flush=True)
        signal.sigwait([signal.SIGTERM])
        {on_sigterm}
    """
    options = {"stdout": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-c", dedent(code)], **options) as solver:
        try:
            assert solver.stdout.readline() == "ready\n"
            processes._end([solver.pid])
            assert (solver.wait(120), solver.stdout.read()) == ending
        finally:
            solver.kill()


def test_a_worker_that_dies_while_idle_costs_no_evaluation(solve, tmp_path, log):
    problem = Travelling(tmp_path)

    def kill(algorithm):
        if algorithm.n_gen == 1:
            os.kill(problem.notes("pids")[0], signal.SIGKILL)
            eventually(lambda: not alive(problem.notes("pids")[0]))

    res = solve(problem, executor=None, n_workers=1, callback=kill, log=log)
    assert len(problem.calls()) == 30 and read_log(log).error.isna().all()
    assert len(problem.notes("arrivals")) == 2
    assert np.array_equal(res.X, solve(Traced(), n_workers=1).X)


def test_lambdas_and_a_problem_with_a_runner_of_its_own(solve):
    with ThreadPool(1) as pool:
        runner, shift = StarmapParallelization(pool.starmap), 3
        objectives = [lambda x: x[0], lambda x: shift - x[0]]
        problem = FunctionalProblem(1, objectives, xl=0, xu=1, elementwise_runner=runner)
        assert np.allclose(solve(problem, executor=None, n_workers=1).F.sum(axis=1), 3)
        assert problem.elementwise_runner is runner


def test_a_notebook_with_its_own_class(tmp_path, monkeypatch):
    code = """
        from pymoo.core.problem import ElementwiseProblem
        from pymoo_r2hca import R2HCAEMOA, minimize_async
        other = lambda x: 1 - x
        class Line(ElementwiseProblem):
            def _evaluate(self, x, out, **kwargs):
                out["F"] = x[0], other(x[0])
        line = Line(n_var=1, n_obj=2, xl=0, xu=1)
        minimize_async(line, R2HCAEMOA(10), ("n_eval", 10), n_workers=1, log="run.db")
    """
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(dedent(code))])
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    table = read_log(tmp_path / "run.db")
    assert len(table) == 10 and np.allclose(table.f1 + table.f2, 1)


@pytest.mark.parametrize(("trouble", "words"), [("raises", "mesh"), ("crashes", "as they start")])
def test_a_problem_that_cannot_arrive_stops_the_run(solve, trouble, words):
    class Broken(Troubled):
        def __setstate__(self, state):
            getattr(self, trouble)()

    with pytest.raises(RuntimeError, match=words):
        solve(Broken(None), executor=None, n_workers=1)


@pytest.mark.parametrize(("executor", "n_workers"), [(None, 1025), (Executor(), 10**9)])
def test_an_absurd_number_of_workers_is_refused(solve, executor, n_workers):
    with pytest.raises(ValueError, match="n_workers must be at most 1,024"):
        solve(Traced(), executor=executor, n_workers=n_workers)


def awkward_problem():
    """Its outputs cannot be pickled, cannot be loaded, or hold themselves."""

    class Unloadable:
        def __reduce__(self):
            return int, ("not a number",)

        def __repr__(self):
            return "mesh"

    def simulate(x):
        loop = [1]
        loop.append(loop)
        others = {"lock": threading.Lock(), "mesh": Unloadable(), "loop": loop, "sizes": [1, 2]}
        return {"p": x["a"], "q": 1 - x["a"]} | others

    return NamedProblem(simulate, {"a": Real(bounds=(0, 1))}, minimise=["p", "q"])


def assert_awkward_outputs_are_kept(table):
    assert len(table) == 3 and table.p.tolist() == table.a.tolist()
    assert table.lock.str.contains("_thread.lock").all()
    assert table[["mesh", "loop", "sizes"]].values.tolist() == [["mesh", "[1, [...]]", [1, 2]]] * 3


@pytest.mark.parametrize("executor", [None, ThreadPoolExecutor(1)], ids=["process", "thread"])
def test_an_output_that_cannot_travel_is_kept_as_its_repr(solve, log, executor):
    solve(awkward_problem(), 3, executor=executor, n_workers=1, log=log)
    assert_awkward_outputs_are_kept(read_log(log))


def test_a_simulator_may_close_stdout_and_keep_much_in_memory(solve, tmp_path, log):
    class Untidy(Traced):
        def misbehave(self, x):
            sys.stdout.close()
            if current_evaluation().number == 1:
                self.model = np.ones(45_000_000)
                time.sleep(1.1)  # loky looks at a process's memory once a second.

    solve(problem := Untidy(tmp_path), 3, executor=None, n_workers=1, log=log)
    assert read_log(log).feasible.tolist() == [True] * 3
    assert len(set(problem.notes("pids"))) == 1


def test_a_worker_that_dies_in_the_middle_of_its_answer_lets_the_script_end(tmp_path):
    code = """
        from multiprocessing.connection import Connection
        def send_half(pipe, data):
            os.write(pipe.fileno(), b"\\0\\0\\1\\0half")
            os._exit(3)
        class Cut(Traced):
            def misbehave(self, x):
                if current_evaluation().number == 150:
                    Connection.send_bytes = send_half
    """
    with script(tmp_path, "Cut()", "n_workers=1", dedent(code)) as child:
        assert child.wait(120) == 0
    errors = read_log(tmp_path / "run.db").error
    assert errors.dropna().tolist() == ["Its process ended with status 3."]


def noisy_problem(folder, *troubles):
    """It draws from every kind of generator, kept in every kind of place."""
    in_closure = random.Random(0)

    class Noisy(Troubled):
        def misbehave(self, x):
            child = self.modern.spawn(1)[0]
            numpys = (self.modern, self.legacy, child, SEEDED_ON_IMPORT, np.random)
            draws = [it.normal() for it in numpys] + [in_closure.random(), random.random()]
            self.note("draws", draws)
            super().misbehave(x)

        def __setstate__(self, state):
            vars(self).update(state)
            np.random.seed(0)  # As a module may do when it is imported.
            random.seed(1)

    problem = Noisy(folder, *troubles)
    problem.modern, problem.legacy = np.random.default_rng(2), np.random.RandomState(3)
    problem.legacy.normal()  # It now holds a second value.
    return problem


def assert_no_draw_is_repeated(problem):
    assert len(set(problem.notes("pids"))) > 1
    draws = np.array(problem.notes("draws"))
    assert len(np.unique(draws)) == draws.size


def test_each_worker_draws_its_own_random_numbers(solve, tmp_path, log):
    problem = noisy_problem(tmp_path, "meets", None, "crashes")
    solve(problem, 6, executor=None, n_workers=2, log=log)
    with ProcessPoolExecutor(1, SPAWN) as executor:
        solve(problem, 8, executor=executor, n_workers=1, log=log, adopt_log=True)
    assert_no_draw_is_repeated(problem)


def test_threads_leave_the_callers_generators_alone(solve, threads):
    generator = np.random.default_rng(0)
    solve(Traced(), 4, executor=threads)
    assert generator.random() == np.random.default_rng(0).random()


def test_sigkill_at_random_moments_loses_and_repeats_nothing(tmp_path, log):
    problem, rng, kept = Traced(tmp_path), random.Random(0), []
    threads = "executor=ThreadPoolExecutor(2)"
    for life, options in enumerate([threads, "n_workers=2", threads]):
        before = len(problem.calls())
        moment = before + rng.randint(3, 20)
        problem.note("ration", 1000 if life == 2 else moment + 5)
        with script(
            tmp_path, "Rationed(folder, delay=0.01)", f"{options}, adopt_log=True"
        ) as child:
            if life == 2:
                assert child.wait(200) == 0, child.stderr.read()
            else:
                assert eventually(lambda n=moment: len(problem.calls()) >= n)
                time.sleep(rng.random() / 100)
        assert problem.survivors(patience=60) == []
        assert not set(problem.calls()[before:]) & set(kept)
        now = designs(read_log(log))
        assert now[: len(kept)] == kept
        kept = now
    assert len(kept) == len(set(kept)) == 150
    assert len(problem.calls()) <= 150 + 2 * 2
    assert read_log(log).error.isna().all()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_end_from_outside_leaves_no_process(tmp_path, log, solve, how):
    problem = Troubled(tmp_path)
    with script(
        tmp_path, "Troubled(folder, *[None] * 12, 'hangs', 'hangs')", "n_workers=2"
    ) as child:
        assert eventually(lambda: len(problem.hung()) == 2)
        assert len(set(problem.notes("pids"))) == 8
        with pytest.raises(RuntimeError, match="Another run"):
            solve(problem, log=log)
        os.killpg(child.pid, how)  # As a terminal does.
        assert child.wait(60) == -how
        if how == signal.SIGINT:  # The script ends its workers, and does not leave that to them.
            assert not any(map(alive, problem.hung()))
        assert problem.survivors(patience=60) == []
        if how == signal.SIGINT:
            line = child.stderr.read().splitlines()[-1]
            assert "run.db" in line and "repeat the same call" in line
    assert read_log(log).feasible.tolist() == [True] * 12


def test_a_full_disk_stops_the_run_and_keeps_the_log(tmp_path, log, solve):
    limit = (
        "import resource\nfrom pymoo.optimize import minimize\n"
        "minimize(Traced(), R2HCAEMOA(10), ('n_eval', 150))\n"  # Numba's cache needs room too.
        "resource.setrlimit(resource.RLIMIT_FSIZE, (34_000, 34_000))"
    )
    with script(tmp_path, "Traced()", "executor=ThreadPoolExecutor(2)", limit) as child:
        assert "What it held is intact" in child.communicate(timeout=200)[1]
    with closing(sqlite3.connect(log)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    kept = designs(read_log(log))
    assert 0 < len(kept) < 150
    solve(Traced(), 150, log=log)
    assert designs(read_log(log))[: len(kept)] == kept and len(read_log(log)) == 150


def test_a_process_pool_gets_the_problem_once_and_is_replaced_if_it_breaks(solve, tmp_path, log):
    problem = Travelling(tmp_path, *[None] * 33, "crashes")
    with ProcessPoolExecutor(2, SPAWN) as executor:
        solve(problem, executor=executor, log=log)
        assert len(problem.notes("arrivals")) == len(set(problem.notes("pids")))
        with pytest.warns(RuntimeWarning, match="goes on in local processes"):
            solve(problem, 50, executor=executor, log=log)
    errors = read_log(log).error
    assert len(errors) == 50 and errors.notna().sum() == 1


def test_a_process_pool_with_state_of_its_own_is_not_replaced(solve, tmp_path, log):
    with ProcessPoolExecutor(1, SPAWN, os.getpid) as executor, pytest.raises(BrokenExecutor):
        solve(Troubled(tmp_path, None, None, "crashes"), executor=executor, log=log)
    assert read_log(log).feasible.tolist() == [True] * 2


def test_a_broken_process_is_replaced_and_a_design_that_breaks_it_is_found(solve, tmp_path, log):
    class Poisoned(Traced):
        broken = False

        def misbehave(self, x):
            self.note("slots", [current_evaluation().slot, os.getpid()])
            self.broken |= len(self.calls()) > 20 and tuple(x) == self.calls()[20]
            if self.broken:
                raise MemoryError

    with pytest.warns(RuntimeWarning, match="has been replaced"):
        solve(problem := Poisoned(tmp_path), 30, executor=None, n_workers=1, log=log)
    table = read_log(log)
    assert len(table) == 30 and designs(table[table.error.notna()]) == [problem.calls()[20]]
    assert len(set(problem.notes("pids"))) == 3


def test_a_script_gets_its_share_of_threads_and_may_use_pools_of_its_own(tmp_path, monkeypatch):
    for name in ("OMP", "OPENBLAS"):
        monkeypatch.delenv(f"{name}_NUM_THREADS", raising=False)
    monkeypatch.setenv("MKL_NUM_THREADS", "7")
    code = """
        import multiprocessing, threadpoolctl
        def square(value):
            return value * value
        class Pooled(Traced):
            def misbehave(self, x):
                if (evaluation := current_evaluation()).number <= 2:
                    context = multiprocessing.get_context([None, "spawn"][evaluation.slot])
                    with context.Pool(1) as pool:
                        self.note("squares", pool.map(square, [2, 3]))
                    pools = {it["num_threads"] for it in threadpoolctl.threadpool_info()}
                    self.note("threads", [*pools, os.environ["MKL_NUM_THREADS"]])
                self.note("slots", [evaluation.slot, os.getpid()])
    """
    with script(tmp_path, "Pooled(folder)", "n_workers=2", dedent(code)) as child:
        assert child.wait(200) == 0, child.stderr.read()
    problem = Traced(tmp_path)
    assert problem.notes("squares") == [[4, 9]] * 2
    assert problem.notes("threads") == [[max(loky.cpu_count() // 2, 1), "7"]] * 2
    assert len(set(map(tuple, problem.notes("slots")))) == 2  # A slot keeps its process.


def test_a_dask_cluster(solve, tmp_path_factory):
    def run(make_problem, n_eval, **options):
        folder = tmp_path_factory.mktemp("dask")
        problem = make_problem(folder)
        if "timeout" in options:
            client.run(time_only, Troubled(folder).hung)
        solve(problem, n_eval, executor=client, n_workers=None, log=folder / "run.db", **options)
        table = read_log(folder / "run.db")
        assert len(table) == n_eval
        return problem, table

    def kill_a_worker(algorithm):
        if algorithm.n_gen == 1:
            os.kill(pids[0], signal.SIGKILL)

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 100}
    with Client(n_workers=2, threads_per_worker=1, **local) as client:
        pids = list(client.run(os.getpid).values())
        problem, table = run(lambda folder: noisy_problem(folder, "meets", "crashes"), 6)
        assert table.error.dropna().tolist() == ["Its process ended with signal 9."]
        assert len(problem.calls()) == 6
        assert_no_draw_is_repeated(problem)

        problem, table = run(lambda folder: Travelling(folder, "hangs"), 12, timeout=0.2)
        assert table.error.dropna().tolist() == ["It passed the timeout of 0.2 s."]
        assert len(problem.notes("arrivals")) <= 3 and problem.survivors(patience=60) == []
        assert all(map(alive, pids))

        assert_awkward_outputs_are_kept(run(lambda folder: awkward_problem(), 3)[1])
        problem, table = run(lambda folder: Traced(folder, 0.03), 20, callback=kill_a_worker)
        assert table.error.isna().all() and problem.survivors(patience=60) == []
