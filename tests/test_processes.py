"""Checkpoints, parallel evaluation, and other things that cross a process boundary."""

import multiprocessing
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from pymoo.parallelization.dask import DaskParallelization
from pymoo.parallelization.joblib import JoblibParallelization
from pymoo.parallelization.starmap import StarmapParallelization
from pymoo.util.archive import MultiObjectiveArchive
from support import MODES, OneByOne, assert_same, distance, dtlz2, run

from pymoo_r2hca import R2HCAEMOA, rivals

DATA = Path(__file__).parent / "data"


@pytest.fixture(params=MODES)
def make(request):
    return MODES[request.param]


@pytest.fixture(autouse=True)
def children_can_import_the_tests(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))


def python(code, *args):
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", code, *args], check=True)


def test_resumes_in_a_new_process(make, tmp_path):
    path = tmp_path / "checkpoint"
    algorithm = make(20).setup(dtlz2(), termination=("n_gen", 10), seed=1, progress=True)
    while algorithm.evaluator.n_eval < 105:
        algorithm.next()
    path.write_bytes(pickle.dumps(algorithm))
    code = "import pickle, sys, pathlib; p = pathlib.Path(sys.argv[1]);"
    python(code + "p.write_bytes(pickle.dumps(pickle.loads(p.read_bytes()).run()))", path)
    assert_same(pickle.loads(path.read_bytes()), algorithm.run())


@pytest.mark.parametrize("name", [*MODES, *rivals.__all__])
def test_a_checkpoint_in_format_1_resumes(name):
    """Never regenerate this file: it stands for what users have stored."""
    algorithm, X, F, spent = pickle.loads((DATA / "checkpoints-format-1.pkl").read_bytes())[name]
    np.testing.assert_equal(algorithm.pop.get("X", "F"), (X, F))
    assert algorithm.evaluator.n_eval == spent < 600
    res = algorithm.run()
    assert algorithm.evaluator.n_eval == 600
    assert distance(res.X) < distance(X)
    assert "r2hca_anchors" not in algorithm.data


def test_the_state_does_not_grow_during_a_run(make):
    algorithm = make(n_offsprings=100).setup(dtlz2(10), termination=("n_eval", 5000), seed=1)
    sizes = []
    while algorithm.has_next():
        algorithm.next()
        sizes.append(len(pickle.dumps(algorithm)))
    # Members of one batch share some empty arrays, so the size varies with their ages.
    assert max(sizes[5:]) < 1.5 * sizes[4]


def test_a_newer_checkpoint_is_refused():
    state = R2HCAEMOA().__getstate__() | {"_format": 2}
    with pytest.raises(ValueError, match=r"format 2.*Upgrade"):
        R2HCAEMOA.__new__(R2HCAEMOA).__setstate__(state)


def test_an_archive_survives_a_checkpoint_in_a_callback(make):
    saved = []

    def save(algorithm):
        algorithm.callback = id  # This function cannot be pickled.
        saved.append(pickle.dumps(algorithm))
        algorithm.callback = save

    whole = run(make(10), archive=MultiObjectiveArchive(), callback=save)
    resumed = pickle.loads(saved[2])
    np.testing.assert_array_equal(resumed.run().archive.get("F"), whole.archive.get("F"))


def test_history_holds_no_tensor(make):
    res = run(make(), termination=("n_gen", 3), save_history=True)
    assert [entry.n_gen for entry in res.history] == [1, 2, 3]
    assert len(pickle.dumps(res.history[-1])) < 300_000  # The tensor has 8 MB.
    assert_same(res, run(make(), termination=("n_gen", 3)))


def same_as_serial(runner, **kwargs):
    for make in MODES.values():
        parallel = run(make(6), OneByOne(elementwise_runner=runner), ("n_gen", 3), **kwargs)
        assert_same(parallel, run(make(6), OneByOne(), ("n_gen", 3)))


def test_starmap_with_history():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        same_as_serial(StarmapParallelization(pool.starmap), save_history=True)


def test_joblib():
    same_as_serial(JoblibParallelization(n_jobs=2))


def test_dask():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        same_as_serial(DaskParallelization(client))


def test_more_runs_in_threads(make):
    first = run(make(20))
    with ThreadPoolExecutor(3) as pool:
        for res in pool.map(lambda _: run(make(20)), range(3)):
            assert_same(res, first)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_more_runs_in_forked_workers():
    python("""
import multiprocessing
from support import MODES, assert_same, run
algorithms = [make(10) for make in MODES.values()]
first = [run(algorithm) for algorithm in algorithms]
with multiprocessing.get_context("fork").Pool(2) as pool:
    for a, b in zip(first, pool.map_async(run, algorithms).get(120)):
        assert_same(a, b)
""")


def test_runs_with_nowhere_to_cache_and_imports_nothing_optional():
    python("""
import sys
from numba.core import caching

def read_only(self):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = read_only
import pymoo_r2hca
from support import MODES, run
assert isinstance(pymoo_r2hca._kernels.thin._thin._cache, caching.NullCache)
assert all(len(run(make(10)).pop) == 10 for make in MODES.values())
optional = ["pymoo_r2hca.problems", "pymoo_r2hca.rivals", "pymoo_r2hca.compare", "pandas", "dask"]
assert not sys.modules.keys() & set(optional)
""")
