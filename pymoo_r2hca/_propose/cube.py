"""The unit cube in which the models work."""

import numpy as np

from pymoo_r2hca._engine.space import Space, one_hot

_EXAMPLES = 10  # The first designs set the scale where there are no bounds.


class Cube:
    """Scales encoded designs to *points*, with an entry from 0 to 1 for each free variable.

    A model's *inputs* are the same, but a choice has a column for each option.
    """

    def __init__(self, space: Space, designs: np.ndarray) -> None:
        if (bounds := space.bounds) is None:  # Only the user's operators breed: any scale will do.
            examples = designs[:_EXAMPLES] if len(designs) else np.zeros((1, space.width))
            low, high = examples.min(axis=0), examples.max(axis=0)
            bounds = np.array([low, np.where(high > low, high, low + 1)])
        self._whole = whole = space.whole
        self._low = np.where(whole, np.ceil(bounds[0]), bounds[0])
        self._high = np.where(whole, np.floor(bounds[1]), bounds[1])
        self._free = self._high > self._low
        self._span = (self._high - self._low)[self._free]
        self.steps = np.where(whole[self._free], self._span, 0)  # From 0 to 1, or 0 for a real.
        self.unordered = space.n_options[self._free] > 2

    def points(self, X: np.ndarray) -> np.ndarray:
        return (X - self._low)[:, self._free] / self._span

    def beyond(self, X: np.ndarray) -> np.ndarray:
        """How far outside the cube each design lies, in its furthest variable, or NaN."""
        excess = np.maximum(self._low - X, X - self._high).clip(0)
        with np.errstate(over="ignore"):
            return (excess / np.maximum(self._high - self._low, 1e-300)).max(axis=1)

    def designs(self, points: np.ndarray) -> np.ndarray:
        X = np.tile(self._low, (len(points), 1))
        X[:, self._free] += points * self._span
        return np.clip(np.where(self._whole, np.rint(X), X), self._low, self._high)

    def real_inputs(self) -> np.ndarray:
        return np.flatnonzero(self.steps[~self.unordered] == 0)

    def inputs(self, points: np.ndarray) -> np.ndarray:
        steps = self.steps[self.unordered]
        options = one_hot(np.rint(points[:, self.unordered] * steps), steps.astype(int) + 1)
        return np.hstack([points[:, ~self.unordered], options])
