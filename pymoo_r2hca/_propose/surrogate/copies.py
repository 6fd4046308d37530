"""Keeping evolution's children from repeating evaluated designs in all but the last digits."""

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_r2hca._engine import Archive, Batch, Proposer, State
from pymoo_r2hca._propose.cube import Cube
from pymoo_r2hca._propose.equalities import misses_equalities
from pymoo_r2hca._propose.logarithms import spans_decades

NEAR_COPY = 1e-4  # the distance in the unit cube within which two designs count as one


class WithoutNearCopies(Proposer):
    """Drops another proposer's children that are near copies of known designs, or of each other."""

    def __init__(self, proposer: Proposer, archive: Archive) -> None:
        self.proposer, self.name, self._archive = proposer, proposer.name, archive

    def propose(self, state: State, n: int) -> Batch:
        children, told = self.proposer.propose(state, n), self._archive.batch
        # The least of moves may be what a design needs to meet an equality.
        known = told[~misses_equalities(told) | told.failed()] + state.pending + state.siblings
        X = np.concatenate([known.X, children.X])
        # Small values of a variable that spans decades differ only in logarithms, and large
        # ones more in plain numbers.
        wide = spans_decades(state.space)
        scales = [wide, np.zeros_like(wide)] if wide.any() else [wide]
        near = np.tri(len(children), len(X), len(known) - 1, bool)
        for logarithmic in scales:
            points = Cube(state.space, X, logarithmic).points(X)
            near &= cdist(points[len(known) :], points) <= NEAR_COPY
        return children[np.flatnonzero(~near.any(axis=1))]

    def observe(self, state: State, children: Batch) -> None:
        self.proposer.observe(state, children)
