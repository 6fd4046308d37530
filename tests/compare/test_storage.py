import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from compare.toys import Stalling, Toy, small, untimed
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.crossover.sbx import SBX

from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca.compare import load
from pymoo_r2hca.problems import get_problem

SAMPLE = Path(__file__).parent / "study-format-1"


def files(folder):
    """A rewritten file has a new inode, since it is renamed into place."""
    return {path: path.stat().st_ino for path in sorted(folder.glob("*/*/seed-*.npz"))}


def test_repeating_and_extending_do_only_what_is_missing(tmp_path):
    first = small(out=tmp_path)
    before = files(tmp_path)
    assert small(out=tmp_path).scores.equals(first.scores)
    algorithms = {"z": NSGA2(pop_size=20), "a": NSGA2(pop_size=10)}
    wider = small(algorithms, n_runs=3, out=tmp_path)
    assert len(files(tmp_path)) == 6 and before.items() <= files(tmp_path).items()
    assert untimed(wider).equals(untimed(small(algorithms, n_runs=3)))
    assert sorted(load(tmp_path).scores.hv) == sorted(wider.scores.hv)


def test_a_killed_study_resumes(tmp_path):
    out, stalled = tmp_path / "out", tmp_path / "stalled"
    code = "from compare.toys import *; small({'a': Stalling(pop_size=10)}, n_runs=4, out=%r)"
    env = os.environ | {"STALL_FILE": str(stalled), "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", code % str(out)], env=env) as child:
        while child.poll() is None and not stalled.exists():
            time.sleep(0.02)
        child.kill()
    before = set(load(out).scores.seconds)
    assert len(before) == 2
    resumed = small({"a": Stalling(pop_size=10)}, n_runs=4, out=out)
    assert before < set(resumed.scores.seconds)  # A run that was made again has another time.
    assert untimed(resumed).equals(untimed(small(n_runs=4)))


def test_ctrl_c_stops_the_study_and_keeps_finished_runs(tmp_path):
    class Interrupted(NSGA2):
        def _setup(self, problem, **kwargs):
            if self.seed == 2:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        small({"a": Interrupted(pop_size=10)}, n_runs=3, out=tmp_path)
    assert list(load(tmp_path).scores.seed) == [1]


@pytest.mark.parametrize("share", [0, 0.5, 0.99])
def test_a_truncated_run_is_made_again(tmp_path, share):
    whole = untimed(small(out=tmp_path))
    path = next(iter(files(tmp_path)))
    os.truncate(path, int(share * path.stat().st_size))
    with pytest.warns(UserWarning, match="seed-1.npz is damaged"):
        assert untimed(small(out=tmp_path)).equals(whole)
    assert len(load(tmp_path).scores) == 2


def test_a_truncated_problem_file_is_restored(tmp_path):
    problems = {"p": get_problem("dtlz2", 2)}
    whole = small(problems=problems, out=tmp_path).scores
    os.truncate(next(tmp_path.glob("*/problem.npz")), 100)
    with pytest.raises(ValueError, match="Repeat the call"):
        load(tmp_path)
    small(problems=problems, out=tmp_path)
    assert load(tmp_path).scores.equals(whole)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n_eval": 50}, "n_eval was 40, is now 50"),
        ({"algorithms": {"a": NSGA2(pop_size=12)}}, "it has changed"),
        ({"problems": {"toy": Toy(2)}}, "and now gives"),
        ({"problems": {"toy": Toy(2)}, "algorithms": {"new": NSGA2()}}, "and now gives"),
    ],
)
def test_changed_settings_are_refused(tmp_path, change, message):
    small(out=tmp_path)
    before = files(tmp_path)
    with pytest.raises(ValueError, match=message):
        small(out=tmp_path, n_runs=3, **change)
    assert files(tmp_path) == before


def test_names_never_leave_the_folder_or_collide(tmp_path):
    names = ["=1+1", "a|b", "x_1 & 50%", "../up", "A|B", "/", "é" * 300, "CON"]
    out = tmp_path / "a" / "b"
    small(dict.fromkeys(names, NSGA2(pop_size=10)), {"../up": Toy()}, n_runs=1, out=out)
    assert len(files(out)) == len(names) == len(list(tmp_path.rglob("seed-*")))
    assert list(load(out).scores.algorithm) == names


@pytest.mark.parametrize("format", [1, 2])
def test_an_old_study_loads_and_is_kept_apart_from_new_runs(tmp_path, format):
    out = shutil.copytree(SAMPLE.with_name(f"study-format-{format}"), tmp_path / "study")
    old = load(out)
    assert list(old.scores.hv) == pytest.approx([0.38463515, 0.36258512])
    assert list(old.failures.algorithm) == ["broken"] * (format - 1)
    with pytest.warns(UserWarning, match="another release"):
        new = small({"ours": R2HCAEMOA.paper(10)}, {"RE41": get_problem("re41")}, out=out)
    with pytest.warns(UserWarning, match="differ in their"):
        both = load(out)
    assert list(both.scores.seconds) == [*old.scores.seconds, *new.scores.seconds]
    assert list(both.scores.algorithm) == ["ours"] * 2 + ["ours (variant 2)"] * 2
    assert list(both.scores.hv[:2]) == list(old.scores.hv) and both.failures.equals(old.failures)
    # The settings, which might have held a password, are erased.
    assert not any(b"problem.n_var" in path.read_bytes() for path in out.rglob("*.npz"))


def test_old_runs_of_pymoos_algorithms_are_reused_if_one_repeats(tmp_path):
    first = small(out=tmp_path)
    for path in files(tmp_path):
        arrays = dict(np.load(path))
        old = {"format": 2, "settings": {"n_eval": "40", "scored": "result", "algorithm": "NSGA2"}}
        header = json.loads(arrays["header"].item()) | old
        header["versions"]["pymoo_r2hca"] = "0.4.0"
        np.savez(path, **arrays | {"header": json.dumps(header)})
    assert small(out=tmp_path).scores.seconds.equals(first.scores.seconds)


def test_failures_are_stored_until_they_are_mended(tmp_path, monkeypatch):
    algorithms = {"a": NSGA2(10), "b": Stalling(10)}
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="2 of 4 runs failed"):
        patch.setattr(Stalling, "_setup", lambda *args, **kwargs: 1 / 0)
        first = small(algorithms, out=tmp_path)
    assert load(tmp_path).failures.equals(first.failures)
    assert load(tmp_path).table() == first.table() and "left out: 2" in first.table()
    small(algorithms, out=tmp_path)
    assert load(tmp_path).failures.empty and not list(tmp_path.rglob("failed-*"))


@pytest.mark.parametrize(
    "options", [{"ref_point": "moving"}, {"crossover": SBX(prob=1.0, eta=20)}, {"noisy": True}]
)
def test_runs_of_a_variant_are_not_taken_for_the_default(tmp_path, options):
    small({"a": R2HCAEMOA(10, **options)}, n_eval=200, out=tmp_path)
    with pytest.raises(ValueError, match="cannot be used"):
        small({"a": R2HCAEMOA(10)}, n_eval=200, out=tmp_path)


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    small(out=tmp_path)
    path = next(iter(files(tmp_path)))
    np.savez(path, header=json.dumps({"format": 4}))
    with pytest.raises(ValueError, match=r"format 4.*Upgrade"):
        small(out=tmp_path)
    assert list(np.load(path)) == ["header"]
