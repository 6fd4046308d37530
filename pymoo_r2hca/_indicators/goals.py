"""How far rows fall short of goals, and the region that a search for those goals should fill."""

from typing import NamedTuple

import numpy as np

from pymoo_r2hca._constants import default

_FAR = 1e12


class ScaledGoals(NamedTuple):
    """Goals, infinite where there is none, and the front's ends, which make them comparable."""

    values: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def _for_all(self) -> np.ndarray:
        """Return the goals, with the front's worst value for each objective that has none."""
        return np.where(self.values < np.inf, self.values, self.high)

    def _half_ranges(self) -> np.ndarray:
        """Return half of each range, which cannot overflow. A flat objective goes by its goal."""
        # A goal beyond the front's worst value shows that the range is wider than was found.
        ranges = np.maximum(self.high, self._for_all()) / 2 - self.low / 2
        to_goal = np.where(self.values < self.low, self.low / 2 - self.values / 2, 1.0)
        return np.where(ranges > 0, ranges, to_goal)

    def _aims(self) -> np.ndarray:
        """Return the goals, but none beyond the best value. A far one would outweigh the others."""
        return np.where(self.high > self.low, np.maximum(self.values, self.low), self.values)

    def shortfalls(self, F: np.ndarray) -> np.ndarray:
        """Return by what share of its range each value misses its goal. It is met up to 0."""
        with np.errstate(over="ignore"):
            return ((F / 2 - self._aims() / 2) / self._half_ranges()).clip(-_FAR, _FAR)

    def met(self, F: np.ndarray) -> np.ndarray:
        """Return which rows meet every goal."""
        return np.all(self.values >= F, axis=1)

    def eased(self, F: np.ndarray) -> np.ndarray:
        """Return the goals if some row meets them, and otherwise goals that are easier.

        All give way by the same share of their ranges, which is a little more than the nearest row
        needs, so that varied rows can meet them.
        """
        if self.met(F).any():
            return self.values
        share = self.shortfalls(F).max(axis=1).min() + default.GOAL_EASING
        with np.errstate(over="ignore"):
            return self._aims() + 2 * share * self._half_ranges()

    def distances(self, F: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
        """Return each row's worst shortfall, smoothed by Lin and others' smooth Tchebycheff method.

        On the maximum itself a search stalls, since a child must improve all tied objectives. The
        other shortfalls count a little too, so that a goal is met wherever that costs nothing.
        """
        # An objective without a goal should at least not go beyond the front's worst.
        shortfalls = weights * self._replace(values=self._for_all()).shortfalls(F)
        worst = np.logaddexp.reduce(shortfalls / default.GOAL_SMOOTHING, axis=1)
        total = shortfalls.clip(0).sum(axis=1)
        return default.GOAL_SMOOTHING * worst + default.GOAL_TRADE_OFF * total

    def differences(self, F: np.ndarray) -> np.ndarray:
        """Return each row's distance from the goals, whether it lies above or below them."""
        return np.linalg.norm(self.shortfalls(F)[:, self.values < np.inf], axis=1)

    def box(self, F: np.ndarray, ref: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the ends of a scale on which the reference point lies within the eased goals."""
        # A goal at the least value, such as no violation, would leave the box no volume.
        least = (1 - default.GOAL_EASING) * self.low + default.GOAL_EASING * self.high
        high = np.maximum((1 - 1 / ref) * self.low + self.eased(F) / ref, least)
        return self.low, np.minimum(high, self.high)
