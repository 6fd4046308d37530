"""The best compromise, and the designs that best stand for the rest."""

import numpy as np
from pymoo.decomposition.aasf import AASF

from pymoo_r2hca._indicators.contributions import scaled_front
from pymoo_r2hca._indicators.goals import ScaledGoals

_MOST_PAIRS = 5_000_000
_LEAN = 10  # How strongly weights favour the part of the front that they like.


def best_first(F: np.ndarray, weights: np.ndarray, goals: ScaledGoals | None) -> np.ndarray:
    """Return the rows of a front in order of merit. The weights sum to 1.

    Those that meet the goals are judged as compromises among themselves, and the others follow.
    """
    if goals is None:
        points = scaled_front(np.ascontiguousarray(F))
        with np.errstate(divide="ignore"):
            scores = AASF(rho=0.01).do(points, 1 / weights, ideal_point=0 * weights)
        return scores.ravel().argsort(kind="stable")
    meets = goals.met(F)
    met, missed = np.flatnonzero(meets), np.flatnonzero(~meets)
    distances = goals.distances(F[missed], weights / weights.mean())
    met = met[best_first(F[met], weights, None)] if len(met) else met
    return np.concatenate([met, missed[distances.argsort(kind="stable")]])


def picks(
    F: np.ndarray, k: int, weights: np.ndarray, goals: ScaledGoals | None, regions: np.ndarray
) -> np.ndarray:
    """Return rows of a front in the order picked. Under goals, they lie near those.

    The best of each region come first.
    """
    order = best_first(F, weights, goals)
    if k == 1:
        return order[:1]
    n = len(F) if goals is None else np.count_nonzero((goals.eased(F) >= F).all(axis=1))
    n = max(n, 1)
    pool = np.sort(order[:n])  # Rounding may leave none within absurd goals.
    leaders = order[np.sort(np.unique(regions[order[:n]], return_index=True)[1])]
    chosen = _representatives(F[pool], pool.searchsorted(leaders[:k]).tolist(), k, weights)
    return np.concatenate([pool[chosen], order[n:k]])


def _representatives(F: np.ndarray, first: list[int], k: int, weights: np.ndarray) -> list[int]:
    """Return the `first` picks, and others that each most lower IGD+.

    That is the mean loss from taking the nearest pick. A few picks by hypervolume would all be
    extremes on a concave front.
    """
    points, chosen = scaled_front(np.ascontiguousarray(F)), list(first)
    others = np.random.default_rng(0).permutation(points)[: max(_MOST_PAIRS // len(F), 100)]
    wanted = np.exp(-_LEAN * others @ (weights - weights.mean()))
    losses = np.zeros((len(F), len(others)))
    for j, weight in enumerate(weights):
        losses += weight * np.maximum(points[:, j, None] - others[:, j], 0) ** 2
    losses = np.sqrt(losses)
    losses = np.minimum(losses, losses[chosen].min(axis=0))
    while len(chosen) < min(k, len(F)):
        np.minimum(losses, losses[chosen[-1]].copy(), out=losses)
        left = losses @ wanted
        left[chosen] = np.inf
        chosen.append(int(left.argmin()))
    return chosen
