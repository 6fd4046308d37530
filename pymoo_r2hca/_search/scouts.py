"""A second population that ignores the constraints, and so crosses infeasible regions.

The idea is that of Tian, Zhang, Xiao, Zhang and Jin's coevolutionary framework, CCMO.
"""

import numpy as np

from pymoo_r2hca._constants import default
from pymoo_r2hca._indicators.front_kernels import covered
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.equalities import misses_equalities
from pymoo_r2hca._search.parts import Chooser, Proposer, ScaleMemory, State


class Scouts(Proposer):
    """Keeps and breeds the *scouts*, a population of the best children by objectives alone.

    The scouts exist only while some of them are infeasible. Their children's success is measured
    among the scouts, since on the way across an infeasible region none would become a member.
    """

    stored = {"Scouts.scouts": "scouts", "Scouts.memory": "memory"}
    handicap = default.HANDICAP

    def __init__(self, breeding: Proposer, choose: Chooser, empty: Batch) -> None:
        self._breeding, self._choose, self.scouts = breeding, choose, empty
        self.memory: ScaleMemory = {}

    def limits(self, state: State) -> tuple[float, float]:
        # With many variables the scouts advance slowly, and the members need the budget.
        least, most = default.SCOUT_SHARES
        most = max(most * min(default.MANY_VARIABLES / state.space.width, 1), least)
        return (least, most) if len(self.scouts) else (0.0, 0.0)

    def population(self, state: State) -> Batch:
        return self.scouts

    def propose(self, state: State, n: int) -> Batch:
        scouts = self.scouts
        zeros = {name: np.zeros_like(getattr(scouts, name)) for name in ("G", "H", "violation")}
        unconstrained = scouts.replace(**zeros, feasible=np.ones(len(scouts), bool))
        return self._breeding.propose(state.replace(members=unconstrained.detached()), n)

    def observe(self, state: State, children: Batch) -> None:
        self.scouts = self._survivors(state, children)

    def _survivors(self, state: State, children: Batch) -> Batch:
        members, none = state.members, state.empty
        front = members.F[members.by_feasibility()[0]]
        if len(front) and state.budget.share() >= default.PLACEMENT_FROM:
            return none
        children = state.judged(children)
        if children.H.size:  # There is no way across an equality, so scouts must meet those.
            children = children[~misses_equalities(children)]
        if not len(self.scouts):
            blocked = children.F[children.by_feasibility()[1]]
            if covered(front, blocked, np.zeros(front.shape[1])).all():
                return none  # No infeasible child beats the front, so there is nothing to cross.
            members = state.judged(members[~misses_equalities(members)])
            children = members[children.rows_of(members.ids) < 0] + children
            self.memory = {}

        candidates = self.scouts + children[np.concatenate(children.by_feasibility()[:2])]
        # They are half as many as the members: they need only lead the way, and fewer move faster.
        size = min(max(state.pop_size // 2, 2), len(candidates))
        # Nor do they ever need the many rays that place the final front.
        progress = min(state.progress(), np.nextafter(default.PLACEMENT_FROM, 0))
        stage = state.replace(memory=self.memory, progress=lambda: progress)
        rows, rank, crowding = self._choose(candidates.F, size, len(self.scouts), stage)
        scouts = candidates[rows].replace(rank=rank + 0.0, crowding=crowding)
        return none if scouts.feasible.all() else scouts
