import csv
import io

import numpy as np
import pandas as pd
import pytest
from compare.toys import Toy, small
from matplotlib import pyplot
from pymoo.algorithms.moo.nsga2 import NSGA2

from pymoo_r2hca.compare.__main__ import main
from pymoo_r2hca.compare._statistics import holm_adjusted, summarise
from pymoo_r2hca.compare._tables import FORMATS
from pymoo_r2hca.problems import get_problem

NAMES = ["=1+1", "a|b", "x_1 & 50%", "../up", "_$\\bad{$\n"]
pyplot.switch_backend("agg")


def summary(score="hv", holm=False, copies=1):
    shifts = {"base": 0, "high": 10, "low": -10, "near": 0.5}
    problems = [f"p{i}" for i in range(copies)]
    rows = [
        (p, a, 20 + shift + i) for p in problems for a, shift in shifts.items() for i in range(5)
    ]
    scores = pd.DataFrame(rows, columns=["problem", "algorithm", score])
    return summarise(scores, score, problems, list(shifts), "base", holm)


def test_text_table():
    assert FORMATS["text"](summary(), "").splitlines()[:4] == [
        "Problem  base          high             low             near",
        "-------  ------------  ---------------  --------------  --------------",
        "p0       22.000 (1.6)  32.000* (1.6) +  12.000 (1.6) −  22.500 (1.6) ≈",
        "+/−/≈                  1/0/0            0/1/0           0/0/1",
    ]


def test_lower_is_better_for_distances():
    low = summary("igd").entries["p0", "low"]
    assert low.best and low.mark == "+"


def test_holm_correction():
    assert holm_adjusted(np.array([0.04, 0.01, 0.03, 0.9])) == pytest.approx(
        [0.09, 0.04, 0.09, 0.9]
    )
    # Five runs give p = 0.008 at best, which nine comparisons push past 0.05.
    assert summary(copies=3).totals("high") == [3, 0, 0]
    assert summary(copies=3, holm=True).totals("high") == [0, 0, 3]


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


def test_command_line(tmp_path, capsys):
    command = "--algorithms r2hca sms-emoa --problems Minus-DTLZ2 --n-obj 3 --n-runs 2 --out"
    command = [*command.split(), str(tmp_path), "--n-eval"]
    assert main([*command, "200"]) == 0
    assert "minus-dtlz2-m3" in capsys.readouterr().out
    written = sorted(path.suffix for path in (tmp_path / "report").iterdir())
    assert written == [".csv", ".csv", ".md", ".png", ".png", ".png", ".tex", ".txt"]
    with pytest.raises(SystemExit, match="2"):
        main([*command, "300"])
    assert "n_eval was 200" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("algorithm", "problem", "listed"), [("x", "dtlz2", "spea2-sde"), ("r2hca", "x", "minus-wfg9")]
)
def test_an_unknown_name_lists_the_known_ones(algorithm, problem, listed, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["--algorithms", algorithm, "--problems", problem])
    assert listed in capsys.readouterr().err
