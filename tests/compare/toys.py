"""Small problems and studies. Other processes import this module too."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem

from pymoo_r2hca.compare import compare


class Toy(Problem):
    """Two objectives, and no known front."""

    def __init__(self, scale=1.0, **kwargs):
        super().__init__(n_var=3, n_obj=2, xl=0, xu=1, **kwargs)
        self._scale = scale

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self._scale * np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1:].sum(axis=1)])


class Noisy(Toy):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x + np.random.random(x.shape) / 100, out)


class Hanging(Toy):
    def _evaluate(self, x, out, *args, **kwargs):
        with subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"]) as program:
            self.data["trace"].note("pids", program.pid)
            self.data["trace"].note("hung", os.getpid())


class Crashing(Toy):
    def _evaluate(self, x, out, *args, **kwargs):
        os._exit(7)


class Stalling(NSGA2):
    """Hangs at seed 3 if the environment names a file, which it then creates."""

    def _setup(self, problem, **kwargs):
        if self.seed == 3 and "STALL_FILE" in os.environ:
            Path(os.environ["STALL_FILE"]).touch()
            time.sleep(600)


def small(algorithms=None, problems=None, **options):
    return compare(
        {"a": NSGA2(pop_size=10)} if algorithms is None else algorithms,
        {"toy": Toy()} if problems is None else problems,
        **{"n_eval": 40, "n_runs": 2, "progress": False} | options,
    )


def untimed(study):
    return study.scores.drop(columns="seconds")
