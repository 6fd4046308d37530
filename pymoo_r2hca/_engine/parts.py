"""The kinds of part that an engine is assembled from."""

from pymoo_r2hca._checkpoint.parts import Part
from pymoo_r2hca._engine.batch import Batch
from pymoo_r2hca._engine.state import State


class Observer(Part):
    """Hears of every evaluation."""

    def observe(self, state: State, children: Batch) -> None:
        """Take note of evaluated designs. `state.members` are the survivors, chosen just now."""


class Proposer(Observer):
    """One way of making children. It observes all children, whoever made them."""

    name = ""  # It marks its children's origin, so it must be unique and hold no "/".
    handicap = 1.0  # How many times as successful as another it must be to get as many children.

    def propose(self, state: State, n: int) -> Batch:
        """At most `n` new designs."""
        raise NotImplementedError

    def limits(self, state: State) -> tuple[float, float]:
        """The least and the greatest share of the children that it should make now."""
        return 0.0, 1.0

    def population(self, state: State) -> Batch:
        """The population in which its children's success is measured."""
        return state.members


class Start(Part):
    """Makes the first designs. This one takes them from the algorithm's sampling."""

    has_warm_start = False  # Whether the sampling's evaluated designs are still to be told.

    def designs(self, state: State) -> Batch:
        """The designs to evaluate before any child, or none if the start is over."""
        if state.started:
            return state.empty
        first = self.initial(state)
        if state.seen is None or not state.operators.can_sample:
            return first
        return state.seen.take(state.space, first) or first

    def initial(self, state: State) -> Batch:
        return state.operators.initial(state.budget)


class Selection(Part):
    """Chooses the next members. This one lets the survival choose among members and children."""

    def select(self, state: State, children: Batch) -> Batch:
        members = state.members
        n_parents = len(members) or len(children)
        return state.operators.survivors(members + children, n_parents) if children else members

    def judged(self, batch: Batch) -> Batch:
        """Candidates of the last selection, with the objectives by which they were judged."""
        return batch

    def waiting(self) -> Batch | None:
        """Evaluated designs that may be among the best, but have yet to be offered a place."""
        return None

    def uncounted(self, n: int) -> int:
        """How many of `n` children that are now told do not count towards the generation."""
        return 0
