"""How good the default's fronts are where the paper's experiments do not look.

`python -m benchmarks.quality SECTION...` prints Markdown tables. Finished runs are kept under
`runs/quality`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.evaluator import Evaluator
from pymoo.core.repair import Repair
from pymoo.operators.crossover.sbx import SBX
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem
from pymoo.problems.many.dtlz import DTLZ2

from benchmarks import standings, untidy
from benchmarks.common import RUNS, energy, main, print_table, seeds
from benchmarks.lean import QuickSurvival
from pymoo_r2hca import R2HCAEMOA, ClippedSBX, hypervolume, select_subset
from pymoo_r2hca._pymoo.parents import DistinctParents, Tournament
from pymoo_r2hca.compare import compare
from pymoo_r2hca.problems import get_problem

SBX_ALONE = {"crossover": SBX(prob=1.0, eta=20)}  # The default's, but given, and so used alone.


class ThreeWay(Tournament):
    _entrants = 3


def _hv(problem: Any, F: np.ndarray) -> float:
    low, high = problem.ideal_point(), problem.nadir_point()
    return hypervolume((F - low) / (high - low), 1.1)


def _show(algorithms: dict[str, Any], problems: dict[str, Any], n_eval: int, runs: int) -> None:
    out = RUNS / str(n_eval)
    study = compare(
        algorithms,
        problems,
        n_eval=n_eval,
        seeds=seeds(runs),
        out=out,
        scored="population",
        progress=False,
    )
    header, *rows = standings.table(study.scores)
    print_table([f"{n_eval:,} evaluations", *header[1:]], rows)


def _peers(size: int) -> dict[str, Any]:
    return {
        "Default": R2HCAEMOA(size),
        "NSGA-III": lambda problem: NSGA3(energy(problem.n_obj, size)),
        "RVEA": lambda problem: RVEA(energy(problem.n_obj, size)),
    }


def _ablate(variants: dict[str, Any], cases: list[tuple[str, int]], runs: int) -> None:
    algorithms = {name: R2HCAEMOA(**options) for name, options in variants.items()}
    _show(
        algorithms,
        {f"{name} m={m}": get_problem(name, m, compiled=True) for name, m in cases},
        30_000,
        runs,
    )


def departures(runs: int) -> None:
    """The default with one departure from the paper turned off at a time."""
    variants = {
        "Default": {},
        "Uniform directions": {"sobol": False},
        "100 directions": {"directions": 100},
        "Fixed reference": {"ref_point": "fixed"},
        "No anchors": {"anchor": False},
        "No opening": {"opening": 0},
        "Random parents": {"selection": DistinctParents()},
        "No neighbours": {"selection": ThreeWay()},
        "SBX alone": SBX_ALONE,
    }
    cases = [("dtlz2", 5), ("dtlz4", 5), ("wfg8", 5), ("minus-dtlz2", 5), ("wfg4", 10)]
    _ablate(variants, [*cases, ("dtlz2", 15)], runs)

    variants = {name: variants[name] for name in ("Default", "Fixed reference", "No anchors")}
    variants["Moving reference"] = {"ref_point": "moving"}
    _ablate(variants, [("wfg3", 15), ("wfg4", 15), ("minus-wfg3", 10), ("minus-wfg4", 15)], runs)

    # The tensor is slow with more directions, and has neither fitted rays nor anchors.
    few = {"directions": 100, "sobol": False, "anchor": False}
    variants = {"A scale per generation": few, "A scale per step": few | {"scaling": "step"}}
    _ablate(variants, [("dtlz2", 5), ("minus-dtlz2", 5)], runs)


def small(runs: int) -> None:
    """Few objectives, few evaluations, few members, and real problems."""
    cases = [("dtlz2", 2), ("wfg4", 2), ("wfg2", 3), ("minus-dtlz2", 3), ("wfg7", 5)]
    for size, n_eval in ((100, 1000), (100, 5000), (20, 1000), (20, 5000)):
        problems = {
            f"{name} m={m} N={size}": get_problem(name, m, compiled=True) for name, m in cases
        }
        problems |= {f"{name} N={size}": get_problem(name) for name in ("re41", "re42", "re61")}
        sms = {"SMS-EMOA": SMSEMOA(size, survival=QuickSurvival())}
        _show(_peers(size) | sms, problems, n_eval, runs)


def constrained(runs: int) -> None:
    """pymoo's constrained problems, scaled by the union of all runs."""
    easy = {name: pymoo_problem(name, n_var=7, n_obj=3) for name in ("c1dtlz1", "c2dtlz2")}
    easy |= {"carside": pymoo_problem("carside"), "mw14": pymoo_problem("mw14")}
    walled = {name: pymoo_problem(name, n_var=7, n_obj=3) for name in ("c1dtlz3", "dc2dtlz3")}
    algorithms = {
        "Default": R2HCAEMOA(),
        "No scouts": R2HCAEMOA(scouts=False),
        "NSGA-III": _peers(100)["NSGA-III"],
    }
    _show(algorithms, easy | walled, 30_000, runs)


def _cell(make: Callable[..., Any], score: Callable[..., float], kind: Any, runs: int) -> str:
    """The mean score and the worst, of the algorithm that `kind` makes for a problem."""
    scores = []
    for seed in seeds(runs):
        problem = make(seed=seed)
        scores.append(score(problem, kind(problem), seed))
    return f"{np.mean(scores):.4g} ({min(scores):.3g})"


def _true_hv(n_eval: int, problem: Any, algorithm: Any, seed: int) -> float:
    X = minimize(problem, algorithm, ("n_eval", n_eval), seed=seed).X
    return 0.0 if X is None else hypervolume(problem.truth(np.atleast_2d(X)), 1.1)


def _interrupted(problem: Any, algorithm: Any, seed: int) -> float:
    algorithm.setup(problem, termination=("n_eval", 40_000), seed=seed)
    while algorithm.evaluator.n_eval < 8000:
        algorithm.next()
    return _hv(problem, algorithm.result().F)


def simulators(runs: int) -> None:
    """Problems that misbehave as real simulators do: the mean hypervolume, and the worst."""
    long, short = partial(_true_hv, 20_000), partial(_true_hv, 8000)
    cases: dict[str, Any] = {
        "Plain DTLZ2": (untidy.Sphere, short, None),
        "Chained variables": (untidy.Chained, long, SBX_ALONE),
        "Variables that follow the front": (untidy.Following, long, SBX_ALONE),
        **{name: (make, short, None) for name, make in untidy.PENALISED.items()},
        "Noise": (untidy.Noisy, short, None),
        "An infeasible shell": (untidy.Walled, short, {"scouts": False}),
    }
    for name, m in (("minus-dtlz2", 5), ("minus-wfg6", 10), ("wfg7", 10)):
        make = partial(lambda name, m, seed: get_problem(name, m, compiled=True), name, m)
        cases[f"{name} m={m}, interrupted"] = make, _interrupted, {"ref_point": "moving"}
    peers, rows = _peers(100), []
    for name, (make, score, option) in cases.items():
        cell = partial(_cell, make, score, runs=runs)
        changed = cell(lambda _, option=option: R2HCAEMOA(**option)) if option else ""
        row = [name, ", ".join(option or []), cell(lambda _: R2HCAEMOA()), changed]
        rows.append([*row, cell(peers["NSGA-III"]), cell(peers["RVEA"])])
    print_table(["Case", "Option", "Default", "With the option", "NSGA-III", "RVEA"], rows)


def discrete(runs: int) -> None:
    """Seven integers of five values each, and 4,000 evaluations: how many are repeats."""
    rows = []
    for unique in (True, False):
        shares = []
        for seed in seeds(runs):
            paid: list[Any] = []
            evaluator = Evaluator(callback=paid.extend)
            algorithm = R2HCAEMOA(eliminate_duplicates=unique, evaluator=evaluator)
            minimize(untidy.Stepped(), algorithm, ("n_eval", 4000), seed=seed, copy_algorithm=False)
            shares.append(1 - len({tuple(member.X) for member in paid}) / len(paid))
        rows.append([unique, f"{np.mean(shares):.1%}"])
    print_table(["eliminate_duplicates", "Repeats"], rows)


def termination(runs: int) -> None:
    """pymoo's default termination, against the same budget given in advance."""
    rows = []
    for name in ("dtlz2", "wfg4", "minus-dtlz2"):
        problem, results = get_problem(name, 5, compiled=True), []
        for seed in seeds(runs):
            free = minimize(problem, R2HCAEMOA(), seed=seed)
            spent = free.algorithm.evaluator.n_eval
            told = minimize(problem, R2HCAEMOA(), ("n_eval", spent), seed=seed)
            results.append([spent, _hv(problem, free.F), _hv(problem, told.F)])
        spent, free, told = np.transpose(results)
        worst = f"{(free / told - 1).min():+.2%}"
        rows.append([name, f"{spent.mean():,.0f}", free.mean(), told.mean(), worst])
    print_table(["m=5", "Evaluations", "Default termination", "Known budget", "Worst pair"], rows)


class _Limited(DTLZ2):
    """DTLZ2 whose last ten variables must sum to 5."""

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        super()._evaluate(x, out)
        out["H"] = (x[:, 4:].sum(axis=1, keepdims=True) - 5)[:, : self.n_eq_constr]


class _SumToFive(Repair):
    def _do(self, problem: Any, X: np.ndarray, **kwargs: Any) -> np.ndarray:
        parts = X[:, 4:]
        excess = parts.sum(axis=1, keepdims=True) - 5
        room = np.where(excess > 0, parts, 1 - parts)
        return np.hstack([X[:, :4], parts - excess * room / room.sum(axis=1, keepdims=True)])


def recipes(runs: int) -> None:
    """Two ways to meet a sum in 10,000 evaluations. Then optima that lie on the bounds."""
    rows = []
    for name, n_eq, options in (("An equality", 1, {}), ("A repair", 0, {"repair": _SumToFive()})):
        problem = _Limited(n_var=14, n_obj=5)
        problem.n_eq_constr, limit = n_eq, ("n_eval", 10_000)
        fronts = [minimize(problem, R2HCAEMOA(**options), limit, seed=i).F for i in seeds(runs)]
        rows.append([name, np.mean([0 if F is None else hypervolume(F, 1.1) for F in fronts])])
    print_table(["Way", "Hypervolume"], rows)
    algorithms = _peers(100) | {"ClippedSBX": R2HCAEMOA(crossover=ClippedSBX())}
    _show(algorithms, {"dtlz1 m=15": get_problem("dtlz1", 15, compiled=True)}, 100_000, runs)


def archive(runs: int) -> None:
    """The best 100 of everything evaluated, against the last population."""
    rows = []
    for name, m in (("dtlz2", 5), ("minus-dtlz2", 5), ("wfg4", 10), ("re61", 6)):
        problem = get_problem(name) if name == "re61" else get_problem(name, m, compiled=True)
        row: list[Any] = [f"{name} m={m}"]
        for algorithm in (R2HCAEMOA(), NSGA3(energy(m, 100))):
            results = []
            for seed in seeds(runs):
                batches: list[Any] = []
                evaluator = Evaluator(callback=batches.append)
                res = minimize(
                    problem, algorithm, ("n_eval", 30_000), seed=seed, evaluator=evaluator
                )
                F = np.vstack([batch.get("F") for batch in batches])
                picked = F[select_subset(F, 100)]
                results.append([_hv(problem, res.pop.get("F")), _hv(problem, picked)])
            last, best = np.mean(results, axis=0)
            row += [last, f"{best:.5g} ({best / last - 1:+.1%})"]
        rows.append(row)
    print_table(["Case", "Default: last", "picked", "NSGA-III: last", "picked"], rows)


if __name__ == "__main__":
    main(
        __doc__, departures, small, constrained, simulators, discrete, termination, recipes, archive
    )
