"""Spreading jobs over processes or a Dask cluster. Outcomes come back, so no disk is shared.

A job has a `warm_up` method, and its outcome is what calling it returns, or a `Failure`.
"""

import warnings
from collections.abc import Generator
from contextlib import closing, suppress
from functools import partial
from typing import Any
from weakref import WeakSet

import cloudpickle
import joblib

from pymoo_r2hca._workers.pickling import Parcel
from pymoo_r2hca._workers.processes import Died, Process
from pymoo_r2hca.compare._records import Failure

Outcomes = Generator[tuple[int, Any], None, None]
_TO_COMPILE = 30  # seconds that a warm-up has beyond the time limit


def warn_of_threads(client: Any) -> None:
    if max(client.nthreads().values(), default=1) > 1:
        warnings.warn(
            "Some Dask workers have several threads. Their runs share one interpreter and the "
            "global random generators, so times are too long and seeds may not repeat. Start "
            "workers with threads_per_worker=1, or give a time_limit for a process per run.",
            stacklevel=3,
        )


def outcomes(jobs: list[Any], n_jobs: int, client: Any, time_limit: float | None) -> Outcomes:
    """Yield each job's position and outcome as it finishes."""
    if client is not None:
        yield from _on_cluster(jobs, client, time_limit)
        return
    processes: WeakSet[Any] = WeakSet()
    try:
        if n_jobs == 1:
            yield from enumerate(_attempt_within(job, time_limit, processes) for job in jobs)
        else:
            # With a limit each run has a process of its own, so threads are enough to wait.
            backend, shared = ("loky", None) if time_limit is None else ("threading", processes)
            pool = joblib.Parallel(n_jobs, backend, return_as="generator_unordered", batch_size=1)
            yield from pool(
                joblib.delayed(_unpack_and_run)(i, cloudpickle.dumps(job), time_limit, shared)
                for i, job in enumerate(jobs)
            )
    finally:  # Ctrl-C reaches neither the threads nor their processes.
        for process in list(processes):
            process.close()


def _attempt(job: Any, *steps: str) -> Any:
    """Ctrl-C is not a failure of the job, so it passes through."""
    try:
        return [getattr(job, step)() for step in steps][-1]
    except (Exception, SystemExit) as error:
        return Failure.of(error)


def _attempt_within(job: Any, time_limit: float | None, processes: Any) -> Any:
    """With a limit the job gets its own process, since compiled code cannot be interrupted."""
    if time_limit is None:
        return _attempt(job, "warm_up", "__call__")
    with closing(Process(Parcel(partial(_attempt, job)).open)) as process:
        if processes is not None:
            processes.add(process)
        try:
            with suppress(TimeoutError, Died):
                process.call(time_limit + _TO_COMPILE, "warm_up")
            return process.call(time_limit, "__call__")
        except TimeoutError:
            return Failure(f"It passed the time limit of {time_limit:g} s.", timed_out=True)
        except Died as error:
            return Failure(str(error))
        except Exception as error:  # Such as a class that the new process cannot import.
            return Failure.of(error)


def _unpack_and_run(
    i: int, packed: bytes, time_limit: float | None, processes: Any = None
) -> tuple[int, Any]:
    try:
        return i, _attempt_within(cloudpickle.loads(packed), time_limit, processes)
    except Exception as error:  # Such as a module that this worker lacks.
        return i, Failure.of(error)


def _on_cluster(jobs: list[Any], client: Any, time_limit: float | None) -> Outcomes:
    from distributed import as_completed

    waiting = {
        client.submit(_unpack_and_run, i, cloudpickle.dumps(job), time_limit, pure=False): i
        for i, job in enumerate(jobs)
    }
    try:
        for future in as_completed(list(waiting), loop=client.loop):
            i = waiting.pop(future)
            try:
                outcome = future.result()[1]
            except Exception as error:  # Such as a run that kills its workers.
                outcome = Failure.of(error)
            future.release()
            yield i, outcome
    finally:
        if waiting:
            client.cancel(list(waiting))
