"""The algorithms of the experiments, by label."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.algorithms.moo.rvea import APDSurvival
from pymoo.core.algorithm import Algorithm
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.selection.tournament import TournamentSelection

from benchmarks.reproduce.quick_sms import QuickSurvival
from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca._breeding.mating import ArrayMating
from pymoo_r2hca._pymoo.individuals import objectives
from pymoo_r2hca._run.evaluation import ArrayEvaluator
from pymoo_r2hca.compare._named import NEED_DIRECTIONS, energy_directions, maker

PAPER_VARIANTS: dict[str, dict[str, Any]] = {
    "r2hca-paper": {},
    "r2hca-paper-raw": {"normalize": False},
    "r2hca-paper-50": {"directions": 50},
    "r2hca-paper-200": {"directions": 200},
}
BATCH = "-batch"
OUR_OPERATORS = "-ours"


def build(label: str, n_obj: int, pop_size: int, runs: Path, stock: bool = False) -> Algorithm:
    """With `stock`, pymoo's algorithms keep their own slower bookkeeping, as timings need."""
    if (name := label.removesuffix(BATCH)) in PAPER_VARIANTS:
        n_offsprings = 1 if name == label else pop_size
        return R2HCAEMOA.paper(pop_size, n_offsprings=n_offsprings, **PAPER_VARIANTS[name])
    if (name := label.removesuffix(OUR_OPERATORS)) in NEED_DIRECTIONS:
        ours = {"crossover": SBX(prob=1.0, eta=20), "mutation": PM(prob=1.0, eta=20)}
        algorithm = maker(name)(directions(n_obj, pop_size, runs), **{} if name == label else ours)
        return algorithm if stock else quicken(algorithm)
    if label == "sms-emoa" and not stock:
        return maker(label)(pop_size=pop_size, survival=QuickSurvival())
    return maker(label)(pop_size=pop_size)


def directions(n_obj: int, n_points: int, runs: Path) -> np.ndarray:
    """Kept on disk, because each set takes seconds to build."""
    path = runs / f"directions-{n_obj}-{n_points}.npy"
    if not path.exists():
        runs.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.npy")
        np.save(partial, energy_directions(n_obj, n_points))
        partial.replace(path)
    return np.load(path)


def quicken(algorithm: Algorithm) -> Algorithm:
    """Swap in bookkeeping that draws the same random numbers and gives the same results."""
    old = algorithm.mating
    is_tournament = isinstance(old.selection, TournamentSelection)
    algorithm.mating = ArrayMating(
        TournamentSelection(func_comp=_coin_toss) if is_tournament else old.selection,
        old.crossover,
        old.mutation,
        repair=old.repair,
        eliminate_duplicates=old.eliminate_duplicates,
        n_max_iterations=old.n_max_iterations,
    )
    algorithm.evaluator = ArrayEvaluator()
    algorithm._set_optimum = _no_optimum
    if isinstance(algorithm.survival, APDSurvival):
        algorithm.survival = _QuickAPD(algorithm.survival.ref_dirs, algorithm.survival.alpha)
    return algorithm


def _coin_toss(pop: Any, pairs: np.ndarray, random_state: Any, **kwargs: Any) -> np.ndarray:
    """NSGA-III's tournament where there are no constraints, as in every problem here."""
    return np.take_along_axis(pairs, random_state.integers(2, size=(len(pairs), 1)), axis=1)


def _no_optimum() -> None:
    """Runs are scored on their population, and neither algorithm reads its own `opt`."""


class _QuickAPD(APDSurvival):
    """RVEA's angle-penalised distance, for all niches at once."""

    def _do(self, problem: Any, pop: Any, algorithm: Any, **kwargs: Any) -> Any:
        F = objectives(pop)
        self.ideal = np.minimum(self.ideal, F.min(axis=0))
        distance = np.maximum(np.linalg.norm(F - self.ideal, axis=1), 1e-64)
        angles = np.arccos((F - self.ideal) / distance[:, None] @ self.V.T)
        niche = angles.argmin(axis=1)
        share = (algorithm.n_gen - 1) / algorithm.termination.n_max_gen
        weight = (problem.n_obj if problem.n_obj > 2 else 1.0) * share**self.alpha
        penalised = distance * (1 + weight * (angles.min(axis=1) / self.gamma[niche]))
        # A cosine rounded above 1 gives NaN, which pymoo's argmin takes as least.
        order = np.lexsort((np.nan_to_num(penalised, nan=-1.0), niche))
        best = order[np.unique(niche[order], return_index=True)[1]]
        self.nadir = F[best].max(axis=0)
        return pop[best]
