"""The engine: designs are asked for and told, in any order and in any amounts."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pymoo_r2hca._checkpoint.parts import Part
from pymoo_r2hca._engine.archive import Archive
from pymoo_r2hca._engine.batch import Batch
from pymoo_r2hca._engine.budget import Budget, Failures, Generation
from pymoo_r2hca._engine.parts import Observer, Proposer, Selection, Start
from pymoo_r2hca._engine.seen import Seen
from pymoo_r2hca._engine.space import Space
from pymoo_r2hca._engine.state import Operators, Stage, State


def _as_it_is(batch: Batch) -> Batch:
    return batch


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
        "Engine.first_bounds": "first_bounds",
        "Engine.first_extent": "_first_extent",
        "Engine.bounds_changed": "bounds_changed",
        "Engine.token": "token",
    }
    space: Space
    empty: Batch  # It has no rows, and shows how many outputs a design has.
    proposer: Proposer
    selection: Selection = field(default_factory=Selection)
    start: Start = field(default_factory=Start)
    observers: list[Observer] = field(default_factory=list)
    seen: Seen | None = None
    archive: Archive | None = None  # If there is one, the best are taken from it.
    batch_is_generation: bool = False  # Otherwise a generation is `pop_size` children.
    weigh: Callable[[Batch], Batch] = _as_it_is  # It gives the violations to rank designs by.

    def __post_init__(self) -> None:
        self.members = self.pending = self.empty
        self.generation, self.failures = Generation(), Failures()
        self.n_asked = self._n_unasked = 0  # Ids count up, or down for designs not asked for.
        self.first_bounds = self.space.bounds  # The parts were chosen to suit these.
        self._first_extent, self.bounds_changed = self.space.extent(), False
        self.token = uuid.uuid4().hex  # It tells this run's ids from another's.

    def follow(self, problem: Any) -> None:
        """Take the problem's present bounds and options, which the user may have changed."""
        self.space.follow(problem)
        self.bounds_changed |= self.space.extent() != self._first_extent

    def state(
        self, stage: Stage, started: bool, batch_size: int, budget: Budget, operators: Operators
    ) -> State:
        # An archive holds each design once, whatever the operators allow.
        seen = self.seen if self.archive or operators.repeat_designs else None
        return State(
            **vars(stage), started=started, batch_size=batch_size, budget=budget,
            operators=operators, space=self.space, empty=self.empty, members=self.members,
            pending=self.pending, siblings=self.empty, seen=seen, judged=self._judged,
        )  # fmt: skip

    def _judged(self, batch: Batch) -> Batch:
        return self.selection.judged(self.weigh(batch))

    def ask(self, n: int, state: State) -> Batch:
        """At most `n` children. Fewer mean that no more new designs could be found."""
        if self.failures.only and state.operators.can_sample:  # Their children would fail too.
            return self.sample(n, state)
        if self.bounds_changed and state.members.is_numeric() and state.operators.can_sample:
            return self._ask_within_bounds(n, state)
        return self._hand_out(self.proposer.propose(state, n))

    def _ask_within_bounds(self, n: int, state: State) -> Batch:
        """Random designs make up for lost members, and for what parents outside bring forth."""
        inside = state.members[self.space.contains(state.members.X)]
        n_bred = n - n * max(state.pop_size - len(inside), 0) // (2 * state.pop_size)
        children = self.proposer.propose(state.replace(members=inside or state.members), n_bred)
        children = children[self.space.contains(children.X) & ~np.isnan(children.X).any(axis=1)]
        bred = self._hand_out(children)
        return bred + self.sample(n - len(bred), state) if len(bred) < n else bred

    def sample(self, n: int, state: State) -> Batch:
        """At most `n` new designs from the sampling."""
        sample = state.operators.sample
        return self._hand_out(state.seen.fill(self.space, n, sample) if state.seen else sample(n))

    def ask_batch(self, state: State) -> Batch:
        """The first designs or, after them, a batch of children, within the budget."""
        if len(first := self.start.designs(state)) or not state.started:
            self.generation.expect(len(first))
            return self._hand_out(first)
        children = self.ask(state.budget.allows(state.batch_size), state)
        self.generation.missing = state.batch_size - len(children) if len(children) else 0
        return children

    def expect(self, batch: Batch, state: State, ids: list[int] | None = None) -> Batch:
        """Note that these designs are being evaluated, under a log's `ids` if those are given."""
        if state.seen:
            state.seen.take(self.space, batch)
        batch = self.withdraw(batch)
        return self._hand_out(batch.replace(ids=np.array(ids)) if ids else batch)

    def _hand_out(self, batch: Batch) -> Batch:
        ids, new = batch.ids.copy(), (batch.ids == 0).nonzero()[0]
        ids[new] = np.arange(self.n_asked + 1, self.n_asked + 1 + len(new))
        batch, self.n_asked = batch.replace(ids=ids), self.n_asked + len(new)
        self.pending += batch
        return batch

    def withdraw(self, batch: Batch) -> Batch:
        """Stop waiting for these designs, and return them with their ids and origins.

        A design without an id is recognised by its value, since the user may tell a copy. One
        that is not pending comes back without an id.
        """
        pending, self.pending = self.pending, self.empty
        if batch.extras is pending.extras:
            return batch
        if not pending:
            return batch.replace(ids=np.zeros(len(batch), int))
        # Each pending design is matched once, although copies of an individual share its id.
        by_id = dict(zip(pending.ids.tolist(), range(len(pending)), strict=True))
        rows = np.array([by_id.pop(number, -1) for number in batch.ids.tolist()], int)
        if len(unknown := np.flatnonzero(batch.ids == 0)):
            left = list(by_id.values())
            by_key = dict(zip(self.space.keys(pending.X[left]), left, strict=True))
            by_key.pop(None, None)
            rows[unknown] = [by_key.pop(key, -1) for key in self.space.keys(batch.X[unknown])]
        known = rows >= 0
        self.pending = pending[np.delete(np.arange(len(pending)), rows[known])]
        ids = np.where(known, pending.ids[rows], 0)
        return batch.replace(ids=ids, origins=np.where(known, pending.origins[rows], ""))

    def tell(self, batch: Batch, state: State) -> None:
        """Take in evaluated designs, whether or not they were asked for."""
        self.count(batch, state)
        self.select(batch, state)

    def count(self, batch: Batch, state: State) -> None:
        """The first half of `tell`. It is apart because pymoo lets a subclass replace the other."""
        self.failures.add(batch)
        uncounted = self.selection.uncounted(len(batch))
        n = len(batch) - uncounted if uncounted else len(batch) + self.generation.missing
        self.generation.add(n, state.budget, state.started)

    def select(self, batch: Batch, state: State) -> None:
        """The second half of `tell`: choose the members, and let the parts observe the children."""
        children = self.withdraw(batch)
        if np.count_nonzero(unasked := children.ids <= 0):
            ids = np.where(unasked, -self._n_unasked - unasked.cumsum(), children.ids)
            children, self._n_unasked = children.replace(ids=ids), self._n_unasked + len(ids)
        members = self.members if state.started else self.empty
        if self.bounds_changed:
            members, children = self._within_bounds(members, children)
        state = state.replace(members=members, generation_over=self.generation.over)
        self.members = state.members = self.selection.select(state, children)
        if not len(children):
            return
        if state.seen:
            state.seen.take(self.space, children)
        for observer in (self.proposer, *self.observers):
            observer.observe(state, children)
        if self.archive:
            self.archive.add(children)

    def _within_bounds(self, members: Batch, children: Batch) -> tuple[Batch, Batch]:
        """The members and children inside the new bounds. If there is none, all go on breeding."""
        self._narrow_archive()
        old, new = self.space.contains(members.X), self.space.contains(children.X)
        if not new.any() and not old.any():
            return members, children
        self.set_aside(children[~new])
        return members[old], children[new]

    def narrow(self) -> bool:
        """Drop what lies outside changed bounds. False if no design at all is inside."""
        self._narrow_archive()
        inside = self.members[self.space.contains(self.members.X)]
        self.members = inside or self.members
        return bool(len(inside) or (self.archive and len(self.archive.front)))

    def _narrow_archive(self) -> None:
        if self.archive and self.space.outside(self.archive.batch.X).any():
            inside = self.space.contains(self.archive.batch.X)
            self.archive.aside += self.archive.batch[~inside]
            self.archive.keep(inside)

    def set_aside(self, batch: Batch) -> None:
        """Take in evaluations that can be in no result. Only models learn from them."""
        if self.seen and len(batch):
            self.seen.take(self.space, batch)
        if self.archive:
            self.archive.aside += batch

    def take_back(self, ids: np.ndarray) -> None:
        """Forget that these designs failed, since it was not their fault."""
        self.failures.count -= len(ids)
        self.generation.children -= len(ids)
        self.members = self.members[~np.isin(self.members.ids, ids)] or self.members
        if self.archive:
            self.archive.keep(~np.isin(self.archive.batch.ids, ids))
