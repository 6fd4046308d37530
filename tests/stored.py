"""The problems that the pickles, logs and study of release 0.4.0 name. Never change them."""

from dataclasses import dataclass

import jobs
import numpy as np
import pinned
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, Real

from pymoo_r2hca import NamedProblem

SECRET = "made-up-4f9a1c77"


class Interrupted(pinned.Bowls):
    """The third batch raises an error, the first time that it is tried."""

    n_calls = 0

    def _evaluate(self, X, out, *args, **kwargs):
        self.n_calls += 1
        if self.n_calls == 3:
            raise OSError("The licence server is down.")
        super()._evaluate(X, out)


class Noisy(pinned.Bowls):
    def __init__(self):
        super().__init__()
        self.noise = np.random.default_rng(0)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = pinned.distances(X) + self.noise.normal(0, 0.05, (len(X), 3))


class Wide(Problem):
    """It has many variables, and their bounds span decades."""

    def __init__(self):
        super().__init__(n_var=50, n_obj=3, xl=0.0001, xu=1)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = pinned.distances(X[:, :5]) + X[:, 5:].mean(axis=1, keepdims=True)


class WithExtras(pinned.Bowls):
    """It has inequalities, an equality and two further outputs."""

    def __init__(self):
        super().__init__(constrained=True)

    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out)
        out["total"], out["ends"] = X.sum(axis=1), X[:, [0, -1]]


@dataclass(frozen=True)
class Material:
    name: str
    density: float


MATERIALS = [Material("steel", 7.8), Material("oak", 0.7)]


def unreliable_pump(x):
    """It fails in each of the ways that a simulator can, and always for the same designs."""
    if x["oil"] < 0.06:
        raise RuntimeError("The mesh is tangled.")
    if x["oil"] > 0.55:
        return {"error": "diverged"}
    measured = jobs.pump(x)
    measured["cost"] += x["material"].density
    if 0.3 < x["oil"] < 0.33:
        measured["heat"] = float("nan")
    return measured


def pump_of_materials(function=unreliable_pump):
    variables = jobs.PUMP["vars"] | {"material": Choice(options=MATERIALS)}
    return jobs.pump_problem(function, vars=variables)


class LicensedSolver:
    def __init__(self, password):
        self.password = password

    def __call__(self, x):
        return {"near": x["a"] ** 2 + x["b"], "far": (1 - x["a"]) ** 2 + x["b"]}


def licensed_problem():
    variables = {"a": Real(bounds=(0, 1)), "b": Real(bounds=(0, 1))}
    return NamedProblem(LicensedSolver(SECRET), variables, minimise=["near", "far"])


def cells(table):
    """A table's columns as lists of plain values, which open under any version of pandas."""
    times = table.select_dtypes("datetimetz").columns
    return table.astype(dict.fromkeys(times, str)).to_dict("list")
