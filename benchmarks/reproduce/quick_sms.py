"""pymoo's SMS-EMOA survival, with exact contributions updated instead of recomputed."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.sms import LeastHypervolumeContributionSurvival
from pymoo.core.population import Population
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from pymoo.util.normalization import normalize

from pymoo_r2hca.rivals._exact import ExactSurvival


class QuickSurvival(LeastHypervolumeContributionSurvival):
    """Keeps the same members in the same order, unless a tie or near tie falls the other way."""

    def _do(
        self,
        problem: Any,
        pop: Population,
        n_survive: int,
        ideal: Any = None,
        nadir: Any = None,
        **kwargs: Any,
    ) -> Population:
        F = pop.get("F")
        *whole, last = NonDominatedSorting().do(F, n_stop_if_ranked=n_survive)
        if (excess := sum(map(len, whole)) + len(last) - n_survive) > 0:
            points = normalize(F[last], ideal, nadir)
            # Points beyond the reference point contribute nothing, and `_thin` must not see them.
            outside = np.flatnonzero(~(points < 1 + self.eps).all(axis=1))[:excess]
            last, points = np.delete(last, outside), np.delete(points, outside, axis=0)
            if excess := excess - len(outside):
                last = np.delete(last, ExactSurvival()._thin(points, 1 + self.eps, excess))
        for rank, front in enumerate([*whole, last]):
            pop[front].set("rank", rank)
        return pop[np.concatenate([*whole, last])]
