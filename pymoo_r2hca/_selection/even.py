"""`spread="even"`: members that stand for equal parts of the front, whatever its shape.

Hypervolume first brings the members to the front. From then on the run keeps a large, evenly
thinned *sample* of the front, and the members are the designs that have the least IGD against it.
"""

import numpy as np

from pymoo_r2hca._constants import default, spread
from pymoo_r2hca._indicators.front_kernels import fronts_with_bounded_trade_offs
from pymoo_r2hca._indicators.goals import ScaledGoals
from pymoo_r2hca._indicators.tails import with_zeros_near
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.breeding import Breeder, can_breed
from pymoo_r2hca._search.cube import distances_between, one_thread
from pymoo_r2hca._search.parts import Proposer, ScaleMemory, Spread, State
from pymoo_r2hca._selection.even_kernels import furthest_first, medoids
from pymoo_r2hca._selection.scaling import scale_of_generation

_MOST_SAMPLED = 4000  # This bounds the time for large populations, as does the next.
_CENTRES = 100  # The radial functions in the model of the front.
_RIDGE = 1e-6  # It keeps that model's fit solvable on a front of fewer dimensions.


class Surface:
    """A smooth model of a front, which tells how far a point lies behind it.

    With many objectives few designs dominate each other, so dominance cannot tell that. But a front
    meets each line along the diagonal at most once, so its height on the diagonal can be fitted.
    """

    def __init__(self, sample: np.ndarray, memory: ScaleMemory) -> None:
        self.scale = scale_of_generation(sample, len(sample), False, False, memory)
        points = self.scale.points(sample)
        self._centres = _across(points[:_CENTRES])
        terms = self._terms(points)
        products = terms.T @ terms + _RIDGE * np.eye(terms.shape[1])
        self._weights = np.linalg.solve(products, terms.T @ points.mean(axis=1))
        # A thinned sample crowds the front's edges, which with many objectives are nearly all that
        # breeding reaches. Midpoints between neighbours fill its inside.
        n = min(spread.NEIGHBOURS * (points.shape[1] - spread.FEW_OBJECTIVES), len(points) - 1)
        if n > 0:
            rows = np.arange(len(points))
            near = np.argpartition(_squared_distances(points, points), n, axis=1)
            points = (points + points[near[rows, rows % (n + 1)]]) / 2
        self.targets = self.project(points)[0]  # The members stand for these.

    def _terms(self, points: np.ndarray) -> np.ndarray:
        across = _across(points)
        radii = distances_between(across, self._centres)
        return np.hstack([np.ones((len(points), 1)), across, across**2, radii**2 * radii])

    def project(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return scaled points moved along the diagonal onto the front, and how far that was."""
        excess = points.mean(axis=1) - self._terms(points) @ self._weights
        return points - excess[:, None], excess * np.sqrt(points.shape[1])


def _squared_distances(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Return the squared distances between the rows of A and B.

    A matrix product is quicker than `distances_between`, but is inexact for points that coincide.
    """
    squares = A @ (-2 * B.T)
    squares += (A**2).sum(axis=1)[:, None]
    squares += (B**2).sum(axis=1)
    return np.maximum(squares, 0, out=squares)


def _across(points: np.ndarray) -> np.ndarray:
    """Return the points without their part along the diagonal."""
    return points - points.mean(axis=1, keepdims=True)


class EvenSpread(Spread):
    """Keeps the sample of the front, and chooses its medoids as the members."""

    stored = {
        "EvenSpread.sample": "sample",
        "EvenSpread.new": "_new",
        "EvenSpread.memory": "_memory",
    }

    def __init__(self, empty: Batch) -> None:
        self.sample = empty  # Each of its designs is the furthest from all those before it.
        self.forget()

    def forget(self) -> None:
        self.sample = self._new = self.sample[:0]  # New designs wait to join the sample together.
        self._memory: ScaleMemory = {}
        self._surface: Surface | None = None

    def survivors(self, state: State, candidates: Batch, n_parents: int) -> Batch:
        if state.progress() < spread.EVEN_FROM:
            self.forget()  # The run may have been given a larger budget.
            return super().survivors(state, candidates, n_parents)
        rows = candidates.by_feasibility()[0]
        F = with_zeros_near(candidates.F[rows])
        corner, nearest = np.full(F.shape[1], np.inf), None
        if state.goals is not None and len(rows):
            whole = scale_of_generation(F, len(F), False, True, state.memory or {})
            goals = ScaledGoals(state.goals, whole.low, whole.high)
            corner, nearest = goals.eased(F), rows[goals.shortfalls(F).max(axis=1).argmin()]
        inside = np.all(corner >= F, axis=1)
        if np.count_nonzero(inside) < state.pop_size:  # There is no choice to make yet.
            return super().survivors(state, candidates, n_parents)
        rows, F = rows[inside], F[inside]
        wanted = candidates[rows].replace(F=F)
        self._new += wanted[rows >= (n_parents if self.sample else 0)].detached()
        with one_thread():
            if 2 * len(self._new) >= len(self.sample):
                self._renew(wanted[rows < n_parents].detached(), corner, state.pop_size)
            chosen, rank, excess = self._choose(F, state.pop_size, rows == nearest)
        return state.operators.ranked(candidates[rows[chosen]], rank, -excess)

    def _renew(self, members: Batch, corner: np.ndarray, pop_size: int) -> None:
        """Let the new designs into the sample, and thin it evenly."""
        old = self.sample[np.all(corner >= self.sample.F, axis=1)] or members
        both = old + self._new
        points = scale_of_generation(both.F, len(old), False, False, self._memory).points(both.F)
        rows = np.flatnonzero((points <= 1 + default.MATCH_TOLERANCE).all(axis=1))
        rows = rows[fronts_with_bounded_trade_offs(points[rows], spread.EVEN_TRADE_OFF) == 0]
        size = min(spread.SAMPLE_SIZE * pop_size, max(_MOST_SAMPLED, 2 * pop_size), len(rows))
        sample = both[rows[furthest_first(points[rows].T.copy(), size)]]
        self.sample = sample.replace(rank=np.zeros(size), crowding=-np.arange(float(size)))
        self._new, self._surface = sample[:0], None

    def _choose(self, F: np.ndarray, n: int, is_needed: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return `n` rows of F, with their fronts and their distances behind the surface."""
        surface = self._surface = self._surface or Surface(self.sample.F, {**self._memory})
        points = surface.scale.points(F)
        rank = fronts_with_bounded_trade_offs(points, spread.EVEN_TRADE_OFF)
        rows = np.flatnonzero((rank <= np.partition(rank, n - 1)[n - 1]) | is_needed)
        projected, excess = surface.project(points[rows])
        costs = np.sqrt(_squared_distances(projected, surface.targets))
        costs += excess[:, None]
        if is_needed.any():  # Without the design nearest to the goals, the members would drift.
            costs = np.column_stack([costs, np.where(is_needed[rows], 0, abs(costs).sum())])
        chosen = medoids(costs, n)
        return rows[chosen], rank[rows[chosen]], excess[chosen]


class Outposts(Proposer):
    """Breeds from the sample's most distant designs, since no medoid lies at the front's edge."""

    def __init__(self, even: EvenSpread, breeding: Proposer) -> None:
        self._even, self._breeding = even, breeding

    def limits(self, state: State) -> tuple[float, float]:
        is_time = len(self._even.sample) > 1 and state.progress() < default.PLACEMENT_FROM
        return spread.OUTPOST_SHARE * is_time, spread.OUTPOST_SHARE * is_time

    def propose(self, state: State, n: int) -> Batch:
        parents = self._even.sample[: state.pop_size].detached()
        return self._breeding.propose(state.replace(members=parents), n)


class Blends(Breeder):
    """Makes children on the line between two parents. Crossover seldom reaches a front's inside."""

    def __init__(self, even: EvenSpread) -> None:
        self._even = even

    def limits(self, state: State) -> tuple[float, float]:
        share = spread.BLEND_SHARE * (bool(self._even.sample) and can_breed(state))
        return share, share

    def rows(self, state: State, n: int) -> np.ndarray:
        X, mates = state.operators.parents(state.members, n, 2)
        return X + state.space.ordered * state.rng.uniform(0, 0.5, (len(X), 1)) * (mates - X)
