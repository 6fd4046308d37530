"""The engine: designs are asked for and told, in any order and in any amounts."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pymoo_r2hca._checkpoint import Part
from pymoo_r2hca._problem.rules import RuledSpace
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._search.batch import Archive, Batch, on_common_scale
from pymoo_r2hca._search.parts import (
    Budget,
    Failures,
    Generation,
    Operators,
    Proposer,
    Selection,
    Stage,
    Start,
    State,
)
from pymoo_r2hca._search.seen import Seen

_MOST_PENDING = 50_000  # Of designs that were asked for and never told, older ones are forgotten.


@dataclass(eq=False)
class Engine(Part):
    """Owns the members and the pending designs, and counts generations and failures.

    An algorithm is a choice of the parts below. Each call takes a fresh `state()`, which brings
    whatever the user may change during a run.
    """

    stored = {
        "Engine.empty": "empty",
        "Engine.members": "members",
        "Engine.pending": "pending",
        "Engine.n_asked": "n_asked",
        "Engine.n_unasked": "_n_unasked",
        "Engine.has_taken_over": "has_taken_over",
        "Engine.token": "token",
    }
    space: Space
    empty: Batch  # It has no rows, and shows how many outputs a design has.
    proposer: Proposer
    selection: Selection = field(default_factory=Selection)
    start: Start = field(default_factory=Start)
    seen: Seen | None = None
    # With an archive, the best designs are taken from it, and each batch is a generation.
    archive: Archive | None = None

    def __post_init__(self) -> None:
        self.members = self.pending = self.empty
        self.generation = Generation()
        self.failures = Failures()
        self.n_asked = self._n_unasked = 0  # Ids count up, or down for designs not asked for.
        self.has_taken_over = False  # Whether the problem has changed during the run.
        self.token = uuid.uuid4().hex  # It tells this run's ids from another's.

    def state(
        self, stage: Stage, started: bool, batch_size: int, budget: Budget, operators: Operators
    ) -> State:
        """Return all that the parts may know during one call of `ask` or `tell`."""
        self.generation.size = batch_size if self.archive else stage.pop_size
        # An archive holds each design once, whatever the operators allow.
        seen = self.seen if self.seen and (self.archive or operators.may_repeat) else None
        return State(
            **vars(stage), started=started, batch_size=batch_size, budget=budget,
            operators=operators, space=self.space, empty=self.empty, members=self.members,
            pending=self.pending, siblings=self.empty, seen=seen, judged=self._judged,
            is_noisy=self.selection.is_noisy, deviations=self.selection.deviations,
        )  # fmt: skip

    def rescale(self, batch: Batch) -> Batch:
        """Return the batch with the objectives and violations by which its designs are ranked."""
        return on_common_scale(batch) if isinstance(self.space, RuledSpace) else batch

    def _judged(self, batch: Batch) -> Batch:
        """Return the batch as it is ranked: rescaled, and with estimates if there is noise."""
        return self.rescale(self.selection.judged(batch))

    def kept(self) -> Batch:
        """Return the evaluated designs that may be in a result."""
        return self.archive.batch if self.archive else self.members

    def candidates(self) -> Batch:
        """Return the designs among which the best are, with estimates if there is noise."""
        archive = self.archive
        if archive and self.selection.is_noisy:
            told = archive.batch
            return self._judged(told[told.distinct(np.arange(len(told)))])
        if archive and len(archive.front):
            return archive.batch[archive.front]
        return self.rescale(self.members)

    def ask(self, state: State, n: int) -> Batch:
        """Return the first designs, however many those are, and later up to `n` children.

        There are fewer if the budget ends, or if no more new designs could be found.
        """
        first = self.start.designs(state)
        if first:
            if not self.pending:
                self.generation.end_after(len(first))
            return self._hand_out(first)
        n_wanted = n
        n = state.budget.allows(n)
        # Children are sampled at random while there are only failures, or too few members to breed
        # from. That happens while the first designs are out, and after the bounds have shrunk.
        is_filling = self.has_taken_over or (self.pending and state.generation <= 1)
        are_few = is_filling and 2 * len(self.members) < state.pop_size and not self.archive
        sample = state.operators.sample
        if state.operators.can_sample and (are_few or self.failures.only):
            children = state.seen.fill(self.space, n, sample) if state.seen else sample(n)
        else:
            children = self.proposer.propose(state, n) if state.started else self.empty
        self.generation.missing = n_wanted - len(children) if children else 0
        return self._hand_out(children)

    def expect(self, batch: Batch, state: State, ids: list[int] | None = None) -> Batch:
        """Note that these designs are being evaluated, under a log's `ids` if those are given."""
        if state.seen:
            state.seen.take(self.space, batch)
        batch = self.withdraw(batch)
        return self._hand_out(batch.replace(ids=np.array(ids)) if ids else batch)

    def _hand_out(self, batch: Batch) -> Batch:
        """Give ids to the designs that have none, and note them all as pending."""
        is_new = batch.ids == 0
        batch = batch.replace(ids=batch.ids + is_new * (self.n_asked + is_new.cumsum()))
        self.n_asked += int(is_new.sum())
        if len(self.pending) > _MOST_PENDING:
            self.pending = self.pending[-_MOST_PENDING // 2 :]
        self.pending += batch
        return batch

    def withdraw(self, batch: Batch) -> Batch:
        """Stop waiting for these designs, and return them with their ids and origins.

        A design without an id is recognised by its value, since the user may tell a copy. One
        that is not pending comes back without an id.
        """
        pending = self.pending
        self.pending = self.empty
        if batch.extras is pending.extras:  # It is the whole pending batch, as it was handed out.
            return batch
        if not pending:
            return batch.replace(ids=np.zeros(len(batch), int))
        # Each pending design is matched once, although copies of an individual share its id.
        by_id = dict(zip(pending.ids.tolist(), range(len(pending)), strict=True))
        rows = np.array([by_id.pop(number, -1) for number in batch.ids.tolist()], int)
        unknown = np.flatnonzero(batch.ids == 0)
        if len(unknown):
            left = list(by_id.values())
            by_key = dict(zip(self.space.keys(pending.X[left]), left, strict=True))
            by_key.pop(None, None)
            rows[unknown] = [by_key.pop(key, -1) for key in self.space.keys(batch.X[unknown])]
        known = rows >= 0
        self.pending = pending[np.delete(np.arange(len(pending)), rows[known])]
        ids = np.where(known, pending.ids[rows], 0)
        return batch.replace(ids=ids, origins=np.where(known, pending.origins[rows], ""))

    def tell(self, state: State, batch: Batch) -> None:
        """Take in evaluated designs, whether or not they were asked for."""
        self.count(state, batch)
        self.select(state, batch)

    def count(self, state: State, batch: Batch, is_last: bool = False) -> None:
        """Count evaluated designs. This is half of `tell`, as a subclass may replace the other.

        An empty batch ends the generation only if it `is_last` in the run.
        """
        if not batch:
            self.generation.over = is_last
            return
        self.failures.add(batch)
        # BCE-IBEA evaluates extra designs, which do not count. Children that could not be bred do.
        n = len(batch) - self.selection.uncounted(len(batch))
        if n == len(batch):
            n += self.generation.missing
        self.generation.add(n, state.budget, state.started)

    def select(self, state: State, batch: Batch) -> None:
        """Choose the next members, and let the proposers observe the children."""
        are_as_asked = batch.X is self.pending.X
        children = self.withdraw(batch)
        unasked = children.ids <= 0
        if unasked.any():
            ids = np.where(unasked, -self._n_unasked - unasked.cumsum(), children.ids)
            children = children.replace(ids=ids)
            self._n_unasked += int(unasked.sum())
        members = self.members if state.started else self.empty
        if self.has_taken_over:  # Some may have been asked for under the old bounds.
            children = self._inside(children)
        state = state.replace(members=members, generation_over=self.generation.over)
        self.members = state.members = self.selection.select(state, children)
        if not children:
            return
        if state.seen and not are_as_asked:
            state.seen.take(self.space, children)
        self.proposer.observe(state, children)
        if self.archive:
            self.archive.add(children)
            glitches = np.isin(self.archive.batch.ids, self.selection.refuted)
            if glitches.any():
                self.archive.keep(~glitches)

    def exclude(self, batch: Batch) -> None:
        """Take in evaluations that may be in no result, such as those outside the bounds."""
        if self.seen and batch:
            self.seen.take(self.space, batch)
        if self.archive:
            self.archive.excluded += batch

    def refund(self, ids: np.ndarray) -> None:
        """Forget that these designs failed, since a broken worker was the cause."""
        self.failures.count -= len(ids)
        self.generation.children -= len(ids)
        self.members = self.members[~np.isin(self.members.ids, ids)] or self.members
        if self.archive:
            self.archive.keep(~np.isin(self.archive.batch.ids, ids))

    # Following what the user changes during a run.

    def replace_members(self, members: Batch) -> None:
        """Take the members as a callback or a subclass has left them."""
        self.members = members

    def take_over(self, old: "Engine", convert: Callable[[Batch], Batch]) -> None:
        """Go on from an engine that no longer fits the problem, with its designs and its counts.

        `convert` encodes one of its batches for this engine. What its parts have learnt is lost.
        """
        self.has_taken_over = True
        self.generation, self.failures = old.generation, old.failures
        self.token, self.n_asked, self._n_unasked = old.token, old.n_asked, old._n_unasked
        self.pending = self.empty.of(convert(old.pending.designs()).X).replace(ids=old.pending.ids)
        members = convert(old.members)
        # pymoo needs some member, so if the new bounds leave none, it gets one without values.
        bounds = members.X if self.space.bounds is None else self.space.bounds
        self.members = members[self._contains(members)] or self.empty.of(bounds[:1])
        if self.archive and old.archive and self.empty.counts() == old.empty.counts():
            kept = convert(old.archive.batch)
            if self.seen:
                self.seen.take(self.space, kept)
            self.exclude(convert(old.archive.excluded))
            self.archive.add(self._inside(kept))

    def _contains(self, batch: Batch) -> np.ndarray:
        is_encoded = ~np.isnan(batch.X).any(axis=1)  # The user's own operators may need no numbers.
        return self.space.contains(batch.X) & (is_encoded | (self.space.bounds is None))

    def _inside(self, batch: Batch) -> Batch:
        """Return the designs that are within the bounds, and set the others aside."""
        inside = self._contains(batch)
        self.exclude(batch[~inside])
        return batch[inside]

    def skip_ids(self, last: int) -> None:
        """Give new designs higher ids than `last`, since an earlier call has used the others."""
        self.n_asked = last
