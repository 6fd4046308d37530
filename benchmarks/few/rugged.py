"""DTLZ2 with distances from the front that a smooth model of a few hundred designs cannot learn."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from benchmarks.untidy import Sphere


def scrambled(X: np.ndarray) -> np.ndarray:
    """A number from 0 to 1 for each row, unrelated to that of any other row."""
    return np.array(
        [np.random.default_rng(x.view(np.uint32)).random() for x in X.astype(float, "C")]
    )


class Rippled(Sphere):
    """Each distance variable has eleven valleys, whose floors differ by less than their depth."""

    def distance(self, X: np.ndarray) -> np.ndarray:
        z = self.split(X)[1] - 0.5
        return (0.2 * z**2 + 0.05 * (1 - np.cos(20 * np.pi * z))).sum(axis=1)


class Jagged(Sphere):
    """The least change of a design redraws most of its distance, as a remeshing may."""

    def distance(self, X: np.ndarray) -> np.ndarray:
        return 0.3 * super().distance(X) + 0.6 * scrambled(X)


class Tiled(Sphere):
    """Each pair of distance variables falls on one of 36 flat tiles of unrelated heights."""

    def distance(self, X: np.ndarray) -> np.ndarray:
        tiles = np.minimum(6 * self.split(X)[1], 5).astype(int)
        heights = np.random.default_rng(0).random((5, 6, 6))
        return 0.3 * heights[np.arange(5), tiles[:, ::2], tiles[:, 1::2]].sum(axis=1)


class Wide(Sphere):
    """A hundred variables."""

    def __init__(self, n_obj: int = 5) -> None:
        Problem.__init__(self, n_var=100, n_obj=n_obj, xl=0.0, xu=1.0)

    def distance(self, X: np.ndarray) -> np.ndarray:
        return super().distance(X) / 10


class Switches(Problem):
    """Kauffman's NK landscape: what each of 30 switches costs depends on the next four too."""

    def __init__(self, n_obj: int = 4) -> None:
        super().__init__(n_var=30, n_obj=n_obj, xl=0, xu=1, vtype=bool)
        self.costs = np.random.default_rng(0).random((30, 32, n_obj))

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        states = sum(np.roll(X.astype(int), -i, axis=1) << i for i in range(5))
        out["F"] = self.costs[np.arange(30), states].mean(axis=1)
