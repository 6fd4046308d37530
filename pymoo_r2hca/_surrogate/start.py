"""The designs that are evaluated before the first model."""

from collections.abc import Sequence

import numpy as np
import scipy  # It loads `stats` on first use, which spares every worker a slow import.

from pymoo_r2hca._constants import surrogate
from pymoo_r2hca._problem.space import Space, unexplored
from pymoo_r2hca._search.batch import Archive, Batch
from pymoo_r2hca._search.cube import Cube
from pymoo_r2hca._search.parts import Proposer, Start, State
from pymoo_r2hca._surrogate.candidates import evenly
from pymoo_r2hca._surrogate.forecast import teaching


class OldDataFirst(Start):
    """A start that has any old data told before it makes a design."""

    has_warm_start = True

    def take_warm_start(self) -> bool:
        is_due, self.has_warm_start = self.has_warm_start, False
        return is_due


class SpaceFillingStart(OldDataFirst):
    """The user's unevaluated designs, and then as many more as the first model needs."""

    stored = {
        "SpaceFillingStart.has_warm_start": "has_warm_start",
        "SpaceFillingStart.is_over": "is_over",
    }

    def __init__(self, archive: Archive, models: Proposer) -> None:
        self._archive, self._models = archive, models
        self.is_over = False

    def designs(self, state: State) -> Batch:
        if self.is_over:
            return state.empty
        assert state.seen is not None  # An engine with an archive always remembers.
        cube, given = Cube(state.space, self._archive.batch.X), state.operators.given()
        size = start_size(len(cube.steps), state.budget.limits)
        if not (state.started or n_known(self._archive, state.space, size)):
            # Without old data that teach something, the start is whole batches.
            size += -size % state.batch_size
        known = n_known(self._archive, state.space, size)
        wanted = size - known - len(state.pending)
        ids = self._archive.batch.ids
        if len(ids) and ids.max() < 0 and 2 * wanted < size:  # The start is mostly old data.
            given += self._unexplored(state, _spread(state, cube, size), given)
        # Many free workers would all get the guesses of a model that has seen next to nothing, and
        # those would mislead the later models. So a run with a budget waits for the whole start.
        if state.pending and known < (size if state.budget.limits else surrogate.FEWEST_ROWS):
            wanted = max(wanted, state.batch_size)
        room = state.budget.allows(max(wanted, len(given)))
        first = state.seen.take(state.space, given, room)
        missing = min(wanted, room) - len(first)
        if missing > 0:
            first += state.seen.take(state.space, _spread(state, cube, missing), missing)
        if not (first or state.started):  # All old data are excluded, so there are no members.
            first = self._models.propose(state, state.budget.allows(state.batch_size))
        self.is_over = state.started and not len(first)
        return first or super().designs(state)

    def _unexplored(self, state: State, sample: Batch, given: Batch) -> Batch:
        """Return the designs of a sample that lie where no old data do, as in widened bounds."""
        known = self._archive.batch + teaching(self._archive, state.space) + state.pending + given
        return sample[unexplored(known.X, sample.X)]


def n_known(archive: Archive, space: Space, size: int) -> int:
    """Return how many designs of a start of this size are known already.

    Old data count only for what they teach: not if they failed, nor twice for one design. Rows
    that lack outputs can make up half of the start, and count by their least measured output.
    """
    told, excluded = archive.batch, teaching(archive, space)
    old = told[told.ids < 0] + excluded
    n_old = len(set(space.keys(old.X[~old.failed()])))
    measured = np.isfinite(excluded[excluded.incomplete()].values()).sum(axis=0).min()
    return int(np.count_nonzero(told.ids >= 0) + n_old + min(measured, size // 2))


def start_size(n_free: int, limits: Sequence[int] = ()) -> int:
    """Return how many designs precede the first model, given the budget's limits if it has any."""
    if not limits:
        return min(max(n_free + surrogate.SHORT_START, surrogate.FEWEST_ROWS), 100)
    return min(2 * n_free + 10, 100, *(max(limit // 4, 10) for limit in limits))


def _spread(state: State, cube: Cube, n: int) -> Batch:
    """Return up to `n` designs: a Latin hypercube, unless the user gave a sampling or operators."""
    operators = state.operators
    free = operators.are_defaults and len(cube.steps)
    if operators.can_sample and not (free and operators.samples_uniformly):
        return operators.sample(n)
    if not free:
        return state.empty
    seed = int(state.rng.integers(2**63))
    uniform = scipy.stats.qmc.LatinHypercube(len(cube.steps), seed=seed).random(n)
    X = state.space.spread(cube.designs(evenly(uniform, cube.steps)), state.rng)
    first = operators.designs(X)
    refused = n - len(first)
    return first + operators.sample(refused) if refused and operators.can_sample else first
