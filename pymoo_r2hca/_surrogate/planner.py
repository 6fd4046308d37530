"""Searching the models for the next batch."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from scipy.spatial.distance import cdist

from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca._surrogate.breeders import BoldBreeder, OperatorBreeder, any_design_will_do
from pymoo_r2hca._surrogate.forecast import Expected, Forecast, Tunings
from pymoo_r2hca._surrogate.gain import Gain
from pymoo_r2hca._surrogate.record import Record
from pymoo_r2hca._surrogate.trust import Promise, Trust

_FEWEST = 5  # sound evaluations, to fit a model
_DEEPEST = 7  # generations
_CHILDREN, _KEPT = 100, 20
_FROM_KNOWN, _FROM_EACH_OTHER = 0.01, 0.05  # least distances, in spreads of the parents


class TooLittleData(Exception):
    """The record allows no model."""


class Planner:
    """Models of a record, and the front that a batch must complement.

    The front includes what is expected of the points `out`, which are being evaluated.
    """

    def __init__(
        self,
        algorithm: Any,
        record: Record,
        tunings: Tunings,
        trust: Trust,
        out: np.ndarray,
        ref: float,
    ) -> None:
        problem, rng = algorithm.problem, algorithm.random_state
        self._algorithm, self._coding, self._trust = algorithm, record.coding, trust
        m, rows = problem.n_obj, record.window(rng)
        sound = record.sound(rows)
        usable, F = rows[sound.all(axis=1)], record.values[:, :m].copy()
        parts = record.points[usable], record.values[usable]
        if len(usable) < _FEWEST or any((part == part[0]).all() for part in parts):
            raise TooLittleData
        inputs, sizes = record.coding.inputs(record.points[rows]), (m, problem.n_ieq_constr)
        tunings.age(len(record.pop))
        self._forecast = Forecast(inputs, record.values[rows], sound, sizes, tunings)
        self._known = np.concatenate([record.points[rows], out])

        front, good = record.front, usable[record.feasible[usable]]
        if algorithm.noisy:  # A lucky value would hide all that lies near it.
            F[usable] = self._expect(record.points[usable]).F
        if algorithm.noisy or len(usable) < len(rows):
            front = np.union1d(np.setdiff1d(front, rows), good)
            front = front[front_numbers(F[front]) == 0]
        taken = F[front]
        if len(out):
            coming = self._expect(out)
            taken = np.concatenate([taken, coming.F[coming.violation <= 0]])
        spread = next((part for part in (front, good) if len(part) > m), usable)
        usual = None if record.usual is None else record.usual[:, :m]
        self._gain = Gain(taken, F[spread], usual, ref, int(rng.integers(2**63)))
        trust.scale = *self._gain.ends, ref
        self._parents = _parents(record.coding.points(algorithm.pop), record.points[front], m, rng)

    def _expect(self, points: np.ndarray) -> Expected:
        return self._forecast(self._coding.inputs(points))

    def _far(self, points: np.ndarray) -> np.ndarray:
        return cdist(points, self._known).min(axis=1)

    def promises(self, points: np.ndarray) -> list[Promise]:
        return list(map(Promise, self._expect(points).F, self._far(points).tolist()))

    def search(self, n: int) -> Population:
        """Designs, best first, of which the first `n` complement the front and each other."""
        algorithm, coding, trust = self._algorithm, self._coding, self._trust
        bold = any_design_will_do(algorithm)
        breeder = (BoldBreeder if bold else OperatorBreeder)(algorithm, coding, self._parents)
        width = np.sqrt(self._parents.var(axis=0).sum()) or 1
        size, kept = max(_CHILDREN, 5 * n), max(_KEPT, 2 * n)
        best: list[np.ndarray] = []  # drafts, points, and the three parts of `Expected`
        # A long search of a poor model only finds its errors.
        for _ in range(max(round(_DEEPEST * (1 - trust.ordinary_share()) ** 2.5), 1)):
            drafts, points = (
                breeder.more(best[0], best[2], size) if best else breeder.first(2 * size)
            )
            far = self._far(points)
            if not (fresh := far > _FROM_KNOWN * width).any():
                continue
            F, violation, success = self._expect(points[fresh])
            with np.errstate(over="ignore"):
                F = F + trust.optimism() * far[fresh, None]
            pool = [drafts[fresh], points[fresh], F, violation, success]
            if best:
                pool = [np.concatenate(pair) for pair in zip(best, pool, strict=True)]
            order = self._gain.order(Expected(*pool[2:]), kept)
            rows = _apart(pool[1], order, _FROM_EACH_OTHER * width, kept)
            best = [part[rows] for part in pool]
        if not best:
            return Population.empty()
        drafts = best[0][: 2 * n]  # Spares, in case some were evaluated long ago.
        if bold and algorithm.problem.n_eq_constr and len(reals := coding.real_inputs()):
            moved = self._forecast.onto_equalities(coding.inputs(drafts), reals)
            drafts[:, coding.steps == 0] = moved[:, reals]
        return breeder.finish(drafts)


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
