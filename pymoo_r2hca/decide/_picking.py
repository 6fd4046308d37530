"""The best compromise, and the designs that best stand for the rest."""

import numpy as np
from pymoo.decomposition.aasf import AASF

from pymoo_r2hca._rays.subset import scaled_front

_MOST_PAIRS = 5_000_000
_LEAN = 10  # How strongly weights favour the part of the front that they like.


def compromise(F: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each row's score as a compromise, the lower the better. The weights sum to 1."""
    points = scaled_front(np.ascontiguousarray(F))
    with np.errstate(divide="ignore"):
        return AASF(rho=0.01).do(points, 1 / weights, ideal_point=0 * weights).ravel()


def picks(F: np.ndarray, k: int, weights: np.ndarray) -> list[int]:
    """Rows of a front, in the order picked. The weights sum to 1.

    After the compromise, each most lowers IGD+: the mean loss of taking the nearest pick in place
    of any other design. A few picks by hypervolume would all be extremes on a concave front.
    """
    chosen = [int(compromise(F, weights).argmin())]
    if k == 1:
        return chosen
    points = scaled_front(np.ascontiguousarray(F))
    others = np.random.default_rng(0).permutation(points)[: max(_MOST_PAIRS // len(F), 100)]
    wanted = np.exp(-_LEAN * others @ (weights - weights.mean()))
    losses = np.zeros((len(F), len(others)))
    for j, weight in enumerate(weights):
        losses += weight * np.maximum(points[:, j, None] - others[:, j], 0) ** 2
    losses = np.sqrt(losses)
    while len(chosen) < min(k, len(F)):
        np.minimum(losses, losses[chosen[-1]].copy(), out=losses)
        left = losses @ wanted
        left[chosen] = np.inf
        chosen.append(int(left.argmin()))
    return chosen
