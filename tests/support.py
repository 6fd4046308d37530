"""Problems and short cuts that several test files share."""

import os
import subprocess
import sys
from pathlib import Path

import moocore
import numpy as np
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize
from pymoo.problems.many.dtlz import DTLZ2
from pymoo.termination import get_termination

from pymoo_r2hca import R2HCAEMOA, rivals

MODES = {"default": R2HCAEMOA, "paper": R2HCAEMOA.paper}
ALGORITHMS = MODES | {name: getattr(rivals, name) for name in rivals.__all__}
DATA = Path(__file__).parent / "data"
N = 12


def limit(n):
    return get_termination("n_eval", n)


def python(code, *args):
    """Run `code` in a new process that can import the tests, and return what it prints."""
    command = [sys.executable, "-W", "error::UserWarning", "-c", code, *args]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.run(command, check=True, env=env, stdout=subprocess.PIPE, text=True).stdout


def dtlz2(m=5, n_var=None):
    return DTLZ2(n_var=n_var or m + 4, n_obj=m)


class Function(Problem):
    def __init__(self, function, **kwargs):
        super().__init__(**kwargs)
        self.function = function

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = self.function(X)


class Altered(Problem):
    """DTLZ2 whose output passes through `change(X, out)`. It logs the size of every batch."""

    def __init__(self, change=None, m=5, **kwargs):
        self.plain, self.change, self.batches = dtlz2(m), change, []
        super().__init__(n_var=self.plain.n_var, n_obj=m, xl=0.0, xu=1.0, **kwargs)

    def _evaluate(self, X, out, *args, **kwargs):
        self.batches.append(len(X))
        out["F"] = self.plain.evaluate(X)
        if self.change:
            self.change(X, out)


class OneByOne(ElementwiseProblem):
    def __init__(self, **kwargs):
        super().__init__(n_var=7, n_obj=3, xl=0.0, xu=1.0, **kwargs)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = dtlz2(3).evaluate(x)


class Mixed(ElementwiseProblem):
    def __init__(self):
        variables = {
            "x": Real(bounds=(0, 1)),
            "n": Integer(bounds=(0, 9)),
            "on": Binary(),
            "kind": Choice(options=["a", "b", "c"]),
        }
        super().__init__(vars=variables, n_obj=3)

    def _evaluate(self, x, out, *args, **kwargs):
        waste = (x["kind"] != "b") + (not x["on"])
        out["F"] = [x["x"] + waste, x["n"] + waste, 10 - x["x"] - x["n"] + waste]


def run(algorithm, problem=None, termination=("n_gen", 6), seed=1, **kwargs):
    return minimize(problem or dtlz2(), algorithm, termination, seed=seed, **kwargs)


def hypervolume(F):
    return moocore.hypervolume(F, ref=np.full(F.shape[1], 1.1))


def distance(X, m=5):
    """DTLZ2's distance from its front, on average. Random designs have about 0.42."""
    return ((X[:, m - 1 :] - 0.5) ** 2).sum(axis=1).mean()


def sphere(n, m, seed=0):
    points = np.abs(np.random.default_rng(seed).standard_normal((n, m)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def assert_same(a, b):
    """Two results, or algorithms, hold bit-identical populations."""
    for key in ("X", "F"):
        np.testing.assert_array_equal(a.pop.get(key), b.pop.get(key))


def part(algorithm, kind):
    """The outermost of the engine's proposers that is of this kind."""
    found = [algorithm._engine.proposer]
    for proposer in found:
        if type(proposer) is kind:
            return proposer
        found += (
            getattr(proposer, "proposers", [getattr(proposer, "proposer", None)])
            if proposer
            else []
        )
    raise LookupError(kind)
