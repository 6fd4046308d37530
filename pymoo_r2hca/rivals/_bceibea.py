"""BCE-IBEA: IBEA, beside a non-dominated population that explores what IBEA neglects."""

from typing import Any

import numpy as np

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import check_number
from pymoo_r2hca._indicators.front_kernels import front_numbers, min_max, rescale
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._indicators.lane_kernels import larger
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._pymoo.parents import ArraySelection
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.engine import Engine
from pymoo_r2hca._search.parts import Choice, Proposer, Selection, Stage, State
from pymoo_r2hca.rivals._kernels import TournamentAlgorithm, by_column, distances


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


@stored_as("IndicatorSurvival")
class IndicatorSurvival(ArraySurvival):
    """IBEA's selection. The survivors' fitness is computed afresh among themselves."""

    _settings = ("kappa",)

    def _select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        rows, kappa = np.arange(len(F)), stage.settings["kappa"]
        if excess := len(F) - n_survive:
            rows = np.delete(rows, thin_by_indicator(F, kappa, excess)[0])
        return rows, np.zeros_like(rows), thin_by_indicator(F[rows], kappa, 0)[1]


class _RandomMates(ArraySelection):
    """One mating for each given first parent, however many are asked for.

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
        self.searchers = empty  # IBEA's population.
        self.children = empty  # This generation's, which are offered to the members at its end.
        self.to_explore = np.arange(0)  # The rows of the members that IBEA neglects.
        self.n_explorers = 0  # Children of those that have been bred, and not yet told.

    def propose(self, state: State, n: int) -> Batch:
        rows = self.to_explore[self.to_explore < len(state.members)]  # A callback may drop some.
        first, self.to_explore, explorers = rows[:n], rows[n:], state.empty
        mate, current = state.operators.mate, state.operators.current
        if len(first):
            explorers = mate(state.members, len(first), state.empty, _RandomMates(first))
        self.n_explorers = len(explorers)
        return explorers or mate(current(self.searchers) or state.members, n, state.empty)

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
        pool, self.children = state.members + state.operators.current(self.children), state.empty
        # Those that are in IBEA's population too must carry its labels.
        shared, own = self.searchers.rows_of(pool.ids), len(self.searchers) + np.arange(len(pool))
        pool = (self.searchers + pool)[np.where((shared >= 0) & (pool.ids != 0), shared, own)]
        feasible, infeasible, failed = pool.by_feasibility()
        if not len(feasible):
            self.to_explore = feasible
            return pool[np.concatenate([infeasible, failed])[: state.pop_size]]
        rows = state.rng.permutation(feasible[front_numbers(pool.F[feasible]) == 0])
        fullness = len(rows) / state.pop_size
        if len(rows) > state.pop_size:
            rows = np.delete(rows, thin_by_crowding(pool.F[rows], len(rows) - state.pop_size))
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
    """

    def __init__(self, pop_size: int = 100, *, kappa: float = 0.05, **kwargs: Any) -> None:
        self.kappa = kappa
        super().__init__(pop_size, **kwargs)

    def _check_sizes(self) -> None:
        super()._check_sizes()
        self.kappa = check_number("kappa", self.kappa, 0.002, 1000)  # exp(1 / kappa) must fit.

    def _default_survival(self) -> IndicatorSurvival:
        return IndicatorSurvival()

    def _assemble(self, space: Space, empty: Batch) -> Engine:
        both = BiCriterion(empty)
        return Engine(space, empty, proposer=both, selection=both)


@kernel
def epsilons(F: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The most by which x is worse than y in any objective, and for each y the largest in size."""
    result = np.empty((len(F), len(F)))
    largest = np.zeros(len(F))
    for x in range(len(F)):
        line = result[x]
        for y in range(len(line)):
            line[y] = -np.inf
        for j in range(len(columns)):
            value, others = F[x, j], columns[j]
            for y in range(len(line)):
                line[y] = larger(line[y], value - others[y])
        for y in range(len(line)):
            largest[y] = larger(largest[y], abs(line[y]))
    return result, largest


@kernel
def thin_by_fitness(fitness: np.ndarray, relief: np.ndarray, n_remove: int) -> np.ndarray:
    """Remove the least fit, one at a time, adding its row of `relief` to `fitness`."""
    removed = np.empty(n_remove, np.int64)
    for step in range(n_remove):
        worst, least = 0, np.inf
        for s in range(len(fitness)):
            if fitness[s] < least:
                worst, least = s, fitness[s]
        for s in range(len(fitness)):
            fitness[s] += relief[worst, s]
        removed[step], fitness[worst] = worst, np.inf
    return removed


@kernel
def thin_by_niche(D: np.ndarray, radius: float, n_remove: int) -> tuple[np.ndarray, np.ndarray]:
    """Remove, one at a time, the point with the least room.

    A point's room is the product of distance / radius over the others within the radius. Returns
    the order of removal, and the room of those left.
    """
    n = len(D)
    removed = np.empty(n_remove, np.int64)
    near = np.empty((n, n), np.int32)
    count = np.zeros(n, np.int64)
    room = np.full(n, 1.0)
    for s in range(n):
        for a in range(n):
            if D[s, a] < radius and a != s:
                near[s, count[s]] = a
                count[s] += 1
                room[s] *= D[s, a] / radius
    for step in range(n_remove):
        worst, least = 0, np.inf
        for s in range(n):
            if room[s] < least:
                worst, least = s, room[s]
        removed[step], room[worst] = worst, np.inf
        for i in range(count[worst]):
            # Multiplied afresh: dividing would fail for duplicates, and break exact ties.
            s, kept, product = near[worst, i], 0, 1.0
            for k in range(count[s]):
                a = near[s, k]
                if a != worst:
                    near[s, kept] = a
                    kept += 1
                    product *= D[s, a] / radius
            count[s], room[s] = kept, product
    return removed, room
