"""Searching the models for the next batch."""

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca._engine import Batch, State
from pymoo_r2hca._propose.cube import Cube
from pymoo_r2hca._propose.equalities import Equalities
from pymoo_r2hca._propose.surrogate.bias import Prediction
from pymoo_r2hca._propose.surrogate.breeders import CubeBreeder, OperatorBreeder
from pymoo_r2hca._propose.surrogate.forecast import Expected, Forecast, Tunings
from pymoo_r2hca._propose.surrogate.gain import Gain
from pymoo_r2hca._propose.surrogate.training import TrainingSet

FEWEST = 5  # sound evaluations, to fit a model
_DEEPEST = 7  # generations, if the models made every child
_CHILDREN, _KEPT = 100, 20
_FROM_KNOWN, _FROM_EACH_OTHER = 0.01, 0.05  # least distances, in spreads of the parents
_REF_POINT = 1.3  # unless the user has chosen one
_MOST_PENDING = 1000  # Any before these were probably abandoned.


class TooLittleData(Exception):
    """The evaluations allow no model."""


class Planner:
    """Models of a training set, and the front that a batch must complement.

    That front includes what is expected of the pending designs and of the batch's other children.
    """

    def __init__(self, state: State, training: TrainingSet, tunings: Tunings, noisy: bool) -> None:
        archive, rng = training.archive, state.rng
        self._state, self._cube = state, (cube := Cube(state.space, archive.batch.X))
        points, F = cube.points(archive.batch.X), archive.batch.F.copy()
        _, m, n_ieq, _ = state.empty.widths()
        rows = training.rows(rng)
        aside = training.aside(cube, len(rows))
        values = np.concatenate([archive.values[rows], aside.values()])
        sound = training.sound(values)
        usable = rows[succeeded := np.asarray(sound[: len(rows)].all(axis=1))]
        parts = points[usable], archive.values[usable]
        if len(usable) < FEWEST or any((part == part[0]).all() for part in parts):
            raise TooLittleData
        fitted = np.concatenate([points[rows], cube.points(aside.X)])
        tunings.age(len(points) + len(aside))
        sizes = m, n_ieq
        self._forecast = Forecast(cube.inputs(fitted), values, sound, succeeded, sizes, tunings)
        pending = cube.points((state.pending + state.siblings).X[-_MOST_PENDING:])
        self._known = np.concatenate([fitted, pending])

        front, good = archive.front, usable[archive.feasible[usable]]
        if noisy:  # A lucky value would hide all that lies near it.
            F[usable] = self._expect(points[usable]).F
        if noisy or len(usable) < len(rows):
            front = np.union1d(np.setdiff1d(front, rows), good)
            front = front[front_numbers(F[front]) == 0]
        taken = F[front]
        if len(pending):
            coming = self._expect(pending)
            taken = np.concatenate([taken, coming.F[coming.violation <= 0]])
        spread = next((part for part in (front, good) if len(part) > m), usable)
        usual = None if training.usual is None else training.usual[:, :m]
        ref = state.operators.ref_point() or _REF_POINT
        self._gain = Gain(taken, F[spread], usual, ref, int(rng.integers(2**63)), state.goals)
        self.scale = *self._gain.ends, ref  # The front's ends, and the reference point.
        if goals := self._gain.goals:
            front = front[goals.distances(F[front]).argsort(kind="stable")[: state.pop_size]]
        self._parents = _parents(cube.points(state.members.X), points[front], m, rng)

    def _expect(self, points: np.ndarray) -> Expected:
        return self._forecast(self._cube.inputs(points))

    def _distances(self, points: np.ndarray) -> np.ndarray:
        return cdist(points, self._known).min(axis=1)

    def predict(self, designs: Batch) -> list[Prediction]:
        if not len(points := self._cube.points(designs.X)):
            return []
        return list(map(Prediction, self._expect(points).F, self._distances(points).tolist()))

    def search(self, n: int, optimism: np.ndarray, equalities: Equalities | None) -> Batch:
        """Designs, best first, of which the first `n` complement the front and each other.

        Each prediction is worsened by `optimism` times its design's distance from the known ones.
        """
        state, cube = self._state, self._cube
        free = state.operators.are_defaults
        breeder = CubeBreeder(state, cube, self._parents) if free else OperatorBreeder(state)
        width = np.sqrt(self._parents.var(axis=0).sum()) or 1
        size, kept = max(_CHILDREN, 5 * n), max(_KEPT, 2 * n)
        best, success = state.empty, np.zeros(0)  # Their F and violation are predicted.
        # A long search of a poor model only finds its errors.
        for _ in range(max(round(_DEEPEST * state.share**2.5), 1)):
            new = breeder.more(best, size) if len(best) else breeder.first(2 * size)
            if equalities and equalities.can_move(state):
                new = equalities.move(state, new)
            distances = self._distances(points := cube.points(new.X))
            if not (fresh := distances > _FROM_KNOWN * width).any():
                continue
            expected = self._expect(points[fresh])
            with np.errstate(over="ignore"):
                F = expected.F + optimism * distances[fresh, None]
            pool = best + new[fresh].replace(F=F, violation=expected.violation)
            success = np.concatenate([success, expected.success])
            order = self._gain.order(Expected(pool.F, pool.violation, success), kept)
            rows = _apart(cube.points(pool.X), order, _FROM_EACH_OTHER * width, kept)
            best, success = pool[rows], success[rows]
        return best[: 2 * n].designs()  # With spares, in case some were evaluated long ago.


def _parents(
    members: np.ndarray, front: np.ndarray, m: int, rng: np.random.Generator
) -> np.ndarray:
    """Mostly the members that are on the front: much of the rest has long been overtaken."""
    if len(front) <= m:
        return np.concatenate([front, members[:10]])
    elite = members[cdist(members, front).min(axis=1) == 0]
    if len(elite) <= m:
        return front
    return np.concatenate([elite, rng.permutation(front)[: len(elite) // 2]])


def _apart(points: np.ndarray, order: np.ndarray, least: float, k: int) -> np.ndarray:
    """The first k rows of `order` that are no nearer than `least` to one before them."""
    points, out = points[order], np.zeros(len(order), bool)
    picks: list[int] = []
    while len(picks) < k and not out.all():
        picks.append(int(out.argmin()))
        out |= cdist(points[picks[-1:]], points)[0] <= least
    return order[picks]
