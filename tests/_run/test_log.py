import shutil
import sqlite3
import threading
from contextlib import closing
from decimal import Decimal
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from simulators import Traced, Troubled, designs, values

from pymoo_r2hca import R2HCAEMOA, read_log

pytestmark = pytest.mark.filterwarnings("ignore:.*only once:RuntimeWarning")


def interrupt_at(n_eval):
    def callback(algorithm):
        if algorithm.evaluator.n_eval >= n_eval:
            raise KeyboardInterrupt

    return callback


def test_the_table_holds_each_evaluation_exactly(solve, tmp_path, log):
    problem = Traced(tmp_path, delay=0.01)
    solve(problem, log=log)
    table = read_log(log)
    assert " ".join(table) == "x1 x2 x3 x4 f1 f2 f3 feasible seconds finished error"
    assert designs(table) == problem.calls()
    assert np.array_equal(table[["f1", "f2", "f3"]], list(map(values, problem.calls())))
    assert (table.seconds >= 0.002).all() and table.finished.is_monotonic_increasing
    assert {path.name for path in tmp_path.glob("run*")} == {"run.db"}


def test_an_equality_must_be_met_from_both_sides(solve, log):
    class Balanced(Traced):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"], out["H"] = values(x), [0, x[0]]

    X = np.zeros((7, 4))
    X[:, 0] = -1, -2e-4, -1e-4, 0, 1e-4, 2e-4, 1  # pymoo's tolerance is 1e-4.
    solve(Balanced(n_eq_constr=2, xl=-1.0), 7, R2HCAEMOA(7, sampling=X), log=log)
    table = read_log(log)
    assert table.h2.tolist() == X[:, 0].tolist()
    assert table.h2[table.feasible].tolist() == [-1e-4, 0, 1e-4]


def test_each_evaluation_is_in_the_file_before_it_is_told(solve, log, threads):
    counts = []

    def read(algorithm):
        counts.append(len(read_log(log)) - algorithm.evaluator.n_eval)

    solve(Traced(), log=log, executor=threads, callback=read)
    assert len(counts) == 3 and min(counts) >= 0


@pytest.mark.parametrize("seed", [1, None])
def test_a_larger_budget_extends_the_run(solve, kind, tmp_path, log, seed):
    problem = Traced(tmp_path)
    for n_eval in (4, 23, 23, 24, 60):
        res = solve(
            problem, n_eval, kind(10, eliminate_duplicates=True), log=log, adopt_log=True, seed=seed
        )
        assert res.algorithm.evaluator.n_eval == len(problem.calls()) == n_eval
    assert designs(read_log(log)) == problem.calls()
    assert len(set(problem.calls()[:50])) >= 48 and len(set(problem.calls())) >= 55
    with pytest.warns(UserWarning, match="already holds 60"):
        assert solve(problem, 5, kind(10), log=log).algorithm.evaluator.n_eval == 60


@pytest.mark.parametrize("warm", [False, True])
def test_an_interrupted_run_has_the_generations_of_a_whole_one(solve, kind, tmp_path, log, warm):
    algorithm = kind(10, sampling=solve(Traced(), 6).pop if warm else None, trust_sampling=True)
    whole = solve(Traced(), ("n_gen", 6), algorithm).algorithm.evaluator.n_eval
    problem = Traced(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        solve(problem, ("n_gen", 6), algorithm, log=log, callback=interrupt_at(15), n_workers=7)
    assert designs(read_log(log))[6 * warm :] == problem.calls()
    solve(problem, ("n_gen", 6), algorithm, log=log, adopt_log=True)
    assert len(problem.calls()) == whole


def test_an_interruption_keeps_results_but_not_errors_and_the_rest_come_first(
    solve, tmp_path, log, monkeypatch
):
    def interrupt(problem):
        raise KeyboardInterrupt

    monkeypatch.setattr(Troubled, "hangs", interrupt)
    X = np.random.default_rng(0).random((9, 4))
    with pytest.raises(KeyboardInterrupt):
        solve(Troubled(tmp_path, None, "raises", "hangs"), 30, R2HCAEMOA(sampling=X), log=log)
    assert np.array_equal(designs(read_log(log)), X[:1])
    solve(Traced(), 12, R2HCAEMOA(sampling=X), log=log, adopt_log=True)
    assert np.array_equal(designs(read_log(log))[:9], X)


@pytest.mark.parametrize("kind", ["default", "surrogate"], indirect=True)
def test_unfinished_designs_are_evaluated_once_and_not_proposed_again(solve, kind, tmp_path, log):
    class Interrupted(Traced):
        def misbehave(self, x):
            if len(self.calls()) == 3:
                raise KeyboardInterrupt

    problem = Interrupted(tmp_path, xl=0, xu=1, vtype=int)
    space = list(product((0, 1), repeat=4))
    algorithm = kind(10, sampling=np.array(space[:10]), noisy=False)
    with pytest.raises(KeyboardInterrupt):
        solve(problem, 100, algorithm, log=log)
    assert designs(read_log(log)) == space[:2]
    # With more workers than unfinished designs, new ones are proposed while those are still out.
    solve(problem, 100, algorithm, log=log, adopt_log=True, n_workers=14)
    assert problem.calls()[3:11] == space[2:10]
    assert sorted(problem.calls()[11:]) == space[10:]
    assert sorted(designs(read_log(log))) == space


def test_a_resumed_run_has_the_result_of_the_first(solve, log):
    problem, algorithm = get_problem("carside"), R2HCAEMOA.surrogate()
    first, again = (solve(problem, 40, algorithm, log=log) for _ in range(2))
    for key in "XFG":
        assert np.array_equal(first.pop.get(key), again.pop.get(key))
    assert read_log(log).feasible.tolist() == first.pop.get("feas").tolist()


class Mixed(ElementwiseProblem):
    def __init__(self):
        variables = {
            "f1": Real(bounds=(0, 1)),
            "n": Integer(bounds=(1, 9)),
            "on": Binary(),
            'a"; --': Choice(options=["=1+1", "007"]),
            "law": Choice(options=[np.sin, np.cos]),
        }
        super().__init__(vars=variables, n_obj=2, n_eq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x["f1"] + x["on"], x["law"](x["f1"]) + x["n"]]
        out["H"], out["note"], out["curve"] = [x["on"]], "=A1", [1.0, np.inf]


def test_named_variables_and_other_outputs(solve, log):
    first, again = (solve(Mixed(), 30, R2HCAEMOA.surrogate(), log=log).pop for _ in range(2))
    assert first.get("X").tolist() == again.get("X").tolist()
    assert np.array_equal(first.get("curve"), again.get("curve"))
    solve(Mixed(), 50, log=log)
    table = read_log(log)
    assert set(table['x_a"; --']) == {"=1+1", "007"} and set(table.x_law) == {"sin", "cos"}
    assert set(table.out_note) == {"=A1"} and table.error.isna().all()
    assert table.feasible.equals(~table.x_on) and table.x_n.dtype == int


@pytest.mark.parametrize("vtype", [int, bool])
def test_discrete_designs_keep_their_type_and_are_not_repeated(solve, tmp_path, log, vtype):
    class Discrete(Traced):
        def _evaluate(self, x, out, *args, **kwargs):
            assert x.dtype == vtype
            super()._evaluate(x.astype(float), out)

    problem = Discrete(tmp_path, n_var=5, xl=0, xu=1, vtype=vtype)
    for n_eval in (15, 100):
        solve(problem, n_eval, R2HCAEMOA(10, noisy=False), log=log, adopt_log=True)
    assert len(problem.calls()) == len(set(problem.calls())) == 32


def test_a_design_that_the_simulator_corrects(solve, kind, log):
    class Snapping(Traced):
        def _evaluate(self, x, out, *args, **kwargs):
            out["X"], out["F"] = x.round(1), values(x.round(1))

    for n_eval in (20, 40):
        res = solve(Snapping(), n_eval, kind(10), log=log)
    for X in (res.pop.get("X"), np.array(designs(read_log(log)))):
        assert np.array_equal(X, X.round(1))


def two(second):
    return FunctionalProblem(2, [lambda x: x[0], second], xl=0, xu=1)


@pytest.mark.parametrize(
    ("first", "second", "words", "adoptable"),
    [
        (Traced(), Traced(n_var=5), "another problem: n_var was 4, is now 5", False),
        (Traced(), Mixed(), "another problem: n_var", False),
        (get_problem("dtlz2"), get_problem("dtlz3"), "has changed.*had f1 = .*now gives", True),
        (two(lambda x: 1 - x[0]), two(lambda x: 1 + x[0]), "has changed.*had f2 =", True),
    ],
)
def test_another_problem_is_refused(solve, log, first, second, words, adoptable):
    solve(first, 12, log=log)
    before = read_log(log)
    with pytest.raises(ValueError, match=words) as refusal:
        solve(second, log=log, adopt_log=not adoptable)
    assert read_log(log).equals(before) and ("adopt_log" in str(refusal.value)) == adoptable
    if adoptable:
        solve(second, 20, log=log, adopt_log=True)
        solve(second, 30, log=log)
        assert len(read_log(log)) == 30


def test_a_problem_may_hold_a_model_of_many_linked_parts(solve, log):
    problem = Traced()
    problem.parts = [[] for _ in range(30)]
    for part in problem.parts:
        part += problem.parts
    for n_eval in (5, 10):
        solve(problem, n_eval, log=log)
    assert len(read_log(log)) == 10


def sql(path, statement):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(statement)
        connection.commit()


@pytest.mark.parametrize(
    "content", [b"\n", b"x1,f1\n0.5,2\n", bytes(4096), "database", "later", "cut"]
)
def test_other_files_are_refused_and_left_alone(solve, log, content):
    words = {"later": "format 4.*Upgrade", "cut": "damaged"}.get(content, "not an evaluation log")
    if content == "database":
        sql(log, "CREATE TABLE evaluations (x)")
    elif content == "later":
        solve(Traced(), log=log)
        sql(log, "PRAGMA user_version = 4")
    elif content == "cut":
        solve(Traced(), log=log)
        log.write_bytes(log.read_bytes()[:9000])
    else:
        log.write_bytes(content)
    before = log.read_bytes()
    for use in (lambda: solve(Traced(), log=log), lambda: read_log(log)):
        with pytest.raises(ValueError, match=words):
            use()
    assert log.read_bytes() == before and list(log.parent.iterdir()) == [log]


def test_paths(solve, tmp_path):
    path = tmp_path / "new folder" / "50% é?mode=ro#.db"
    with pytest.raises(FileNotFoundError, match="path"):
        read_log(path)
    solve(Traced(), log=str(path))
    assert len(read_log(path)) == 30
    with pytest.raises(IsADirectoryError, match="log must be a file"):
        solve(Traced(), log=tmp_path)
    (empty := tmp_path / "empty").touch()
    assert read_log(empty).empty
    solve(Traced(), log=empty)
    assert len(read_log(empty)) == 30


def test_a_second_writer_is_refused_under_any_name(solve, log):
    (link := log.with_name("link.db")).symlink_to(log)

    def intrude(algorithm):
        before = log.read_bytes()
        with pytest.raises(RuntimeError, match="Another run"):
            solve(Traced(), log=link)
        assert log.read_bytes() == before

    solve(Traced(), log=log, callback=intrude)
    assert len(read_log(log)) == 30


def test_a_slow_reader_only_delays_the_run(solve, log):
    def hold(algorithm):
        if algorithm.n_gen == 1:
            reader = sqlite3.connect(log, isolation_level=None, check_same_thread=False)
            reader.executescript("BEGIN; SELECT * FROM evaluations")
            threading.Timer(1.2, reader.close).start()

    solve(Traced(), log=log, callback=hold)
    assert len(read_log(log)) == 30


def test_a_log_of_format_1_opens_whole(solve, log):
    shutil.copy(Path(__file__).parents[1] / "data/log-format-1.db", log)
    table, problem = read_log(log), get_problem("carside")
    assert (len(table), table.error.notna().sum()) == (30, 1)
    done = table[table.error.isna()]
    F, G = problem.evaluate(np.array(designs(done)))
    assert np.allclose(done.filter(regex=r"^[fg]\d"), np.hstack([F, G]))
    with closing(sqlite3.connect(log)) as connection:
        [(n_out,)] = connection.execute("SELECT count(*) FROM unfinished")
    res = solve(problem, 30 + n_out, R2HCAEMOA.surrogate(), log=log)
    assert n_out == 10 and len(res.pop) == 40
    assert np.array_equal(res.pop.get("X")[:30], designs(table))
    assert read_log(log)[:30].equals(table)
    with closing(sqlite3.connect(log)) as connection:
        assert connection.execute("PRAGMA user_version").fetchall() == [(3,)]
    assert len(solve(problem, 45, R2HCAEMOA.surrogate(), log=log).pop) == 45


def test_a_log_of_format_1_is_left_alone_until_a_run_goes_on_from_it(solve, log):
    shutil.copy(Path(__file__).parents[1] / "data/log-format-1.db", log)
    before, problem = log.read_bytes(), get_problem("carside")
    assert len(solve(problem, 5, R2HCAEMOA.surrogate(sampling=log)).pop) == 35
    problem.xu[0] = 1.2
    assert log.read_bytes() == before
    with pytest.warns(UserWarning, match=r"xu\[0\] was 1.5, is now 1.2"):
        res = solve(problem, 50, log=log, retry_failures=True)
    assert res.X[:, 0].max() <= 1.2 and len(read_log(log)) == 50


def test_the_log_is_opened_as_python_3_15_and_a_windows_share_need(solve, log, monkeypatch):
    connect = sqlite3.connect

    def strict(database, *, timeout, isolation_level):  # Keywords only, and no URI.
        return connect(database, timeout=timeout, isolation_level=isolation_level)

    monkeypatch.setattr(sqlite3, "connect", strict)
    solve(Traced(), 4, log=log)
    assert len(read_log(log)) == 4


ODD = [
    3 + 4j, 2**60 + 1, 10**400, [1, 2**60 + 1], ["007", "1"], Decimal("0.1"), Fraction(1, 3),
    np.datetime64("2020-01-02T03:04:05.000000006"), np.array([1j, 2]), b"12",
]  # fmt: skip


@pytest.mark.parametrize("elementwise", [True, False])
def test_other_outputs_keep_their_values(solve, log, elementwise):
    class Reporting(Traced):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = values(x.ravel())[None]
            if x.ravel()[0] > 0.3:  # So that the table has gaps.
                out |= {f"o{i}": it if elementwise else [it] for i, it in enumerate(ODD)}

    problem = Reporting()
    problem.elementwise = elementwise
    member = next(it for it in solve(problem, 10, log=log).pop if it.X[0] > 0.3)
    assert all(np.array_equal(member.get(f"o{i}"), it) for i, it in enumerate(ODD))
    assert read_log(log).filter(like="out_").dropna().iloc[0].sort_index().tolist() == [
        "(3+4j)", *ODD[1:5], "Decimal('0.1')", "Fraction(1, 3)", "2020-01-02T03:04:05.000000006",
        ["1j", "(2+0j)"], "b'12'",
    ]  # fmt: skip


def test_a_large_output_is_announced_once_and_kept(solve, log):
    class Meshed(Traced):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"], out["mass"], out["mesh"] = values(x), 1, np.linspace(0, 1, 10_000)

    with pytest.warns(UserWarning, match=r"'mesh' makes one evaluation take 0.2 MB") as said:
        solve(Meshed(), 3, log=log)
    assert len(said) == 1 and read_log(log).out_mesh[2] == np.linspace(0, 1, 10_000).tolist()
