import csv
import io

import numpy as np
import pandas as pd
import pytest
from compare.toys import Toy, small
from matplotlib import pyplot
from pymoo.algorithms.moo.nsga2 import NSGA2

from pymoo_r2hca._text import as_latex
from pymoo_r2hca.compare import summarise, tabulate
from pymoo_r2hca.compare._tables import holm_adjusted
from pymoo_r2hca.problems import get_problem

NAMES = ["=1+1", "a|b", "x_1 & 50%", "../up", "_$\\bad{$\n"]
pyplot.switch_backend("agg")


def shifted(score="hv", copies=1):
    shifts = {"base": 0, "high": 10, "low": -10, "near": 0.5}
    problems = [f"p{i}" for i in range(copies)]
    rows = [
        (p, a, 20 + shift + i) for p in problems for a, shift in shifts.items() for i in range(5)
    ]
    return pd.DataFrame(rows, columns=["problem", "algorithm", score])


def test_text_table():
    assert tabulate(shifted()).splitlines()[:4] == [
        "Problem  base          high             low             near",
        "-------  ------------  ---------------  --------------  --------------",
        "p0       22.000 (1.6)  32.000* (1.6) +  12.000 (1.6) −  22.500 (1.6) ≈",
        "+/−/≈                  1/0/0            0/1/0           0/0/1",
    ]


def test_lower_is_better_for_distances():
    low = summarise(shifted("igd"), "igd").loc["p0", "low"]
    assert low.best and low.mark == "+"


def test_holm_correction():
    assert holm_adjusted(np.array([0.04, 0.01, 0.03, 0.9])) == pytest.approx(
        [0.09, 0.04, 0.09, 0.9]
    )
    # Five runs give p = 0.008 at best, which nine comparisons push past 0.05.
    for holm, mark in ((False, "+"), (True, "≈")):
        assert list(summarise(shifted(copies=3), holm=holm).mark[1::4]) == [mark] * 3


def test_marks_follow_ranks_and_the_baseline_and_gaps_stay_empty():
    scores = shifted(copies=2).iloc[:-5]
    scores = pd.concat([scores, scores, scores.iloc[[5]].assign(hv=-1e6)])
    summary = summarise(scores)
    assert summary.loc["p0", "high"]["mean"] < 0 and summary.loc["p0", "high"].mark == "+"
    assert list(summary.loc["p1", "near"][["runs", "best", "mark"]]) == [0, False, ""]
    assert list(summarise(scores, baseline="low").mark[:4]) == ["+", "+", "", "+"]
    with pytest.raises(TypeError, match="scores must be a DataFrame with"):
        tabulate(scores, "igd")


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("ε-MOEA (µ+λ)", r"$\epsilon${-}MOEA ($\mu$+$\lambda$)"),
        ("ΑΔοςϑ", r"A$\Delta$o$\varsigma$$\theta$"),
        ("Pérez ≤ m²", r"P\'{e}rez $\leq$ m\textsuperscript{2}"),
        ("％", r"\%"),
        ("中", r'\ifdefined\Umathchar\symbol{"4E2D}\else(U+4E2D)\fi{}'),
    ],
)
def test_latex_needs_no_package(name, latex):
    assert as_latex(name) == latex


@pytest.fixture(scope="module")
def awkward():
    return small(dict.fromkeys(NAMES, NSGA2(pop_size=10)), {"=1+1": Toy(), "$x^$": Toy()})


def test_names_stay_text_in_tables(awkward):
    assert all(name in awkward.table() for name in NAMES[:4])
    markdown = awkward.table(format="markdown").splitlines()
    assert r"| =1+1 | a\|b | x\_1 \& 50% | ../up | \_\$\\bad{\$\\n |" in markdown[0]
    latex = awkward.table(format="latex")
    assert r"=1+1 & a\textbar{}b & x\_1 \& 50\% & ../up & \_\$\textbackslash{}bad\{\$" in latex
    assert latex.isascii() and r"\textbf{" in latex
    rows = list(csv.reader(io.StringIO(awkward.table(format="csv"))))
    assert rows[0][1] == "'=1+1 mean" and rows[1][0] == "'=1+1"
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)
    assert float(rows[1][1]) == pytest.approx(awkward.scores.hv[:2].mean())
    assert rows[-1][-1] == "0 better, 0 worse, 2 similar"


def test_names_stay_text_in_plots(awkward):
    for plot in (awkward.plot_convergence, awkward.plot_time):
        figure = plot("$x^$")
        figure.canvas.draw()
        labels = [text.get_text() for text in figure.legends[0].get_texts()]
        assert labels[:4] == NAMES[:4] and len(labels) == 5
        pyplot.close(figure)


def test_convergence_shows_the_mean_and_a_band():
    study = small()
    axes = study.plot_convergence().axes[0]
    assert np.allclose(axes.lines[0].get_ydata(), study.history.groupby("n_eval").hv.mean())
    top = axes.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(
        study.history.groupby("n_eval").hv.agg(["mean", "std"]).sum(axis=1).max()
    )
    pyplot.close("all")


@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_fronts_are_scatters_then_parallel_coordinates(n_obj):
    study = small(problems={"p": get_problem("dtlz2", n_obj)}, n_runs=1)
    axes = study.plot_fronts().axes[0]
    drawn = len(axes.lines) if n_obj > 3 else len(axes.collections[0].get_offsets())
    assert drawn == study.scores.n_points[0] and (axes.name == "3d") == (n_obj == 3)
    pyplot.close("all")


def test_bad_choices_list_the_good_ones(awkward):
    for options in ({"score": "gd"}, {"format": "html"}, {"baseline": "nobody"}):
        with pytest.raises(ValueError, match=f"{next(iter(options))} must be one of"):
            awkward.table(**options)
    with pytest.raises(ValueError, match="problem must be one of"):
        awkward.plot_time()


def test_the_median_run_is_drawn_on_the_common_scale():
    problem = get_problem("wfg4", 4)
    study = small(problems={"p": problem}, n_runs=5)
    [seed] = study.scores.seed[study.scores.hv == study.scores.hv.median()]
    drawn = [line.get_ydata() for line in study.plot_fronts().axes[0].lines]
    assert np.allclose(drawn, study.solutions("a", "p", seed)[1] / [2, 4, 6, 8])
    pyplot.close("all")


def test_each_axis_shows_what_it_says():
    study = small({"a": NSGA2(10), "b": NSGA2(20)})
    for plot, column in ((study.plot_time, "seconds"), (study.plot_convergence, "n_eval")):
        for line, (name, runs) in zip(
            plot().axes[0].lines, study.history.groupby("algorithm"), strict=True
        ):
            means = runs.groupby(runs.n_eval.to_numpy())[[column, "hv"]].mean()
            assert line.get_label() == name and np.allclose(line.get_xydata(), means)
    ends = study.plot_time().axes[0].collections[1].get_offsets()
    assert np.allclose(ends, study.scores[["seconds", "hv"]][2:])
    pyplot.close("all")
