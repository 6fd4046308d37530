"""Variables whose bounds span decades, such as rates, explored in logarithms as well.

The logarithms are stretched to fill the same bounds, so that any way of breeding can work on them.
"""

import numpy as np

from pymoo_r2hca._constants import default
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._search.breeding import Breeder
from pymoo_r2hca._search.parts import State


def spans_decades(space: Space, ratio: float = default.WIDE_RATIO) -> np.ndarray:
    """Return which variables are positive, and span this factor or more."""
    if space.bounds is None:
        return np.zeros(space.width, bool)
    low, high = space.bounds
    return space.ordered & (low > 0) & (high / ratio >= low)


def to_logarithms(space: Space, X: np.ndarray) -> np.ndarray:
    assert space.bounds is not None
    X = X.copy()
    wide = spans_decades(space)
    low, high = space.bounds[:, wide]
    share = (np.log(X[:, wide].clip(low, high)) - np.log(low)) / (np.log(high) - np.log(low))
    X[:, wide] = (low + share * (high - low)).clip(low, high)
    return X


def from_logarithms(space: Space, X: np.ndarray) -> np.ndarray:
    assert space.bounds is not None
    X = X.astype(float)
    wide = spans_decades(space)
    low, high = space.bounds[:, wide]
    share = (X[:, wide] - low) / (high - low)
    X[:, wide] = np.exp(np.log(low) + share * (np.log(high) - np.log(low))).clip(low, high)
    return X


def log_uniform(state: State, X: np.ndarray) -> np.ndarray:
    """Turn uniform rows into rows that are log-uniform in the variables that span decades."""
    return from_logarithms(state.space, X)


class InLogarithms(Breeder):
    """Another way of breeding, applied to the logarithms."""

    def __init__(self, breeder: Breeder) -> None:
        self._breeder, self.name = breeder, f"{breeder.name} in logarithms"
        self.handicap = breeder.handicap

    def limits(self, state: State) -> tuple[float, float]:
        return 0.0, min(super().limits(state)[1], self._breeder.limits(state)[1])

    def rows(self, state: State, n: int) -> np.ndarray:
        members = state.members.with_designs(to_logarithms(state.space, state.members.X))
        return from_logarithms(state.space, self._breeder.rows(state.replace(members=members), n))
