"""One record under every result, log and front: what it holds, and how it numbers designs."""

import pickle
import sqlite3
from multiprocessing.pool import ThreadPool

import numpy as np
import pandas as pd
import pytest
from jobs import MODES, Recorder, run, run_on_a_thread
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.variable import Real
from pymoo.parallelization.starmap import StarmapParallelization

from pymoo_r2hca import R2HCAEMOA, NamedProblem, read_log
from pymoo_r2hca._evaluations import history
from pymoo_r2hca._pymoo import rescue
from pymoo_r2hca.decide import Front
from pymoo_r2hca.rivals import BCEIBEA

VARS = {"a": Real(bounds=(0, 1)), "b": Real(bounds=(0, 1))}
every_mode = pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def simulate(x):
    return {"cost": x["a"] + x["b"] / 50, "mass": 1 - x["a"] + x["b"] / 50}


def named(function=simulate, **kwargs):
    return NamedProblem(function, VARS, minimise=["cost", "mass"], **kwargs)


def table_of(designs, function=simulate):
    return pd.DataFrame([x | function(x) for x in designs])


class Plain(Problem):
    def __init__(self, G=None):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=int(G is not None), xl=0, xu=1)
        self.G, self.shift = G, 0

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = np.column_stack([X[:, 0], 1 - X[:, 0]]) + X[:, 1:] / 50 + self.shift
        out["G"] = self.G and self.G(X)


@pytest.mark.parametrize("mode", [*MODES.values(), BCEIBEA], ids=[*MODES, "rival"])
def test_a_result_offers_all_that_was_evaluated_under_lasting_numbers(mode):
    seen = Recorder(simulate)
    res = run(named(seen), mode(8), 40)
    early = Front(res).table()
    late = Front(res.algorithm.run_until(("n_eval", 60))).table()
    for table, n in ((early, 40), (late, 60)):
        expected = Front(table_of(seen.designs[:n]), problem=named()).table()
        assert table.index.tolist() == expected.index.tolist()
        assert np.array_equal(table, expected) and len(table) > 8
    assert Front(pickle.loads(pickle.dumps(res))).table().equals(early)


@every_mode
@pytest.mark.parametrize("logged", [False, True])
def test_a_number_never_finds_another_design_in_res_x(mode, logged, tmp_path):
    if logged:
        res = run_on_a_thread(Plain(), mode(20), 45, log=tmp_path / "run.db")
    else:
        res = run(Plain(), mode(20), 45)
    table, n_found = Front(res).table(), 0
    for number, x in zip(table.index, table[["x1", "x2"]].to_numpy(), strict=True):
        if isinstance(number, int) and number < len(res.X):
            n_found += 1
            assert res.X[number].tolist() == x.tolist()
        else:
            with pytest.raises(IndexError):
                res.X[number]
    assert n_found and np.array_equal(Plain().evaluate(res.X), res.F)
    if logged:
        assert read_log(tmp_path / "run.db").x1.loc[table.index].tolist() == table.x1.tolist()


def test_a_result_brings_all_its_evaluations_to_the_next_run():
    res = run(Plain(), R2HCAEMOA(5), 40)
    assert len(run(Plain(), R2HCAEMOA.surrogate(sampling=res), 1).pop) == 41


@pytest.mark.parametrize("in_place", [True, False])
def test_values_from_before_a_callback_changed_the_objectives_are_not_offered(in_place):
    def change(algorithm):
        if algorithm.n_gen == 3:
            algorithm.problem.shift, X = 5, algorithm.pop.get("X")
            pop = algorithm.pop if in_place else Population.new(X=X)
            algorithm.pop = pop.set("F", algorithm.problem.evaluate(X))

    table = Front(run(Plain(), R2HCAEMOA(10, anchor=False), 300, callback=change)).table()
    assert len(table) > 10 and table.f1.min() >= 5


def test_memory_stays_level_and_the_best_of_each_objective_stay(monkeypatch):
    monkeypatch.setattr(history, "MOST_DESIGNS", 600)
    seen, sizes = Recorder(lambda x: simulate(x) | {"mesh": np.zeros(1000)}), []
    res = run(named(seen), R2HCAEMOA(50), 1)
    for n_eval in range(500, 3001, 500):
        res = res.algorithm.run_until(("n_eval", n_eval))
        sizes.append(len(pickle.dumps(res._r2hca_record)))
    assert max(sizes) < 2 * sizes[0] < 200_000
    table, everything = Front(res).table(), table_of(seen.designs)
    assert table[["cost", "mass"]].min().equals(everything[["cost", "mass"]].min())
    assert table.a.tolist() == everything.a.loc[table.index].tolist()


def test_history_shares_the_record():
    res = run(Plain(), R2HCAEMOA(20), 200, save_history=True)
    blocks = [entry.result()._r2hca_record["blocks"] for entry in res.history]
    assert all(it[0] is blocks[0][0] for it in blocks)
    assert [len(Front(it.result())) for it in res.history][-1] == len(Front(res))


@every_mode
def test_a_constraint_of_minus_infinity_is_met_everywhere(mode, tmp_path):
    problem = Plain(lambda X: np.where(X[:, :1] < 0.5, -np.inf, 1))
    res = run_on_a_thread(problem, mode(10), 30, log=tmp_path / "run.db")
    table = read_log(tmp_path / "run.db")
    assert table.feasible.equals(table.x1 < 0.5) and np.isneginf(res.G).all()
    assert Front(res).table().index.tolist() == Front(tmp_path / "run.db").table().index.tolist()


@every_mode
def test_zero_in_log_scale_is_the_best_value_and_leaves_the_scale_alone(mode):
    def leaking(x):
        return {"cost": 10 ** (4 * x["a"] + x["b"]) * (x["a"] > 0.2), "mass": 1 - x["a"]}

    res = run(named(leaking, log_scale=["cost"], at_most={"cost": 1e4}), mode(10), 60)
    front = Front(res)
    assert front.table().cost.min() == 0 and "failed" not in repr(front)
    assert 10 < front.pick(1).table().cost.item() < 1000


def failing_at(n, accident):
    def function(x):
        if len(seen.designs) == n:
            raise accident
        return simulate(x)

    seen = Recorder(function)
    return seen


@every_mode
@pytest.mark.parametrize(("accident", "n"), [(OSError, 4), (KeyboardInterrupt, 28)])
def test_an_accident_loses_nothing_and_the_run_goes_on_as_if_unbroken(mode, accident, n):
    seen = failing_at(n, accident)
    with pytest.raises(accident) as caught:
        run(named(seen), mode(10), 35)
    res = caught.value.partial_result
    assert Front(res).table().equals(Front(table_of(seen.designs[:-1]), problem=named()).table())
    assert np.array_equal(res.algorithm.run().F, run(named(), mode(10), 35).F)
    assert len(seen.designs) == 36


def test_a_pool_keeps_the_rest_of_the_batch():
    seen = failing_at(13, OSError)
    with ThreadPool(1) as pool, pytest.raises(OSError) as caught:
        runner = StarmapParallelization(pool.starmap)
        run(named(seen, elementwise_runner=runner), R2HCAEMOA(10), 35)
    assert caught.value.partial_result.algorithm.evaluator.n_eval == 19


@pytest.mark.parametrize("solve", [run, run_on_a_thread])
@pytest.mark.parametrize("slow", [False, True])
def test_a_slow_run_is_saved_as_a_log_that_can_go_on(solve, slow, tmp_path, monkeypatch):
    def interrupt(algorithm):
        algorithm.start_time -= slow * rescue._WORTH_SAVING
        if algorithm.n_gen == 3:
            raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    seen, old = Recorder(simulate), table_of([{"a": 0.5, "b": 0.0}])
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(named(seen), R2HCAEMOA(10, sampling=old), 99, callback=interrupt)
    files = list(tmp_path.iterdir())
    assert len(files) == slow
    for path in files:
        assert str(path) in "".join(caught.value.__notes__)
        assert Front(path).table().equals(Front(caught.value.partial_result).table())
        res = run_on_a_thread(named(), R2HCAEMOA(10), 40, log=path)
        assert res.algorithm.evaluator.n_eval == 40 and len(read_log(path)) == 41


def test_an_outage_without_a_log_loses_nothing():
    seen = Recorder(lambda x: simulate(x) if len(seen.designs) <= 25 else None)
    with pytest.raises(RuntimeError) as caught:
        run_on_a_thread(named(seen), R2HCAEMOA(10), 99)
    expected = Front(table_of(seen.designs[:25]), problem=named()).table()
    assert Front(caught.value.partial_result).table().equals(expected)


def test_retries_and_corrections_shift_no_number(tmp_path):
    log, old = tmp_path / "run.db", table_of([{"a": a, "b": 0.0} for a in (0.1, 0.2, 0.3)])
    broken = named(lambda x: simulate(x) if x["b"] < 0.6 else None)
    run_on_a_thread(broken, R2HCAEMOA(10, sampling=old), 20, log=log)
    before = read_log(log)
    old.loc[0, "cost"] = 0.05
    with pytest.warns(UserWarning, match="replace the old"):
        options = {"log": log, "retry_failures": True, "adopt_log": True}
        res = run_on_a_thread(
            named(), R2HCAEMOA(10, sampling=old, trust_sampling=True), 25, **options
        )
    after = read_log(log)
    assert after.a[:23].equals(before.a) and after.feasible.all() and not before.feasible.all()
    assert after.cost[0] == 0.05 and Front(res).table().equals(Front(log).table())


@pytest.mark.parametrize("mode", [R2HCAEMOA, R2HCAEMOA.surrogate])
def test_a_setting_just_beyond_a_bound_counts_as_inside(mode, tmp_path):
    old, log = table_of([{"a": a, "b": 0.0} for a in (-0.008, 0.5, 1.02)]), tmp_path / "run.db"
    with pytest.warns(UserWarning, match="^1 of the designs.*Row 2"):
        assert Front(old, problem=named()).table().a.tolist() == [-0.008, 0.5]
        run_on_a_thread(named(), mode(10, sampling=old), 5, log=log)
    seen = Recorder(simulate)
    res = run_on_a_thread(named(seen), mode(10), 25, log=log, adopt_log=True)
    assert all(0 <= x["a"] <= 1 for x in seen.designs)
    for front in (Front(res), Front(log)):
        assert front.table().a[0] == -0.008 and front.table().a.max() <= 1


def test_a_long_history_is_thinned_to_its_best_before_the_first_selection():
    X = np.random.default_rng(0).random((1800, 2))
    old = Population.new(X=X, F=Plain().evaluate(X))
    res = run(Plain(), R2HCAEMOA(10, sampling=old), 1)
    assert res.X[:, 1].mean() < 0.4 and len(Front(res)) + 9 > len(Front(old)) > 100


def test_a_log_that_is_cut_short_is_damaged(tmp_path):
    run_on_a_thread(named(), R2HCAEMOA(10), 60, log=(log := tmp_path / "run.db"))
    whole = log.read_bytes()
    for lost in (1, 40, 4096):
        log.write_bytes(whole[:-lost])
        with pytest.raises(ValueError, match="damaged"):
            read_log(log)


def test_each_write_to_the_log_is_synced(tmp_path, monkeypatch, synced_logs):
    settings, connect = [], sqlite3.connect

    class Watched(sqlite3.Connection):
        def executemany(self, statement, rows):
            query = "SELECT * FROM pragma_synchronous, pragma_journal_mode"
            if "INTO evaluations" in statement and rows:
                settings.append(self.execute(query).fetchone())
            return super().executemany(statement, rows)

    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: connect(*a, **k, factory=Watched))
    run_on_a_thread(named(), R2HCAEMOA(10), 12, log=tmp_path / "run.db")
    assert settings and set(settings) == {(3, "delete")}  # 3 is EXTRA, which syncs the commit too.


def test_odd_outputs_are_logged_whole(tmp_path):
    def function(x):
        mesh = {"cells": [7]}
        mesh["cells"].append(mesh)
        trace = pd.Series([1.5, 2.5], index=[0, 0])
        return {"cost": np.longdouble(x["a"]), "mass": 1 - x["a"], "mesh": mesh, "trace": trace}

    run_on_a_thread(named(function), R2HCAEMOA(), 2, log=tmp_path / "run.db")
    table = read_log(tmp_path / "run.db")
    assert table.cost.equals(table.a) and table.mesh[0] == "{'cells': [7, {...}]}"
    assert table.trace[0]["data"] == [[1.5], [2.5]]
