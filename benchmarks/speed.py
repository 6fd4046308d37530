"""Whole runs, timed against pymoo's NSGA-III: `python -m benchmarks.speed [SECTION...]`.

Run it on a quiet machine. Ratios are medians over interleaved repeats, with their range.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.algorithms.moo.age2 import AGEMOEA2
from pymoo.algorithms.moo.nsga3 import NSGA3, ReferenceDirectionSurvival
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.core.evaluator import Evaluator
from pymoo.core.mating import Mating
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.problems.many.cdtlz import C2DTLZ2

from benchmarks.common import (
    BUDGET,
    DTLZ2,
    dtlz2,
    energy,
    main,
    nsga3,
    print_table,
    race,
    solver,
    spread,
)
from benchmarks.lean import LeanMating, LeanNSGA3
from pymoo_r2hca import R2HCAEMOA, NamedProblem, hypervolume
from pymoo_r2hca import rivals as rival_classes
from pymoo_r2hca._indicators.directions import lattice_divisions
from pymoo_r2hca.problems import get_problem

SIZES = (5, 10, 15)
BUDGETS = range(1000, 45_001, 100)


class Floor(GeneticAlgorithm):
    """Breeds and evaluates with pymoo's own parts, and selects nothing."""

    def __init__(self) -> None:
        operators = RandomSelection(), SBX(prob=1.0, eta=20), PM(prob=1.0, eta=20)
        super().__init__(100, FloatRandomSampling(), *operators, eliminate_duplicates=False)

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        self.pop = infills

    def _set_optimum(self) -> None:
        self.opt = self.pop[:1]


def _pygmo(m: int) -> Callable[[int], np.ndarray]:
    """All in C++, the problem included, with the largest two-layer lattice of 100 or fewer."""
    import pygmo

    outer = lattice_divisions(100, m)
    lattice = {"divisions": outer, "divisions_inner": 1 if outer < m else 0}

    def solve(seed: int) -> np.ndarray:
        pop = pygmo.population(pygmo.dtlz(2, dim=m + 9, fdim=m), 100, seed=seed)
        method = pygmo.nsga3(gen=BUDGET // 100 - 1, mut=1 / (m + 9), seed=seed, **lattice)
        return pygmo.algorithm(method).evolve(pop).get_f()

    return solve


def _pymoors(m: int) -> Callable[[int], np.ndarray]:
    """In Rust, with our problem. It has no polynomial mutation, and takes bounds as constraints."""
    import pymoors

    problem = dtlz2(m)

    def solve(seed: int) -> np.ndarray:
        method = pymoors.Nsga3(
            reference_points=energy(m), sampler=pymoors.RandomSamplingFloat(min=0, max=1),
            crossover=pymoors.SimulatedBinaryCrossover(distribution_index=30),
            mutation=pymoors.GaussianMutation(gene_mutation_rate=1 / problem.n_var, sigma=0.05),
            fitness_fn=problem.evaluate, num_vars=problem.n_var, population_size=100,
            constraints_fn=pymoors.Constraints(lower_bound=0.0, upper_bound=1.0),
            num_offsprings=100, num_iterations=BUDGET // 100 - 1, mutation_rate=1.0,
            crossover_rate=1.0, verbose=False, seed=seed,
        )  # fmt: skip
        method.run()
        return method.population.fitness

    return solve


def _mean_hv(fronts: list[np.ndarray]) -> float:
    return float(np.mean([hypervolume(F, 1.1) for F in fronts]))


def _time_to_match(m: int, peer: Callable[[int], np.ndarray], fronts: list[np.ndarray]) -> str:
    """Our time over the peer's, at the budget where our mean hypervolume reaches its own."""
    runs = len(fronts)
    at = bisect_left(BUDGETS, _mean_hv(fronts), key=lambda budget: _reached(m, budget, runs))
    if at == len(BUDGETS):
        return f"not by {BUDGETS[-1]:,}"
    budget = BUDGETS[at]
    seconds, _ = race({"ours": solver(R2HCAEMOA(), m, budget), "peer": peer}, runs)
    return f"{spread(seconds['ours'] / seconds['peer'])} at {budget:,}"


@cache
def _reached(m: int, budget: int, runs: int) -> float:
    return _mean_hv(race({"ours": solver(R2HCAEMOA(), m, budget)}, runs)[1]["ours"])


def peers(runs: int) -> None:
    """DTLZ2, 100 members, 30,000 evaluations."""
    for m in SIZES:
        jobs = {
            "Default": solver(R2HCAEMOA(), m),
            "Default, watched": solver(R2HCAEMOA(callback=lambda algorithm: algorithm.pop), m),
            "Floor": solver(Floor(), m),
            "Lean NSGA-III": solver(LeanNSGA3(energy(m)), m),
            "NSGA-III": nsga3(m),
            "RVEA": solver(RVEA(energy(m)), m),
            "AGE-MOEA2": solver(AGEMOEA2(100), m),
            "pygmo nsga3": _pygmo(m),
            "pymoors Nsga3": _pymoors(m),
        }
        seconds, fronts = race(jobs, runs)
        rows = []
        for i, (name, times) in enumerate(seconds.items()):
            match = _time_to_match(m, jobs[name], fronts[name]) if i > 3 else ""
            rows.append([name, spread(times / seconds["NSGA-III"]), _mean_hv(fronts[name]), match])

        unit = float(np.median(seconds["NSGA-III"]))
        title = f"m={m}; NSGA-III took {unit:.2f} s"
        print_table([title, "Time / NSGA-III's", "Hypervolume", "Our time to match / its"], rows)


def others(runs: int) -> None:
    """Other problems and sizes, with 30,000 evaluations."""
    cases = {
        "C2-DTLZ2, m=5": (C2DTLZ2(n_var=14, n_obj=5), 100),
        "Minus-DTLZ2, m=5": (get_problem("minus-dtlz2", 5), 100),
        "Minus-DTLZ2, m=10": (get_problem("minus-dtlz2", 10), 100),
        "DTLZ2, m=5, N=1,000": (dtlz2(5), 1000),
    }
    rows = []
    for name, (problem, size) in cases.items():
        pair = R2HCAEMOA(size), NSGA3(energy(problem.n_obj, size))
        seconds, _ = race(dict(enumerate(solver(it, problem) for it in pair)), runs)
        rows.append([name, spread(seconds[0] / seconds[1])])
    print_table(["Case", "Time / NSGA-III's"], rows)


class Constrained(DTLZ2):
    """DTLZ2 with two constraints that most designs meet, and that cut a little off the front."""

    def __init__(self) -> None:
        super().__init__(n_var=14, n_obj=5, n_ieq_constr=2, xl=0.0, xu=1.0)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        super()._evaluate(x, out)
        out["G"] = np.column_stack([x[:, 0] + x[:, 1] - 1.8, 0.1 - x[:, 5]])


class Mixed(Problem):
    """DTLZ2 in eight real variables, two integers, two binaries and two choices."""

    def __init__(self) -> None:
        kinds = [Real(bounds=(0, 1))] * 8 + [Integer(bounds=(0, 10))] * 2 + [Binary()] * 2
        kinds += [Choice(options=["low", "middle", "high"])] * 2
        super().__init__(vars={f"x{i}": kind for i, kind in enumerate(kinds)}, n_obj=5)
        self._plain = dtlz2(5)

    def _evaluate(self, designs: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        levels = {"low": 0, "middle": 0.5, "high": 1}
        X = np.array([[levels.get(value, value) for value in x.values()] for x in designs], float)
        out["F"] = self._plain.evaluate(X / ([1] * 8 + [10, 10, 2, 2, 1, 1]))


def kinds(runs: int) -> None:
    """Other kinds of run on DTLZ2 with five objectives, each against NSGA-III on the same."""
    mixed = MixedVariableGA(100, survival=ReferenceDirectionSurvival(energy(5)))
    cases = {
        "A callback that does not read `pop`": (dtlz2(5), {"callback": id}, NSGA3(energy(5))),
        "Two easy constraints": (Constrained(), {}, NSGA3(energy(5))),
        "14 mixed variables": (Mixed(), {}, mixed),
    }
    rows = []
    for name, (problem, options, peer) in cases.items():
        pair = solver(R2HCAEMOA(**options), problem), solver(peer, problem)
        seconds, _ = race(dict(enumerate(pair)), runs)
        rows.append([name, spread(seconds[0] / seconds[1])])
    print_table(["Run", "Time / NSGA-III's"], rows)


def _simulate(x: list[float]) -> list[float]:
    """DTLZ2 with five objectives, for one design."""
    radius, F = 1 + sum((value - 0.5) ** 2 for value in x[4:]), []
    for value in x[:4]:
        F.append(radius * math.sin(value * math.pi / 2))
        radius *= math.cos(value * math.pi / 2)
    return [*F, radius]


class OneByOne(ElementwiseProblem):
    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = _simulate(x.tolist())


def named(runs: int) -> None:
    """A NamedProblem beside an ordinary elementwise problem with the same function."""
    names = [f"f{j}" for j in range(5)]
    by_name = NamedProblem(
        lambda x: dict(zip(names, _simulate(list(x.values())), strict=True)),
        {f"x{j}": Real(bounds=(0, 1)) for j in range(14)},
        minimise=names,
    )
    problems = by_name, OneByOne(n_var=14, n_obj=5, xl=0.0, xu=1.0)
    seconds, _ = race(dict(enumerate(solver(R2HCAEMOA(), it) for it in problems)), runs)
    print_table(["Time / the ordinary problem's"], [[spread(seconds[0] / seconds[1])]])


def _one_at_a_time(mating: Any, evaluator: Any, m: int, n_eval: int) -> Callable[[int], None]:
    problem = dtlz2(m)

    def loop(seed: int) -> None:
        rng = np.random.default_rng(seed)
        pop = evaluator.eval(problem, FloatRandomSampling()(problem, 100, random_state=rng))
        for _ in range(n_eval - 100):
            evaluator.eval(problem, mating.do(problem, pop, 1, random_state=rng))

    return loop


def paper(runs: int) -> None:
    """Paper mode, 2,000 evaluations, over loops that only breed and evaluate, one at a time."""
    rows, n_eval, parts = [], 2000, R2HCAEMOA.paper()
    stock = Mating(RandomSelection(), SBX(prob=1.0, eta=20), PM(prob=1.0, eta=20))
    lean = LeanMating(parts.mating.selection, parts.mating.crossover, parts.mating.mutation)
    for m in SIZES:
        jobs = {
            "paper": solver(R2HCAEMOA.paper(), m, n_eval),
            "stock": _one_at_a_time(stock, Evaluator(), m, n_eval),
            "ours": _one_at_a_time(lean, parts.evaluator, m, n_eval),
        }
        seconds, _ = race(jobs, runs)
        rows.append([m, *(spread(seconds["paper"] / seconds[name]) for name in ("stock", "ours"))])
    print_table(["m", "Loop of pymoo's parts", "Loop of our quicker parts"], rows)


def rivals(runs: int) -> None:
    """The paper's rivals on DTLZ2, five objectives, 30,000 evaluations."""
    jobs = {name: solver(getattr(rival_classes, name)(100), 5) for name in rival_classes.__all__}
    seconds, _ = race(jobs | {"peer": nsga3(5)}, runs)
    rows = [[name, spread(seconds[name] / seconds["peer"])] for name in jobs]
    print_table(["Rival", "Time / NSGA-III's"], rows)


if __name__ == "__main__":
    main(__doc__, peers, kinds, named, others, paper, rivals)
