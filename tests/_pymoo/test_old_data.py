"""Warm starts from results, logs and tables, and designs that lie outside the bounds."""

import pickle
import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from jobs import MODES, PUMP, Recorder, is_a_pump, pump, pump_problem, run, run_on_a_thread
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.sampling import Sampling
from pymoo.core.variable import Choice, Real
from pymoo.operators.crossover.sbx import SBX
from pymoo.problems import get_problem
from simulators import Traced, values

from pymoo_r2hca import R2HCAEMOA, Ordered, read_log
from pymoo_r2hca._surrogate import planner
from pymoo_r2hca.rivals import HypE

every_mode = pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
NARROW = np.array([0, 0, 0.7, 0])


def evaluated(n, seed=0):
    X = np.random.default_rng(seed).random((n, 4))
    return X, np.array(list(map(values, X)))


class Mixed(ElementwiseProblem):
    def __init__(self):
        laws = Choice(options=[np.sin, "none", np.cos])
        super().__init__(vars={"t": Real(bounds=(0, 1)), "law": laws}, n_obj=2, n_ieq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x["t"], 0 if x["law"] == "none" else x["law"](x["t"])]
        out["G"] = [0.2 - x["t"]]


@pytest.fixture(scope="module", params=[pump_problem, Mixed, lambda: get_problem("carside")])
def earlier(request, tmp_path_factory):
    log = tmp_path_factory.mktemp("old") / "old.db"
    return request.param, run_on_a_thread(request.param(), R2HCAEMOA.surrogate(), 14, log=log), log


@pytest.mark.parametrize("source", ["result", "path", "text", "table", "csv"])
@pytest.mark.parametrize("mode", [*MODES.values(), HypE], ids=[*MODES, "rival"])
def test_every_source_brings_the_same_evaluations_for_free(earlier, mode, source, tmp_path):
    make, old, log = earlier
    read_log(log).to_csv(tmp_path / "old.csv")
    sources = {"result": old, "path": log, "text": str(log), "table": read_log(log)}
    sampling = sources.get(source) if source in sources else pd.read_csv(tmp_path / "old.csv")
    res = run(make(), mode(20, sampling=sampling), 6, seed=2)
    assert res.algorithm.evaluator.n_eval == 6 and len(res.pop) >= 19  # One was repeated.
    F, G = make().evaluate(res.pop.get("X"), return_values_of=["F", "G"])
    assert np.allclose(np.hstack([F, G]), np.hstack(res.pop.get("F", "G")))
    assert all(np.isclose(F, it).all(axis=1).any() for it in old.pop.get("F"))


@every_mode
def test_rows_without_outputs_are_evaluated(mode, tmp_path):
    run_on_a_thread(pump_problem(), R2HCAEMOA(10), 10, log=tmp_path / "old.db")
    table = read_log(tmp_path / "old.db")[[*PUMP["vars"], "power", "cost", "flow", "heat"]]
    table.loc[[3, 7], ["power", "cost", "flow", "heat"]] = np.nan
    run(
        pump_problem(seen := Recorder(pump)),
        mode(10, sampling=table, trust_sampling=True),
        5,
        seed=2,
    )
    assert [x["speed"] for x in seen.designs[:2]] == table.speed[[3, 7]].tolist()
    assert all(map(is_a_pump, seen.designs))


def test_a_table_of_designs_alone_is_still_read_by_position():
    X, _ = evaluated(5)
    table = pd.DataFrame(X, columns=list("dcba"))
    first, second = (run(Traced(), R2HCAEMOA.paper(sampling=it), 20).X for it in (table, X))
    assert np.array_equal(first, second)


@pytest.mark.parametrize(
    ("sampling", "words"),
    [
        ("nowhere.db", "sampling must be .* there is no .*nowhere.db"),
        (Population.new(X=np.zeros((2, 4)), F=np.zeros((2, 2))), "n_obj=2, but this one has 3"),
        (Population.new(X=np.zeros((2, 3)), F=np.zeros((2, 3))), "n_var=3, but this one has 4"),
        (pd.DataFrame(np.zeros((2, 7))), "no column 'x1'"),
    ],
)
def test_data_that_cannot_be_used_are_refused(sampling, words):
    with pytest.raises((ValueError, FileNotFoundError), match=words):
        run(Traced(), R2HCAEMOA(sampling=sampling), 5)


@every_mode
@pytest.mark.parametrize("given", ["evaluated", "designs", "told"])
@pytest.mark.parametrize("operators", [{}, {"crossover": SBX()}])
def test_designs_outside_the_bounds_reach_no_result(mode, given, operators):
    X, F = evaluated(30)
    old = Population.new(X=X, F=F)
    sampling = {"evaluated": old, "designs": X}.get(given)
    with pytest.warns(UserWarning, match=f"^{(X[:, 2] < 0.7).sum()} of the designs") as said:
        algorithm = mode(30, sampling=sampling, **operators)
        algorithm.setup(Traced(xl=NARROW), termination=("n_eval", 12), seed=1)
        if given == "told":
            algorithm.tell(old[X[:, 2] < 0.7])  # This alone cannot start the run.
        res = algorithm.run()
    assert len(said) == 1 and algorithm.evaluator.n_eval == 12
    assert min(res.X[:, 2].min(), res.pop.get("X")[:, 2].min()) >= 0.7


@every_mode
def test_a_copy_in_single_precision_is_not_outside(mode):
    X = np.array([[0.1] * 4, [0.7] * 4], np.float32)
    old = Population.new(X=X, F=np.array(list(map(values, X))))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        run(Traced(xl=np.full(4, 0.1), xu=np.full(4, 0.7)), mode(5, sampling=old), 2)


@every_mode
@pytest.mark.parametrize(("low", "n_more"), [(0.6, 0), (0.6, 20), (0.9999, 20)])
def test_bounds_that_are_narrowed_during_a_run_hold_for_its_result(mode, low, n_more):
    algorithm = pickle.loads(pickle.dumps(run(Traced(), mode(20), 20).algorithm))
    algorithm.problem.xl[2] = low
    res = algorithm.run_until(("n_eval", 20 + n_more)) if n_more else algorithm.result()
    assert min(res.X[:, 2].min(), res.pop.get("X")[:, 2].min()) >= low
    assert algorithm._engine.failures.count == 0


@pytest.mark.filterwarnings("ignore:.*left out")
def test_a_users_operators_need_no_old_design_within_the_bounds():
    X, F = evaluated(60)
    old = Population.new(X=X, F=F)[X[:, 2] < 0.7]
    algorithm = R2HCAEMOA.surrogate(sampling=old, crossover=SBX(), trust_sampling=True)
    res = run(Traced(xl=NARROW), algorithm, 8)
    assert res.algorithm.evaluator.n_eval == 8 and res.pop.get("X")[:, 2].min() >= 0.7


@pytest.mark.parametrize(
    ("mode", "fault"),
    [
        *product([R2HCAEMOA, R2HCAEMOA.surrogate], ["incomplete", "failed", "blank variable"]),
        (R2HCAEMOA, "outside"),  # The surrogate learns from such rows.
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_useless_old_data_leave_the_start_as_it_would_be_without_them(mode, fault):
    X, F = evaluated(30)
    F[:, 2 if fault == "incomplete" else slice(3 * (fault == "failed"))] = np.nan
    X[:, 0] += {"outside": 2, "blank variable": np.nan}.get(fault, 0)
    cold, warm = (
        mode(20, sampling=it).setup(Traced(), termination=("n_eval", 100), seed=1).ask()
        for it in (None, Population.new(X=X, F=F))
    )
    assert len(warm) == 20 and np.array_equal(cold.get("X"), warm.get("X"))


def test_copies_of_one_design_count_once_towards_the_surrogates_start():
    X, F = (it.repeat(30, axis=0) for it in evaluated(1))
    algorithm = R2HCAEMOA.surrogate(sampling=Population.new(X=X, F=F))
    assert len(algorithm.setup(Traced(), seed=1).ask()) == 17


@pytest.mark.parametrize(("span", "n_random"), [(0.02, 18), (np.array([1, 1, 1, 0.5]), 9), (1, 0)])
def test_the_surrogate_spreads_out_from_old_data_that_lie_in_a_corner(span, n_random):
    X, F = evaluated(200)
    algorithm = R2HCAEMOA.surrogate(sampling=Population.new(X=span * X, F=F))
    assert len(algorithm.setup(Traced(), seed=1).ask()) == (n_random or 5)


@pytest.fixture
def forecasts(monkeypatch):
    found, real = [], planner.Regression

    def recording(space, X, values, *rest):
        found.append((X, values))
        return real(space, X, values, *rest)

    monkeypatch.setattr(planner, "Regression", recording)
    return found


def test_a_row_with_a_blank_output_teaches_the_other_models_and_is_no_failure(forecasts):
    X, F = evaluated(24)
    F[:12, 1] = np.nan
    F[:6, 1], F[:6, 0], F[7, 2] = F[12:18, 1], np.nan, 1e30
    res = run(Traced(), R2HCAEMOA.surrogate(sampling=Population.new(X=X, F=F)), 10)
    _, values = forecasts[0]
    is_partial = np.isnan(values[:, -1])  # That column says whether a row has succeeded.
    assert np.isfinite(values[is_partial, :-1]).sum(axis=0).tolist() == [6, 6, 11]
    assert values[~is_partial, -1].all()
    assert np.isfinite(res.pop.get("F")).all()


@pytest.mark.filterwarnings("ignore:.*left out")
def test_designs_beyond_the_bounds_teach_the_models_but_a_slip_does_not(forecasts):
    X, F = evaluated(60)
    X[0, 2] = 40
    old = Population.new(X=X, F=F)
    run(Traced(xl=NARROW), R2HCAEMOA.surrogate(sampling=old, trust_sampling=True), 15)
    assert set(X[:, 2]) & set(forecasts[0][0][:, 2]) == set(X[1:, 2])


def test_a_value_between_ordered_options_teaches_the_models(forecasts):
    old = run(pump_problem(), R2HCAEMOA(60), 60)
    problem = pump_problem(vars=PUMP["vars"] | {"pipe": Ordered(options=[1, 3, 5])})
    run(problem, R2HCAEMOA.surrogate(sampling=old), 20)
    assert set(forecasts[0][0][:, 2]) - {0, 1, 2} == {0.25, 0.5}


def test_incomplete_rows_count_for_up_to_half_of_the_start():
    X, F = evaluated(60)
    F[np.arange(5, 60), np.arange(5, 60) % 3] = np.nan
    algorithm = R2HCAEMOA.surrogate(sampling=Population.new(X=X, F=F), n_offsprings=1)
    assert len(algorithm.setup(Traced(), seed=1).ask()) == 18 - 5 - 9


def test_a_copy_of_a_design_that_was_asked_for_is_taken_wherever_it_lies():
    class Wide(Sampling):
        def _do(self, problem, n, **kwargs):
            return 2 + evaluated(n)[0]

    algorithm = R2HCAEMOA(5, sampling=Wide()).setup(Traced(), seed=1)
    X = algorithm.ask().get("X")
    algorithm.tell(Population.new(X=X, F=X[:, :3]))
    assert len(algorithm.pop) == 5
