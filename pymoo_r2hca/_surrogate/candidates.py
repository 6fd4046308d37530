"""Candidate designs for the models to judge, as points of the unit cube.

A variable has `steps` equal steps from 0 to 1, or 0 steps if it is real. Each of the two breeders
gives the `first` candidates from evaluated designs, `more` from the best candidates so far, and
some from `anywhere`.
"""

import numpy as np
import scipy  # It loads its parts on first use, which spares every worker a slow import.

from pymoo_r2hca._constants import surrogate
from pymoo_r2hca._search.batch import Archive, Batch
from pymoo_r2hca._search.cube import Cube, distances_between, widened
from pymoo_r2hca._search.equalities import misses_equalities
from pymoo_r2hca._search.logarithms import spans_decades
from pymoo_r2hca._search.parts import Proposer, State


def evenly(uniform: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Turn uniform numbers into points on the steps, each of which is equally likely.

    Mere rounding would give the first and the last only half the chance of the others.
    """
    level = np.minimum(np.floor(uniform * (steps + 1)), steps)
    return np.where(steps > 0, level / np.maximum(steps, 1), uniform)


def vary(
    parents: np.ndarray,
    mates: np.ndarray,
    n: int,
    steps: np.ndarray,
    unordered: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return `n` children, which are bolder than the default's since they cost little to judge.

    They are clipped to the cube, because the optima of real problems often lie on bounds.
    """
    size = n, parents.shape[1]
    base, (a, b) = rng.choice(parents, n), rng.choice(mates, (2, n))
    kind, share = rng.random((2, n, 1))
    stepped, crossed = kind < surrogate.STEPPED_SHARE, kind > 1 - surrogate.CROSSED_SHARE
    points = base + (stepped & ~unordered) * rng.uniform(0.1, 0.8, (n, 1)) * (a - b)
    points = np.where(crossed & (rng.random(size) < 0.6 * share), a, points)

    rate = np.where(stepped | crossed, 1 / size[1], np.maximum(share**2, 1.5 / size[1]))
    mutated = rng.random(size) < rate
    # Half are as wide as the mates lie, so that a front in a small part of the bounds is refined.
    unit = np.where(rng.random((n, 1)) < 0.5, 3 * mates.std(axis=0), 1)
    moves = rng.normal(size=size) * unit * 10 ** rng.uniform(-1.7, -0.3, (n, 1))
    # A whole number moves by at least one, and a binary or a choice is drawn afresh.
    least = np.where(steps > 0, 1 / np.maximum(steps, 1), 0)
    points += mutated * np.copysign(np.maximum(abs(moves), least), moves)
    drawn = mutated & (unordered | (steps == 1))
    points = np.clip(np.where(drawn, evenly(rng.random(size), steps), points), 0, 1)
    return np.where(steps > 0, np.rint(points * steps) / np.maximum(steps, 1), points)


class CubeBreeder:
    """Varies points of the unit cube freely, where any design within the bounds will do."""

    def __init__(self, state: State, cube: Cube, parents: np.ndarray) -> None:
        self._state, self._cube, self._parents = state, cube, parents
        self._mates = state.rng.permutation(parents)[: surrogate.MATES]

    def first(self, n: int) -> Batch:
        return self._children(self._parents, self._mates, n)

    def more(self, best: Batch, n: int) -> Batch:
        points = self._cube.points(best.X)
        return self._children(points, np.concatenate([self._mates, points]), n)

    def anywhere(self, n: int) -> Batch:
        steps = self._cube.steps
        return self._designs(evenly(self._state.rng.random((n, len(steps))), steps))

    def _children(self, parents: np.ndarray, mates: np.ndarray, n: int) -> Batch:
        cube = self._cube
        return self._designs(vary(parents, mates, n, cube.steps, cube.unordered, self._state.rng))

    def _designs(self, points: np.ndarray) -> Batch:
        return self._state.operators.designs(self._cube.designs(points))


class OperatorBreeder:
    """Mates the members with the user's operators, which may keep rules of their own."""

    def __init__(self, state: State) -> None:
        self._state = state

    def first(self, n: int) -> Batch:
        state, operators = self._state, self._state.operators
        if state.members:
            return operators.mate(state.members, n, state.empty)
        # All old data are outside the present bounds or rules, so there is nobody to mate.
        return operators.sample(n) if operators.can_sample else state.empty

    def more(self, best: Batch, n: int) -> Batch:
        """Breed the best candidates as if they were the best members, with their predicted F."""
        state, order = self._state, np.arange(float(len(best)))
        ranked = best.replace(rank=np.full_like(order, -1), crowding=-order)
        return state.operators.mate(ranked.detached() + state.members, n, state.empty)

    def anywhere(self, n: int) -> Batch:
        operators = self._state.operators
        return operators.sample(n) if operators.can_sample else self.first(n)


class WithoutNearCopies(Proposer):
    """Drops another proposer's children that are near copies of known designs, or of each other."""

    def __init__(self, proposer: Proposer, archive: Archive) -> None:
        self.proposer, self.name, self._archive = proposer, proposer.name, archive

    def propose(self, state: State, n: int) -> Batch:
        children, told = self.proposer.propose(state, n), self._archive.batch
        # The least of moves may be what a design needs to meet an equality.
        known = told[~misses_equalities(told) | told.failed()] + state.pending + state.siblings
        X = np.concatenate([known.X, children.X])
        # Small values of a variable that spans decades differ only in logarithms, and large
        # ones more in plain numbers.
        wide = spans_decades(state.space)
        scales = [wide, np.zeros_like(wide)] if wide.any() else [wide]
        near = np.tri(len(children), len(X), len(known) - 1, bool)
        for logarithmic in scales:
            points = Cube(widened(state.space, X, only_fixed=True), X, logarithmic).points(X)
            near &= distances_between(points[len(known) :], points) <= surrogate.NEAR_COPY
        return children[np.flatnonzero(~near.any(axis=1))]

    def observe(self, state: State, children: Batch) -> None:
        self.proposer.observe(state, children)


def unseen_decades(known: np.ndarray, logarithmic: np.ndarray) -> np.ndarray:
    """Return which logarithmic variables have hardly been tried in their middle decades.

    A uniform start lies in the top decades, and the models' guesses from there end on the bounds.
    """
    return logarithmic & (in_middle_third(known).sum(axis=0) < surrogate.MIDDLE_DECADE_TRIES)


def in_middle_third(points: np.ndarray) -> np.ndarray:
    return abs(points - 1 / 2) < 1 / 6


def furthest(points: np.ndarray, known: np.ndarray, violation: np.ndarray, n: int) -> np.ndarray:
    """Return up to `n` rows that are far from the known ones and each other, feasible first."""
    picks: list[int] = []
    distances = scipy.spatial.KDTree(known).query(points)[0] if known.size else np.ones(len(points))
    while len(picks) < n and (distances > surrogate.NEAR_COPY).any():
        picks.append(int(np.lexsort([-distances, violation, distances <= surrogate.NEAR_COPY])[0]))
        distances = np.minimum(distances, distances_between(points[picks[-1:]], points)[0])
    return np.array(picks, int)
