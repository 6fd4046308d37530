"""pymoo's SMS-EMOA, unchanged, beside the default and NSGA-III: `python -m benchmarks.sms`.

It takes about twenty minutes, on a quiet machine. SMS-EMOA runs once at each size.
"""

import multiprocessing
import time
from typing import Any

import numpy as np
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

from benchmarks.common import BUDGET, FIRST_SEED, dtlz2, main, nsga3, print_table, race, solver
from pymoo_r2hca import R2HCAEMOA, hypervolume

LIMITS = {4: 1800, 5: 1800, 6: 120, 8: 120}  # Seconds, by the number of objectives.


def _run(m: int, state: Any) -> None:
    """Keep the evaluations, the seconds and at last the hypervolume where the parent sees them."""

    def note(algorithm: Any) -> None:
        state[:2] = algorithm.evaluator.n_eval, time.perf_counter() - start

    with threadpool_limits(1):
        start = time.perf_counter()
        res = minimize(dtlz2(m), SMSEMOA(100), ("n_eval", BUDGET), seed=FIRST_SEED, callback=note)
    state[2] = hypervolume(res.pop.get("F"), 1.1)


def _limited(m: int, limit: float) -> tuple[float, float, float]:
    """In a process of its own, since one generation can outlast the limit many times over."""
    state = multiprocessing.Array("d", [0, 0, np.nan], lock=False)
    process = multiprocessing.Process(target=_run, args=(m, state))
    process.start()
    process.join(limit)
    process.kill()
    process.join()
    return state[0], state[1], state[2]


def times(runs: int) -> None:
    """DTLZ2, 100 members, 30,000 evaluations: seconds, and then the hypervolume."""
    rows = []
    for m, limit in LIMITS.items():
        seconds, fronts = race({"ours": solver(R2HCAEMOA(), m), "peer": nsga3(m)}, runs)
        volumes = {name: np.mean([hypervolume(F, 1.1) for F in it]) for name, it in fronts.items()}
        row = [f"{np.median(seconds[name]):.2f} s, {volumes[name]:.4f}" for name in seconds]
        n_eval, taken, volume = _limited(m, limit)
        if np.isnan(volume):
            row.append(f"stopped at {limit} s; {n_eval:,.0f} evaluations took {taken:.0f} s")
        else:
            row.append(f"{taken:.0f} s, {volume:.4f}")
        rows.append([m, *row])
    print_table(["Objectives", "Default", "NSGA-III", "SMS-EMOA"], rows)


if __name__ == "__main__":
    main(__doc__, times)
