"""Problems with many variables of which good designs use few, such as portfolios and feature sets.

A variable is *unused* if it has the value within its bounds that is nearest to 0.
"""

import numpy as np

from pymoo_r2hca._engine import Space, State
from pymoo_r2hca._propose.breeder import Breeder


def _unused(space: Space) -> np.ndarray:
    assert space.bounds is not None
    return np.clip(0, *space.bounds)


def _group(state: State, among: np.ndarray, costs: np.ndarray | float = 1.0) -> np.ndarray:
    """For each row, a group of the entries `among`, of log-uniform size. Cheap ones come first."""
    among = among & (state.space.n_options == 0)  # No option is more of a zero than another.
    sizes = (among.sum(axis=1, keepdims=True) + 1.0) ** state.rng.random((len(among), 1))
    keys = np.where(among, costs * state.rng.random(among.shape), np.inf)
    return among & (keys <= np.take_along_axis(np.sort(keys), sizes.astype(int) - 1, axis=1))


def thinned(state: State, X: np.ndarray) -> np.ndarray:
    """The rows, each of which now uses only a group of its variables."""
    unused = _unused(state.space)
    return np.where(_group(state, unused != X) | (state.space.n_options > 0), X, unused)


class Sparse(Breeder):
    """Drops a group of a parent's variables, mostly small ones, and takes others from its mate."""

    name = "sparse"

    def rows(self, state: State, n: int) -> np.ndarray:
        (X, mates), bounds = state.operators.pairs(state.members, n), state.space.bounds
        assert bounds is not None
        unused, spans = _unused(state.space), np.ptp(bounds, axis=0)
        dropped = _group(state, unused != X, abs(X - unused) / np.where(spans > 0, spans, 1))
        taken = _group(state, (unused == X) & (unused != mates))
        return np.where(taken, mates, np.where(dropped, unused, X))
