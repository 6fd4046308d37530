"""The two rivals that select by exact hypervolume contributions."""

from typing import Any

import numpy as np

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._pymoo.defaults import ClippedSBX
from pymoo_r2hca.rivals._exact_selection import ExactAlgorithm, ExactSurvival, Ledger

_MOST_UPDATES = 10  # With more newcomers than this, starting afresh is quicker.


def _brought_up_to(ledger: Ledger, points: np.ndarray) -> Ledger | None:
    """Update a ledger to `points`. Return None unless they are most of its own and a few more."""
    if not np.array_equal(ledger.points[ledger.alive], points):
        # Sums are a quick guess at which rows match. The guess is checked below.
        stays = ledger.alive & np.isin(ledger.points.sum(axis=1), points.sum(axis=1))
        known = ledger.points[stays]
        if len(points) - len(known) > _MOST_UPDATES:
            return None
        if not np.array_equal(known, points[: len(known)]):
            return None
        for row in np.flatnonzero(ledger.alive & ~stays).tolist():
            ledger.remove(row)
    for point in points[np.count_nonzero(ledger.alive) :]:
        ledger = ledger.joined_by(point)
    return ledger


@stored_as("SteadySurvival")
class SteadySurvival(ExactSurvival):
    """Carries contributions from step to step, for as long as the scale stays the same."""

    _ledger: Ledger | None = None

    def _thin(self, points: np.ndarray, ref: float, n_remove: int) -> list[int]:
        if n_remove > 1 or len(points) <= _MOST_UPDATES:
            return super()._thin(points, ref, n_remove)
        old = self._ledger
        # The parents have their own ledger, so a child that is turned away costs no second update.
        parents = _brought_up_to(old, points[:-1]) if old and old.ref == ref else None
        parents = parents or Ledger(points[:-1], ref)
        ledger = parents.joined_by(points[-1])
        row = ledger.least()
        if row == len(points) - 1:
            self._ledger = parents
        else:
            ledger.remove(row)
            self._ledger = ledger
        return [row]

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_ledger"}


@stored_as("SteadySMSEMOA")
class SteadySMSEMOA(ExactAlgorithm):
    """SMS-EMOA (Beume, Naujoks and Emmerich, 2007), with R2HCA-EMOA's reference point.

    Each step adds one child, scales by it and the population, and removes the member of the worst
    front that contributes least. Extreme members are not protected. With more offspring, a batch is
    thinned as in `FVMOEA`. The cost is exponential in the number of objectives, and it warns above
    seven.

    pymoo's `SMSEMOA` is generational, and has tournaments and a reference point of 11. PlatEMO's
    does not scale, and samples the contributions from three objectives on.

    Source: European Journal of Operational Research 181(3), 1653–1669.

    Args:
        pop_size: The number of members, and of steps in a generation.
        **kwargs: pymoo's operators, and the keywords of its `Algorithm`.

    Raises:
        TypeError: If a keyword is unknown.
        ValueError: If `pop_size` is out of range.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo_r2hca.problems import get_problem
        >>> from pymoo_r2hca.rivals import SteadySMSEMOA
        >>> minimize(get_problem("re41"), SteadySMSEMOA(10), ("n_eval", 30)).F.shape[1]
        4
    """

    _default_survival = SteadySurvival

    def __init__(self, pop_size: int = 100, **kwargs: Any) -> None:
        if kwargs.get("n_offsprings") is None:
            kwargs["n_offsprings"] = 1
        super().__init__(pop_size, **kwargs)

    def _default_crossover(self) -> ClippedSBX:
        return ClippedSBX(n_offsprings=1)


@stored_as("FVMOEA")
class FVMOEA(ExactAlgorithm):
    """FV-MOEA (Jiang, Zhang, Ong, Zhang and Tan, 2015), with R2HCA-EMOA's reference point.

    Parents and children are scaled together, once per generation. After each removal it updates the
    contributions by the volume that was shared with the member that left. The cost is exponential
    in the number of objectives, and it warns above seven. Parents are drawn uniformly, since the
    comparison names no rule.

    Source: IEEE Transactions on Cybernetics 45(10), 2202–2213.

    Args:
        pop_size: The number of members, and of children in a generation.
        **kwargs: pymoo's operators, and the keywords of its `Algorithm`.

    Raises:
        TypeError: If a keyword is unknown.
        ValueError: If `pop_size` is out of range.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo_r2hca.problems import get_problem
        >>> from pymoo_r2hca.rivals import FVMOEA
        >>> minimize(get_problem("re41"), FVMOEA(10), ("n_eval", 30)).F.shape[1]
        4
    """
