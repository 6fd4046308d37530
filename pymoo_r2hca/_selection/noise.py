"""Judging the designs of a stochastic simulator by estimates, and not by their luck."""

import copy

import numpy as np

from pymoo_r2hca._constants import default, noise
from pymoo_r2hca._indicators.tails import with_zeros_near
from pymoo_r2hca._models.estimator import Estimator, noisy_outputs
from pymoo_r2hca._models.readings import Readings, keys_of
from pymoo_r2hca._models.regression import chance_to_hold, sound_values
from pymoo_r2hca._models.suspects import astonishing, far_ahead
from pymoo_r2hca._models.tuning import Tuning
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._search.batch import Archive, Batch
from pymoo_r2hca._search.parts import Selection, State

Block = tuple[np.ndarray, np.ndarray, np.ndarray]  # Ids, designs, and the sound values of F and G.


class NoisySelection(Selection):
    """Compares repeated evaluations, and selects by estimates once any have disagreed.

    The members then carry their estimates as F, and as G a cautious bound. Until then it keeps no
    readings and costs no time. With `assumed`, it does not wait for a disagreement.
    """

    stored = {
        "NoisySelection.blocks": "_blocks",
        "NoisySelection.size": "_size",
        "NoisySelection.fitted_size": "_fitted_size",
        "NoisySelection.noisy": "_noisy",
        "NoisySelection.usual": "_usual",
        "NoisySelection.probed": "probed",
        "NoisySelection.compared": "compared",
        "NoisySelection.disputed": "disputed",
        "NoisySelection.doubt": "doubt",
        "NoisySelection.refuted": "refuted",
        "NoisySelection.deviations": "deviations",
        "NoisySelection.means": "_old_means",
    }

    def __init__(self, space: Space, empty: Batch, assumed: bool, archive: Archive | None) -> None:
        self._space, self._assumed, self._archive = space, assumed, archive
        # The first block is what the estimator was fitted to, and the others were added to it.
        self._blocks: tuple[Block, ...] = ()
        self._size = self._fitted_size = 0  # All readings so far, and their number at that fit.
        self._noisy = np.zeros(0, bool)  # The outputs that it models.
        self._usual: np.ndarray | None = None  # What is known of outliers.
        self._tuning = Tuning("NoiseTuning", noise.RETUNING_GROWTH)
        self._fitted: Estimator | None = None
        self.probed = empty  # The first readings of designs that were sent out to look for noise.
        self.compared: frozenset[bytes] = frozenset()  # The designs whose repeats have agreed.
        self.disputed = empty  # Designs whose two readings disagree. A third may show a glitch.
        self.refuted, self.deviations = Selection.refuted, Selection.deviations
        self.doubt: dict[int, float] = {}  # How doubtful each member's place is, by its id.
        # Checkpoints before format 4 have the number and the mean of each design's readings.
        self._old_means: dict[bytes, tuple[int, np.ndarray]] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_fitted": None}  # It is made again from the blocks.

    def __deepcopy__(self, memo: dict[int, object]) -> "NoisySelection":
        """Share the blocks, which never change, so that a run's history stays small."""
        memo |= {id(block): block for block in self._blocks}
        new = memo[id(self)] = object.__new__(type(self))
        vars(new).update(copy.deepcopy(self.__getstate__(), memo))
        return new

    @property
    def is_noisy(self) -> bool:
        return bool(self._blocks)

    def believe(self, members: Batch) -> None:
        super().believe(members)
        self._forget_readings()
        self.probed = self.disputed = members[:0]
        self.compared = frozenset(keys_of(members.X))

    def _forget_readings(self) -> None:
        self._blocks, self._fitted, self.deviations = (), None, 0.0
        self._tuning = Tuning("NoiseTuning", noise.RETUNING_GROWTH)

    def select(self, state: State, children: Batch) -> Batch:
        # No proposer of new designs made a child without an origin, so it may be a repeat.
        if not (children and (self.is_noisy or self._assumed or "" in children.origins.tolist())):
            return super().select(state, children)
        members, was_noisy = state.members, self.is_noisy
        readings = self._take_in(state, children)
        both = members + children
        numbers = readings.numbers(both.X)
        is_first = numbers < 0
        is_first[np.unique(numbers, return_index=True)[1]] = True
        is_first[: len(members)] = True
        if self.is_noisy and not (was_noisy or self._assumed):
            self.disputed = children[np.isin(numbers[len(members) :], _disputed(readings))][-1:]
        both = both[is_first]  # A repeat has done its work, and takes no second place.
        if len(self.refuted) or (was_noisy and not self.is_noisy):
            both = _with_values(both, numbers[is_first] >= 0, readings)
        if self.is_noisy:
            both = self._with_estimates(both, judging=True)
        return self.spread.survivors(state, both, len(members) or len(both))

    def _take_in(self, state: State, children: Batch) -> Readings:
        """Add the children's readings, and return all. They are kept only if there is noise."""
        if not self.is_noisy:
            known = self._archive.batch if self._archive else self.recalled(state.members)
            children = self.probed[known.rows_of(self.probed.ids) < 0] + known + children
        block = self._block(children, state.members)
        self._size += len(children)
        if self.is_noisy and self._can_add():
            estimator = self._estimator()
            estimator.add(*block[1:])
            self._blocks += (block,)
            if not self._is_unsettled(estimator.readings):
                return estimator.readings
        else:
            self._blocks += (block,)
        return self._fit(state)

    def _block(self, batch: Batch, members: Batch) -> Block:
        batch = batch[~np.isnan(batch.X).any(axis=1)]
        both = batch + members  # The members show what is usual, even beside a single child.
        values = np.hstack([with_zeros_near(both.F), both.G])
        values, self._usual = sound_values(values, both.F.shape[1], self._usual)
        return batch.ids, batch.X, values[: len(batch)]

    def _can_add(self) -> bool:
        """Return whether the estimator can take in more rows, and need not be fitted afresh."""
        n_fitted = len(self._blocks[0][0])
        return self._estimator().regression.is_sparse and self._size - self._fitted_size < n_fitted

    def _is_unsettled(self, readings: Readings) -> bool:
        """Return whether other outputs now seem noisy, or a glitch may yet explain them all."""
        if self._noisy.all() and len(readings.repeated()) > 2 * len(noise.PROBES_AT):
            return False  # This saves time. A glitch has had its third reading long before.
        differing = readings.disagreements()
        return bool(differing.any(axis=1).sum() == 1 or (differing.any(axis=0) > self._noisy).any())

    def _fit(self, state: State) -> Readings:
        """Look for noise in the latest readings and the members', and keep them if there is any."""
        ids, X, values = map(np.concatenate, zip(*self._blocks, strict=True))
        readings = Readings(X, values)
        kept = np.isin(readings.design, readings.numbers(self._kept(state).X))
        kept[-noise.WINDOW :] = True
        ids, X, readings = ids[kept], X[kept], Readings(X[kept], values[kept])
        glitches = readings.drop_glitches(state.empty.F.shape[1], bool(self.compared))
        self._noisy, self._fitted = noisy_outputs(readings, self._assumed), None
        self._blocks, self._fitted_size = ((ids, X, readings.values),), self._size
        if not (self._noisy.any() or self._assumed):
            self._forget_readings()
            self.compared |= {*keys_of(X[np.isin(readings.design, readings.repeated())])}
        if glitches:
            # A glitch that only one repeat has refuted gets a third reading, to rule out noise.
            n_readings = np.bincount(readings.design)[readings.design[glitches]]
            self.disputed += self.probed[np.isin(self.probed.ids, ids[glitches][n_readings == 2])]
            self._refute(state, ids[glitches])
        return readings

    def _refute(self, state: State, ids: np.ndarray) -> None:
        """Note that these evaluations were glitches, and forget what was learnt from them."""
        self.refuted = np.union1d(self.refuted, ids)
        self.probed = self.probed[~np.isin(self.probed.ids, ids)]
        self.spread.forget()
        for key in ("r2hca_anchors", "r2hca_tails", "r2hca_goals"):  # A glitch has set these.
            (state.memory or {}).pop(key, None)  # type: ignore[misc]

    def _kept(self, state: State) -> Batch:
        return self._archive.batch if self._archive else state.members

    def _estimator(self) -> Estimator:
        """Return the estimator. One that is made again repeats every step, to give equal digits."""
        if self._fitted is None:
            (_, X, values), *added = self._blocks
            fit = self._space, X, Readings(X, values), self._noisy, self._tuning, self._fitted_size
            self._fitted = Estimator(*fit)
            for _, X, values in added:
                self._fitted.add(X, values)
        return self._fitted

    def judged(self, batch: Batch) -> Batch:
        return self._with_estimates(batch) if self.is_noisy and batch else batch

    def _with_estimates(self, batch: Batch, judging: bool = False) -> Batch:
        """Return the batch with estimates wherever it has sound readings.

        When `judging` the candidates of a selection, it also notes how doubtful each one is.
        """
        estimator, m = self._estimator(), batch.F.shape[1]
        rows = np.flatnonzero(estimator.readings.numbers(batch.X) >= 0)
        if not len(rows):
            return batch
        value, error, deviation = estimator.estimate(batch.X[rows])
        if judging:
            G, margin = value[:, m:], error[:, m:]
            chance = chance_to_hold(G - margin, G, G + margin)
            ranges = np.fmax.reduce(value[:, :m]) - np.fmin.reduce(value[:, :m])
            doubt = (error[:, :m] / np.where(ranges > 0, ranges, 1)).mean(axis=1)
            doubt += np.minimum(chance, 1 - chance)
            self.doubt = dict(zip(batch.ids[rows].tolist(), doubt.tolist(), strict=True))
            self.deviations = deviation[:, :m].mean(axis=0)
        value[:, m:] += noise.CAUTION * error[:, m:]
        return batch.with_values(rows, np.where(self._noisy, value, np.nan))

    def recalled(self, members: Batch) -> Batch:
        if not self._old_means:
            return members
        pairs = zip(self._space.keys(members.X), members.F, strict=True)
        F = [self._old_means.get(key or b"", (1, own))[1] for key, own in pairs]
        return members.replace(F=np.reshape(F, members.F.shape))

    def unconfirmed(self, members: Batch, lead: float = default.GAP) -> Batch:
        """Return the members whose results may be glitches, and have not been seen again."""
        rows = members.by_feasibility()[0]
        is_front_small = np.count_nonzero(members.rank <= 0) <= len(members) / 2
        if not (is_front_small or far_ahead(members.F[rows], lead).any()):
            return members[:0]  # This is quick to rule out.
        feasible = members[rows]
        found = feasible[astonishing(feasible.F) & (feasible.ids > 0)]
        return found[~self._have_agreed(found)] or self._leaders(feasible, lead)

    def _leaders(self, feasible: Batch, lead: float) -> Batch:
        """Return members that are far ahead of all believed results in some objective.

        A result is believed if it is old data, or if its repeat has agreed. Until the simulator has
        had a glitch, one such result shows that a lead is real, so only one leader is returned.
        """
        repeated = self.probed.F[self._have_agreed(self.probed)]
        is_ahead = far_ahead(np.vstack([feasible.F, repeated]), lead)
        is_believed = (feasible.ids <= 0) | self._have_agreed(feasible)
        is_believed = np.append(is_believed, np.ones(len(repeated), bool))
        if len(self.refuted):
            return feasible[np.flatnonzero(is_ahead.any(axis=1) & ~is_believed)]
        is_new = ~is_ahead[is_believed].any(axis=0)
        return feasible[np.flatnonzero(is_ahead[:, is_new].any(axis=1))[:1]]

    def _have_agreed(self, batch: Batch) -> np.ndarray:
        return np.array([key in self.compared for key in keys_of(batch.X)], bool)


def _disputed(readings: Readings) -> np.ndarray:
    return readings.repeated()[readings.disagreements().any(axis=1)]


def _with_values(batch: Batch, has_readings: np.ndarray, readings: Readings) -> Batch:
    """Return the batch with the measured values again, now that a glitch has been dropped."""
    rows = np.flatnonzero(has_readings)
    return batch.with_values(rows, readings.summary(readings.numbers(batch.X[rows])).mean)
