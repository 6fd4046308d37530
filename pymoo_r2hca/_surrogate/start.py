"""The designs that are evaluated before the first model."""

import numpy as np
import scipy  # It loads `stats` on first use, which spares every worker a slow import.

from pymoo_r2hca._constants import surrogate
from pymoo_r2hca._problem.space import unexplored
from pymoo_r2hca._search.batch import Archive, Batch
from pymoo_r2hca._search.cube import Cube
from pymoo_r2hca._search.parts import Start, State
from pymoo_r2hca._surrogate.candidates import evenly


class SpaceFillingStart(Start):
    """The user's unevaluated designs, and then as many more as the first model needs."""

    stored = {
        "SpaceFillingStart.has_warm_start": "has_warm_start",
        "SpaceFillingStart.is_over": "is_over",
    }

    def __init__(self, archive: Archive) -> None:
        self._archive, self.has_warm_start, self.is_over = archive, True, False

    def take_warm_start(self) -> bool:
        is_due, self.has_warm_start = self.has_warm_start, False
        return is_due

    def designs(self, state: State) -> Batch:
        if self.is_over:
            return state.empty
        assert state.seen is not None  # An engine with an archive always remembers.
        cube, given = Cube(state.space, self._archive.batch.X), state.operators.given()
        size = _start_size(state, len(cube.steps))
        lacking = self._lacking(state, size)
        wanted = lacking - len(state.pending)
        ids = self._archive.batch.ids
        if len(ids) and ids.max() < 0 and 2 * wanted < size:  # The start is mostly old data.
            given += self._unexplored(state, _spread(state, cube, size), given)
        if (
            len(state.pending) and lacking > size - surrogate.FEWEST_ROWS
        ):  # Too little is back to breed from.
            wanted = max(wanted, state.batch_size)
        room = state.budget.allows(max(wanted, len(given)))
        first = state.seen.take(state.space, given, room)
        missing = min(wanted, room) - len(first)
        if missing > 0:
            first += state.seen.take(state.space, _spread(state, cube, missing), missing)
        self.is_over = state.started and not len(first)
        return first or super().designs(state)

    def _unexplored(self, state: State, sample: Batch, given: Batch) -> Batch:
        """Old data may lie in a corner, as they do when the bounds have been widened."""
        known = self._archive.batch + self._incomplete(state) + state.pending + given
        return sample[unexplored(known.X, sample.X)]

    def _incomplete(self, state: State) -> Batch:
        excluded = self._archive.excluded
        inside = state.space.contains(excluded.X) & ~np.isnan(excluded.X).any(axis=1)
        return excluded[inside & excluded.incomplete()]

    def _lacking(self, state: State, size: int) -> int:
        """Return how many more designs a start of this size needs, beside those that were told.

        Old data count only for what they teach: not if they failed, nor twice for one design. An
        incomplete row counts for the outputs that it has, but half of the start must be complete.
        """
        told = self._archive.batch
        old = told.ids < 0
        n = np.count_nonzero(~old) + len(set(state.space.keys(told.X[old & ~told.failed()])))
        measured = np.isfinite(self._incomplete(state).values()).sum(axis=0).min()
        return int(size - n - min(measured, size // 2))


def _start_size(state: State, n_free: int) -> int:
    """Return how many designs precede the first model. Without old data it is whole batches."""
    quarters = [max(limit // 4, 10) for limit in state.budget.limits]
    size = min(2 * n_free + 10, 100, *quarters)
    return size if state.started else -(-size // state.batch_size) * state.batch_size


def _spread(state: State, cube: Cube, n: int) -> Batch:
    """At most `n` designs: a Latin hypercube, unless the user gave a sampling or operators."""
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
