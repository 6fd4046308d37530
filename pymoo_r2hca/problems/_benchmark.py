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
        return self._corners(minus=False)[0]

    def nadir_point(self, *args: Any, **kwargs: Any) -> np.ndarray:
        return self._corners(minus=False)[1]

    def pareto_front(self, *args: Any, **kwargs: Any) -> np.ndarray:
        """About 4,000 points of the front, the same on every call. Arguments are ignored."""
        return self._front(minus=False)

    def pareto_set(self, *args: Any, **kwargs: Any) -> None:
        """Not known here: pymoo's own needs memory that doubles with each WFG objective."""

    def _placement(self, minus: bool) -> tuple[float, np.ndarray]:
        """Offset and stretch where the distance term is least or, with `minus`, greatest."""
        raise NotImplementedError

    def _corners(self, minus: bool) -> tuple[np.ndarray, np.ndarray]:
        offset, stretch = self._placement(minus)
        near, far = np.full(self.n_obj, offset), offset + stretch
        return (-far, 0 - near) if minus else (near, far)

    def _front(self, minus: bool) -> np.ndarray:
        offset, stretch = self._placement(minus)
        front = offset + stretch * unit_front(self._shape, self.n_obj, minus)
        return -front if minus else front
