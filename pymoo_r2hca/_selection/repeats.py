"""Evaluating designs again: to find noise, to check an astonishing result, and to settle doubts."""

import numpy as np

from pymoo_r2hca._constants import default, noise
from pymoo_r2hca._models.readings import keys_of
from pymoo_r2hca._models.suspects import most_dominant
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.parts import Proposer, State
from pymoo_r2hca._selection.noise import NoisySelection


class WithRepeats(Proposer):
    """Gives some places among another proposer's children to repeats of members.

    Old data are never repeated, since their rounding would look like noise.
    """

    def __init__(self, proposer: Proposer, selection: NoisySelection) -> None:
        self.proposer, self.name, self._selection = proposer, proposer.name, selection

    def observe(self, state: State, children: Batch) -> None:
        self.proposer.observe(state, children)

    def propose(self, state: State, n: int) -> Batch:
        children = self._third_readings(n)
        children += self._checks(state, n - len(children))
        is_noisy = self._selection.is_noisy
        if is_noisy:
            is_late = state.progress() >= default.PLACEMENT_FROM
            share = noise.LATE_REPEAT_SHARE if is_late else noise.REPEAT_SHARE
            n_repeats = state.rng.binomial(n - len(children), share)
            children += self._most_doubtful(state)[:n_repeats].designs()
        if len(children) < n:
            children += self.proposer.propose(state, n - len(children))
        if is_noisy and len(children) < n:  # No new design is left.
            children += self._most_doubtful(state)[: n - len(children)].designs()
        return children

    def _third_readings(self, n: int) -> Batch:
        """Return up to `n` repeats that tell a glitch from noise."""
        disputed = self._selection.disputed
        if not disputed:
            return disputed
        self._selection.disputed = disputed[n:]
        return _own(disputed[:n]).designs()

    def _checks(self, state: State, n: int) -> Batch:
        """Return up to `n` repeats that look for a glitch or for noise."""
        selection = self._selection
        suspects = selection.unconfirmed(state.members, self._lead(state))
        n_due = 0 if selection.is_noisy else sum(state.budget.spent >= it for it in noise.PROBES_AT)
        n_due -= max(len(selection.probed), len(selection.compared))
        if not suspects and n_due <= 0:
            return state.empty
        # The best members go first, since a glitch that was too early to astonish is among them.
        members = _own(state.members)
        done = selection.compared | {*keys_of(selection.probed.X)}
        suspects = _without(_own(suspects), done)
        others = _without(members[most_dominant(members.F)], done | {*keys_of(suspects.X)})
        chosen = (suspects + others)[: min(max(n_due, len(suspects)), n)]
        selection.probed += chosen.detached()
        return chosen.designs()

    def _lead(self, state: State) -> float:
        """Return by how many times the others' range a member must lead to be repeated."""
        selection = self._selection
        # A run that has gone on from a log knows of earlier repeats only as compared designs.
        n_needless = max(len(selection.probed), len(selection.compared) - len(selection.refuted))
        is_early = state.budget.spent < noise.EARLY
        most = noise.MOST_NEEDLESS_EARLY if is_early else noise.MOST_NEEDLESS
        return noise.LEAD if n_needless < most else default.GAP

    def _most_doubtful(self, state: State) -> Batch:
        members = _without(_own(state.members), {*keys_of(state.pending.X)})
        doubt = np.array([self._selection.doubt.get(it, 0.0) for it in members.ids.tolist()])
        return members[(-doubt).argsort(kind="stable")]


def _own(batch: Batch) -> Batch:
    """Return the sound designs that this run has evaluated, and could recognise again."""
    return batch[(batch.ids > 0) & ~batch.failed() & ~np.isnan(batch.X).any(axis=1)]


def _without(batch: Batch, keys: set[bytes] | frozenset[bytes]) -> Batch:
    return batch[np.array([key not in keys for key in keys_of(batch.X)], bool)]
