"""`spread="designs"`: a front of its own in each region of the variables that has been found."""

import copy

import numpy as np

from pymoo_r2hca._indicators.tails import with_zeros_near
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.breeding import Breeder, can_breed
from pymoo_r2hca._search.parts import Proposer, Spread, State
from pymoo_r2hca._selection.alternatives import alternatives, nearly_as_good, regions_of

_FEWEST_MEMBERS = 3  # for each region, or it could not be bred
_BRED_AT_ONCE = 2  # regions in one batch. They take turns, since each call of the breeding is slow.


class Regions(Spread):
    """Shares the places equally among the regions, and lets the survival choose within each."""

    stored = {"Regions.centres": "centres", "Regions.founders": "_founders"}

    def __init__(self, space: Space, empty: Batch) -> None:
        self._space, self.centres = space, empty
        self._founders = empty  # The centres that have yet to be offered as members.

    def forget(self) -> None:
        self.centres = self._founders = self.centres[:0]

    def add(self, centre: Batch, pop_size: int) -> None:
        """Found a region at this design, unless the members are too few for another."""
        if _FEWEST_MEMBERS * (len(self.centres) + 1) <= pop_size:
            self.centres += centre
            self._founders += centre.detached()

    def centre_ids(self) -> list[int]:
        return self.centres.ids.tolist()

    def recall(self, centres: Batch) -> None:
        self.centres = centres

    def labels(self, batch: Batch) -> np.ndarray:
        return regions_of(self._space, batch.X, self.centres.X)

    def survivors(self, state: State, candidates: Batch, n_parents: int) -> Batch:
        candidates += self._founders[candidates.rows_of(self._founders.ids) < 0]
        self._founders = state.empty
        overall = super().survivors(state, candidates, n_parents)
        front = overall.best() if len(self.centres) > 1 else state.empty
        if not front.feasible.any():
            return overall
        rows = candidates.by_feasibility()[0]
        F = with_zeros_near(np.vstack([candidates.F[rows], front.F]))
        rows = rows[nearly_as_good(F[: len(rows)], F[len(rows) :])]
        labels = self.labels(candidates)[rows]
        groups = sorted((rows[labels == it] for it in np.unique(labels)), key=len)
        members = state.empty
        for i, group in enumerate(groups):  # Places that a small region cannot fill go to others.
            size = (state.pop_size - len(members)) // (len(groups) - i)
            # Every region is judged on the whole front's scale, which the memory holds.
            stage = state.replace(pop_size=size, memory=copy.deepcopy(state.memory))
            n_old = int(group.searchsorted(n_parents))
            members += state.operators.survivors(candidates[group], n_old, stage)
        rest = overall[members.rows_of(overall.ids) < 0]
        return members + rest[rest.rank.argsort(kind="stable")[: state.pop_size - len(members)]]

    def best(self, batch: Batch) -> Batch:
        feasible = batch[batch.by_feasibility()[0]]
        if len(self.centres) < 2 or not feasible:
            return batch.best()
        return feasible[alternatives(with_zeros_near(feasible.F), self.labels(feasible))]


class WithinRegions(Proposer):
    """Breeds members of the same region, since a child of two regions mostly falls between them."""

    def __init__(self, regions: Regions, breeding: Proposer) -> None:
        self._regions, self._breeding = regions, breeding

    def limits(self, state: State) -> tuple[float, float]:
        return 0.0, float(len(self._regions.centres) > 1)

    def propose(self, state: State, n: int) -> Batch:
        labels, children = self._regions.labels(state.members), state.empty
        chosen = state.rng.permutation(np.unique(labels))[: min(_BRED_AT_ONCE, n)]
        for i, label in enumerate(chosen):
            own = state.replace(
                members=state.members[labels == label], siblings=state.siblings + children
            )
            children += self._breeding.propose(own, (n - len(children)) // (len(chosen) - i))
        return children


class AcrossRegions(Breeder):
    """Carries a member into another region, by the difference between the two regions' centres.

    A new region begins with one design. Where it resembles an older one, this fills it at once.
    """

    def __init__(self, regions: Regions) -> None:
        self._regions = regions

    def limits(self, state: State) -> tuple[float, float]:
        return 0.0, float(len(self._regions.centres) > 1 and can_breed(state))

    def rows(self, state: State, n: int) -> np.ndarray:
        space, centres = state.space, self._regions.centres.X
        [X] = state.operators.parents(state.members, n, 1)
        home = regions_of(space, X, centres)
        away = (home + state.rng.integers(1, len(centres), size=len(X))) % len(centres)
        moved = np.where(space.ordered, X + centres[away] - centres[home], centres[away])
        is_changed = centres[away] != centres[home]
        is_changed[:, space.in_tuples] = False
        return np.where(is_changed, moved, X).clip(*np.asarray(space.bounds))
