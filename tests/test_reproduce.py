"""A tiny version of every experiment, and the harness's short cuts against the real thing."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.optimize import minimize
from support import assert_same, dtlz2, run

from benchmarks import common
from benchmarks.lean import LeanNSGA3, QuickSurvival
from benchmarks.reproduce import tables
from benchmarks.reproduce.__main__ import main
from benchmarks.reproduce.experiments import EXPERIMENTS, REGULAR
from benchmarks.reproduce.report import PAGE
from benchmarks.reproduce.scores import KEY, read
from benchmarks.reproduce.selection import Selection, cases_of

Entry = namedtuple("Entry", "mean deviation runs")
TINY = {
    "table1": "--problems dtlz2 --algorithms r2hca-paper r2hca hype",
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
    "even": "--problems minus-dtlz2 --n-obj 5 --algorithms r2hca-even",
    "pymoo": "--problems minus-dtlz2 --n-obj 5",
}


@pytest.fixture(autouse=True)
def cheap_directions(monkeypatch):
    def directions(n_obj, n_points):
        return np.random.default_rng(0).dirichlet(np.ones(n_obj), n_points)

    monkeypatch.setattr(common, "energy", directions)


def command(folder, text):
    return main([*text.split(), "--scores", str(folder / "scores"), "--out", str(folder / "runs")])


def test_every_experiment_runs_once_and_reaches_the_page(tmp_path, capsys, monkeypatch):
    # Rehearsals take longer than these runs, and the tests of `compare` cover them.
    monkeypatch.setattr("pymoo_r2hca.compare._running.Pair._rehearse", lambda pair: "")
    assert TINY.keys() == EXPERIMENTS.keys()
    for repeat in (False, True):
        for name, options in TINY.items():
            assert command(tmp_path, f"run {name} --runs 1 --n-eval 210 {options}") == 0
            assert bool(capsys.readouterr().out) != repeat, name
    scores = read(tmp_path / "scores")
    assert (scores.n_eval >= 210).all() and scores.hv.notna().all()
    assert (scores.igd_plus.isna() == (scores.problem == "re41")).all()

    docs = tmp_path / "docs"
    main(["report", "--n-eval", "210", "--scores", str(tmp_path / "scores"), "--docs", str(docs)])
    page = (docs / "evidence.md").read_text(encoding="utf-8")
    assert "| NSGA-III | Hypervolume | 0/2/0 |" in page  # One run each shows no difference.
    assert "| DTLZ1 | 1.5657 (0.00052) | not run" in (
        tmp_path / "tables/tables-3-and-4.md"
    ).read_text("utf-8")
    pictures = list(docs.glob("figures/*.png"))
    assert len(pictures) == 5 and all(f"(figures/{path.name})" in page for path in pictures)
    assert list(read(tmp_path / "scores", timed=True).algorithm) == ["nsga3"]


def test_the_page_builds_from_no_scores(tmp_path):
    main(["report", "--scores", str(tmp_path / "none"), "--docs", str(tmp_path)])
    page = (tmp_path / "evidence.md").read_text(encoding="utf-8")
    assert "|  | Default | not run | not run | not run |" in page
    assert page.count("<!-- end -->") == PAGE.read_text("utf-8").count("<!-- end -->") > 0


def test_the_lean_nsga3_does_as_well_as_pymoos():
    kinds = (kind(common.energy(5, 31)) for kind in (LeanNSGA3, NSGA3))
    fronts = (minimize(dtlz2(5), it, ("n_gen", 100), seed=1).pop.get("F") for it in kinds)
    lean, stock = (np.linalg.norm(F, axis=1).mean() for F in fronts)
    assert lean == pytest.approx(stock, abs=0.02)


def test_tables_take_the_better_operators_and_name_losses():
    samples = {"r2hca": 1, "nsga3": 0.5, "nsga3-ours": 2, "rvea": 0.9, "rvea-ours": 0.1}
    rows = [
        (label, "dtlz2", 5, 100, 30000, seed, hv * (1 + seed / 400))
        for label, hv in samples.items()
        for seed in range(5)
    ]
    chosen = Selection(
        pd.DataFrame(rows, columns=[*KEY, "hv"]), cases_of(REGULAR), ["r2hca", "nsga3", "rvea"]
    )
    table = tables.against_pymoo({"HV": chosen}, {"all": chosen.cases})
    assert table.endswith("| NSGA-III | HV | 0/0/1 |\n| RVEA | HV | 1/0/0 |")
    assert tables.losses(chosen) == "The default loses to NSGA-III on DTLZ2, m=5 (by 100.00%)."
    *_, row, totals = tables.per_case(chosen, deviation=False).splitlines()
    assert row == "| DTLZ2, m=5 | 1.0050 | **2.0100** | 0.90450 |"
    assert totals == "| Better/level/worse |  | 0/0/1 | 1/0/0 |"
    assert chosen.provenance() == "In 1 cells a rival has our operators."


def test_agreement_is_three_standard_errors_or_three_in_a_thousand():
    assert tables.agrees(Entry(1.0029, 0, 5), 1, 0) and not tables.agrees(Entry(1.0031, 0, 5), 1, 0)
    # The standard error of the difference is the root of 0.01²/5 + 0.02²/20, or 0.00632.
    assert tables.agrees(Entry(0.982, 0.01, 5), 1, 0.02)
    assert not tables.agrees(Entry(0.980, 0.01, 5), 1, 0.02)


def test_the_quick_sms_survival_keeps_what_pymoos_keeps():
    assert_same(*(run(SMSEMOA(20, **own), dtlz2(4)) for own in ({}, {"survival": QuickSurvival()})))
