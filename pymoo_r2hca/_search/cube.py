"""What the models work with: the unit cube, distances in it, and a single thread."""

import copy
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock

import numpy as np
import scipy  # It loads its parts on first use, which spares every worker a slow import.
from threadpoolctl import ThreadpoolController

from pymoo_r2hca._problem.space import Space, one_hot

_EXAMPLES = 10  # The first designs set the scale where there are no bounds.


class Cube:
    """Scales encoded designs to *points*, which have an entry from 0 to 1 for each free variable.

    A model's *inputs* are those points with a column for each option of a choice. The variables
    that are marked as `logarithmic` are scaled by their logarithms, and need positive bounds.
    """

    def __init__(
        self, space: Space, designs: np.ndarray, logarithmic: np.ndarray | bool = False
    ) -> None:
        bounds = space.bounds
        if bounds is None:  # Only the user's operators breed: any scale will do.
            examples = designs[:_EXAMPLES] if len(designs) else np.zeros((1, space.width))
            low, high = examples.min(axis=0), examples.max(axis=0)
            bounds = np.array([low, np.where(high > low, high, low + 1)])
        self._whole = whole = space.whole
        self._low = np.where(whole, np.ceil(bounds[0]), bounds[0])
        self._high = np.where(whole, np.floor(bounds[1]), bounds[1])
        self._free = self._high > self._low
        self._logarithmic = self._free & logarithmic
        self._origin, end = self._on_scale(np.array([self._low, self._high]))
        self._span = (end - self._origin)[self._free]
        stepped = (whole & ~self._logarithmic)[self._free]
        self.steps = np.where(stepped, self._span, 0)  # Their number, or 0 for a real variable.
        self.logarithmic = self._logarithmic[self._free]
        self.unordered = space.n_options[self._free] > 2

    def _on_scale(self, X: np.ndarray) -> np.ndarray:
        if not self._logarithmic.any():
            return X
        # Old data may lie below the bounds, where there need be no logarithm.
        positive = np.maximum(X, self._low / 10)
        return np.log(positive, out=X.astype(float), where=self._logarithmic)

    def points(self, X: np.ndarray) -> np.ndarray:
        return (self._on_scale(X) - self._origin)[:, self._free] / self._span

    def designs(self, points: np.ndarray) -> np.ndarray:
        X = np.tile(self._origin, (len(points), 1))
        X[:, self._free] += points * self._span
        np.exp(X, out=X, where=self._logarithmic)
        return np.clip(np.where(self._whole, np.rint(X), X), self._low, self._high)

    def variables_of_inputs(self) -> np.ndarray:
        """Return a number for each input, which the options of one variable have in common."""
        sizes = np.append(np.ones((~self.unordered).sum()), self.steps[self.unordered] + 1)
        return np.repeat(np.arange(len(sizes)), sizes.astype(int))

    def inputs(self, points: np.ndarray) -> np.ndarray:
        steps = self.steps[self.unordered]
        options = one_hot(np.rint(points[:, self.unordered] * steps), steps.astype(int) + 1)
        return np.hstack([points[:, ~self.unordered], options])


def widened(space: Space, X: np.ndarray, only_fixed: bool = False) -> Space:
    """Return a space whose bounds take in the designs X, which may come from wider ones.

    With `only_fixed`, just the variables that are held at one value are widened.
    """
    new = copy.copy(space)
    bounds = space.bounds
    if bounds is None and only_fixed:
        return space
    X = X if bounds is None else np.vstack([X, bounds])
    new.bounds = np.array([np.fmin.reduce(X), np.fmax.reduce(X)])
    if bounds is not None and only_fixed:
        new.bounds = np.where(bounds[0] == bounds[1], new.bounds, bounds)
    return new


def distances_between(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """Return the Euclidean distance from each row of A to each row of B."""
    return scipy.spatial.distance.cdist(A, B)


_pools = cache(ThreadpoolController)
_lock = Lock()
_limit = ExitStack()
_users = 0


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold the process's linear algebra to one thread, until the last overlapping user leaves.

    NumPy and SciPy each bring a pool of threads. On small matrices the two compete, and a run takes
    several times as long. The number of threads would also change the rounding, and so the run.
    """
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_pools().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()
