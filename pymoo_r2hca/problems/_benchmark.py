"""What every problem here knows about itself, in place of pymoo's methods that may download."""

from typing import Any

import numpy as np

from pymoo_r2hca.problems._fronts import unit_front


class Benchmark:
    """A scalable problem whose objectives are an offset plus a stretched unit shape."""

    n_obj: int
    budget = 30_000
    _shape = "sphere"

    def ideal_point(self, *args: Any, **kwargs: Any) -> np.ndarray:
        return corners_of(self, minus=False)[0]

    def nadir_point(self, *args: Any, **kwargs: Any) -> np.ndarray:
        return corners_of(self, minus=False)[1]

    def pareto_front(self, *args: Any, **kwargs: Any) -> np.ndarray:
        """About 4,000 points of the front, the same on every call. Arguments are ignored."""
        return front_of(self, minus=False)

    def pareto_set(self, *args: Any, **kwargs: Any) -> None:
        """Not known here: pymoo's own needs memory that doubles with each WFG objective."""

    def _placement(self, minus: bool) -> tuple[float, np.ndarray]:
        """Offset and stretch where the distance term is least or, with `minus`, greatest."""
        raise NotImplementedError

    def _definition(self) -> "Benchmark":
        """The problem whose shape and placement this one has."""
        return self


def corners_of(problem: Benchmark, minus: bool) -> tuple[np.ndarray, np.ndarray]:
    """The ideal and nadir points of the problem or, with `minus`, of its Minus version."""
    offset, stretch = problem._definition()._placement(minus)
    near, far = np.full(problem.n_obj, offset), offset + stretch
    return (-far, 0 - near) if minus else (near, far)


def front_of(problem: Benchmark, minus: bool) -> np.ndarray:
    definition = problem._definition()
    offset, stretch = definition._placement(minus)
    front = offset + stretch * unit_front(definition._shape, problem.n_obj, minus)
    return -front if minus else front
