"""A second population that ignores the constraints, and so crosses infeasible regions.

The idea is that of Tian, Zhang, Xiao, Zhang and Jin's coevolutionary framework, CCMO.
"""

import copy
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_r2hca._arrays.kernels.dominance import covered
from pymoo_r2hca._arrays.scale import rescale
from pymoo_r2hca._pickles import stored
from pymoo_r2hca._pymoo.individuals import joined, objectives, population
from pymoo_r2hca._pymoo.progress import progress, share_of_limit
from pymoo_r2hca._selection.ranking import label, standing

_UNTIL = 0.8  # of the run's limit. The rest is for placing the front, if one has been found.
_BESIDE, _ALONE, _LEAST = 0.2, 0.6, 0.05  # of the children
# Generations without an advance, after which a population counts less and less as moving.
_MEMBERS_PATIENCE, _SCOUTS_PATIENCE = 10, 50
_ADVANCE = 0.03


@stored
class Advance:
    """Tells how long it is since a population last came clearly nearer to its ideal point."""

    def __init__(self) -> None:
        self.idle = np.inf  # generations
        self._mark: tuple[np.ndarray, np.ndarray, float] | None = None

    def watch(self, F: np.ndarray, generations: float) -> None:
        self.idle += generations
        if len(F) < 2:
            return
        if self._mark is None or _level(F, *self._mark[:2]) < (1 - _ADVANCE) * self._mark[2]:
            low, high = F.min(axis=0), F.max(axis=0)
            # Not the greatest values: one penalty would hide all advance in its objective.
            high = np.where((bulk := np.sort(F, axis=0)[len(F) * 9 // 10]) > low, bulk, high)
            self.idle, self._mark = 0.0, (low, high, _level(F, low, high))

    def pace(self, patience: float) -> float:
        return patience / max(self.idle, patience)


def _level(F: np.ndarray, low: np.ndarray, high: np.ndarray) -> float:
    return float(np.median(np.clip(rescale(F, low, high), -2, 2)[:, high > low].sum(axis=1)))


@stored
class Scouts:
    """They see every child, and exist only while some of them would be infeasible."""

    def __init__(self, survival: Any) -> None:
        self._survival = copy.deepcopy(survival)  # It may keep a tensor of its population.
        self.pop = Population.empty()  # Stand-ins, which have labels of their own and no violation.
        self._scale: dict[str, Any] = {}
        self._own, self._members = Advance(), Advance()

    def share(self) -> float:
        """Of the children: most if only the scouts advance, and few once they have stalled."""
        if not len(self.pop):
            return 0.0
        needed = _ALONE - (_ALONE - _BESIDE) * self._members.pace(_MEMBERS_PATIENCE)
        return max(needed * self._own.pace(_SCOUTS_PATIENCE), _LEAST)

    def update(self, algorithm: Any, children: Population) -> None:
        """Take in the children, after the algorithm has chosen its own survivors."""
        problem, generations = algorithm.problem, len(children) / algorithm.pop_size
        members = standing(problem, algorithm.pop)
        front = members.F[members.feasible]
        if len(front) and share_of_limit(algorithm) >= _UNTIL:
            self.pop = Population.empty()
            return
        self._members.watch(front, generations)
        young = standing(problem, children)
        if not len(self.pop):
            if covered(front, young.F[young.infeasible], np.zeros(young.F.shape[1])).all():
                return  # The constraints stand in nobody's way.
            told = set(map(id, children.tolist()))
            children = joined(algorithm.pop[[id(m) not in told for m in algorithm.pop]], children)
            young, self._scale, self._own = standing(problem, children), {}, Advance()

        sound, old = np.concatenate([young.feasible, young.infeasible]), len(self.pop)
        F = np.concatenate([objectives(self.pop).reshape(old, young.F.shape[1]), young.F[sound]])
        # Half as many as the members: they need only lead the way, and fewer move faster.
        size = min(max(algorithm.pop_size // 2, 2), len(F))
        done = min(progress(algorithm), 0.75)  # Never as far as the fine placing of the run's end.
        rows, rank, crowding = self._survival._choose(F, size, old, done, algorithm, self._scale)
        infeasible = old + len(young.feasible)
        scouts = [
            self.pop[row] if row < old else _stand_in(children[sound[row - old]], row >= infeasible)
            for row in rows.tolist()
        ]
        self.pop = population(scouts if any(s.data["infeasible"] for s in scouts) else [])
        if len(self.pop):
            label(self.pop, rank, crowding)
            self._own.watch(F[rows], generations)


def _stand_in(member: Individual, infeasible: bool) -> Individual:
    scout = copy.copy(member)
    scout.data = member.data | {"infeasible": infeasible}
    scout.G, scout.H, scout.CV = np.zeros_like(member.G), np.zeros_like(member.H), np.zeros(1)
    return scout
