"""BCE-IBEA: IBEA, beside a non-dominated population that explores what IBEA neglects."""

from functools import reduce
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import check_number
from pymoo_r2hca._indicators.front_kernels import front_numbers, min_max, rescale
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._pymoo.parents import ArraySelection
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.engine import Engine
from pymoo_r2hca._search.parts import Choice, Proposer, Selection, Stage, State
from pymoo_r2hca.rivals._kernels import TournamentAlgorithm


def thin_by_indicator(F: np.ndarray, kappa: float, n_remove: int) -> tuple[list[int], np.ndarray]:
    """Return the order in which IBEA removes rows, and the fitness (higher wins) of those left."""
    # The additive epsilon indicator is the most by which one row is worse than another.
    indicator = reduce(np.maximum, (column[:, None] - column for column in min_max(F).T))
    largest = abs(indicator).max(axis=0)
    rate = -1 / (kappa * np.where(largest > 0, largest, 1.0))
    terms = np.exp(indicator * rate)
    np.fill_diagonal(terms, 0.0)
    fitness = -terms.sum(axis=0)
    removed = []
    for _ in range(n_remove):
        worst = fitness.argmin()
        # PlatEMO takes a term back at the rate of the row that leaves, not the one it was added at.
        fitness += np.exp(indicator[worst] * rate[worst])
        fitness[worst] = np.inf
        removed.append(worst)
    return removed, fitness


def niche_radius(D: np.ndarray) -> float:
    """Return the mean distance to the third-nearest other point, given all the distances."""
    return np.partition(D, 3, axis=1)[:, 3].mean() if len(D) > 3 else np.inf


def thin_by_crowding(F: np.ndarray, n_remove: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the order in which the most crowded rows go, and the room of those left.

    A row's room is the product of distance / radius over the others within the niche radius.
    """
    scaled = min_max(F)
    D = cdist(scaled, scaled)
    radius = niche_radius(D)
    factors = np.divide(D, radius, out=np.ones_like(D), where=radius > D)
    np.fill_diagonal(factors, 1.0)
    room = factors.prod(axis=1)
    return _remove_most_crowded(factors, room, n_remove), room


@kernel
def _remove_most_crowded(factors: np.ndarray, room: np.ndarray, n_remove: int) -> np.ndarray:
    """Return the order of removal, and keep `room` equal to the product of each row's factors."""
    removed = np.empty(n_remove, np.int64)
    for step in range(n_remove):
        worst = removed[step] = room.argmin()
        room[worst] = np.inf
        for s in range(len(room)):
            if factors[s, worst] < 1 and room[s] < np.inf:
                # Dividing by the old factor would fail for duplicates, and break exact ties.
                factors[s, worst] = 1.0
                room[s] = factors[s].prod()
    return removed


def neglected(front: np.ndarray, searchers: np.ndarray, fullness: float) -> np.ndarray:
    """Return the rows of `front` that have at most one of IBEA's members, the `searchers`, nearby.

    That is within `fullness` niche radii.
    """
    if len(front) == 1:
        return np.arange(1)
    low, high = front.min(axis=0), front.max(axis=0)
    scaled = rescale(front, low, high)
    radius = fullness * niche_radius(cdist(scaled, scaled))
    is_near = cdist(scaled, rescale(searchers, low, high)) <= radius
    return np.flatnonzero(is_near.sum(axis=1) <= 1)


@stored_as("IndicatorSurvival")
class IndicatorSurvival(ArraySurvival):
    """IBEA's selection. The survivors' fitness is computed afresh among themselves."""

    _settings = ("kappa",)

    def _select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        kappa = stage.settings["kappa"]
        removed, _ = thin_by_indicator(F, kappa, len(F) - n_survive)
        rows = np.delete(np.arange(len(F)), removed)
        return rows, np.zeros_like(rows), thin_by_indicator(F[rows], kappa, 0)[1]


class _RandomMates(ArraySelection):
    """Gives each of the `first` parents one random mate, however many matings are asked for.

    A mating lists all first children before the second ones, so cutting it short leaves one each.
    """

    def __init__(self, first: np.ndarray) -> None:
        super().__init__()
        self.first = first

    def rows(self, members: Batch, n: int, n_parents: int, stage: Stage) -> np.ndarray:
        parents = stage.rng.integers(len(members), size=(len(self.first), n_parents))
        parents[:, 0] = self.first
        return parents


class BiCriterion(Proposer, Selection):
    """Breeds and selects two populations. The engine's members are the non-dominated one."""

    stored = {
        "BiCriterion.searchers": "searchers",
        "BiCriterion.children": "children",
        "BiCriterion.to_explore": "to_explore",
        "BiCriterion.n_explorers": "n_explorers",
    }

    def __init__(self, empty: Batch) -> None:
        self.searchers = empty  # This is IBEA's population.
        self.children = empty  # They are offered to the members when their generation ends.
        self.to_explore = np.arange(0)  # These rows of the members are neglected by IBEA.
        self.n_explorers = 0  # So many children of those rows have been bred, and not yet told.

    def propose(self, state: State, n: int) -> Batch:
        rows = self.to_explore[self.to_explore < len(state.members)]  # A callback may drop some.
        first, self.to_explore = rows[:n], rows[n:]
        operators = state.operators
        explorers = state.empty
        if len(first):
            explorers = operators.mate(state.members, len(first), state.empty, _RandomMates(first))
        self.n_explorers = len(explorers)
        if explorers:
            return explorers
        return operators.mate(operators.current(self.searchers) or state.members, n, state.empty)

    def uncounted(self, n: int) -> int:
        explorers = min(n, self.n_explorers)
        self.n_explorers -= explorers
        return explorers

    def waiting(self) -> Batch:
        return self.children

    def select(self, state: State, children: Batch) -> Batch:
        self.searchers = state.operators.current(self.searchers)
        if len(children):
            self.children = children + self.children
            candidates = self.searchers + children
            self.searchers = state.operators.survivors(candidates, len(self.searchers))
        due = state.generation_over or not state.started
        return self._next_front(state) if due else state.members

    def _next_front(self, state: State) -> Batch:
        """Offer this generation's children to the members, and choose whom to explore next."""
        pool = state.members + state.operators.current(self.children)
        self.children = state.empty
        # Those that are in IBEA's population too must carry its labels.
        shared = self.searchers.rows_of(pool.ids)
        own = len(self.searchers) + np.arange(len(pool))
        pool = (self.searchers + pool)[np.where((shared >= 0) & (pool.ids != 0), shared, own)]
        feasible, infeasible, failed = pool.by_feasibility()
        if not len(feasible):
            self.to_explore = feasible
            return pool[np.concatenate([infeasible, failed])[: state.pop_size]]
        rows = state.rng.permutation(feasible[front_numbers(pool.F[feasible]) == 0])
        fullness = len(rows) / state.pop_size
        if len(rows) > state.pop_size:
            removed, _ = thin_by_crowding(pool.F[rows], len(rows) - state.pop_size)
            rows = np.delete(rows, removed)
        searchers = self.searchers.F[self.searchers.by_feasibility()[0]]
        self.to_explore = neglected(pool.F[rows], searchers, fullness)
        return pool[rows]


@stored_as("BCEIBEA")
class BCEIBEA(TournamentAlgorithm):
    """Bi-criterion evolution with IBEA (Li, Yang and Liu, 2016), as it behaves in PlatEMO.

    One population evolves by IBEA, and `selection` and `survival` apply to it. The other, which is
    `pop`, keeps up to `pop_size` well-spread non-dominated members, or the least infeasible. Those
    that have at most one of IBEA's nearby each breed an extra child. `ask` returns a generation as
    two batches: the extra children, if there are any, then `pop_size` children of IBEA.

    IBEA follows PlatEMO rather than the textbook. Each member has its own scale for the indicator,
    and a removal is credited at the scale of the member that leaves.

    Source: IEEE Transactions on Evolutionary Computation 20(5), 645–665.

    Args:
        pop_size: The size of IBEA's population, and the most that the other may hold.
        kappa: IBEA's scaling factor, from 0.002 to 1000.
        **kwargs: pymoo's operators, and the keywords of its `Algorithm`.

    Raises:
        TypeError: If a keyword is unknown.
        ValueError: If `pop_size` or `kappa` is out of range.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo_r2hca.problems import get_problem
        >>> from pymoo_r2hca.rivals import BCEIBEA
        >>> minimize(get_problem("re41"), BCEIBEA(10), ("n_eval", 30)).F.shape[1]
        4
    """

    _default_survival = IndicatorSurvival

    def __init__(self, pop_size: int = 100, *, kappa: float = 0.05, **kwargs: Any) -> None:
        self.kappa = kappa
        super().__init__(pop_size, **kwargs)

    def _check_settings(self) -> None:
        super()._check_settings()
        self.kappa = check_number("kappa", self.kappa, 0.002, 1000)  # exp(1 / kappa) must fit.

    def _assemble(self, space: Space, empty: Batch) -> Engine:
        both = BiCriterion(empty)
        return Engine(space, empty, proposer=both, selection=both)
