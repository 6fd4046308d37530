import json
import threading

import moocore
import numpy as np
import pytest
from compare.toys import Crashing, Hanging, Noisy, Toy, small, untimed
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Real
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem
from pymoo.util.remote import Remote
from simulators import Troubled, time_only

from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca.compare import _compare
from pymoo_r2hca.problems import get_problem


def test_scores_are_those_of_a_plain_pymoo_run():
    problem = get_problem("wfg4", 3)
    study = small({"ours": R2HCAEMOA(pop_size=10)}, {"p": problem}, n_eval=200)
    F = minimize(problem, R2HCAEMOA(pop_size=10), ("n_eval", 200), seed=2).F / [2, 4, 6]
    front, row = problem.pareto_front() / [2, 4, 6], study.scores.iloc[1]
    assert (row.seed, row.n_eval, row.n_points, row.scale_from) == (2, 200, len(F), "problem")
    assert row.hv == pytest.approx(moocore.hypervolume(F, ref=1.1))
    assert row.hv_lattice == pytest.approx(moocore.hypervolume(F, ref=1 + 1 / 3))
    gaps = F[:, None] - front
    assert row.igd == pytest.approx(np.linalg.norm(gaps, axis=2).min(axis=0).mean())
    assert row.igd_plus == pytest.approx(np.linalg.norm(gaps.clip(0), axis=2).min(axis=0).mean())
    history = study.history.query("seed == 2")
    assert list(history.n_eval) == [10, *range(20, 201, 20)]
    assert history.hv.iloc[-1] == row.hv and history.seconds.is_monotonic_increasing
    X, F = study.solutions("ours", "p", 2)
    assert np.allclose(problem.evaluate(X), F)


def test_every_short_name_runs(monkeypatch):
    directions = np.random.default_rng(0).dirichlet(np.ones(3), 100)
    monkeypatch.setattr(_compare, "energy_directions", lambda n_obj: directions)
    study = small(list(_compare.SHORT_NAMES), {"p": get_problem("dtlz2", 3)}, n_eval=110, n_runs=1)
    assert list(study.scores.algorithm) == list(_compare.SHORT_NAMES)
    assert (study.scores.hv > 0).all() and (study.scores.n_eval == 110).all()


def test_an_unknown_front_is_replaced_by_the_union_of_runs():
    plain, stretched = (small(problems={"toy": Toy(scale)}) for scale in (1, 1024))
    assert np.allclose(plain.scores.hv, stretched.scores.hv)
    assert set(plain.scores.scale_from) == set(plain.scores.front_from) == {"runs"}
    assert "Scaled by the non-dominated union of all runs: toy" in plain.table()
    assert small(n_runs=1).scores.igd[0] == 0


def test_a_users_front_is_used_and_pymoos_is_never_fetched(monkeypatch):
    class Known(Toy):
        def _calc_pareto_front(self):
            return np.array([[0, 1], [1, 0]])

    monkeypatch.setattr(Remote, "load", lambda *a, **k: pytest.fail("It tried to download."))
    problems = {"own": Known(), "stock": pymoo_problem("dtlz7"), "re": get_problem("re41")}
    scores = small(problems=problems, n_runs=1).scores
    assert list(scores.scale_from) == ["problem", "runs", "problem"]
    assert list(scores.front_from) == ["problem", "runs", "runs"]


def test_only_feasible_finite_points_score():
    class Patchy(Toy):
        def _evaluate(self, x, out):
            super()._evaluate(x, out)
            out["F"][x[:, 1] > 0.7] = -np.inf
            out["G"] = x[:, 0] - self.data["limit"]

    problems = {str(limit): Patchy(n_ieq_constr=1, limit=limit) for limit in (0.5, -1)}
    study = small({"a": NSGA2(pop_size=40)}, problems, n_runs=1, scored="population")
    X, F = study.solutions("a", "0.5", 1)
    assert len(F) and np.isfinite(F).all() and (X[:, 0] <= 0.5).all()
    assert list(study.scores.loc[1, ["n_points", "hv", "igd"]]) == [0, 0, np.inf]
    assert "inf" in study.table("igd")


def test_mixed_designs_are_stored_as_json(tmp_path):
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = [x["a"], len(x["b"]) - x["a"]]

    problem = Mixed(vars={"a": Real(bounds=(0, 1)), "b": Choice(options=["x", "yy"])}, n_obj=2)
    algorithm = MixedVariableGA(pop_size=10, survival=RankAndCrowding())
    small({"a": algorithm}, {"p": problem}, out=tmp_path)
    X, F = small({"a": algorithm}, {"p": problem}, out=tmp_path).solutions("a", "p", 1)
    assert [json.loads(x)["a"] for x in X] == list(F[:, 0])


def test_a_run_that_raises_is_reported_and_the_rest_go_on():
    class Fragile(NSGA2):
        def _setup(self, problem, **kwargs):
            if self.seed == 1:
                raise OSError("no licence")

    with pytest.warns(UserWarning, match="1 of 4 runs failed.*no licence"):
        study = small({"a": NSGA2(pop_size=10), "b": Fragile(pop_size=10)})
    assert len(study.scores) == 3
    assert list(study.failures.iloc[0, :4]) == ["b", "toy", 1, False]
    assert "_setup" in study.failures.traceback[0]
    assert "n=1" in study.table() and "left out: 1" in study.table()


def test_a_time_limit_stops_a_hung_run_and_contains_a_crash(tmp_path, monkeypatch):
    trace = Troubled(tmp_path)
    timeouts = time_only(trace.hung, monkeypatch.setattr)
    problems = {"hangs": Hanging(trace=trace), "crashes": Crashing(), "toy": Toy()}
    with pytest.warns(UserWarning, match="2 of 3 runs failed"):
        study = small(problems=problems, n_runs=1, time_limit=0.2, n_jobs=3)
    assert untimed(study).equals(untimed(small(n_runs=1)))
    crashed, hung = study.failures.itertuples()
    assert "status 7" in crashed.error and not crashed.timed_out
    assert hung.timed_out and min(timeouts) == 0.2 < max(timeouts)  # A warm-up has longer.
    # The program that it started has ended too.
    assert trace.notes("pids") and trace.survivors(patience=60) == []
    assert "missing" in study.table()


def varied(**options):
    class Local(Toy):  # Neither this class nor its lambda suits plain pickle.
        def _evaluate(self, x, out):
            super()._evaluate(self.data["bend"](x), out)

    problems = {"a": Local(bend=lambda x: x**2), "b": Noisy(), "c": get_problem("re91")}
    study = small({"made": lambda p: NSGA2(pop_size=8 + p.n_obj)}, problems, **options)
    return [study.solutions("made", name, seed)[1].tolist() for name in problems for seed in (1, 2)]


def test_results_do_not_depend_on_the_number_of_processes():
    np.random.seed(5)
    assert varied() == varied(n_jobs=2)
    assert np.random.random() == np.random.RandomState(5).random()


def test_a_dask_cluster_gives_the_same_results_and_only_the_caller_writes(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    for name in ("workers", "caller"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "workers")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        monkeypatch.chdir(tmp_path / "caller")
        assert varied(client=client, out="runs") == varied()
    assert len(list(tmp_path.glob("caller/runs/*/*/seed-*.npz"))) == 6
    assert not list(tmp_path.glob("workers/runs"))


def test_a_problem_that_cannot_be_copied_runs_here_and_is_refused_elsewhere():
    problems = {"locked": Toy(lock=threading.Lock())}
    assert len(small(problems=problems).scores) == 2
    with pytest.raises(TypeError, match="'locked' cannot be sent to another process"):
        small(problems=problems, n_jobs=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithms": ["nsga4"]}, "Unknown algorithm 'nsga4'.*r2hca-paper.*bce-ibea"),
        ({"algorithms": {"a": NSGA2}}, "is a class"),
        ({"algorithms": {"a": lambda problem: 3}}, "must be a pymoo algorithm"),
        ({"algorithms": {"a": NSGA2().setup(Toy())}}, "fresh one"),
        ({"algorithms": {}}, "at least one"),
        ({"problems": Toy()}, "problems must be a dict"),
        ({"problems": {"p": "dtlz2"}}, "must be a pymoo Problem"),
        ({"problems": {"p": pymoo_problem("sphere")}}, "objectives"),
        ({"problems": {"p": pymoo_problem("dtlz2", n_var=300, n_obj=256)}}, "at most 255"),
        ({"scored": "pop"}, "scored must be"),
        ({"recheck": "no"}, "recheck"),
        ({"n_eval": None}, "Give n_eval"),
        ({"n_runs": 0}, "n_runs"),
        ({"seeds": [1]}, "only one"),
        ({"seeds": [1, 1], "n_runs": None}, "different"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"client": object()}, "client must be"),
        ({"time_limit": -1}, "time_limit"),
        ({"out": __file__}, "is a file"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        small(**options)
