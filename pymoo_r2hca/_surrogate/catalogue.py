"""Choosing among listed designs, such as a catalogue's, and not among all within the bounds."""

import numpy as np

from pymoo_r2hca._search.batch import Archive, Batch
from pymoo_r2hca._search.cube import Cube
from pymoo_r2hca._search.parts import Proposer, State
from pymoo_r2hca._surrogate.candidates import furthest
from pymoo_r2hca._surrogate.proposer import Surrogate
from pymoo_r2hca._surrogate.start import OldDataFirst, n_known, start_size


class Catalogue(Proposer):
    """Proposes listed designs that are not yet known: far apart at first, then by the models."""

    def __init__(self, listed: Batch, archive: Archive, models: Surrogate) -> None:
        self._listed, self._archive, self._models = listed, archive, models

    def propose(self, state: State, n: int) -> Batch:
        space, archive = state.space, self._archive
        known = (archive.batch + archive.excluded + state.pending).X
        known, cube = known[~np.isnan(known).any(axis=1)], Cube(space, self._listed.X)
        taken = set(space.keys(known))
        is_new = [key not in taken for key in space.keys(self._listed.X)]
        listed = self._listed[np.flatnonzero(is_new)]
        size = start_size(len(cube.steps))
        n_lacking = size - n_known(archive, space, size) - len(state.pending)
        if n_lacking <= 0 and listed:
            chosen = self._models.propose(state, n, listed)
            if chosen:
                return chosen
        listed = listed[state.rng.permutation(len(listed))]
        points, known = (cube.inputs(cube.points(X)) for X in (listed.X, known))
        n = min(n, n_lacking) if n_lacking > 0 else n
        return listed[furthest(points, known, np.zeros(len(listed)), n)] or listed[:n]


class CatalogueStart(OldDataFirst):
    """Leaves even the first designs to the catalogue."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue

    def designs(self, state: State) -> Batch:
        return state.empty if state.started else self._catalogue.propose(state, state.batch_size)
