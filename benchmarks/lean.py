"""pymoo's NSGA-III and SMS-EMOA, made quicker."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import LeastHypervolumeContributionSurvival
from pymoo.core.duplicate import NoDuplicateElimination
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from pymoo.util.normalization import normalize

from pymoo_r2hca._pymoo.evaluation import ArrayEvaluator
from pymoo_r2hca._pymoo.individuals import designs, from_designs
from pymoo_r2hca._pymoo.variation import Group
from pymoo_r2hca._search.kernels import repeats
from pymoo_r2hca.rivals._exact_selection import ExactSurvival


class LeanMating(Mating):
    """The children of pymoo's `Mating` for real variables, bred on arrays as ours are."""

    def do(self, problem: Any, pop: Population, n_offsprings: int, **kwargs: Any) -> Population:
        unique = type(self.eliminate_duplicates) is not NoDuplicateElimination
        known = designs(pop) if unique else np.empty((0, problem.n_var))
        first = len(known)
        while (missing := first + n_offsprings - len(known)) > 0:
            n_matings = -(-missing // self.crossover.n_offsprings)
            pairs = np.asarray(self.selection(problem, pop, n_matings, n_parents=2, **kwargs))
            parents = designs(pairs.T.ravel()).reshape(2, n_matings, -1)
            group = Group(slice(None), float, problem, np.ones(1), self.crossover, self.mutation)
            X = group.children(parents, **kwargs)
            if unique:
                X = X[~repeats(np.concatenate([known, X]), len(known), 1e-16)]
            known = np.concatenate([known, X[:missing]])
        return from_designs(known[first:])


class LeanNSGA3(NSGA3):
    """With our bookkeeping, for problems without constraints. It finds the same populations."""

    def __init__(self, directions: np.ndarray) -> None:
        super().__init__(directions, evaluator=ArrayEvaluator())
        old = self.mating
        self.mating = LeanMating(
            TournamentSelection(func_comp=_coin_toss), old.crossover, old.mutation,
            repair=old.repair, eliminate_duplicates=old.eliminate_duplicates,
        )  # fmt: skip

    def _set_optimum(self) -> None:
        """Only its population is read."""


def _coin_toss(pop: Any, pairs: np.ndarray, random_state: Any, **kwargs: Any) -> np.ndarray:
    return np.take_along_axis(pairs, random_state.integers(2, size=(len(pairs), 1)), axis=1)


class QuickSurvival(LeastHypervolumeContributionSurvival):
    """Updates exact contributions, where SMS-EMOA recomputes them. Only near ties may differ."""

    def _do(
        self,
        problem: Any,
        pop: Population,
        n_survive: int,
        ideal: Any = None,
        nadir: Any = None,
        **kwargs: Any,
    ) -> Population:
        F = pop.get("F")
        *whole, last = NonDominatedSorting().do(F, n_stop_if_ranked=n_survive)
        if (excess := sum(map(len, whole)) + len(last) - n_survive) > 0:
            points = normalize(F[last], ideal, nadir)
            # Points beyond the reference point contribute nothing, and `_thin` must not see them.
            outside = np.flatnonzero(~(points < 1 + self.eps).all(axis=1))[:excess]
            last, points = np.delete(last, outside), np.delete(points, outside, axis=0)
            if excess := excess - len(outside):
                last = np.delete(last, ExactSurvival()._thin(points, 1 + self.eps, excess))
        for rank, front in enumerate([*whole, last]):
            pop[front].set("rank", rank)
        return pop[np.concatenate([*whole, last])]
