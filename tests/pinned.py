"""The problems and settings of the pinned runs and the stored checkpoints. Never change them."""

import numpy as np
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.optimize import minimize

CENTRES = np.array(
    [[0.1, 0.2, 0.9, 0.4, 0.5], [0.8, 0.3, 0.2, 0.6, 0.4], [0.3, 0.9, 0.4, 0.1, 0.7]]
)


def distances(X):
    return ((np.asarray(X, float)[..., None, :] - CENTRES) ** 2).sum(axis=-1)


class Bowls(Problem):
    """Squared distances from three centres. Only sums and products, which round alike anywhere."""

    def __init__(self, top=1, vtype=None, constrained=False, failing=False):
        counts = {"n_ieq_constr": 2, "n_eq_constr": 1} if constrained else {}
        super().__init__(n_var=5, n_obj=3, xl=0, xu=top, vtype=vtype, **counts)
        self.failing = failing

    def _evaluate(self, X, out, *args, **kwargs):
        X = X / self.xu
        out["F"] = distances(X)
        if self.n_ieq_constr:
            out["G"] = np.column_stack([X[:, 0] + X[:, 1] - 0.7, 0.3 - X[:, 2]])
            out["H"] = np.minimum(X[:, 3] - 0.2, 0)
        if self.failing:
            out["F"][X[:, 4] > 0.6] = np.nan


class Bits(Problem):
    def __init__(self):
        super().__init__(n_var=16, n_obj=3, xl=0, xu=1, vtype=bool)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = X @ np.random.default_rng(0).integers(-999, 999, (16, 3))


class NamedBowls(ElementwiseProblem):
    def __init__(self, options=("low", "middle", "high")):
        variables = {
            "a": Real(bounds=(0, 1)),
            "level": Choice(options=list(options)),
            "n": Integer(bounds=(0, 19)),
            "on": Binary(),
            "b": Real(bounds=(0, 1)),
            "shift": Choice(options=[0.25, 0.5]),
        }
        super().__init__(vars=variables, n_obj=3)

    def _evaluate(self, x, out, *args, **kwargs):
        level = list(map(str, self.vars["level"].options)).index(str(x["level"])) / 2.3
        out["F"] = distances([x["a"], x["b"], x["n"] / 19, level, x["shift"] + 0.31 * x["on"]])


class Halve(Repair):
    def _do(self, problem, X, **kwargs):
        X[:, 0] = X[:, 0] / 2
        return X


def drop_a_member(algorithm):
    if algorithm.n_gen == 3:
        algorithm.pop = algorithm.pop[::-1][:-1]


def _case(problem, wrap=None, **settings):
    def run(make):
        algorithm = make(10, **settings)
        limit = ("n_eval", 95) if wrap is None else ("n_gen", 9)
        return minimize(problem, wrap(algorithm) if wrap else algorithm, limit, seed=7)

    return run


RUNS = {
    "real": _case(Bowls()),
    "constrained": _case(Bowls(constrained=True)),
    "failing": _case(Bowls(failing=True)),
    "integer": _case(Bowls(19, int), eliminate_duplicates=True),
    "binary": _case(Bits()),
    "mixed": _case(NamedBowls(), eliminate_duplicates=True),
    "batches": _case(Bowls(), n_offsprings=3),
    "repaired": _case(Bowls(), repair=Halve()),
    "operators": _case(Bowls(), selection=RandomSelection(), crossover=SBX(prob=0.5)),
    "edited": _case(Bowls(), callback=drop_a_member),
    "wrapped": _case(Bowls(constrained=True), AdaptiveEpsilonConstraintHandling),
}
