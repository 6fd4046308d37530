"""Searching the models for the next batch."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pymoo_r2hca._constants import noise, surrogate
from pymoo_r2hca._indicators.front_kernels import front_numbers
from pymoo_r2hca._indicators.tails import with_zeros_near
from pymoo_r2hca._models.regression import Regression
from pymoo_r2hca._models.tuning import Tuning
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.cube import Cube, distances_between, widened
from pymoo_r2hca._search.equalities import Equalities
from pymoo_r2hca._search.logarithms import spans_decades
from pymoo_r2hca._search.parts import State
from pymoo_r2hca._surrogate.candidates import (
    CubeBreeder,
    OperatorBreeder,
    furthest,
    in_middle_third,
    unseen_decades,
)
from pymoo_r2hca._surrogate.forecast import Forecast, TrainingSet, teaching
from pymoo_r2hca._surrogate.gain import Box, Gain

_MOST_PENDING = 1000  # Any before these were probably abandoned.
_LISTED_AT_ONCE = 2000  # designs of a catalogue, whose rays take 4 kB each for every objective

# Why a design was chosen. These end its origin.
IMPROVES = "expected to improve the front"
NEXT_BEST = "expected to come nearest to the front"
NEARS_LIMITS = "expected to come nearest to the limits"
EXPLORES = "explores, since little more is expected"


class TooLittleData(Exception):
    """The evaluations allow no model."""


class Planner:
    """Models of a training set, and the front that a batch must complement.

    That front includes what is expected of the pending designs and of the batch's other children.
    """

    def __init__(self, state: State, training: TrainingSet, tuning: Tuning) -> None:
        self._state, archive, space = state, training.archive, state.space
        rows = training.rows(state.rng)
        excluded = teaching(archive, space)[::-1][: surrogate.FIT_ROWS - len(rows)]  # The latest.
        told, n_admitted = archive.batch + excluded, len(archive.batch)
        # From here on, each set of designs is an array of rows in `told`.
        fitted = np.append(rows, np.arange(n_admitted, len(told)))
        complete = fitted[self._fit(training, told[fitted], len(rows), tuning)]
        usable, outside = complete[complete < n_admitted], complete[complete >= n_admitted]

        logarithmic = tuning.logarithmic & spans_decades(space)
        self._cube = cube = Cube(space, told.X, logarithmic)
        # Designs that differ only in a variable that is now fixed are no copies of each other.
        apart = Cube(widened(space, told.X, only_fixed=True), told.X, logarithmic)
        self._points, self._logarithmic = apart.points, apart.logarithmic
        # Each candidate is compared only with the first of these, which stay few in a long run.
        self._fitted, self._known = self._points(told.X[fitted]), self._points(told.X)

        F, m = with_zeros_near(told.F.copy()), told.F.shape[1]
        front, feasible = archive.front, usable[archive.feasible[usable]]
        if state.is_noisy:  # A lucky value would hide all that lies near it.
            expected = self.expect(told.X[usable])
            F[usable], feasible = expected.F, usable[expected.violation <= 0]
        if state.is_noisy or len(usable) < len(rows):  # The archive's front may hold penalties.
            front = np.union1d(np.setdiff1d(front, rows), feasible)
            front = front[front_numbers(F[front]) == 0]
        # Until there are enough designs within the present bounds and rules, the others stand in.
        usable = usable if len(usable) > m else np.append(usable, outside)
        spread = next((part for part in (front, feasible) if len(part) > m), usable)
        usual = None if training.usual is None else training.usual[:, :m]
        ref = state.operators.ref_point()
        self.box = Box(F[front], F[spread], F[usable], usual, ref, state.goals)
        self._pending = self.expect(state.empty.X)
        self._plan_around((state.pending + state.siblings).X[-_MOST_PENDING:])

        goals = self.box.goals
        if goals:
            front = front[goals.distances(F[front]).argsort(kind="stable")[: state.pop_size]]
        members = state.members.X
        if len(front) <= m:  # The best designs outside the bounds or rules breed too.
            outside = outside[np.lexsort([front_numbers(F[outside]), told.violation[outside]])]
            members = np.r_[members[:10], told.X[outside[:10]]]
        self._parents = _parents(cube.points(members), cube.points(told.X[front]), m, state.rng)
        self._width = np.sqrt(self._parents.var(axis=0).sum()) or 1

    def _fit(self, training: TrainingSet, fitted: Batch, n_own: int, tuning: Tuning) -> np.ndarray:
        """Fit the models, which `expect` then asks, and return which rows have all their values.

        The first `n_own` rows are from the archive's batch, and the others are excluded ones.
        """
        space, is_noisy = self._state.space, self._state.is_noisy
        m, n_ieq, _ = fitted.counts()
        values = fitted.values()
        values[values == -np.inf] = -1.0  # Such a constraint holds, but a model needs a number.
        values[:n_own][fitted[:n_own].failed()] = np.nan
        values[:, :m] = with_zeros_near(values[:, :m])
        values = training.sound(values)
        complete = ~np.isnan(values).any(axis=1)
        parts = fitted.X[complete], values[complete]
        if complete.sum() < surrogate.FEWEST_ROWS or any((part == part[0]).all() for part in parts):
            raise TooLittleData
        # A last column says whether each evaluation succeeded, unless it is partly under way.
        is_judged = (np.arange(len(fitted)) < n_own) | ~fitted.incomplete()
        values = np.column_stack([values, np.where(is_judged, complete, np.nan)])
        known = space.known_values(fitted.X[complete][:1])
        is_modelled = True if known is None else np.append(np.isnan(known[0]), True)
        modelled = np.where(is_modelled, values, np.nan)
        size = len(training.archive.batch) + len(fitted) - n_own
        regression = Regression(space, fitted.X, modelled, tuning, size, is_noisy)
        caution = noise.CAUTION if is_noisy else 0.0
        self.expect = Forecast(space, regression, values, (m, n_ieq), caution)
        return complete

    def _plan_around(self, X: np.ndarray) -> None:
        """Let later choices complement these designs, and keep away from them."""
        self._fitted = np.r_[self._fitted, self._points(X)]
        self._known = np.r_[self._known, self._points(X)]
        self._pending = self._pending.join(self.expect(X))
        self._gain = Gain(self.box, self._pending, self._state.rng)

    def search(self, n: int, equalities: Equalities | None) -> Batch:
        """Return up to `n` designs that complement the front, or that explore if none would."""
        return self._in_parts(n, partial(self._search, equalities))

    def choose(self, n: int, listed: Batch) -> Batch:
        """Return up to `n` of the listed designs, chosen as `search` chooses among its own."""
        parts = np.array_split(np.arange(len(listed)), len(listed) // _LISTED_AT_ONCE + 1)
        expected = self.expect(listed.X)
        is_left = np.ones(len(listed), bool)

        def choose_part(n: int) -> Batch:
            best = np.zeros(0, int)
            for rows in parts:
                rows = np.append(best, rows[is_left[rows]])
                picks, rest = self._gain.order(expected.take(rows), n)
                best = rows[np.append(picks, rest)[:n]]
            is_left[best] = False
            return self._with_reasons(listed[best], len(picks))

        return self._in_parts(n, choose_part)

    def _with_reasons(self, batch: Batch, n_improving: int) -> Batch:
        """Mark the first designs as expected to improve the front, and the rest as next best."""
        other = NEXT_BEST if len(self.box.front) else NEARS_LIMITS
        return _because(batch[:n_improving], IMPROVES) + _because(batch[n_improving:], other)

    def _in_parts(self, n: int, find: Callable[[int], Batch]) -> Batch:
        """Find up to `n` designs in parts of a limited size, each planned around those before."""
        found = new = find(min(n, surrogate.AT_ONCE))
        while len(found) < n and len(new) == surrogate.AT_ONCE:
            self._plan_around(new.X)
            new = find(min(n - len(found), surrogate.AT_ONCE))
            found += new
        return found

    def _search(self, equalities: Equalities | None, n: int) -> Batch:
        state, cube = self._state, self._cube
        free = state.operators.are_defaults
        breeder = CubeBreeder(state, cube, self._parents) if free else OperatorBreeder(state)
        size = max(surrogate.CANDIDATES, 5 * n)

        def fresh(new: Batch) -> Batch:
            """Move candidates onto any equalities, and drop those near a known design."""
            if equalities and equalities.can_move(state):
                new = equalities.move(state, new)
            distances = distances_between(self._points(new.X), self._fitted).min(axis=1)
            return new[distances > max(surrogate.FROM_KNOWN * self._width, surrogate.NEAR_COPY)]

        unseen = unseen_decades(self._known, self._logarithmic)
        if unseen.any():
            sample = fresh(breeder.anywhere(size))
            new = in_middle_third(self._points(sample.X))[:, unseen].any(axis=1)
            if new.any():
                return _because(sample[np.flatnonzero(new)[:n]], EXPLORES)

        def breed(best: Batch) -> Batch:
            return fresh(breeder.more(best, size) if len(best) else breeder.first(2 * size))

        best = self._evolve(breed, max(surrogate.SURVIVORS, 2 * n))
        distances = distances_between(self._points(best.X), self._known).min(axis=1)
        best = best[distances > surrogate.NEAR_COPY][:n]
        if len(best) < n:  # Nothing more is to be gained.
            sample = fresh(breeder.anywhere(size))
            points, known = self._points(sample.X), np.r_[self._known, self._points(best.X)]
            rows = furthest(points, known, self.expect(sample.X).violation, n - len(best))
            best += _because(sample[rows], EXPLORES)
        return best

    def _evolve(self, breed: Callable[[Batch], Batch], kept: int) -> Batch:
        """Return candidates that are expected to add to the front, best first."""
        state = self._state
        best, expected = state.empty, self.expect(state.empty.X)
        apart = max(surrogate.FROM_EACH_OTHER * self._width, surrogate.NEAR_COPY)
        # A long search of a poor model only finds its errors.
        for _ in range(max(round(surrogate.GENERATIONS * state.share**2), 1)):
            new = breed(best)
            expected = expected.join(self.expect(new.X))
            pool = (best + new).replace(F=expected.F, violation=expected.violation)
            picks, rest = self._gain.order(expected, kept)
            rows = _apart(self._points(pool.X), np.r_[picks, rest], apart, kept)
            best, expected = pool[rows], expected.take(rows)
        n_improving = np.isin(rows, picks).sum()  # They come first.
        # Until a design is feasible, to come nearer to that is a gain too. And on a grid the next
        # best are whole steps from the known designs, so the models may be wrong about them.
        if len(self.box.front) and not state.space.is_grid:
            best = best[:n_improving]
        return self._with_reasons(best.designs(), n_improving)


def _because(batch: Batch, reason: str) -> Batch:
    return batch.replace(origins=np.full(len(batch), f"{reason}/", object))


def _parents(
    members: np.ndarray, front: np.ndarray, m: int, rng: np.random.Generator
) -> np.ndarray:
    """Return the points to breed candidates from, which are mostly members on the front."""
    if len(front) <= m:
        return np.concatenate([front, members])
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
