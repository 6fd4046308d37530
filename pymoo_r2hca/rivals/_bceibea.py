"""BCE-IBEA: IBEA, beside a non-dominated population that explores what IBEA neglects."""

import copy
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection

from pymoo_r2hca._arrays.checks import check_number
from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca._arrays.scale import min_max, rescale
from pymoo_r2hca._pickles import stored
from pymoo_r2hca._pymoo.individuals import population
from pymoo_r2hca._run.result import optimum
from pymoo_r2hca._selection.ranking import ArraySurvival, standing
from pymoo_r2hca.rivals._bceibea_kernels import epsilons, thin_by_fitness, thin_by_niche
from pymoo_r2hca.rivals._shared import TournamentFrame, by_column
from pymoo_r2hca.rivals._shared_kernels import distances


def thin_by_indicator(F: np.ndarray, kappa: float, n_remove: int) -> tuple[np.ndarray, np.ndarray]:
    """The order in which IBEA removes rows, and the fitness (higher wins) of those left."""
    scaled = min_max(F)
    indicator, largest = epsilons(scaled, by_column(scaled))
    rate = -1 / (kappa * np.where(largest > 0, largest, 1.0))
    terms = indicator * rate
    np.exp(terms, out=terms)
    np.fill_diagonal(terms, 0.0)
    fitness = -terms.sum(axis=0)
    if n_remove:
        # PlatEMO takes a term back at the rate of the row that leaves, not the one it was added at.
        np.exp(np.multiply(indicator, rate[:, None], out=terms), out=terms)
    return thin_by_fitness(fitness, terms, n_remove), fitness


def niche_radius(D: np.ndarray) -> float:
    """The mean distance to the third-nearest other point."""
    return float(np.partition(D, 3, axis=1)[:, 3].mean()) if len(D) > 3 else np.inf


def thin_by_crowding(F: np.ndarray, n_remove: int) -> np.ndarray:
    """The order in which the most crowded of some non-dominated rows go."""
    scaled = min_max(F)
    D = distances(scaled, by_column(scaled))
    return thin_by_niche(D, niche_radius(D), n_remove)[0]


def neglected(front: np.ndarray, searchers: np.ndarray, fullness: float) -> np.ndarray:
    """The rows of `front` with at most one searcher within `fullness` times the niche radius."""
    if len(front) == 1:
        return np.arange(1)
    low, high = front.min(axis=0), front.max(axis=0)
    scaled = rescale(front, low, high)
    radius = fullness * niche_radius(distances(scaled, by_column(scaled)))
    D = distances(scaled, by_column(rescale(searchers, low, high)))
    return np.flatnonzero(np.count_nonzero(radius >= D, axis=1) <= 1)


@stored
class IndicatorSurvival(ArraySurvival):
    """IBEA's selection. The survivors' fitness is computed afresh among themselves."""

    def _select(
        self, F: np.ndarray, n_survive: int, n_parents: int, algorithm: Any, random_state: Any
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows = np.arange(len(F))
        if excess := len(F) - n_survive:
            rows = np.delete(rows, thin_by_indicator(F, algorithm.kappa, excess)[0])
        return rows, np.zeros_like(rows), thin_by_indicator(F[rows], algorithm.kappa, 0)[1]


class _RandomMates(Selection):
    """One mating for each given first parent, however many are asked for.

    A mating lists all first children before the second ones, so cutting it short leaves one each.
    """

    def __init__(self, first: np.ndarray) -> None:
        super().__init__()
        self.first = first

    def _do(
        self, problem: Problem, pop: Population, n_select: int, n_parents: int, **kwargs: Any
    ) -> np.ndarray:
        parents = kwargs["random_state"].integers(len(pop), size=(len(self.first), n_parents))
        parents[:, 0] = self.first
        return parents


class BCEIBEA(TournamentFrame):
    """Bi-criterion evolution with IBEA (Li, Yang and Liu, 2016), as it behaves in PlatEMO.

    `pop` is the non-dominated population, which may have fewer than `pop_size` members. A
    generation is a batch of explorers, if there are any, then `pop_size` children of IBEA.

    Args:
        pop_size: The size of IBEA's population, and the most that the other may hold.
        kappa: IBEA's scaling factor, from 0.002 to 1000.
        **kwargs: pymoo's operators, and the keywords of its `Algorithm`.
    """

    def __init__(self, pop_size: int = 100, *, kappa: float = 0.05, **kwargs: Any) -> None:
        self.kappa = kappa
        super().__init__(pop_size, **kwargs)
        self._searchers = population([])  # IBEA's population
        self._waiting = population([])  # evaluated, but not yet offered to `pop`
        self._to_explore = np.arange(0)  # rows of `pop`
        self._n_explorers = 0  # bred, but not yet told

    def _check_sizes(self) -> None:
        super()._check_sizes()
        self.kappa = check_number("kappa", self.kappa, 0.002, 1000)  # exp(1 / kappa) must fit.

    def _default_survival(self) -> IndicatorSurvival:
        return IndicatorSurvival()

    def _breed(self, n: int) -> Population:
        keywords = {"algorithm": self, "random_state": self.random_state}
        rows = self._to_explore[self._to_explore < len(self.pop)]  # A callback may cut `pop`.
        first, self._to_explore = rows[:n], rows[n:]
        if len(first):
            mating = copy.copy(self.mating)
            mating.selection = _RandomMates(first)
            children = mating.do(self.problem, self.pop, len(first), **keywords)
            if len(children):
                self._n_explorers = len(children)
                return children
        self._n_explorers = 0
        return self.mating.do(self.problem, self._searchers, n, **keywords)

    def _batch_weight(self, infills: Population) -> int:
        explorers = min(len(infills), self._n_explorers)
        self._n_explorers -= explorers
        return len(infills) - explorers if explorers else super()._batch_weight(infills)

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self.pop: Population = infills[:0]
        self._survive(infills)
        self._update_front()

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        super()._advance(infills, **kwargs)
        if self._generation.over:
            self._update_front()

    def _survive(self, pop: Population) -> None:
        new = pop[len(self.pop) :]
        self._waiting = _join(new, self._waiting)
        self._searchers = self.survival.do(
            self.problem,
            _join(self._searchers, new),
            n_survive=self.pop_size,
            algorithm=self,
            random_state=self.random_state,
        )

    def _set_optimum(self) -> None:
        self.opt = optimum(self.problem, _join(self.pop, self._waiting))

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_exploring" in state:  # Format 1 knew only whether the batch that was out had any.
            self._n_explorers = self._batch_size() if self.__dict__.pop("_exploring") else 0

    def _update_front(self) -> None:
        """Offer this generation's children to `pop`, and choose whom the next one explores."""
        pop, self._waiting = _join(self.pop, self._waiting), self._waiting[:0]
        F, feasible, infeasible, failed = standing(self.problem, pop)
        if not len(feasible):
            self.pop = pop[np.concatenate([infeasible, failed])[: self.pop_size]]
            self._to_explore = feasible
            return
        rows = self.random_state.permutation(feasible[front_numbers(F[feasible]) == 0])
        fullness = len(rows) / self.pop_size
        if len(rows) > self.pop_size:
            rows = np.delete(rows, thin_by_crowding(F[rows], len(rows) - self.pop_size))
        self.pop = pop[rows]
        searchers = standing(self.problem, self._searchers)
        self._to_explore = neglected(F[rows], searchers.F[searchers.feasible], fullness)


def _join(first: Population, second: Population) -> Population:
    return np.concatenate([first, second]).view(Population)
