"""Spreading runs over processes or a Dask cluster. Outcomes come back, so no disk is shared."""

from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial
from typing import Any
from weakref import WeakSet

import cloudpickle
import joblib

from pymoo_r2hca.compare._run import Failure, Run, Task, attempt, warm_up

Outcomes = Generator[tuple[int, Run | Failure], None, None]


def outcomes(tasks: list[Task], n_jobs: int, client: Any, time_limit: float | None) -> Outcomes:
    """Yield each task's position and outcome as it finishes."""
    if client is not None:
        yield from _on_cluster(tasks, client, time_limit)
        return
    processes: WeakSet[Any] = WeakSet()
    try:
        if n_jobs == 1:
            yield from enumerate(_attempt_within(task, time_limit, processes) for task in tasks)
        else:
            # With a limit each run has a process of its own, so threads are enough to wait.
            backend, shared = ("loky", None) if time_limit is None else ("threading", processes)
            pool = joblib.Parallel(n_jobs, backend, return_as="generator_unordered", batch_size=1)
            yield from pool(
                joblib.delayed(_unpack_and_run)(i, cloudpickle.dumps(task), time_limit, shared)
                for i, task in enumerate(tasks)
            )
    finally:  # Ctrl-C reaches neither the threads nor their processes.
        for process in list(processes):
            process.close()


def _attempt_within(task: Task, time_limit: float | None, processes: Any) -> Run | Failure:
    """With a limit the run gets its own process, since compiled code cannot be interrupted."""
    if time_limit is None:
        return attempt(task)
    from pymoo_r2hca._processes import Died, Processes

    with closing(Processes(1, partial(_ready, task))) as process:
        if processes is not None:
            processes.add(process)
        try:
            return process.call(time_limit)
        except TimeoutError:
            return Failure(f"It passed the time limit of {time_limit:g} s.", timed_out=True)
        except Died as error:
            return Failure(str(error))
        except Exception as error:  # Such as a class that the new process cannot import.
            return Failure.of(error)


def _ready(task: Task) -> Callable[[], Run | Failure]:
    warm_up(task.algorithm.__class__)  # Compiling does not count against the limit.
    return partial(attempt, task)


def _unpack_and_run(
    i: int, packed: bytes, time_limit: float | None, processes: Any = None
) -> tuple[int, Run | Failure]:
    try:
        return i, _attempt_within(cloudpickle.loads(packed), time_limit, processes)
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
