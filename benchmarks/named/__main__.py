"""The surrogate beside Optuna's TPE on two named problems: `python -m benchmarks.named`.

The circuit needs the program ngspice. Scores are kept in `scores.csv`: delete a row to redo it.
"""

import csv
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from pymoo.core.variable import Binary, Choice, Integer
from pymoo.optimize import minimize
from scipy.stats import mannwhitneyu

from benchmarks.common import FIRST_SEED, FIRST_STORED_SEED, main, print_table, seeds
from benchmarks.named import circuit as circuit_job
from benchmarks.named import classifier as classifier_job
from pymoo_r2hca import R2HCAEMOA, LogReal, NamedProblem, Ordered, hypervolume

SCORES = Path(__file__).with_name("scores.csv")
JOBS = {"circuit": circuit_job, "classifier": classifier_job}
METHODS = ("Surrogate", "TPE", "TPE, grouped", "Default, 20")
N_EVAL = 150


def _suggest(trial: Any, name: str, variable: Any) -> Any:
    if isinstance(variable, Ordered):
        return variable.options[trial.suggest_int(name, 0, len(variable.options) - 1)]
    if isinstance(variable, Choice | Binary):
        return trial.suggest_categorical(name, getattr(variable, "options", [False, True]))
    if isinstance(variable, Integer):
        return trial.suggest_int(name, *variable.bounds)
    return trial.suggest_float(name, *variable.bounds, log=isinstance(variable, LogReal))


def run_tpe(job: ModuleType, problem: NamedProblem, seed: int, **settings: Any) -> None:
    """It is told the same scales, orders, conditions and limits, and gets the same F."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)

    def objective(trial: Any) -> list[float]:
        x = {}
        for name, variable in problem.vars.items():
            conditions = job.STATEMENT["only_if"].get(name, {})
            if all(x[parent] in values for parent, values in conditions.items()):
                x[name] = _suggest(trial, name, variable)
        F, G = problem.evaluate(x, return_values_of=["F", "G"])
        # It learns nothing from a trial that fails, so that is told as the worst of designs.
        failed = not np.isfinite(F).all()
        for i, value in enumerate(G):
            trial.set_constraint(f"g{i}", 1e3 if failed else value)
        return (_as_objectives(job, job.WORST) if failed else F).tolist()

    sampler = optuna.samplers.TPESampler(seed=seed, **settings)
    study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler)
    study.optimize(objective, n_trials=N_EVAL)


def _as_objectives(job: ModuleType, values: dict[str, float]) -> np.ndarray:
    stated = job.STATEMENT
    return np.array([
        sign * (np.log10(values[name]) if name in stated["log_scale"] else values[name])
        for sign, role in ((1, "minimise"), (-1, "maximise"))
        for name in stated.get(role, ())
    ])  # fmt: skip


def score(name: str, method: str, seed: int) -> float:
    """The share of the job's box that the feasible designs dominate."""
    job, answers = JOBS[name], []

    def simulate(x: dict[str, Any]) -> Any:
        answers.append(job.simulate(x))
        return answers[-1]

    problem = NamedProblem(simulate, **job.STATEMENT)
    if method.startswith("TPE"):
        grouped = {"multivariate": True, "group": True} if method == "TPE, grouped" else {}
        run_tpe(job, problem, seed, **grouped)
    else:
        algorithm = R2HCAEMOA.surrogate() if method == "Surrogate" else R2HCAEMOA(20)
        minimize(problem, algorithm, ("n_eval", N_EVAL), seed=seed)
    assert len(answers) == N_EVAL
    best, worst = _as_objectives(job, job.BEST), _as_objectives(job, job.WORST)
    F = [_as_objectives(job, it) for it in answers if it and _is_feasible(job, it)]
    return hypervolume((np.array(F) - best) / (worst - best), 1) if F else 0.0


def _is_feasible(job: ModuleType, values: dict[str, float]) -> bool:
    return all(
        sign * values[name] <= sign * limit
        for sign, kind in ((1, "at_most"), (-1, "at_least"))
        for name, limit in job.STATEMENT.get(kind, {}).items()
    )


def _compare(name: str, runs: int) -> None:
    wanted = {it: seeds(runs, FIRST_STORED_SEED if "TPE" in it else FIRST_SEED) for it in METHODS}
    with SCORES.open("a+", newline="") as file:
        file.seek(0)
        found = {(m, int(seed)): float(hv) for job, m, seed, hv in csv.reader(file) if job == name}
        missing = [(method, seed) for method in METHODS for seed in wanted[method]]
        missing = [key for key in missing if key not in found]
        scores = Parallel(-1, return_as="generator")(delayed(score)(name, *key) for key in missing)
        for key, hv in zip(missing, scores, strict=True):
            found[key] = hv
            csv.writer(file, lineterminator="\n").writerow([name, *key, f"{hv:.5g}"])
            file.flush()
    columns = {it: np.array([found[it, seed] for seed in wanted[it]]) for it in METHODS}
    rows = [
        [method, f"{hv.mean():.3f}", f"{hv.std(ddof=1) / runs**0.5:.3f}", f"{hv.min():.3f}"]
        for method, hv in columns.items()
    ]
    for row, hv in zip(rows, columns.values(), strict=True):
        row.append(f"{mannwhitneyu(hv, columns['Surrogate']).pvalue:.2g}")
    print_table(["Method", "Mean", "Standard error", "Worst", "p, against the first"], rows)


def circuit(runs: int) -> None:
    """A preamplifier: hypervolume after 150 evaluations."""
    _compare("circuit", runs)


def classifier(runs: int) -> None:
    """A support vector machine: hypervolume after 150 evaluations."""
    _compare("classifier", runs)


if __name__ == "__main__":
    main(__doc__, circuit, classifier)
