"""The engine: designs are asked for and told, in any order and in any amounts."""

from collections.abc import Sequence

import numpy as np

from pymoo_r2hca._engine.archive import Archive
from pymoo_r2hca._engine.batch import Batch
from pymoo_r2hca._engine.budget import Failures, Generation
from pymoo_r2hca._engine.parts import Observer, Proposer, Selection, Start
from pymoo_r2hca._engine.seen import Seen
from pymoo_r2hca._engine.space import Space
from pymoo_r2hca._engine.state import Context, State


class Engine:
    """Owns the members and the pending designs, and counts generations and failures.

    An algorithm is a choice of the parts below. What the user may change during a run comes with
    each call, as a `Context`.

    Args:
        empty: A batch without rows, which shows how many outputs a design has.
        proposer: Makes the children.
        selection: Chooses the members.
        start: Makes the first designs.
        seen: Remembers designs, so that they are not proposed again.
        archive: Keeps every evaluation. The best are then taken from it, and not from the members.
        observers: Hear of every evaluation, after the proposer.
        batch_is_generation: Otherwise a generation is `pop_size` children.

    Attributes:
        pending: The designs that have been handed out and not yet told, oldest first.
        n_asked: The last id that was handed out. Designs that are told unasked get negative ones.
    """

    def __init__(
        self,
        space: Space,
        empty: Batch,
        proposer: Proposer,
        selection: Selection | None = None,
        start: Start | None = None,
        seen: Seen | None = None,
        archive: Archive | None = None,
        observers: Sequence[Observer] = (),
        batch_is_generation: bool = False,
    ) -> None:
        self.space, self.proposer, self.observers = space, proposer, list(observers)
        self.selection, self.start = selection or Selection(), start or Start()
        self.seen, self.archive, self._batch_is_generation = seen, archive, batch_is_generation
        self.members = self.pending = self.empty = empty
        self.generation, self.failures = Generation(), Failures()
        self.n_asked = self._n_unasked = 0

    def state(self, context: Context) -> State:
        # An archive holds each design once, whatever the operators allow.
        remember = self.seen is not None and (self.archive or context.operators.repeat_designs)
        return State(
            **vars(context), space=self.space, empty=self.empty, members=self.members,
            pending=self.pending, seen=self.seen if remember else None,
            judged=self.selection.judged, generation_over=self.generation.over, siblings=self.empty,
        )  # fmt: skip

    def generation_size(self, context: Context) -> int:
        return context.batch_size if self._batch_is_generation else context.pop_size

    def ask(self, n: int, context: Context) -> Batch:
        """At most `n` children. Fewer mean that no more new designs could be found."""
        if self.failures.only and context.operators.can_sample:  # Their children would fail too.
            return self.sample(n, context)
        return self._hand_out(self.proposer.propose(self.state(context), n))

    def sample(self, n: int, context: Context) -> Batch:
        """At most `n` new designs from the sampling."""
        seen, sample = self.state(context).seen, context.operators.sample
        return self._hand_out(seen.fill(self.space, n, sample) if seen else sample(n))

    def ask_batch(self, context: Context) -> Batch:
        """The first designs or, after them, a batch of children, within the budget."""
        if len(first := self.start.designs(self.state(context))) or not context.started:
            self.expect_first(len(first), context)
            return self._hand_out(first)
        children = self.ask(context.budget.allows(context.batch_size), context)
        self.generation.missing = context.batch_size - len(children) if len(children) else 0
        return children

    def expect_first(self, n: int, context: Context) -> None:
        """Let the next `n` designs that are told make up a generation."""
        self.generation.children = self.generation_size(context) - n

    def expect(self, batch: Batch, context: Context) -> Batch:
        """Note that these designs are being evaluated, although others may have made them."""
        if seen := self.state(context).seen:
            seen.take(self.space, batch)
        return self._hand_out(self.withdraw(batch))

    def _hand_out(self, batch: Batch) -> Batch:
        new = batch.ids <= 0
        batch = batch.replace(ids=np.where(new, self.n_asked + new.cumsum(), batch.ids))
        self.n_asked += int(np.count_nonzero(new))
        self.pending += batch
        return batch

    def withdraw(self, batch: Batch) -> Batch:
        """Stop waiting for these designs, and return them with their ids, origins and notes.

        A design without an id is recognised by its value, since the user may tell a copy.
        """
        pending = self.pending
        if batch.extras is pending.extras or not len(pending):
            self.pending = self.empty
            return batch
        rows, left = pending.rows_of(batch.ids), np.ones(len(pending), bool)
        left[rows[rows >= 0]] = False
        if len(unknown := np.flatnonzero(batch.ids == 0)) and left.any():
            waiting: dict[bytes | None, list[int]] = {}
            keys = self.space.keys(pending.X[left])
            for row, key in zip(np.flatnonzero(left).tolist(), keys, strict=True):
                waiting.setdefault(key, []).append(row)
            for i, key in zip(unknown, self.space.keys(batch.X[unknown]), strict=True):
                if key is not None and waiting.get(key):
                    rows[i] = waiting[key].pop(0)
                    left[rows[i]] = False
        known, self.pending = rows >= 0, pending[left]
        for told, asked in zip(batch.extras[known], pending.extras[rows[known]], strict=True):
            told.note = asked.note
        ids = np.where(known, pending.ids[rows], batch.ids)
        return batch.replace(ids=ids, origins=np.where(known, pending.origins[rows], batch.origins))

    def tell(self, batch: Batch, context: Context) -> None:
        """Take in evaluated designs, whether or not they were asked for."""
        self.select(self.receive(batch, context), context)

    def receive(self, batch: Batch, context: Context) -> Batch:
        """The first half of `tell`: count the designs. pymoo lets a subclass replace the second."""
        self.failures.add(batch)
        uncounted = self.selection.uncounted(len(batch))
        n = len(batch) - uncounted if uncounted else len(batch) + self.generation.missing
        self.generation.add(n, self.generation_size(context), context.budget, context.started)
        return self.withdraw(batch)

    def select(self, children: Batch, context: Context) -> None:
        """The second half of `tell`: choose the members, and let the parts observe the children."""
        if not children.ids.all():
            unasked = children.ids == 0
            ids = np.where(unasked, -self._n_unasked - unasked.cumsum(), children.ids)
            children = children.replace(ids=ids)
            self._n_unasked += len(children)
        if not context.started:  # pymoo has put the first designs in their place.
            self.members = self.empty
        state = self.state(context)
        self.members = state.members = self.selection.select(state, children)
        if not len(children):
            return
        if state.seen:
            state.seen.take(self.space, children)
        for observer in (self.proposer, *self.observers):
            observer.observe(state, children)
        if self.archive:
            self.archive.add(children)

    def best(self, context: Context) -> Batch:
        """The feasible designs that none dominates, or else the least infeasible one, or none."""
        if self.archive and len(self.archive.front):
            return self.archive.batch[self.archive.front]
        return (self.members + self.selection.waiting(self.state(context))).best()
