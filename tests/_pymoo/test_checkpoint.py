"""Copying a run, and going on with it."""

import copy
import pickle

import joblib
import numpy as np
import pytest
from pymoo.optimize import minimize
from pymoo.util.archive import MultiObjectiveArchive
from support import (
    Altered,
    assert_same,
    dtlz2,
    limit,
    python,
    run,
)

from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca._evaluations import history


def test_resumes_from_a_pickle_taken_after_any_step(make):
    algorithm = make().setup(dtlz2(), termination=limit(70), seed=1)
    while algorithm.has_next():
        algorithm.next()
        algorithm = pickle.loads(pickle.dumps(algorithm))
    assert_same(algorithm, run(make(), termination=limit(70)))


def test_resumes_from_a_copy_taken_in_a_callback(make):
    copies = []
    whole = run(make(), callback=lambda algorithm: copies.append(copy.deepcopy(algorithm)))
    for resumed in list(copies):
        assert_same(resumed.run(), whole)
        assert resumed.n_gen == whole.algorithm.n_gen


@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_goes_on_after_an_evaluation_raises(make, error):
    def flaky(X, out):
        if len(problem.batches) in (1, 3, 4):
            raise error

    problem, raised = Altered(flaky), 0
    algorithm = make().setup(problem, termination=limit(70), seed=1)
    while algorithm.has_next():
        try:
            algorithm.next()
        except error:
            raised += 1
    assert (raised, algorithm.evaluator.n_eval) == (3, 70)
    assert_same(algorithm, run(make(), termination=limit(70)))


def test_resumes_in_a_new_process(mode, tmp_path):
    path = tmp_path / "checkpoint"
    algorithm = mode(20).setup(dtlz2(), termination=("n_gen", 10), seed=1, progress=True)
    while algorithm.evaluator.n_eval < 105:
        algorithm.next()
    path.write_bytes(pickle.dumps(algorithm))
    code = "import pickle, sys, pathlib; p = pathlib.Path(sys.argv[1]);"
    python(code + "p.write_bytes(pickle.dumps(pickle.loads(p.read_bytes()).run()))", path)
    assert_same(pickle.loads(path.read_bytes()), algorithm.run())


def test_the_state_stays_level_past_the_records_limit(mode, monkeypatch):
    monkeypatch.setattr(history, "MOST_DESIGNS", 600)
    algorithm = mode(n_offsprings=100).setup(dtlz2(10), termination=("n_eval", 5000), seed=1)
    sizes = []
    while algorithm.has_next():
        # The last step is left out, as it also builds the individuals of the result.
        sizes.append(len(pickle.dumps(algorithm)))
        algorithm.next()
    assert max(sizes[15:]) < 1.1 * max(sizes[:15])


def test_a_newer_checkpoint_is_refused():
    state = R2HCAEMOA().__getstate__() | {"_format": 5}
    with pytest.raises(ValueError, match=r"format 5.*Upgrade"):
        R2HCAEMOA.__new__(R2HCAEMOA).__setstate__(state)


def test_an_archive_survives_a_checkpoint_in_a_callback(mode):
    saved = []

    def save(algorithm):
        algorithm.callback = id  # This function cannot be pickled.
        saved.append(pickle.dumps(algorithm))
        algorithm.callback = save

    whole = run(mode(10), archive=MultiObjectiveArchive(), callback=save)
    resumed = pickle.loads(saved[2])
    np.testing.assert_array_equal(resumed.run().archive.get("F"), whole.archive.get("F"))


def test_history_holds_no_tensor(mode):
    res = run(mode(), termination=("n_gen", 3), save_history=True)
    assert [entry.n_gen for entry in res.history] == [1, 2, 3]
    assert len(pickle.dumps(res.history[-1])) < 300_000  # The tensor has 8 MB.
    assert_same(res, run(mode(), termination=("n_gen", 3)))


def test_history_entries_resume(make):
    res = run(make(), save_history=True, archive=MultiObjectiveArchive())
    for entry in pickle.loads(pickle.dumps(res.history)):
        resumed = minimize(res.problem, entry)
        assert_same(resumed, res)
        assert [later.n_gen for later in resumed.history or []] == [*range(entry.n_gen + 1, 7)]
        np.testing.assert_array_equal(resumed.archive.get("F"), res.archive.get("F"))


def through_joblib(algorithm, path, mmap_mode="r"):
    joblib.dump(algorithm, path)
    return joblib.load(path, mmap_mode=mmap_mode)


def through_a_writable_map(algorithm, path):
    return through_joblib(algorithm, path, "r+")


def through_frozen_buffers(algorithm, path):
    """As Dask and Ray send arrays."""
    buffers = []
    path.write_bytes(pickle.dumps(algorithm, protocol=5, buffer_callback=buffers.append))
    return pickle.loads(path.read_bytes(), buffers=[bytes(buffer) for buffer in buffers])


@pytest.mark.parametrize("store", [through_joblib, through_a_writable_map, through_frozen_buffers])
def test_arrays_that_are_not_the_runs_own_resume(make, store, tmp_path):
    algorithm = make().setup(dtlz2(), termination=limit(100), seed=1)
    while algorithm.evaluator.n_eval < 40:
        algorithm.next()
    loaded = store(algorithm, tmp_path / "run")
    written = (tmp_path / "run").read_bytes()
    assert_same(loaded.run(), algorithm.run())
    assert (tmp_path / "run").read_bytes() == written
