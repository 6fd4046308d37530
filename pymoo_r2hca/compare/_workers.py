"""Spreading runs over processes or a Dask cluster. Outcomes come back, so no disk is shared."""

from collections.abc import Generator
from typing import Any

import cloudpickle
import joblib

from pymoo_r2hca.compare._limited import attempt_within
from pymoo_r2hca.compare._run import Failure, Run, Task

Outcomes = Generator[tuple[int, Run | Failure], None, None]


def check_portable(what: str, value: Any) -> None:
    try:
        cloudpickle.dumps(value)
    except Exception as error:
        raise TypeError(
            f"{what} cannot be sent to another process ({error}). Open files, locks and pools "
            "only when they are used, or run with n_jobs=1 and without time_limit or client."
        ) from error


def outcomes(tasks: list[Task], n_jobs: int, client: Any, time_limit: float | None) -> Outcomes:
    """Yield each task's position and outcome as it finishes."""
    if client is not None:
        yield from _on_cluster(tasks, client, time_limit)
    elif n_jobs == 1:
        for i, task in enumerate(tasks):
            yield i, attempt_within(task, time_limit)
    else:
        # With a limit each run has a process of its own, so threads are enough to wait for them.
        backend = "loky" if time_limit is None else "threading"
        pool = joblib.Parallel(n_jobs, backend, return_as="generator_unordered", batch_size=1)
        yield from pool(
            joblib.delayed(_unpack_and_run)(i, cloudpickle.dumps(task), time_limit)
            for i, task in enumerate(tasks)
        )


def _unpack_and_run(i: int, packed: bytes, time_limit: float | None) -> tuple[int, Run | Failure]:
    try:
        return i, attempt_within(cloudpickle.loads(packed), time_limit)
    except Exception as error:  # Such as a module that this worker lacks.
        return i, Failure.of(error)


def _on_cluster(tasks: list[Task], client: Any, time_limit: float | None) -> Outcomes:
    from distributed import as_completed

    waiting = {
        client.submit(_unpack_and_run, i, cloudpickle.dumps(task), time_limit, pure=False): i
        for i, task in enumerate(tasks)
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
