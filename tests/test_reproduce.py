"""A tiny version of every experiment, and the harness's short cuts against the real thing."""

import numpy as np
import pytest
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.optimize import minimize
from support import assert_same, dtlz2, run

from benchmarks.reproduce import algorithms, ledger, tables
from benchmarks.reproduce.__main__ import main
from benchmarks.reproduce.experiments import ALL, EXPERIMENTS, REGULAR
from benchmarks.reproduce.quick_problems import QuickProblem
from benchmarks.reproduce.quick_sms import QuickSurvival
from benchmarks.reproduce.selection import Selection, cases_of
from pymoo_r2hca.compare._statistics import Entry
from pymoo_r2hca.problems import get_problem

TINY = {
    "table1": "--problems dtlz2 --algorithms r2hca-paper r2hca hype sms-emoa",
    "table2": "--problems minus-wfg4 --n-obj 15 --batch",
    "table3": "--problems wfg1",
    "table4": "--problems wfg1",
    "table5": "--problems dtlz2 --algorithms r2hca-paper spea2-sde",
    "figure5": "--n-obj 5 --algorithms nsga3",
    "figure6": "--problems dtlz2 --algorithms fv-moea steady-sms-emoa",
    "figure7": "--problems dtlz2 --algorithms r2hca rvea",
    "supplement-igd": "--problems wfg2 --n-obj 5 --algorithms r2hca",
    "supplement-reference": "--problems wfg3 --n-obj 5 --algorithms r2hca",
    "supplement-fronts": "--problems minus-dtlz2 --algorithms r2hca hype",
    "real-world": "--problems re41",
    "batch-check": "--problems wfg1",
    "pymoo": "--problems minus-dtlz2 --n-obj 5",
}


@pytest.fixture(autouse=True)
def cheap_directions(monkeypatch):
    def directions(n_obj, n_points):
        return np.random.default_rng(0).dirichlet(np.ones(n_obj), n_points)

    monkeypatch.setattr(algorithms, "energy_directions", directions)


def command(folder, text):
    return main([*text.split(), "--scores", str(folder / "scores"), "--out", str(folder / "runs")])


def test_every_experiment_runs_once_and_reaches_the_page(tmp_path, capsys):
    assert TINY.keys() == EXPERIMENTS.keys()
    for repeat in (False, True):
        for name, options in TINY.items():
            assert command(tmp_path, f"run {name} --runs 1 --n-eval 210 {options}") == 0
            assert bool(capsys.readouterr().out) != repeat, name
    scores = ledger.read_scores(tmp_path / "scores")
    assert (scores.n_eval >= 210).all() and scores.hv.notna().all()
    assert (scores.igd_plus.isna() == (scores.problem == "re41")).all()

    docs = tmp_path / "docs"
    main(["report", "--n-eval", "210", "--scores", str(tmp_path / "scores"), "--docs", str(docs)])
    page = (docs / "results.md").read_text(encoding="utf-8")
    assert f"rests on {len(scores)} runs" in page and "| DTLZ1 | 1.5657 (0.00052) | not run" in page
    pictures = list(docs.glob("figures/*.png"))
    assert len(pictures) == 5 and all(f"(figures/{path.name})" in page for path in pictures)

    command(tmp_path, "forget hype")
    assert "hype" not in set(ledger.read_scores(tmp_path / "scores").algorithm)
    assert not list(tmp_path.glob("runs/*/hype-*"))
    assert list(ledger.read_times(tmp_path / "scores").algorithm) == ["nsga3"]
    command(tmp_path, "forget nsga3")
    assert ledger.read_times(tmp_path / "scores").empty


def test_the_page_builds_from_no_scores(tmp_path):
    main(["report", "--scores", str(tmp_path / "none"), "--docs", str(tmp_path)])
    assert "rests on 0 runs" in (tmp_path / "results.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ALL)
def test_quick_problems_equal_the_packages(name):
    rng = np.random.default_rng(0)
    for m in (2, 5, 15):
        quick, original = QuickProblem(name, m), get_problem(name, m)
        U = rng.random((50, original.n_var))
        # Bounds, the optimum, and its neighbourhood, where WFG1's rounding decides.
        U[:10] = U[:10].round()
        U[10:20, m - 1 :] = 0.35
        U[20:30, m - 1 :] = 0.35 + 1e-6 * rng.normal(size=U[20:30, m - 1 :].shape)
        X = U * original.xu
        assert np.allclose(quick.evaluate(X), original.evaluate(X), rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("label", ["nsga3", "nsga3-ours", "rvea", "rvea-ours"])
def test_quicker_bookkeeping_changes_no_result(label, tmp_path):
    problem = get_problem("minus-dtlz2", 5)
    quick, stock = (
        minimize(problem, algorithms.build(label, 5, 31, tmp_path, stock), ("n_gen", 25), seed=1)
        for stock in (False, True)
    )
    assert type(quick.algorithm.mating) is not type(stock.algorithm.mating)
    assert np.array_equal(quick.pop.get("X"), stock.pop.get("X"))


def record(folder, label, values):
    for seed, hv in enumerate(values):
        key = dict(zip(ledger.KEY, (label, "dtlz2", 5, 100, 30000, seed), strict=True))
        ledger.append_score(folder, key | {"hv": hv})


def test_tables_take_the_better_operators_and_name_losses(tmp_path):
    samples = {"r2hca": 1, "nsga3": 0.5, "nsga3-ours": 2, "rvea": 0.9, "rvea-ours": 0.1}
    for label, hv in samples.items():
        record(tmp_path, label, hv * np.linspace(1, 1.01, 5))
    chosen = Selection(ledger.read_scores(tmp_path), cases_of(REGULAR), ["r2hca", "nsga3", "rvea"])
    assert "| all | Default | 1/0/0 | 0/1/0 |" in tables.standings(chosen, {"all": chosen.cases})
    assert "NSGA-III beats the default on: DTLZ2, m=5 (+100.00%)" in tables.exceptions(
        chosen, False
    )
    assert "5, on 1 of the 13 cases" in chosen.provenance() and "1 show ours" in chosen.provenance()


def test_agreement_is_three_standard_errors_or_three_in_a_thousand():
    assert tables.agrees(Entry(1.0029, 0, 5), 1, 0) and not tables.agrees(Entry(1.0031, 0, 5), 1, 0)
    # The standard error of the difference is the root of 0.01²/5 + 0.02²/20, or 0.00632.
    assert tables.agrees(Entry(0.982, 0.01, 5), 1, 0.02)
    assert not tables.agrees(Entry(0.980, 0.01, 5), 1, 0.02)


def test_the_quick_sms_survival_keeps_what_pymoos_keeps():
    assert_same(*(run(SMSEMOA(20, **own), dtlz2(4)) for own in ({}, {"survival": QuickSurvival()})))
