"""Evaluating, and what simulators return."""

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from support import Altered

from pymoo_r2hca._pymoo.evaluation import ArrayEvaluator
from pymoo_r2hca._pymoo.individuals import from_designs


def test_individuals_are_as_pymoo_makes_them():
    problem = Altered(lambda X, out: out.update(G=X[:, :2], note=X[:, 0]), n_ieq_constr=2)
    X = np.random.default_rng(0).random((3, problem.n_var))
    ours = ArrayEvaluator().eval(problem, from_designs(X))
    for a, b in zip(ours, Evaluator().eval(problem, Population.new(X=X)), strict=True):
        np.testing.assert_equal(vars(a), vars(b))
    for name in ("data", "evaluated", "config"):
        assert getattr(ours[0], name) is not getattr(ours[1], name)
