"""Problems with odd fronts, equalities, variables that span decades, or hundreds of variables.

Each is scaled so that its front lies about between 0 and 1. Like those of `untidy.py`, each takes
a seed, but the instance is always the same.
"""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from benchmarks.untidy import Sphere


class MaF3(Sphere):
    """From Cheng and others' MaF suite: a convex front behind many local ones, 1e12 at first."""

    def distance(self, X: np.ndarray) -> np.ndarray:
        offsets = self.split(X)[1] - 0.5
        return 100 * (1 + offsets**2 - np.cos(20 * np.pi * offsets)).sum(axis=1)

    def truth(self, X: np.ndarray) -> np.ndarray:
        F = super().truth(X) ** 2
        return np.hstack([F[:, :-1] ** 2, F[:, -1:]])


class MaF6(Sphere):
    """From the same suite: a curve, and far from it many designs that nothing dominates."""

    def truth(self, X: np.ndarray) -> np.ndarray:
        m, g = self.n_obj, self.distance(X)[:, None]
        drawn_in = X.copy()
        drawn_in[:, 1 : m - 1] = (1 + 2 * g * X[:, 1 : m - 1]) / (2 + 2 * g)
        nadir = 0.5 ** (np.minimum(np.arange(m)[::-1], m - 2) / 2)
        return super().truth(drawn_in) / (1 + g) * (1 + 100 * g) / nadir


class WeldedBeam(Sphere):
    """Deb's welded beam, by its cost, deflection, shear stress and bending stress.

    The front is lopsided. The cheapest design costs 2.38 and the strongest 334, and nearly all of
    the other objectives' ranges lies in the first tenth of that.
    """

    best, worst = np.array([[2.38, 0.00044, 281, 1008], [334, 0.0158, 13_600, 30_000]])

    def __init__(self, seed: int = 0) -> None:
        xl, xu = np.array([0.125, 0.1, 0.1, 0.125]), np.array([5.0, 10, 10, 5])
        Problem.__init__(self, n_var=4, n_obj=4, n_ieq_constr=4, xl=xl, xu=xu)

    def outputs(self, X: np.ndarray) -> np.ndarray:
        weld, length, height, width = X.T
        cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
        radius = np.hypot(length, weld + height) / 2
        inertia = 2**0.5 * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
        direct = 6000 / (2**0.5 * weld * length)
        twisting = 6000 * (14 + length / 2) * radius / inertia
        shear = np.sqrt(direct**2 + twisting**2 + direct * twisting * length / radius)
        bending = 504_000 / (height**2 * width)
        return np.column_stack([cost, 2.1952 / (height**3 * width), shear, bending])

    def truth(self, X: np.ndarray) -> np.ndarray:
        return (self.outputs(X) - self.best) / (self.worst - self.best)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        weld, _, height, width = X.T
        buckling = 64_746.022 * (1 - 0.0282346 * height) * height * width**3
        out["F"] = self.outputs(X)
        stresses = out["F"][:, 2:] / self.worst[2:]
        out["G"] = np.column_stack([stresses, weld / width, 6000 / buckling]) - 1


class Constrained(Sphere):
    """The front is DTLZ2's, and its designs meet the equalities."""

    n_equalities = 1

    def __init__(self, n_obj: int = 5, seed: int = 0) -> None:
        super().__init__(n_obj, seed)
        self.n_eq_constr = self.n_equalities

    def equalities(self, place: np.ndarray, rest: np.ndarray) -> list[np.ndarray]:
        raise NotImplementedError

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        super()._evaluate(X, out)
        out["H"] = np.column_stack(self.equalities(*(part.T for part in self.split(X))))


class Summed(Constrained):
    def equalities(self, place: np.ndarray, rest: np.ndarray) -> list[np.ndarray]:
        return [rest.sum(axis=0) - 5]


class Blended(Constrained):
    """Flows times concentrations, as in a pooling problem."""

    n_equalities = 3

    def equalities(self, place: np.ndarray, rest: np.ndarray) -> list[np.ndarray]:
        flows, strengths = rest[:5], rest[5:]
        carried = 10 * flows * strengths
        side_stream = place[0] * (2 * flows[4] - 1)
        return [
            carried[:2].sum(axis=0) - 5,
            carried[2] - carried[3],
            carried[4] + side_stream - 2.5,
        ]


class Linkage(Constrained):
    """Sines and an exponential, which no polynomial follows."""

    n_equalities = 2

    def equalities(self, place: np.ndarray, rest: np.ndarray) -> list[np.ndarray]:
        turned = np.sin(4 * rest[0] + 3 * place[0]) - np.sin(2 + 3 * place[0])
        return [turned + 2 * rest[1] - 1, 4 * np.exp(3 * rest[2] - 1.5) * rest[3] - 2]


class Rates(Sphere):
    """Every variable lies between 1e-7 and 10, and acts through its logarithm."""

    def __init__(self, n_obj: int = 5, seed: int = 0) -> None:
        super().__init__(n_obj, seed)
        self.xl, self.xu = np.full(self.n_var, 1e-7), np.full(self.n_var, 10.0)

    def truth(self, X: np.ndarray) -> np.ndarray:
        return super().truth((np.log10(X) + 7) / 8)


class WideButLinear(Rates):
    def truth(self, X: np.ndarray) -> np.ndarray:
        return Sphere.truth(self, X / 10)


class Dense(Sphere):
    """All of 200 variables matter, and each has a best value of its own."""

    def __init__(self, n_obj: int = 5, seed: int = 0, n_var: int = 200) -> None:
        Problem.__init__(self, n_var=n_var, n_obj=n_obj, xl=0.0, xu=1.0)
        self.best = np.random.default_rng(0).uniform(0.1, 0.9, n_var - n_obj + 1)

    def distance(self, X: np.ndarray) -> np.ndarray:
        return ((self.split(X)[1] - self.best) ** 2).sum(axis=1) / 4


class DenseAndLinked(Dense):
    """The best values move with the place on the front."""

    def distance(self, X: np.ndarray) -> np.ndarray:
        place, rest = self.split(X)
        followed = place.take(np.arange(rest.shape[1]), axis=1, mode="wrap")
        return ((rest - self.best - 0.2 * (followed - 0.5)) ** 2).sum(axis=1) / 4


class Regression(Sphere):
    """Six of 200 coefficients explain three sets of data. The last objective is their size."""

    def __init__(self, seed: int = 0) -> None:
        Problem.__init__(self, n_var=200, n_obj=4, xl=-3.0, xu=3.0)
        rng = np.random.default_rng(0)
        self.inputs = rng.normal(size=(3, 60, 200))
        true = rng.uniform(0.7, 1.8, (3, 6, 1)) * rng.choice([-1, 1], (6, 1))
        self.outputs = self.inputs[:, :, 50:56] @ true

    def truth(self, X: np.ndarray) -> np.ndarray:
        errors = np.sqrt(((self.inputs @ X.T - self.outputs) ** 2).mean(axis=1)).T
        return np.column_stack([errors / 4, abs(X).sum(axis=1) / 10])


class Siting(Sphere):
    """Choose among 400 sites: two groups' shares that are not served, and two costs."""

    def __init__(self, seed: int = 0) -> None:
        Problem.__init__(self, n_var=400, n_obj=4, xl=0, xu=1, vtype=bool)
        rng = np.random.default_rng(0)
        sites, homes = rng.random((400, 1, 2)), rng.random((300, 2))
        self.serves = 1.0 * (np.linalg.norm(sites - homes, axis=2) < 0.12)
        self.people, self.costs = rng.dirichlet([0.3] * 300, 2).T, rng.uniform(0.5, 1.5, (400, 2))

    def truth(self, X: np.ndarray) -> np.ndarray:
        return np.hstack([(X @ self.serves == 0) @ self.people, X @ self.costs / 40])
