"""The kinds of part that an engine is assembled from, and what they are given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypedDict

import numpy as np

from pymoo_r2hca._checkpoint import Part
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.seen import Seen, Source


class Budget(NamedTuple):
    """The evaluations that a run has spent, and its limits on them."""

    spent: int
    limits: list[int]  # Every `n_eval` limit that the termination holds.
    share: Callable[[], float]  # Gives the share of the run's limit that is spent, or 0.

    def allows(self, n: int) -> int:
        """Return `n`, or fewer if the next limit would be passed."""
        return min([n, *(limit - self.spent for limit in self.limits if limit > self.spent)])


@dataclass
class Generation(Part):
    """Counts the children of a generation, which ends at its `size` or at an `n_eval` limit.

    Children may be told in batches of any size. The first generation is the whole first population.
    """

    stored = {
        "Generation.children": "children",
        "Generation.over": "over",
        "Generation.missing": "missing",
        "Generation.began": "began",
        "Generation.size": "size",
    }
    children: int = 0  # Those that count towards the present generation so far.
    over: bool = True
    missing: int = 0  # Children that could not be found. They count, or a generation might not end.
    began: int = 0  # The evaluations that had been spent when it began.
    size: int = 1

    def end_after(self, n: int) -> None:
        """Let the next `n` designs that are told make up a generation."""
        self.children = self.size - n

    def add(self, n: int, budget: Budget, started: bool) -> None:
        self.children = self.children + n
        self.missing = 0
        at_limit = any(self.began < limit <= budget.spent for limit in budget.limits)
        self.over = self.children >= self.size or at_limit
        if self.children >= self.size:
            self.children = self.children % self.size if started else 0
        if self.over:
            self.began = budget.spent


@dataclass
class Failures(Part):
    """Counts the evaluations that gave NaN or infinity. `only` is true until one succeeds."""

    stored = {"Failures.count": "count", "Failures.only": "only", "Failures.streak": "streak"}
    count: int = 0
    only: bool = True
    streak: int = 0  # The latest ones in a row, since a known design was last seen to work.

    def add(self, batch: Batch) -> None:
        sound = np.flatnonzero(~batch.failed())
        self.count += len(batch) - len(sound)
        self.only &= not len(sound)
        self.streak = len(batch) - 1 - int(sound[-1]) if len(sound) else self.streak + len(batch)

    def forget_streak(self, n_untold: int) -> None:
        """Begin a new streak after these last failures, since a known design has been tried."""
        self.streak = -n_untold

    def explanation(self) -> str:
        return (
            f"No finite value was found: all {self.count} evaluations returned NaN or "
            "infinity. Check the simulator, and the variables' bounds."
        )


Choice = tuple[np.ndarray, np.ndarray, np.ndarray]  # The rows that survive, with rank and crowding.


class ScaleMemory(TypedDict, total=False):
    """What the objectives' scale keeps from one generation to the next."""

    r2hca_anchors: np.ndarray
    r2hca_tails: np.ndarray | None
    r2hca_goals: "ScaleMemory"  # The same for the designs within the goals.


@dataclass
class Stage:
    """Where a run stands. This is all that a selection knows, besides the designs themselves."""

    rng: np.random.Generator
    pop_size: int
    generation: int
    constrained: bool  # Whether the problem has constraints.
    progress: Callable[[], float]  # Gives the share of the run that is over, from 0 to 1.
    seed: Callable[[], int]  # Gives the seed of the run's ray directions.
    memory: ScaleMemory | None  # None if there is no run, as when an archive is truncated.
    settings: Mapping[str, float]  # Those of the algorithm that its survival asks for by name.
    goals: np.ndarray | None  # A row of F, which is infinite where the user has no opinion.


class Operators(Protocol):
    """The algorithm's pymoo operators, as the parts use them. Each may give too few designs."""

    can_sample: bool  # This is false if the sampling is a list of designs.
    samples_uniformly: bool
    is_default_sampling: bool

    @property
    def are_defaults(self) -> bool:
        """Whether crossover and mutation are ours. A user's may keep rules that bounds omit."""

    @property
    def may_repeat(self) -> bool:
        """Whether children often repeat known designs, although the user wants no repeats."""

    def initial(self, budget: Budget, sample: Source | None = None) -> Batch:
        """Return the first population, with no more new designs than the budget allows.

        Those that a warm start does not supply come from `sample`, or else from the sampling.
        """

    def given(self) -> Batch:
        """Return the unevaluated designs of a sampling that is a list, repaired."""

    def sample(self, n: int) -> Batch: ...

    def mate(self, members: Batch, n: int, siblings: Batch, selection: object = None) -> Batch:
        """Return children by the whole mating, of which none repeats a member or a sibling."""

    def vary(self, members: Batch, n: int) -> np.ndarray:
        """Return rows by the default selection, crossover and mutation, without any repair."""

    def parents(self, members: Batch, n: int, n_parents: int) -> np.ndarray:
        """Return the rows that the selection chooses for `n` matings, as n_parents×n×d."""

    def designs(self, X: np.ndarray) -> Batch:
        """Return any rows within the bounds as designs: rounded, repaired, and only if allowed."""

    def unique(self, designs: Batch, *known: Batch) -> Batch:
        """Return the designs that repeat neither each other nor a known one."""

    def survivors(self, candidates: Batch, n_parents: int, stage: Stage | None = None) -> Batch:
        """Return the next members. The first `n_parents` candidates are the present ones.

        A `stage` takes the place of the run's, to choose a population of another size.
        """

    def ranked(self, members: Batch, rank: np.ndarray, crowding: np.ndarray) -> Batch:
        """Return members with this rank and crowding, which their individuals get too."""

    def ref_point(self) -> float | None:
        """Return the survival's reference point in scaled space, if the user has chosen one."""

    def current(self, batch: Batch) -> Batch:
        """Return a batch that a part has kept, with whatever the user has changed in it since."""


@dataclass
class State(Stage):
    """The run as it is during one call of the engine. The user may change it between calls."""

    started: bool  # Whether the first designs have been told.
    batch_size: int
    budget: Budget
    operators: Operators
    space: Space
    empty: Batch  # It has no rows. `empty.of(X)` makes a batch of new designs.
    members: Batch
    pending: Batch  # The designs that have been handed out and not yet told.
    siblings: Batch  # The children that other proposers have already made for this batch.
    seen: Seen | None  # None if repeats are allowed, or too rare to matter.
    judged: Callable[[Batch], Batch]  # Gives children the values by which they were selected.
    is_noisy: bool  # Whether those are estimates.
    deviations: np.ndarray | float  # The noise of one reading, in each objective.
    generation_over: bool = False  # Whether the designs that are being told end a generation.
    share: float = 1.0  # The share of all children that a portfolio means this proposer to make.

    def replace(self, **changes: Any) -> "State":
        return State(*(vars(self) | changes).values())


class Proposer(Part):
    """One way of making children."""

    handicap = 1.0  # How many times as successful as another it must be to get as many children.
    name: str  # It marks its children's origin. By default it is the name of the class.

    def __init_subclass__(cls) -> None:
        cls.name = cls.__name__

    def propose(self, state: State, n: int) -> Batch:
        """Return at most `n` new designs."""
        raise NotImplementedError

    def observe(self, state: State, children: Batch) -> None:
        """Take note of evaluated designs, whoever made them. `state.members` are the survivors."""

    def limits(self, state: State) -> tuple[float, float]:
        """Return the least and the greatest share of the children that it should make now."""
        return 0.0, 1.0

    def population(self, state: State) -> Batch:
        """Return the population in which its children's success is measured."""
        return state.members


class Start(Part):
    """Makes the first designs. This one takes them from the algorithm's sampling."""

    def take_warm_start(self) -> bool:
        """Return whether old data are to be told now, and not handed out. That is true once."""
        return False

    def designs(self, state: State) -> Batch:
        """Return the designs to evaluate before any child, or none if the start is over."""
        if state.started or (state.pending and state.operators.can_sample):
            return state.empty
        first = self.initial(state)
        if state.seen is None or not state.operators.can_sample:
            return first
        return state.seen.take(state.space, first) or first

    def initial(self, state: State) -> Batch:
        return state.operators.initial(state.budget)


class Spread(Part):
    """Decides what a good set of members is. This one leaves that to the algorithm's survival."""

    def survivors(self, state: State, candidates: Batch, n_parents: int) -> Batch:
        """Return the next members. The first `n_parents` candidates are the present ones."""
        return state.operators.survivors(candidates, n_parents)

    def best(self, batch: Batch) -> Batch:
        """Return the designs of this batch that belong in a result."""
        return batch.best()

    def forget(self) -> None:
        """Drop all that was learnt from earlier values, since some of those were wrong."""

    def centre_ids(self) -> list[int] | None:
        """Return the id of one design in each region so far, or None if no regions are sought."""
        return None

    def recall(self, centres: Batch) -> None:
        """Take these designs as the regions' centres, since an earlier call has found them."""


class Selection(Part):
    """Chooses the next members. This one lets its `spread` choose among members and children."""

    spread = Spread()
    refuted = np.zeros(0, int)  # The ids of evaluations that repeats have shown to be glitches.
    deviations: np.ndarray | float = 0.0  # The noise of one reading, in each objective.

    @property
    def is_noisy(self) -> bool:
        """Whether the members carry estimates in place of their readings."""
        return False

    def believe(self, members: Batch) -> None:
        """Take the members' values as true and forget all others, since the user has set them."""
        self.spread.forget()

    def recalled(self, members: Batch) -> Batch:
        """Return the members with any means of repeats that a checkpoint before format 4 kept."""
        return members

    def unconfirmed(self, members: Batch) -> Batch:
        """Return the members that are not to be believed until they have been repeated."""
        return members[:0]

    def select(self, state: State, children: Batch) -> Batch:
        members = state.members
        n_parents = len(members) or len(children)
        return self.spread.survivors(state, members + children, n_parents) if children else members

    def judged(self, batch: Batch) -> Batch:
        """Return evaluated designs with the values by which they are judged."""
        return batch

    def waiting(self) -> Batch | None:
        """Return evaluated designs that may be among the best, but have not yet competed."""
        return None

    def uncounted(self, n: int) -> int:
        """Return how many of `n` children that are now told do not count towards the generation."""
        return 0


# It chooses survivors, given finite F, the number to keep, and the number of rows that are parents.
Chooser = Callable[[np.ndarray, int, int, Stage], Choice]


def choose_feasible_first(
    choose: Chooser, batch: Batch, n_survive: int, n_parents: int, stage: Stage
) -> Choice:
    """Let `choose` pick among the feasible rows. If they are too few, others rank behind them."""
    feasible, infeasible, failed = batch.by_feasibility()
    rows = feasible[:0]
    rank = feasible[:0]
    crowding = np.zeros(0)
    if len(feasible) and n_survive:
        F = batch.F if len(feasible) == len(batch) else batch.F[feasible]
        n_parents = int(feasible.searchsorted(n_parents))
        rows, rank, crowding = choose(F, min(n_survive, len(F)), n_parents, stage)
        rows = feasible[rows]
    if len(rows) < n_survive:
        # The newest failures stay, so that a population of nothing else keeps moving.
        rest = np.concatenate([infeasible, failed[::-1]])[: n_survive - len(rows)]
        rows = np.concatenate([rows, rest])
        rank = np.concatenate([rank, rank.max(initial=-1) + 1 + np.arange(len(rest))])
        crowding = np.concatenate([crowding, np.zeros(len(rest))])
    return rows, rank, crowding
