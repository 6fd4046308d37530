"""Parallel evaluation, and runs side by side."""

import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from pymoo.parallelization.dask import DaskParallelization
from pymoo.parallelization.joblib import JoblibParallelization
from pymoo.parallelization.starmap import StarmapParallelization
from support import (
    MODES,
    OneByOne,
    assert_same,
    python,
    run,
)


def same_as_serial(runner, **kwargs):
    for mode in MODES.values():
        parallel = run(mode(6), OneByOne(elementwise_runner=runner), ("n_gen", 3), **kwargs)
        assert_same(parallel, run(mode(6), OneByOne(), ("n_gen", 3)))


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


def test_more_runs_in_threads(mode):
    first = run(mode(20))
    with ThreadPoolExecutor(3) as pool:
        for res in pool.map(lambda _: run(mode(20)), range(3)):
            assert_same(res, first)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_more_runs_in_forked_workers():
    python("""
import multiprocessing
from support import MODES, assert_same, run
algorithms = [mode(10) for mode in MODES.values()]
first = [run(algorithm) for algorithm in algorithms]
with multiprocessing.get_context("fork").Pool(2) as pool:
    for a, b in zip(first, pool.map_async(run, algorithms).get(120)):
        assert_same(a, b)
""")
