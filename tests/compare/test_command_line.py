import pandas as pd
import pytest
from matplotlib.figure import Figure

from pymoo_r2hca.compare.__main__ import main

OWN = """
from compare.toys import NSGA2, Toy
from pymoo_r2hca.problems import get_problem

class Broken(Toy):
    def _evaluate(self, x, out):
        raise OSError("no licence")

def sized(n_obj=2): return get_problem("dtlz2", n_obj)
def fitted(problem): return NSGA2(5 * problem.n_obj)
def plain(): return NSGA2(10)
toy, Small, number = Toy(), NSGA2(10), 3
"""


@pytest.fixture
def call(tmp_path, monkeypatch):
    (tmp_path / "Mine.py").write_text(OWN)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    return lambda text: main(f"--n-runs 2 --n-eval 20 {text}".split())


def test_tables_and_plots_are_written(call, tmp_path, capsys):
    command = "--algorithms r2hca SMS-EMOA --problems Minus-DTLZ2 --n-obj 3 --n-eval"
    assert call(f"{command} 110") == 0
    assert "minus-dtlz2-m3" in capsys.readouterr().out
    written = sorted(path.suffix for path in (tmp_path / "runs/report").iterdir())
    assert written == [".csv", ".csv", ".md", ".png", ".png", ".png", ".tex", ".txt"]
    with pytest.raises(SystemExit, match="2"):
        call(f"{command} 300")
    assert "n_eval was 110" in capsys.readouterr().err


def test_own_names_in_every_form_and_a_second_call_that_adds_to_the_report(
    call, tmp_path, monkeypatch
):
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, dpi: path.touch())
    assert call("--algorithms Mine:plain Mine:fitted --problems Mine:toy Mine:sized") == 0
    assert call("--algorithms Mine:Small --problems Mine:sized --n-obj 3 --score igd") == 0
    scores = pd.read_csv(tmp_path / "runs/report/scores.csv")
    assert list(scores.problem.unique()) == ["Mine:toy", "Mine:sized", "Mine:sized-m3"]
    for name in ("hv", "igd"):
        table = (tmp_path / f"runs/report/{name}.md").read_text("utf-8")
        assert "| Problem | Mine:plain | Mine:fitted | Mine:Small |" in table
        assert "Against Mine:plain" in table and "| Mine:toy |" in table
    assert (tmp_path / "runs/report/Mine-toy-fronts.png").exists()


def test_failures_give_status_1(call, capsys):
    assert call("--algorithms Mine:NSGA2 --problems Mine:Broken") == 1
    assert "seed 2: OSError: no licence" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("algorithm", "problem", "message"),
    [
        ("x", "dtlz2", "spea2-sde"),
        ("r2hca", "x", "minus-wfg9"),
        ("nowhere:x", "dtlz2", "No module named 'nowhere'"),
        ("r2hca", "Mine:missing", "has no attribute 'missing'"),
        ("Mine:number", "dtlz2", "must be a pymoo Algorithm"),
        ("r2hca", "Mine:plain", "must be a pymoo Problem"),
        ("r2hca", "Mine:fitted", "could not be made"),
    ],
)
def test_a_bad_name_says_what_is_wrong(call, algorithm, problem, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        call(f"--algorithms {algorithm} --problems {problem}")
    assert message in capsys.readouterr().err
