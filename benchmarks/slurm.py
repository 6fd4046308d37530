"""The manual's Slurm example on one machine, with stand-ins for `sbatch` and `scancel`.

Each job reaches its walltime after 25 seconds. It needs dask-jobqueue, and takes a few minutes.
"""

import os
import re
import tempfile
import time
from pathlib import Path
from typing import Any

import dask
from dask_jobqueue import SLURMCluster
from pymoo.core.problem import ElementwiseProblem
from threadpoolctl import threadpool_info

from pymoo_r2hca import read_log

SBATCH = """#!/bin/sh
cp "$1" "$PWD/job-$$.sh"
SLURM_JOB_ID=$$ timeout -s KILL 25 bash "$PWD/job-$$.sh" >"$PWD/job-$$.out" 2>&1 &
echo "Submitted batch job $$"
"""
SCANCEL = "#!/bin/sh\n"  # A job ends by itself once its scheduler has told it to.
SMALLER = {'("n_eval", 5000)': '("n_eval", 120)', "maximum_jobs=32": "maximum_jobs=3"}


class Beam(ElementwiseProblem):
    def __init__(self) -> None:
        super().__init__(n_var=2, n_obj=2, xl=0, xu=1)

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["began"], out["job"] = time.time(), int(os.environ["SLURM_JOB_ID"])
        out["allowed"] = int(os.environ["OMP_NUM_THREADS"])
        out["threads"] = max(pool["num_threads"] for pool in threadpool_info())
        time.sleep(1)
        out["F"] = [x[0], 1 - x[0] + x[1]]


def on_loopback(**options: Any) -> SLURMCluster:
    scheduler = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
    workers = ["--host", "127.0.0.1", "--no-dashboard"]
    return SLURMCluster(scheduler_options=scheduler, worker_extra_args=workers, **options)


def main() -> None:
    manual = (Path(__file__).parents[1] / "docs/reference/workers.md").read_text("utf-8")
    [code] = re.findall(r"```py\n(import dask\n.*?)```", manual, re.S)
    for old, new in (SMALLER | {"= SLURMCluster(": "= on_loopback("}).items():
        code = code.replace(old, new)
    with tempfile.TemporaryDirectory() as folder, dask.config.set(temporary_directory=folder):
        os.chdir(folder)
        for name, script in (("sbatch", SBATCH), ("scancel", SCANCEL)):
            Path(name).write_text(script)
            Path(name).chmod(0o755)
        os.environ["PATH"] = os.pathsep.join([folder, os.environ["PATH"]])
        exec("from pymoo_r2hca import *\n" + code, {"problem": Beam(), "on_loopback": on_loopback})
        table = read_log("run.db")
    began = table.out_began.to_numpy()
    at_once = ((began <= began[:, None]) & (began + 1 > began[:, None])).sum(axis=1).max()
    print(f"{len(table)} evaluations, of which {table.error.notna().sum()} failed.")
    print(f"They ran in {table.out_job.nunique()} jobs, at most {at_once} at once.")
    print(
        f"Threads allowed: {table.out_allowed.min():.0f}. Used here: {table.out_threads.min():.0f}."
    )


if __name__ == "__main__":
    main()
