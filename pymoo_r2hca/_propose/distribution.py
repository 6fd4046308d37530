"""Estimation of distribution, for problems with many variables that all matter."""

import numpy as np

from pymoo_r2hca._engine import Batch, State
from pymoo_r2hca._engine.portfolio import fading
from pymoo_r2hca._propose.breeder import Breeder


class Gaussian(Breeder):
    """Draws each variable from a normal distribution with the members' mean and deviation.

    Crossover hands on two parents' errors, while a mean averages out those of all members. The
    mean is moved on in the way that it has lately gone, as in Bosman, Grahl and Thierens' AMaLGaM.
    """

    stored = {"Gaussian.past": "_past"}
    name = "gaussian"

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
        X, mean = state.operators.parents(state.members, n), members.mean(axis=0)
        shifts = rng.random((len(X), 1)) * (0 if self._past is None else mean - self._past)
        drawn = mean + shifts + members.std(axis=0) * rng.normal(size=X.shape)
        return np.where(space.ordered, drawn.clip(*space.bounds), X)
