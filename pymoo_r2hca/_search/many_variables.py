"""Two ways of breeding for problems with many variables."""

import numpy as np

from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.breeding import Breeder
from pymoo_r2hca._search.parts import State
from pymoo_r2hca._search.portfolio import fading

# Problems with many variables of which good designs use few, such as portfolios and feature sets.
#
# A variable is *unused* if it has the value within its bounds that is nearest to 0.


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

    def rows(self, state: State, n: int) -> np.ndarray:
        (X, mates), bounds = state.operators.parents(state.members, n, 2), state.space.bounds
        assert bounds is not None
        unused, spans = _unused(state.space), np.ptp(bounds, axis=0)
        dropped = _group(state, unused != X, abs(X - unused) / np.where(spans > 0, spans, 1))
        taken = _group(state, (unused == X) & (unused != mates))
        return np.where(taken, mates, np.where(dropped, unused, X))


class Gaussian(Breeder):
    """Draws each variable from a normal distribution with the members' mean and deviation.

    Crossover hands on two parents' errors, while a mean averages out those of all members. The
    mean is moved on in the way that it has lately gone, as in Bosman, Grahl and Thierens' AMaLGaM.
    """

    stored = {"Gaussian.past": "_past"}

    def __init__(self) -> None:
        self._past: np.ndarray | None = None  # A fading average of the members' mean.

    def observe(self, state: State, children: Batch) -> None:
        if state.members.is_numeric():
            mean = state.members.X.mean(axis=0)
            past = mean if self._past is None else self._past
            self._past = mean + fading(state, children) * (past - mean)

    def rows(self, state: State, n: int) -> np.ndarray:
        space, rng, members = state.space, state.rng, state.members.X
        assert space.bounds is not None
        X, mean = state.operators.parents(state.members, n, 1)[0], members.mean(axis=0)
        shifts = rng.random((len(X), 1)) * (0 if self._past is None else mean - self._past)
        drawn = mean + shifts + members.std(axis=0) * rng.normal(size=X.shape)
        return np.where(space.ordered, drawn.clip(*space.bounds), X)
