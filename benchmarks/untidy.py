"""DTLZ2, misbehaving as real simulators do. Each problem keeps the unit sphere as its front."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems.many.dtlz import DTLZ2


class Sphere(Problem):
    """The first m − 1 variables choose a place on the front, and ten more the distance from it."""

    def __init__(self, n_obj: int = 5, seed: int = 0) -> None:
        super().__init__(n_var=n_obj + 9, n_obj=n_obj, xl=0.0, xu=1.0)
        self.rng = np.random.default_rng(seed)

    def split(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return X[:, : self.n_obj - 1], X[:, self.n_obj - 1 :]

    def distance(self, X: np.ndarray) -> np.ndarray:
        return ((self.split(X)[1] - 0.5) ** 2).sum(axis=1)

    def truth(self, X: np.ndarray) -> np.ndarray:
        """The values that a design deserves, and is scored by."""
        return DTLZ2(self.n_var, self.n_obj).obj_func(self.split(X)[0], self.distance(X))

    def report(self, X: np.ndarray, F: np.ndarray) -> None:
        """Change F to what the simulator says."""

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.truth(X)
        self.report(X, out["F"])


class Chained(Sphere):
    """Neighbouring variables must stay close, as the points of a smooth profile do."""

    def distance(self, X: np.ndarray) -> np.ndarray:
        profile = self.split(X)[1]
        return 30 * (np.diff(profile) ** 2).sum(axis=1) + 3 * (profile.mean(axis=1) - 0.15) ** 2


class Following(Sphere):
    """Each distance variable's best value depends on two of the others."""

    def distance(self, X: np.ndarray) -> np.ndarray:
        place, rest = self.split(X)
        columns = np.arange(rest.shape[1])
        a, b = (place.take(columns + shift, axis=1, mode="wrap") for shift in (0, 1))
        return 8 * ((rest - 0.5 - 0.4 * (a - b)) ** 2).sum(axis=1)


class PenalisedByChance(Sphere):
    def report(self, X: np.ndarray, F: np.ndarray) -> None:
        F[self.rng.random(len(F)) < 0.15, :2] = 1e9


class PenalisedInARegion(Sphere):
    """The penalty grows with the trespass, so it takes many values."""

    def report(self, X: np.ndarray, F: np.ndarray) -> None:
        F[:, -1] += np.where(X[:, -1] > 0.6, 1e5 * X[:, -1], 0)


class PenalisedOnce(Sphere):
    """One design looks unbeatable in every other objective, so that nothing dominates it."""

    calls = 0

    def report(self, X: np.ndarray, F: np.ndarray) -> None:
        self.calls += 1
        if self.calls == 3:
            F[0] = 0
            F[0, 1] = 1e12


class Failing(Sphere):
    """Half of all designs fail, and the front lies close to them."""

    def report(self, X: np.ndarray, F: np.ndarray) -> None:
        F[X[:, -2:].sum(axis=1) > 1.05] = np.nan


class HeavyTailed(Sphere):
    """A fifth of the runs take longer, by a factor that has no mean."""

    def report(self, X: np.ndarray, F: np.ndarray) -> None:
        slow = self.rng.random(len(F)) < 0.2
        F[slow, 1] += self.rng.pareto(0.3, slow.sum())


class Exploding(Sphere):
    """One objective grows by many decades away from the front."""

    def __init__(self, n_obj: int = 5, seed: int = 0, column: int = 1) -> None:
        super().__init__(n_obj, seed)
        self.column = column

    def report(self, X: np.ndarray, F: np.ndarray) -> None:
        F[:, self.column] *= 10 ** (10 * self.distance(X))


class Noisy(Sphere):
    def __init__(self, n_obj: int = 5, seed: int = 0, deviation: float = 0.08) -> None:
        super().__init__(n_obj, seed)
        self.deviation = deviation

    def report(self, X: np.ndarray, F: np.ndarray) -> None:
        F += self.rng.normal(0, self.deviation, F.shape)


class Walled(Sphere):
    """An infeasible shell lies between the first designs and the front."""

    def __init__(self, n_obj: int = 5, seed: int = 0) -> None:
        super().__init__(n_obj, seed)
        self.n_ieq_constr = 1

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        super()._evaluate(X, out)
        out["G"] = 0.22 - abs(self.distance(X) - 0.25)


class Stepped(Sphere):
    """Seven integers, each of five values."""

    def __init__(self, n_obj: int = 4, seed: int = 0) -> None:
        Problem.__init__(self, n_var=7, n_obj=n_obj, xl=0, xu=4, vtype=int)

    def truth(self, X: np.ndarray) -> np.ndarray:
        return super().truth(X / 4)


PENALISED: dict[str, Callable[..., Sphere]] = {
    "Penalties by chance": PenalisedByChance,
    "Penalties in a region": PenalisedInARegion,
    "One penalised design": PenalisedOnce,
    "A heavy tail": HeavyTailed,
    "An exploding objective": Exploding,
    "The last objective exploding": partial(Exploding, column=-1),
}
