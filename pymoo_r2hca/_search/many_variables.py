"""A start and a way of breeding for problems with many variables."""

import numpy as np

from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.breeding import Breeder
from pymoo_r2hca._search.parts import State
from pymoo_r2hca._search.portfolio import fading


def thinned(state: State, X: np.ndarray) -> np.ndarray:
    """Return first designs that each use only some of their variables, as portfolios often do.

    The other variables get the value nearest to 0. The number that stay is log-uniform.
    """
    sizes = (state.space.width + 1.0) ** state.rng.random((len(X), 1))
    is_kept = state.rng.random(X.shape).argsort(axis=1) < sizes.astype(int)
    is_kept |= state.space.n_options > 0  # No option is more of a zero than another.
    is_kept |= state.space.in_tuples
    return np.where(is_kept, X, np.clip(0, *np.asarray(state.space.bounds)))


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
