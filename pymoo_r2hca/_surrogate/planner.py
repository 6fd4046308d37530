"""Searching the models for the next batch."""

from collections.abc import Callable

import numpy as np

from pymoo_r2hca._constants import noise, surrogate
from pymoo_r2hca._indicators.front_kernels import front_numbers, rescale
from pymoo_r2hca._indicators.tails import with_zeros_near
from pymoo_r2hca._models.regression import Regression
from pymoo_r2hca._models.tuning import Tuning
from pymoo_r2hca._search.batch import Archive, Batch
from pymoo_r2hca._search.cube import Cube, distances_between, one_thread
from pymoo_r2hca._search.equalities import Equalities
from pymoo_r2hca._search.logarithms import spans_decades
from pymoo_r2hca._search.parts import Proposer, State
from pymoo_r2hca._surrogate.candidates import (
    CubeBreeder,
    OperatorBreeder,
    furthest,
    in_middle_third,
    unseen_decades,
)
from pymoo_r2hca._surrogate.forecast import Forecast, TrainingSet
from pymoo_r2hca._surrogate.gain import Box, Gain
from pymoo_r2hca._surrogate.gain_kernels import margins

_MOST_PENDING = 1000  # Any before these were probably abandoned.


class TooLittleData(Exception):
    """The evaluations allow no model."""


class Planner:
    """Models of a training set, and the front that a batch must complement.

    That front includes what is expected of the pending designs and of the batch's other children.
    """

    def __init__(self, state: State, training: TrainingSet, tuning: Tuning) -> None:
        self._state, archive = state, training.archive
        rows = training.rows(state.rng)
        fitted, usable = self._fit(training, rows, tuning)
        cube, F, m = self._cube, with_zeros_near(archive.batch.F.copy()), archive.batch.F.shape[1]
        points = cube.points(archive.batch.X)
        pending = (state.pending + state.siblings).X[-_MOST_PENDING:]
        # Each candidate is compared only with the first of these, which stay few in a long run.
        self._fitted = cube.points(np.concatenate([fitted, pending]))
        self._known = np.concatenate([self._fitted, np.delete(points, rows, axis=0)])

        front, good = archive.front, usable[archive.feasible[usable]]
        if state.is_noisy:  # A lucky value would hide all that lies near it.
            expected = self.expect(archive.batch.X[usable])
            F[usable], good = expected.F, usable[expected.violation <= 0]
        if state.is_noisy or len(usable) < len(rows):
            front = np.union1d(np.setdiff1d(front, rows), good)
            front = front[front_numbers(F[front]) == 0]
        spread = next((part for part in (front, good) if len(part) > m), usable)
        usual = None if training.usual is None else training.usual[:, :m]
        ref = state.operators.ref_point()
        self.box = Box(F[front], F[spread], F[usable], usual, ref, state.goals)
        self._gain = Gain(self.box, self.expect(pending), state.rng)
        goals = self.box.goals
        if goals:
            front = front[goals.distances(F[front]).argsort(kind="stable")[: state.pop_size]]
        self._parents = _parents(cube.points(state.members.X), points[front], m, state.rng)
        self._width = np.sqrt(self._parents.var(axis=0).sum()) or 1

    def _fit(
        self, training: TrainingSet, rows: np.ndarray, tuning: Tuning
    ) -> tuple[np.ndarray, np.ndarray]:
        """Fit to these rows and to old data. Returns all their designs, and the complete rows."""
        space, archive, X = self._state.space, training.archive, training.archive.batch.X
        plain = Cube(space, X)
        excluded = training.excluded(plain, len(rows))
        values = np.concatenate([archive.values[rows], excluded.values()])
        m, n_ieq, _ = archive.batch.counts()
        values[:, :m] = with_zeros_near(values[:, :m])
        values = training.sound(values)
        succeeded = ~np.isnan(values[: len(rows)]).any(axis=1)
        usable = rows[succeeded]
        parts = plain.points(X[usable]), archive.values[usable]
        if len(usable) < surrogate.FEWEST_ROWS or any((part == part[0]).all() for part in parts):
            raise TooLittleData
        designs = np.concatenate([X[rows], excluded.X])
        values = np.column_stack([values, np.append(succeeded, np.full(len(excluded), np.nan))])
        regression = Regression(space, designs, values, tuning, len(X) + len(excluded))
        self._cube = Cube(space, X, tuning.logarithmic & spans_decades(space))
        caution = noise.CAUTION if self._state.is_noisy else 0.0
        self.expect = Forecast(regression, values, (m, n_ieq), caution)
        return designs, usable

    def search(self, n: int, equalities: Equalities | None) -> Batch:
        """Return up to `n` designs that complement the front, or that explore if none would."""
        state, cube = self._state, self._cube
        free = state.operators.are_defaults
        breeder = CubeBreeder(state, cube, self._parents) if free else OperatorBreeder(state)
        size = max(surrogate.CANDIDATES, 5 * n)

        def fresh(new: Batch) -> Batch:
            if equalities and equalities.can_move(state):
                new = equalities.move(state, new)
            distances = distances_between(cube.points(new.X), self._fitted).min(axis=1)
            return new[distances > max(surrogate.FROM_KNOWN * self._width, surrogate.NEAR_COPY)]

        unseen = unseen_decades(self._known, cube.logarithmic)
        if unseen.any():
            sample = fresh(breeder.anywhere(size))
            new = in_middle_third(cube.points(sample.X))[:, unseen].any(axis=1)
            if new.any():
                return sample[np.flatnonzero(new)[:n]]

        def breed(best: Batch) -> Batch:
            return fresh(breeder.more(best, size) if len(best) else breeder.first(2 * size))

        best = self._evolve(breed, max(surrogate.SURVIVORS, 2 * n))
        best = best[
            distances_between(cube.points(best.X), self._known).min(axis=1) > surrogate.NEAR_COPY
        ][:n]
        if len(best) < n:  # Nothing more is to be gained.
            sample = fresh(breeder.anywhere(size))
            points, known = cube.points(sample.X), np.r_[self._known, cube.points(best.X)]
            best += sample[furthest(points, known, self.expect(sample.X).violation, n - len(best))]
        return best

    def _evolve(self, breed: Callable[[Batch], Batch], kept: int) -> Batch:
        """Return candidates that are expected to add to the front, best first."""
        state, cube = self._state, self._cube
        best, expected = state.empty, self.expect(state.empty.X)
        apart = max(surrogate.FROM_EACH_OTHER * self._width, surrogate.NEAR_COPY)
        # A long search of a poor model only finds its errors.
        for _ in range(max(round(surrogate.GENERATIONS * state.share**2), 1)):
            new = breed(best)
            expected = expected.join(self.expect(new.X))
            pool = (best + new).replace(F=expected.F, violation=expected.violation)
            picks, rest = self._gain.order(expected, kept)
            rows = _apart(cube.points(pool.X), np.r_[picks, rest], apart, kept)
            best, expected = pool[rows], expected.take(rows)
        # Until a design is feasible, to come nearer to that is a gain too.
        return (best[np.isin(rows, picks)] if len(self.box.front) else best).designs()


def _parents(
    members: np.ndarray, front: np.ndarray, m: int, rng: np.random.Generator
) -> np.ndarray:
    """Return the points to breed candidates from, which are mostly members on the front."""
    if len(front) <= m:
        return np.concatenate([front, members[:10]])
    elite = members[distances_between(members, front).min(axis=1) == 0]
    if len(elite) <= m:
        return front
    return np.concatenate([elite, rng.permutation(front)[: len(elite) // 2]])


def _apart(points: np.ndarray, order: np.ndarray, least: float, k: int) -> np.ndarray:
    """Return the first k rows of `order` that are no nearer than `least` to one before them."""
    points, out = points[order], np.zeros(len(order), bool)
    picks: list[int] = []
    while len(picks) < k and not out.all():
        picks.append(int(out.argmin()))
        out |= distances_between(points[picks[-1:]], points)[0] <= least
    return order[picks]


class Surrogate(Proposer):
    """Proposes the designs that are expected to add most hypervolume."""

    stored = {"Surrogate.n_children": "n_children", "Surrogate.scale": "scale"}
    handicap = surrogate.HANDICAP

    def __init__(self, archive: Archive, equalities: Equalities | None) -> None:
        self.training, self._equalities = TrainingSet(archive), equalities
        self.tuning, self.n_children = Tuning(), 0
        self.scale: tuple[np.ndarray, np.ndarray, float] | None = None  # The last planner's.

    def limits(self, state: State) -> tuple[float, float]:
        """Return a least share that starts high, since the first children say little of success."""
        doubt = min(self.n_children / surrogate.TRUSTED_CHILDREN, 1) ** 2
        least, most = surrogate.MODEL_SHARES
        return (1 - doubt) * most + doubt * least, most

    @one_thread()
    def propose(self, state: State, n: int) -> Batch:
        assert state.seen is not None  # An engine with an archive always remembers.
        try:
            planner = Planner(state, self.training, self.tuning)
        except (TooLittleData, np.linalg.LinAlgError):
            self.tuning = Tuning()
            return state.empty
        self.scale = *planner.box.ends, planner.box.nearest
        children = state.seen.take(state.space, planner.search(n, self._equalities))
        self.n_children += len(children)
        return children

    def leads(self, state: State, children: Batch) -> np.ndarray:
        """Return a measure of success: by how much each feasible child leads the archive's front.

        A place among the members alone favours near copies of good ones, and this alone favours
        designs at the front's far ends.
        """
        archive, leads = self.training.archive, np.zeros(len(children))
        if self.scale and len(archive.front):
            low, high, ref = self.scale
            rows = np.flatnonzero(~children.failed() & (children.violation <= 0))
            front = np.ascontiguousarray(rescale(archive.batch.F[archive.front], low, high).T)
            points = rescale(children.F[rows], low, high)
            leads[rows] = margins(points, front, np.full(len(low), ref))
        return leads.clip(0, 1)
