"""How the hypervolume of a run grows, where the true front is not known."""

import numpy as np

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._indicators.directions import volume_directions
from pymoo_r2hca._indicators.front_kernels import rescale
from pymoo_r2hca._indicators.goals import ScaledGoals
from pymoo_r2hca._indicators.hypervolume import volume
from pymoo_r2hca._indicators.tails import front_ends, with_zeros_near

REF_POINT = 1.1
_RAYS, _SAMPLES = 4096, 1024
_SPACING = 1.05  # A front is kept each time that the evaluations have grown by this factor.
_NOISE_WIDTH = 6  # The readings of one design span about so many standard deviations.
_AT_ONCE = 500  # So many rows are measured together, which bounds the memory.


def beyond_noise(
    low: np.ndarray, high: np.ndarray, noise: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """Return a scale's ends, widened so that differences within the noise count for little."""
    return low, np.maximum(high, low + _NOISE_WIDTH * noise)


def running_volumes(F: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return the scaled hypervolume of the first row, of the first two, and so on.

    All are measured along the same rays, so the values never fall, and errors mostly cancel.
    """
    sides = (REF_POINT - rescale(F, low, high)).clip(0, 1e6)
    inverses = 1 / volume_directions(_RAYS, F.shape[1], 0).T
    longest, volumes = np.zeros(_RAYS), []
    for start in range(0, len(F), _AT_ONCE):
        some = sides[start : start + _AT_ONCE]
        lengths = np.full((len(some), _RAYS), np.inf)
        for side, inverse in zip(some.T, inverses, strict=True):
            np.minimum(lengths, side[:, None] * inverse, out=lengths)
        lengths = np.maximum(np.maximum.accumulate(lengths), longest)
        volumes.append((lengths ** F.shape[1]).mean(axis=1))
        longest = lengths[-1]
    return np.concatenate(volumes)


@stored_as("RecentGain")
class RecentGain:
    """The share of a front's hypervolume that a run has gained in the latter half of its budget.

    Both fronts are measured on the present one's scale. A total from the start would need one
    scale for the whole run, and an early one hides all later progress.
    """

    def __init__(self) -> None:
        self._fronts: list[tuple[int, np.ndarray]] = []  # With their counts of evaluations.

    def of(
        self,
        front: np.ndarray,
        n_eval: int,
        goals: np.ndarray | None = None,
        noise: np.ndarray | float = 0.0,
    ) -> float | None:
        """Return the gain, or None until the run has gone twice as far as to its first front."""
        fronts = [it for it in self._fronts if it[1].shape[1] == front.shape[1]]
        # Of the fronts from the first half of the run, only the latest is needed.
        earlier = [it for it in fronts if it[0] <= n_eval / 2][-1:]
        self._fronts = earlier + [it for it in fronts if it[0] > n_eval / 2]
        if not self._fronts or n_eval >= _SPACING * self._fronts[-1][0]:
            self._fronts.append((n_eval, front))
        if not (earlier and len(front)):
            return None
        both = with_zeros_near(np.concatenate([front, earlier[0][1]]))
        front, old_front = np.split(both, [len(front)])
        scale = beyond_noise(*front_ends(front), noise)
        if goals is not None:
            scale = ScaledGoals(goals, *scale).box(front, REF_POINT)
        then, now = (
            volume(rescale(it, *scale), REF_POINT, 0, _SAMPLES)[0] for it in (old_front, front)
        )
        return max(1 - then / now, 0.0) if now else None
