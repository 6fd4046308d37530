"""BoTorch as a peer, with the model and the search of its multi-objective tutorial.

It starts from 20 designs, and then sees each result before it chooses the next design, which is its
strongest setting. It is told the constraints. Like the surrogate, it is not told the box in which
it is scored. `python -m benchmarks.few.bayesian` makes the runs that `scores.csv` lacks.
"""

import argparse
import warnings
from itertools import product
from typing import Any

import numpy as np
import torch
from botorch.acquisition.multi_objective.logei import qLogExpectedHypervolumeImprovement
from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
from botorch.acquisition.multi_objective.parego import qLogNParEGO
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim.optimize import optimize_acqf
from botorch.sampling import SobolQMCNormalSampler
from botorch.utils.multi_objective import infer_reference_point, is_non_dominated
from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning
from gpytorch.mlls import ExactMarginalLogLikelihood
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population

from benchmarks.common import FIRST_STORED_SEED, seeds
from benchmarks.few.cases import HELD_OUT
from benchmarks.few.runs import store, stored

MOST_OBJECTIVES = {"qLogNParEGO": np.inf, "qLogEHVI": 4}
START, SAMPLES = 20, 128
# `init_batch_limit` changes no result. It keeps qLogEHVI's memory within bounds.
SEARCH = {
    "num_restarts": 10,
    "raw_samples": 512,
    "options": {"maxiter": 200, "init_batch_limit": 32},
}


def evaluated_by_botorch(name: str, problem: Any, n_eval: int, seed: int) -> Population:
    """Every design of a run of "qLogNParEGO" or "qLogEHVI", in order."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    paid = Population()
    X = new = torch.quasirandom.SobolEngine(problem.n_var, True, seed).draw(START).double()
    while True:
        designs = problem.xl + new.numpy() * (problem.xu - problem.xl)
        paid = Population.merge(paid, Evaluator().eval(problem, Population.new(X=designs)))
        if len(paid) >= n_eval:
            return paid[:n_eval]
        Y = torch.tensor(np.hstack([-paid.get("F"), paid.get("G")]))  # BoTorch maximises.
        with warnings.catch_warnings(action="ignore"):
            new = _next_design(name, X, Y, problem.n_obj).detach()
        X = torch.cat([X, new])


def _next_design(name: str, X: Any, Y: Any, m: int) -> Any:
    Y = torch.cat([Y[:, :m] - Y[:, :m].mean(0), Y[:, m:]], 1) / Y.std(0).clamp_min(1e-12)
    model = SingleTaskGP(X, Y)
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    settings = {
        "sampler": SobolQMCNormalSampler(torch.Size([SAMPLES])),
        "objective": IdentityMCMultiOutputObjective(list(range(m))),
        "constraints": [lambda Z, j=j: Z[..., j] for j in range(m, Y.shape[1])] or None,
    }
    if name == "qLogNParEGO":  # It draws new weights each time.
        acquisition = qLogNParEGO(model, X, prune_baseline=True, **settings)
    else:
        feasible = Y[(Y[:, m:] <= 0).all(1), :m]
        front = feasible[is_non_dominated(feasible)]
        ref = infer_reference_point(front if len(front) else Y[:, :m])
        boxes = FastNondominatedPartitioning(ref, front)
        acquisition = qLogExpectedHypervolumeImprovement(model, ref, boxes, **settings)
    cube = torch.tensor([[0.0], [1.0]]).double().expand(2, X.shape[1])
    return optimize_acqf(acquisition, cube, 1, **SEARCH)[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--n-eval", type=int, choices=(50, 100), default=50)
    options = parser.parse_args()
    wanted = seeds(options.runs, FIRST_STORED_SEED)
    for seed, name, label in product(wanted, MOST_OBJECTIVES, HELD_OUT):
        problem = HELD_OUT[label].make()
        if problem.n_obj <= MOST_OBJECTIVES[name] and seed not in stored(
            name, label, options.n_eval
        ):
            pop = evaluated_by_botorch(name, problem, options.n_eval, seed)
            store(name, label, seed, pop, (50, 100))
            print(name, label, seed, flush=True)


if __name__ == "__main__":
    main()
