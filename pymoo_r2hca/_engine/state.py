"""What the engine's parts may know, and the interfaces that they implement or are given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, TypedDict

import numpy as np

from pymoo_r2hca._engine.batch import Batch
from pymoo_r2hca._engine.budget import Budget
from pymoo_r2hca._engine.seen import Seen
from pymoo_r2hca._engine.space import Space


class ScaleMemory(TypedDict, total=False):
    """What the objectives' scale keeps from one generation to the next."""

    r2hca_anchors: np.ndarray
    r2hca_tails: np.ndarray | None


@dataclass
class Stage:
    """Where a run stands. This is all that a choice of survivors may depend on, besides F.

    Attributes:
        progress: Gives the share of the run that is over, from 0 to 1.
        seed: Gives the seed of the run's ray directions.
        memory: None if there is no run, as when an archive is truncated.
        settings: The algorithm's settings that its survival has asked for by name.
    """

    rng: np.random.Generator
    pop_size: int
    generation: int
    progress: Callable[[], float]
    seed: Callable[[], int]
    memory: ScaleMemory | None
    settings: Mapping[str, float]


class Parents(Protocol):
    """A way of choosing parents."""

    def rows(self, members: Batch, n: int, n_parents: int, stage: Stage) -> np.ndarray:
        """The rows of `members` for `n` matings, as an n×n_parents array."""


class Operators(Protocol):
    """The algorithm's sampling, mating, repair and test for duplicates, be they ours or the user's.

    No method returns more designs than it is asked for, and any may return fewer.
    """

    @property
    def can_sample(self) -> bool:
        """False if the sampling is a list of designs."""

    @property
    def samples_uniformly(self) -> bool: ...

    @property
    def are_defaults(self) -> bool:
        """Whether we chose crossover and mutation. A user's may keep rules that bounds do not."""

    @property
    def repeat_designs(self) -> bool:
        """Whether children often repeat earlier designs, although the user wants no repeats."""

    def initial(self, budget: Budget) -> Batch:
        """The first population, without the unevaluated designs that the budget does not allow."""

    def given(self) -> Batch:
        """The unevaluated designs of a sampling that is a list, repaired."""

    def sample(self, n: int) -> Batch: ...

    def mate(
        self, members: Batch, n: int, siblings: Batch | None = None, parents: Parents | None = None
    ) -> Batch:
        """Children by the whole mating, of which none repeats a member or a sibling."""

    def select(self, members: Batch, n: int) -> np.ndarray:
        """The designs of `n` members that the selection has chosen as first parents."""

    def mutate(self, X: np.ndarray) -> Batch:
        """Mutants of these designs. Of named variables, only real and integer ones change."""

    def repair(self, designs: Batch) -> Batch: ...

    def unique(self, designs: Batch, *known: Batch) -> Batch:
        """The designs that repeat neither each other nor a known one."""

    def current(self, batch: Batch) -> Batch:
        """A batch that a part has kept, with whatever the user has changed in it since."""

    def copies(self, batch: Batch) -> Batch:
        """The same designs, to be evaluated again."""

    def stand_ins(self, batch: Batch) -> Batch:
        """Copies of designs, through which a user's operator sees this batch's own values."""


class Survival(Protocol):
    """The algorithm's survival, be it ours or the user's."""

    def survivors(self, candidates: Batch, n_parents: int, F: np.ndarray | None = None) -> Batch:
        """At most `pop_size` candidates, labelled. They are judged by `F`, if that is given.

        The first `n_parents` candidates are the members.
        """

    def ref_point(self, n_obj: int) -> float | None:
        """The reference point in scaled space, if the user has chosen one."""


@dataclass
class Context(Stage):
    """What the engine is given with each call, since the user may change it at any time.

    Attributes:
        started: Whether the first designs have been told.
        batch_size: How many children the algorithm asks for at once.
    """

    started: bool
    batch_size: int
    budget: Budget
    operators: Operators
    survival: Survival


@dataclass
class State(Context):
    """The context together with what the engine owns. Parts read it and do not change it.

    Attributes:
        empty: A batch without rows. `empty.of(X)` makes one of new designs.
        pending: The designs that have been handed out and not yet told.
        seen: The memory of designs, or None if repeats are allowed or too rare to matter.
        judged: Gives a batch with the objectives by which selection has judged it.
        generation_over: Whether the last designs that were told have ended a generation.
        siblings: The children that other proposers have already made for this batch.
        share: The share of all children that the portfolio means this proposer to make.
    """

    space: Space
    empty: Batch
    members: Batch
    pending: Batch
    seen: Seen | None
    judged: Callable[[Batch], Batch]
    generation_over: bool
    siblings: Batch
    share: float = 1.0

    def replace(self, **changes: Any) -> "State":
        return State(**vars(self) | changes)
