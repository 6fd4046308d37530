"""Runs and their scores. TPE's and BoTorch's take hours, so they are kept in a file."""

import csv
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.optimize import minimize

from benchmarks.common import FIRST_STORED_SEED, energy, seeds
from benchmarks.few.cases import HELD_OUT, WITH_PEERS, Case
from pymoo_r2hca import R2HCAEMOA, hypervolume
from pymoo_r2hca._indicators.front_kernels import front_numbers

SCORES = Path(__file__).with_name("scores.csv")


def build(name: str, problem: Any) -> Any:
    if name == "NSGA-III":  # With 100 directions it would have 1 to 10 generations.
        return NSGA3(energy(problem.n_obj, 20))
    if name == "Default, 20":
        return R2HCAEMOA(20)
    batch = 5 if name == "Surrogate" else int(name.removeprefix("Batch of "))
    return R2HCAEMOA.surrogate(n_offsprings=batch)


def evaluated(problem: Any, algorithm: Any, n_eval: int, seed: int) -> Population:
    """Every design of a run, in order."""
    paid: list[Any] = []
    evaluator = Evaluator(callback=paid.extend)
    minimize(problem, algorithm, ("n_eval", n_eval), seed=seed, evaluator=evaluator)
    return Population(paid[:n_eval])  # pymoo's algorithms finish their last generation.


def evaluated_by_tpe(problem: Any, n_eval: int, seed: int) -> Population:
    """Every design of a run of Optuna's default sampler, with its default settings."""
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
    return hypervolume(F, 1.1)


def scores(name: str, case: Case, n_eval: int, runs: int) -> np.ndarray:
    def one(algorithm: Any, seed: int) -> float:
        return score(case, evaluated(case.make(), algorithm, n_eval, seed))

    algorithm = build(name, case.make())
    return np.array(Parallel(-1)(delayed(one)(algorithm, seed) for seed in seeds(runs)))


def stored(name: str, label: str, n_eval: int) -> dict[int, float]:
    """A peer's scores in the file, by seed."""
    with SCORES.open(newline="") as file:
        rows = [row[3:] for row in csv.reader(file) if row[:3] == [name, label, str(n_eval)]]
    return {int(seed): float(hv) for seed, hv in rows}


def store(name: str, label: str, seed: int, pop: Population, budgets: tuple[int, ...]) -> None:
    """Add the scores that the file lacks. The peers know no budget, so one run gives several."""
    case = (WITH_PEERS | HELD_OUT)[label]
    lacking = [n for n in budgets if n <= len(pop) and seed not in stored(name, label, n)]
    with SCORES.open("a", newline="") as file:
        rows = [[name, label, n, seed, f"{score(case, pop[:n]):.5g}"] for n in lacking]
        csv.writer(file, lineterminator="\n").writerows(rows)


def tpe_scores(label: str, n_eval: int, runs: int) -> np.ndarray:
    """At 100 or 300 evaluations."""
    wanted = seeds(runs, FIRST_STORED_SEED)
    for seed in sorted(set(wanted) - stored("TPE", label, n_eval).keys()):
        store("TPE", label, seed, evaluated_by_tpe(WITH_PEERS[label].make(), 300, seed), (100, 300))
    found = stored("TPE", label, n_eval)
    return np.array([found[seed] for seed in wanted])
