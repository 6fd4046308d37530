"""Choosing survivors where the user will choose: within the goals, or else nearest to them."""

from dataclasses import replace
from math import ceil

import numpy as np

from pymoo_r2hca._constants import default
from pymoo_r2hca._indicators.front_kernels import front_numbers
from pymoo_r2hca._indicators.goals import ScaledGoals
from pymoo_r2hca._search.parts import Choice, Chooser, ScaleMemory, Stage
from pymoo_r2hca._selection.scaling import Scale, scale_of_generation

_WINS = 1e9  # A crowding above any contribution.


class TowardsGoals:
    """Lets `choose` pick survivors on the whole front at first, and later within the goals.

    Misses of different goals can be compared only as shares of the whole front's ranges, so those
    ranges must be found first.
    """

    def __init__(self, choose: Chooser, goals: np.ndarray, opening: float, anchor: bool) -> None:
        self._choose, self._goals, self._opening, self._anchor = choose, goals, opening, anchor

    def select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        since = stage.progress() - self._opening
        if since < 0:
            return self._choose(F, n_survive, n_parents, stage)
        memory = {} if stage.memory is None else stage.memory
        # The anchors hold the whole front's scale after the members have left it.
        scale = scale_of_generation(F, n_parents, False, self._anchor, memory)
        goals = ScaledGoals(self._goals, scale.low, scale.high)
        if not (self._anchor and n_survive > F.shape[1]):  # Nothing holds the front's best values.
            goals = _with_ends_moved(goals)
        closing, crowding = default.GOAL_CLOSING * self._opening, np.full(len(F), np.nan)
        n_wide = int(n_survive * (1 - since / closing)) if since < closing else 0
        if n_wide:
            rows, _, crowding_there = self._choose(F, n_wide, n_parents, stage)
            crowding[rows] = crowding_there

        if not goals.met(F).any() and _beats_a_goal(F[goals.distances(F).argmin()], goals):
            # With many objectives, those far below their goals must rise before the others can
            # fall, which no shortfall rewards. So some places go to the designs that are most like
            # the goals, as in Deb and Sundar's R-NSGA-II.
            free = np.flatnonzero(np.isnan(crowding))
            n_alike = int(default.GOAL_NEAREST * (n_survive - n_wide))
            alike = free[goals.differences(F[free]).argsort(kind="stable")[:n_alike]]
            crowding[alike] = _WINS - np.arange(n_alike)
        corner, free = goals.eased(F), np.flatnonzero(np.isnan(crowding))
        n = n_survive - (len(F) - len(free))
        inside = (F[free] <= corner).all(axis=1)
        order = free[np.lexsort([goals.distances(F[free]), ~inside])]
        n_inside = min(int(inside.sum()), n)
        crowding[order[n_inside:n]] = -1.0 - np.arange(n - n_inside)
        # To go on beating goals that are met would sacrifice any objective that has none.
        satisfied = np.array_equal(corner, goals.values) and np.inf in corner
        n_nearest = 0 if satisfied else min(ceil(default.GOAL_NEAREST * n), n_inside)
        crowding[order[:n_nearest]] = _WINS - np.arange(n_nearest)
        if n_inside > n_nearest:
            rest = free[inside & np.isnan(crowding[free])]
            within = replace(stage, memory=_memory_within(corner, stage.memory))
            sizes = n_inside - n_nearest, int(rest.searchsorted(n_parents))
            rows, _, crowding_there = self._choose(_bounded(F[rest], scale), *sizes, within)
            crowding[rest[rows]] = crowding_there
        rows = np.flatnonzero(~np.isnan(crowding))
        return rows, front_numbers(F[rows]), crowding[rows]


def _with_ends_moved(goals: ScaledGoals) -> ScaledGoals:
    """Return the goals with each range moved down to any goal below it, so that it counts in full.

    Otherwise such a goal would be taken for one beyond the front, and count only from the low end.
    """
    is_moved = (goals.values < goals.low) & (goals.low < goals.high)
    with np.errstate(over="ignore"):
        high = goals.high + (np.minimum(goals.values, goals.low) - goals.low)
    is_moved &= high > goals.values  # Beside a vast goal, rounding may leave no range.
    low = np.where(is_moved, goals.values, goals.low)
    return ScaledGoals(goals.values, low, np.where(is_moved, high, goals.high))


def _beats_a_goal(row: np.ndarray, goals: ScaledGoals) -> bool:
    return bool(((row < goals.values) & (goals.values < np.inf)).any())


def _bounded(F: np.ndarray, scale: Scale) -> np.ndarray:
    """Return F with its trade-offs bounded on the whole front's scale, as in alpha-dominance.

    The region's own scale would magnify leads by a hair, and rows far from the front would stay.
    """
    levels = scale.points(F).mean(axis=1, keepdims=True)
    with np.errstate(over="ignore"):
        added = (
            2 * default.GOAL_TRADE_OFF * (levels - levels.min()) * (scale.high / 2 - scale.low / 2)
        )
        return np.minimum(F + added, np.finfo(float).max)


def _memory_within(corner: np.ndarray, memory: ScaleMemory | None) -> ScaleMemory | None:
    """Return the memory for the scale within the goals, without anchors that lie outside."""
    if memory is None:
        return None
    own = memory.setdefault("r2hca_goals", {})
    anchors = own.get("r2hca_anchors")
    if anchors is not None:
        own["r2hca_anchors"] = anchors[(anchors <= corner).all(axis=1)]
    return own
