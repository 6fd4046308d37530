"""The logs and the study that 0.4.0 wrote. Never regenerate them: they stand for users' own."""

import json
import lzma
import pickle

import jobs
import numpy as np
import pandas as pd
import pinned
import pytest
import stored
from support import DATA

from pymoo_r2hca import R2HCAEMOA, read_log
from pymoo_r2hca.compare import compare, load
from pymoo_r2hca.decide import Front

pytest.importorskip("numpy._core", reason="NumPy 2 made these pickles")
pytestmark = pytest.mark.filterwarnings("ignore:.*fail", "ignore:No design meets")


def unpacked(name):
    return pickle.loads(lzma.decompress((DATA / f"{name}-0.4.0.pkl.xz").read_bytes()))


# Each log has its file, its rows' numbers, its unfinished designs, and what `read_log` and `Front`
# gave for it. The named one has failures, old data, goals, and gaps that `retry_failures` left.
LOGS = unpacked("logs")
PROBLEMS = {
    "named": stored.pump_of_materials,
    "plain": stored.WithExtras,
    "secret": stored.licensed_problem,
}
STUDY = unpacked("study")


def written(name, folder):
    path = folder / "run.db"
    path.write_bytes(LOGS[name]["data"])
    return path


def assert_has_cells(table, expected):
    np.testing.assert_equal(stored.cells(table[list(expected)]), expected)


@pytest.mark.parametrize("name", LOGS)
def test_a_log_gives_the_table_and_the_front_that_it_gave(name, tmp_path):
    log = written(name, tmp_path)
    assert_has_cells(read_log(log), LOGS[name]["table"])
    assert_has_cells(Front(log).table(), LOGS[name]["front"])
    assert log.read_bytes() == LOGS[name]["data"]


@pytest.mark.parametrize("name", LOGS)
def test_a_run_goes_on_from_a_log(name, tmp_path):
    log, n_rows = written(name, tmp_path), len(LOGS[name]["numbers"])
    n_old = int(np.isnan(LOGS[name]["table"]["seconds"]).sum())
    options = {"log": log, "adopt_log": n_old > 0}  # Those old data came from another function.
    jobs.run_on_a_thread(PROBLEMS[name](), R2HCAEMOA(8), n_rows - n_old + 10, **options)
    table = read_log(log)
    assert len(table) == n_rows + 10
    assert_has_cells(table[:n_rows], LOGS[name]["table"])
    for design in map(json.loads, LOGS[name]["unfinished"]):
        assert design["oil"] in table["oil"][n_rows:].tolist()


def test_a_study_folder_loads_with_its_scores_and_is_extended(tmp_path):
    for name, data in STUDY["files"].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(data)
    study, key = load(tmp_path), ["algorithm", "problem", "seed"]
    expected = pd.DataFrame(STUDY["scores"]).set_index(key).hv.to_dict()
    assert study.scores.set_index(key).hv.to_dict() == pytest.approx(expected)
    np.testing.assert_equal(study.solutions("ours", "bowls", 1), STUDY["solutions"])

    problems = {"bowls": pinned.Bowls(), "pump": jobs.pump_problem()}
    with pytest.warns(UserWarning, match="another release"):
        compare({"ours": R2HCAEMOA(8)}, problems, n_eval=40, n_runs=3, out=tmp_path, progress=False)
    with pytest.warns(UserWarning, match="differ in their release"):
        extended = load(tmp_path)
    assert len(extended.scores) == len(expected) + 6
    np.testing.assert_equal(extended.solutions("ours", "bowls", 1), STUDY["solutions"])


def test_a_pickled_study_opens():
    study = pickle.loads(unpacked("pickles")["others"]["study"])
    assert study.scores.hv.tolist() == pytest.approx(STUDY["scores"]["hv"])
    np.testing.assert_equal(study.solutions("ours", "bowls", 1), STUDY["solutions"])
    assert "HypE" in study.table()


def test_going_on_from_an_old_log_erases_its_settings(tmp_path):
    log = written("secret", tmp_path)
    assert stored.SECRET.encode() in log.read_bytes()
    jobs.run_on_a_thread(stored.licensed_problem(), R2HCAEMOA(8), 30, log=log)
    assert stored.SECRET.encode() not in log.read_bytes()
