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

from pymoo_r2hca import R2HCAEMOA, R2HCASurvival
from pymoo_r2hca._description.parts import describe, differences
from pymoo_r2hca.compare import load
from pymoo_r2hca.problems import RE91, get_problem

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
    before = files(out)
    assert len(before) == 2
    resumed = small({"a": Stalling(pop_size=10)}, n_runs=4, out=out)
    assert before.items() <= files(out).items()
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
        ({"algorithms": {"a": NSGA2(pop_size=12)}}, "pop_size was 10, is now 12"),
        ({"problems": {"toy": Toy(2)}}, "_scale was 1, is now 2"),
        ({"problems": {"toy": Toy(2)}, "algorithms": {"new": NSGA2()}}, "_scale was 1"),
    ],
)
def test_changed_settings_are_refused(tmp_path, change, message):
    small(out=tmp_path)
    before = files(tmp_path)
    with pytest.raises(ValueError, match=message):
        small(out=tmp_path, n_runs=3, **change)
    assert files(tmp_path) == before


def edited(power):
    scope = {"Toy": Toy, "__name__": "__main__"}
    exec(f"class Mine(Toy):\n  def _evaluate(self, x, out): out['F'] = x[:, :2] ** {power}", scope)
    return scope["Mine"]()


@pytest.mark.parametrize(
    ("make", "old", "new"),
    [
        (lambda v: R2HCAEMOA(directions=v), 50, 60),
        (lambda v: R2HCAEMOA(directions=np.eye(3) + v), 1, 2),
        (lambda v: R2HCAEMOA(ref_point=lambda progress: v), 1.5, 2),
        (lambda v: R2HCAEMOA.paper(normalize=v), True, False),
        (lambda v: NSGA2(crossover=SBX(eta=v)), 15, 20),
        (lambda v: get_problem(v, 3), "minus-wfg4", "minus-wfg5"),
        (lambda v: RE91(seed=v), 1, 2),
        (lambda v: Toy(table=[*range(500), v]), 1, 2),
        (edited, 2, 3),
    ],
)
def test_settings_differ_only_when_changed(make, old, new):
    assert describe("x", make(old)) == describe("x", make(old))
    assert differences(describe("x", make(old)), describe("x", make(new)))


def test_attributes_added_by_a_later_release_are_no_change():
    later = R2HCAEMOA(verbose=True)
    later._cache, later.survival.new_option, later._prepared = [1], 2, "other"
    assert not differences(describe("x", R2HCAEMOA()), describe("x", later))


def test_names_never_leave_the_folder_or_collide(tmp_path):
    names = ["=1+1", "a|b", "x_1 & 50%", "../up", "A|B", "/", "é" * 300, "CON"]
    out = tmp_path / "a" / "b"
    small(dict.fromkeys(names, NSGA2(pop_size=10)), {"../up": Toy()}, n_runs=1, out=out)
    assert len(files(out)) == len(names) == len(list(tmp_path.rglob("seed-*")))
    assert list(load(out).scores.algorithm) == names


def test_a_study_in_format_1_still_loads_and_resumes(tmp_path):
    out = shutil.copytree(SAMPLE, tmp_path / "study")
    study, before = load(out), files(out)
    assert list(study.scores.algorithm) == ["ours", "ours"]
    assert list(study.scores.hv) == pytest.approx([0.38463515, 0.36258512])
    more = small({"ours": R2HCAEMOA.paper(10)}, {"RE41": get_problem("re41")}, n_runs=3, out=out)
    assert (
        more.scores.seconds[:2].equals(study.scores.seconds) and before.items() < files(out).items()
    )
    # The new run is scored as the old ones were, on this call and on the next.
    same = small({"ours": R2HCAEMOA.paper(10)}, {"RE41": get_problem("re41")}, n_runs=3, out=out)
    assert same.scores.equals(more.scores) and load(out).scores.equals(more.scores)
    assert set(more.scores.scored) == {"population"}
    assert "releases: pymoo_r2hca 0.2 or before and" in more.table()


def test_a_study_in_format_2_still_loads_and_resumes(tmp_path):
    out = shutil.copytree(SAMPLE.with_name("study-format-2"), tmp_path / "study")
    study, before = load(out), files(out)
    assert list(study.scores.hv) == pytest.approx([0.38463515, 0.36258512])
    assert list(study.failures.iloc[0, :4]) == ["broken", "RE41", 1, False]
    small({"ours": R2HCAEMOA.paper(10)}, {"RE41": get_problem("re41")}, n_runs=3, out=out)
    assert before.items() < files(out).items()


def test_failures_are_stored_until_they_are_mended(tmp_path, monkeypatch):
    algorithms = {"a": NSGA2(10), "b": Stalling(10)}
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="2 of 4 runs failed"):
        patch.setattr(Stalling, "_setup", lambda *args, **kwargs: 1 / 0)
        first = small(algorithms, out=tmp_path)
    assert load(tmp_path).failures.equals(first.failures)
    assert load(tmp_path).table() == first.table() and "left out: 2" in first.table()
    small(algorithms, out=tmp_path)
    assert load(tmp_path).failures.empty and not list(tmp_path.rglob("failed-*"))


def test_a_study_of_the_old_default_can_be_extended_with_a_warning(tmp_path):
    out = shutil.copytree(SAMPLE.with_name("study-default-0.2"), tmp_path / "study")
    before, problems = files(out), {"RE41": get_problem("re41")}
    algorithms = {"ours": R2HCAEMOA(10), "host": NSGA2(10, survival=R2HCASurvival())}
    with pytest.raises(ValueError, match="ref_point was 'moving', is now 3"):
        small({"ours": R2HCAEMOA(10, ref_point=3)}, problems, out=out)
    for _ in range(2):
        with pytest.warns(UserWarning, match="default of 0.2") as caught:
            assert len(small(algorithms, problems, out=out).scores) == 4
        assert len(caught) == 2 and before.items() < files(out).items()
    assert list(load(out).scores.algorithm) == ["ours", "ours", "host", "host"]


@pytest.mark.parametrize(
    "options", [{"ref_point": "moving"}, {"crossover": SBX(prob=1.0, eta=20)}, {"noisy": True}]
)
def test_runs_of_a_variant_are_not_taken_for_the_default(tmp_path, options):
    small({"a": R2HCAEMOA(10, **options)}, out=tmp_path)
    with pytest.raises(ValueError, match="differ from those of stored runs"):
        small({"a": R2HCAEMOA(10)}, out=tmp_path)


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    small(out=tmp_path)
    path = next(iter(files(tmp_path)))
    np.savez(path, header=json.dumps({"format": 3}))
    with pytest.raises(ValueError, match=r"format 3.*Upgrade"):
        small(out=tmp_path)
    assert list(np.load(path)) == ["header"]
