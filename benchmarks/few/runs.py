"""Single runs, and the file that keeps their scores."""

import csv
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.optimize import minimize

from benchmarks.few.cases import Case
from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca.compare._hypervolume import hypervolume

SCORES = Path(__file__).with_name("scores.csv")


def evaluated(problem: Any, algorithm: Any, n_eval: int, seed: int) -> Population:
    """Every design of a run, in order."""
    paid: list[Any] = []
    evaluator = Evaluator(callback=paid.extend)
    minimize(problem, algorithm, ("n_eval", n_eval), seed=seed, evaluator=evaluator)
    return Population(paid[:n_eval])  # pymoo's algorithms finish their last generation.


def evaluated_by_tpe(problem: Any, n_eval: int, seed: int) -> Population:
    """The same for Optuna's default sampler, with its default settings."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    paid: list[Any] = []

    def objective(trial: Any) -> list[float]:
        bounds = enumerate(zip(problem.xl, problem.xu, strict=True))
        x = [trial.suggest_float(f"x{i}", low, high) for i, (low, high) in bounds]
        paid.extend(Evaluator().eval(problem, Population.new(X=np.array([x]))))
        for i, value in enumerate(paid[-1].G):
            trial.set_constraint(f"g{i}", value)
        return paid[-1].F.tolist()

    sampler = optuna.samplers.TPESampler(seed=seed)
    study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler)
    study.optimize(objective, n_trials=n_eval)
    return Population(paid)


def score(case: Case, pop: Population) -> float:
    """The hypervolume of all feasible designs, by their true values."""
    pop = pop[np.isfinite(pop.get("F")).all(axis=1) & pop.get("feas")]
    if not len(pop):
        return 0.0
    truth = getattr(case.make(), "truth", None)
    F = truth(pop.get("X")) if truth else pop.get("F")
    F = (F[front_numbers(F) == 0] - case.low) / np.subtract(case.high, case.low)
    return hypervolume(F, 1.1, 0)[0]


def stored() -> dict[tuple[str, str, int, int], float]:
    """Scores by algorithm, case, evaluations and seed."""
    with SCORES.open(newline="") as file:
        rows = list(csv.reader(file))[1:]
    return {(name, case, int(n), int(seed)): float(hv) for name, case, n, seed, hv in rows}


def store(name: str, case: str, n_eval: int, seed: int, hv: float) -> None:
    with SCORES.open("a", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow([name, case, n_eval, seed, f"{hv:.5g}"])
