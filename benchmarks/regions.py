"""Problems in which several distant regions of the variables are about equally good."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from scipy.spatial.distance import cdist

NEAR = 0.05  # A design belongs to a region if it is within this of that region's front.


class Wells(Problem):
    """A plane front that is raised by the least of several bowls in the other variables.

    The bowls have random centres, and these `depths` and `widths`. The last `n_idle` variables
    have no effect at all.
    """

    def __init__(
        self, n_obj: int, k: int, depths: Sequence[float], widths: Sequence[float], n_idle: int = 0
    ) -> None:
        super().__init__(n_var=n_obj - 1 + k + n_idle, n_obj=n_obj, xl=0.0, xu=1.0)
        corners = np.random.default_rng(k).permutation(list(product([0.2, 0.8], repeat=min(k, 8))))
        self.centres = np.tile(corners[: len(depths)], k)[:, :k]
        self.depths, self.widths = np.array(depths), np.array(widths)
        self.n_regions = int((self.depths < 0.1).sum())  # Those must come first.

    def _rises(self, X: np.ndarray) -> np.ndarray:
        settings = X[:, self.n_obj - 1 :][:, : self.centres.shape[1]]
        return cdist(settings, self.centres, "sqeuclidean") / self.widths**2

    def region(self, X: np.ndarray) -> np.ndarray:
        """The bowl at whose bottom each design lies, or -1."""
        rises = self._rises(X)
        return np.where(rises.min(axis=1) < NEAR, rises.argmin(axis=1), -1)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        shares, ones = X[:, : self.n_obj - 1], np.ones((len(X), 1))
        plane = np.hstack([ones, shares.cumprod(axis=1)]) * np.hstack([1 - shares, ones])
        out["F"] = plane + (self._rises(X) + self.depths).min(axis=1, keepdims=True)


class OmniTest(Problem):
    """Deb and Tiwari's problem, whose 3^d segments all give the same quarter of a circle."""

    def __init__(self, n_var: int) -> None:
        super().__init__(n_var=n_var, n_obj=2, xl=0.0, xu=6.0)
        self.n_regions = 3**n_var

    def region(self, X: np.ndarray) -> np.ndarray:
        is_near = np.linalg.norm(1 - self.evaluate(X), axis=1) > 1 - NEAR
        return np.where(is_near, (X // 2).clip(max=2) @ 3 ** np.arange(self.n_var), -1)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = 1 + np.column_stack([it(np.pi * X).mean(axis=1) for it in (np.sin, np.cos)])


CASES: dict[str, Callable[[], Wells | OmniTest]] = {
    "3 equal wells, m=4, 7 variables": lambda: Wells(4, 4, [0, 0, 0], [1, 1, 1]),
    "5 of unequal width, m=5, 10 variables": lambda: Wells(5, 6, [0] * 5, [1, 0.6, 1.4, 0.8, 1]),
    "3 good and 2 poor, m=6, 13 variables": lambda: Wells(6, 8, [0, 0.02, 0.05, 0.3, 0.4], [1] * 5),
    "2 wells, m=8, 22 variables": lambda: Wells(8, 15, [0, 0], [1.5, 1.5]),
    "4 wells and 6 idle variables, m=3": lambda: Wells(3, 3, [0, 0, 0.03, 0], [0.7] * 4, n_idle=6),
    "Omni-test, 27 regions": lambda: OmniTest(3),
}
