"""`minimize_async` beside pymoo's runners. The simulators sleep, so two cores can be many.

With `--runs 1`, each section but `quality`, `capacity` and `memory` takes under two minutes.
"""

import heapq
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from distributed import Client
from joblib import Parallel, delayed
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from pymoo.parallelization.starmap import StarmapParallelization

from benchmarks.common import RUNS, dtlz2, main, print_table, seeds, spread
from benchmarks.few.cases import WITH_PEERS
from benchmarks.few.runs import score
from pymoo_r2hca import R2HCAEMOA, minimize_async, read_log
from pymoo_r2hca._workers.pickling import Parcel
from pymoo_r2hca._workers.simulation import Job, Outcome

WORKERS = 32
N_EVAL = 5000


class Slow(ElementwiseProblem):
    """Another problem, with lognormal run times. It reports their starts and lengths."""

    def __init__(self, inner: Any, mean: float, sigma: float = 1.0, **kwargs: Any) -> None:
        sizes = {name: getattr(inner, name) for name in ("n_var", "n_obj", "n_ieq_constr")}
        super().__init__(xl=inner.xl, xu=inner.xu, **sizes, **kwargs)
        self.inner, self.mean, self.sigma = inner, mean, sigma

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["began"] = time.time()
        luck = np.random.default_rng(x.view(np.uint32)).lognormal(-(self.sigma**2) / 2, self.sigma)
        # Only the sleep counts as work: waiting for the interpreter's lock does not.
        out["slept"] = self.mean * luck
        time.sleep(out["slept"])
        out["F"], out["G"] = self.inner.evaluate(x, return_values_of=["F", "G"])


@contextmanager
def _new_log() -> Iterator[Path]:
    RUNS.mkdir(parents=True, exist_ok=True)  # The temporary folder may be in memory.
    with tempfile.TemporaryDirectory(dir=RUNS) as folder:
        yield Path(folder) / "run.db"


def _shares(began: np.ndarray, slept: np.ndarray, n_workers: int) -> tuple[float, float]:
    """How busy the workers were: in all, and from when half the designs are out until all are."""

    def share(start: float, end: float) -> float:
        worked = np.clip(began + slept, start, end) - np.clip(began, start, end)
        return worked.sum() / (end - start) / n_workers

    return share(began.min(), (began + slept).max()), share(np.median(began), began.max())


def _busy_async(problem: Slow, n_eval: int, n_workers: int, executor: Any, seed: int) -> Any:
    with _new_log() as log:
        options = {"n_workers": n_workers, "executor": executor, "log": log, "seed": seed}
        minimize_async(problem, R2HCAEMOA(), ("n_eval", n_eval), **options)
        table = read_log(log)
    return _shares(table.out_began.to_numpy(), table.out_slept.to_numpy(), n_workers)


def _busy_batches(n_eval: int, seed: int) -> tuple[float, float]:
    with ThreadPool(WORKERS) as pool:
        runner = StarmapParallelization(lambda f, X: pool.starmap(f, X, chunksize=1))
        problem, times = Slow(dtlz2(5), 0.2, elementwise_runner=runner), []
        problem.callback = lambda X, out: times.append((out["began"], out["slept"]))
        minimize(problem, R2HCAEMOA(), ("n_eval", n_eval), seed=seed)
    return _shares(*np.hstack(times), WORKERS)


def _compile() -> None:
    minimize(dtlz2(5), R2HCAEMOA(), ("n_eval", 2000), seed=0)


def _print_shares(measure: Callable[[int], tuple[float, float]], runs: int) -> None:
    _compile()
    shares = np.array([measure(seed) for seed in range(runs)])
    print_table(["Whole run", "Under way"], [[spread(part, 3) for part in shares.T]])


def _busy(executor: Any, seed: int) -> tuple[float, float]:
    return _busy_async(Slow(dtlz2(5), 0.2), N_EVAL, WORKERS, executor, seed)


def threads(runs: int) -> None:
    """The share of their time that 32 threads work, over 5,000 evaluations of 0.2 s."""
    with ThreadPoolExecutor(WORKERS) as executor:
        _print_shares(partial(_busy, executor), runs)


def processes(runs: int) -> None:
    """The share of their time that 32 local processes work, over 5,000 evaluations of 0.2 s."""
    _print_shares(partial(_busy, None), runs)


def dask(runs: int) -> None:
    """The share of their time that 32 Dask threads work, over 5,000 evaluations of 0.2 s."""
    local = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2}
    with Client(threads_per_worker=WORKERS // 2, **local) as client:
        client.run(dtlz2, 5)  # Import.
        _print_shares(partial(_busy, client), runs)


def runner(runs: int) -> None:
    """The share of their time that 32 threads work under `minimize`, with pymoo's runner."""
    _print_shares(partial(_busy_batches, N_EVAL), runs)


def overhead(runs: int) -> None:
    """Milliseconds for each evaluation of an instant simulator, in one thread, with the log on."""

    def milliseconds(seed: int) -> np.ndarray:
        with _new_log() as log, ThreadPoolExecutor(1) as executor:
            start = np.array([time.perf_counter(), time.process_time()])
            options = {"executor": executor, "log": log, "seed": seed}
            minimize_async(dtlz2(5), R2HCAEMOA(), ("n_eval", 2000), **options)
            return 1000 * ([time.perf_counter(), time.process_time()] - start) / 2000

    _compile()
    times = np.array([milliseconds(seed) for seed in range(runs)])
    print_table(["By the clock", "Processor time"], [[spread(part, 2) for part in times.T]])


def _volumes(label: str, make: Any, n_eval: int, mean: float, seed: int) -> list[float]:
    case, limit = WITH_PEERS[label], ("n_eval", n_eval)
    batches = minimize(case.make(), make(), limit, seed=seed)
    with ThreadPoolExecutor(WORKERS) as pool:
        res = minimize_async(Slow(case.make(), mean), make(), limit, executor=pool, seed=seed)
    return [score(case, it.pop) for it in (batches, res)]


def quality(runs: int) -> None:
    """Hypervolume with 32 designs in flight, against that of `minimize`."""
    problems = ["DTLZ2 m=5", "Minus-DTLZ2 m=5", "WFG4 m=5", "DTLZ2 m=10", "Car side", "RE41"]
    few = problems[::2]
    modes = [
        ("Default", R2HCAEMOA, 5000, 0.06, problems),
        ("Paper", R2HCAEMOA.paper, 5000, 0.06, problems[:2]),
        ("Surrogate, batch 32", partial(R2HCAEMOA.surrogate, n_offsprings=32), 500, 0.8, few),
        ("Surrogate, batch 5", R2HCAEMOA.surrogate, 500, 0.8, few),
    ]
    rows = []
    for name, make, n_eval, mean, labels in modes:
        for label in labels:
            jobs = (delayed(_volumes)(label, make, n_eval, mean, seed) for seed in seeds(runs))
            batches, ours = np.array(Parallel(-1)(jobs)).T
            error = np.sqrt((ours.var(ddof=1) + batches.var(ddof=1)) / runs) / batches.mean()
            change = f"{ours.mean() / batches.mean() - 1:+.1%} ± {error:.1%}"
            rows.append([f"{name}, {n_eval:,}", label, batches.mean(), ours.mean(), change])
    print_table(["Mode", "Problem", "minimize", "minimize_async", "Change"], rows)


class _Timers(Executor):
    """Remote workers that cost this process little: DTLZ2's values come when they are due."""

    def __init__(self) -> None:
        self._due: list[tuple[float, int, Future, Any]] = []
        self._open, self._problem, self._rng = True, dtlz2(5), np.random.default_rng(0)
        threading.Thread(target=self._deliver, daemon=True).start()

    def submit(
        self, work: Any, run: str, make_worker: Any, replace: bool, job: Parcel[Job]
    ) -> Future:
        future, began, slept = Future(), time.time(), self._rng.lognormal(-0.045, 0.3)
        self._problem._evaluate(job.open().x[None], out := {})
        result = Outcome({"F": out["F"][0], "began": began, "slept": slept}, slept)
        heapq.heappush(self._due, (began + slept, id(future), future, result))
        return future

    def _deliver(self) -> None:
        while self._open:
            time.sleep(0.002)
            while self._due and self._due[0][0] <= time.time():
                *_, future, result = heapq.heappop(self._due)
                future.set_result(result)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._open = False


def capacity(runs: int) -> None:
    """How busy one coordinator keeps many one-second workers, with the log on."""
    _compile()
    rows = []
    for kind, n in [("Threads", 500), *(("Timers", n) for n in (1000, 2000, 4000))]:
        problem = Slow(dtlz2(5), 1.0, sigma=0.3)
        with ThreadPoolExecutor(n) if kind == "Threads" else _Timers() as executor:
            shares = [_busy_async(problem, 10 * n, n, executor, seed)[1] for seed in range(runs)]
        rows.append([kind, n, spread(np.array(shares), 3)])
    print_table(["Stand-ins", "Workers", "Busy, under way"], rows)


def memory(runs: int) -> None:
    """The coordinator's resident memory, in MB, over one run with the log on."""
    marks, sizes = (10_000, 50_000, 100_000), {}

    def note(algorithm: Any) -> None:
        if algorithm.evaluator.n_eval in marks:
            sizes[algorithm.evaluator.n_eval] = round(psutil.Process().memory_info().rss / 1e6)

    _compile()
    with _new_log() as log:
        options = {"n_workers": 8, "log": log, "callback": note, "seed": 1}
        minimize_async(dtlz2(5), R2HCAEMOA(), ("n_eval", marks[-1]), **options)
        on_disk = round(log.stat().st_size / 1e6)
    print_table([*map("{:,}".format, marks), "The log's size"], [[*sizes.values(), on_disk]])


if __name__ == "__main__":
    main(__doc__, threads, processes, dask, runner, overhead, quality, capacity, memory)
