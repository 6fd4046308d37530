"""What the engine's parts are given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, TypedDict

import numpy as np

from pymoo_r2hca._engine.batch import Batch
from pymoo_r2hca._engine.budget import Budget
from pymoo_r2hca._engine.seen import Seen, Source
from pymoo_r2hca._engine.space import Space

Choice = tuple[np.ndarray, np.ndarray, np.ndarray]  # The rows that survive, with rank and crowding.


class ScaleMemory(TypedDict, total=False):
    """What the objectives' scale keeps from one generation to the next."""

    r2hca_anchors: np.ndarray
    r2hca_tails: np.ndarray | None
    r2hca_goals: "ScaleMemory"  # The same for the designs within the goals.


@dataclass
class Stage:
    """Where a run stands: all that a choice of parents or survivors knows besides the members."""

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
    """The algorithm's operators, ours or the user's. Any may give fewer designs than asked."""

    can_sample: bool  # False if the sampling is a list of designs.
    samples_uniformly: bool
    is_default_sampling: bool
    are_defaults: bool  # A user's crossover and mutation may keep rules that bounds do not show.
    repeat_designs: bool  # Whether children often repeat designs, although the user wants none.

    def initial(self, budget: Budget, sample: Source | None = None) -> Batch:
        """The first population, without the unevaluated designs that the budget does not allow.

        Those that a warm start does not supply come from `sample`, or else from the sampling.
        """

    def given(self) -> Batch:
        """The unevaluated designs of a sampling that is a list, repaired."""

    def sample(self, n: int) -> Batch: ...

    def mate(self, members: Batch, n: int, siblings: Batch, selection: Any = None) -> Batch:
        """Children by the whole mating, of which none repeats a member or a sibling."""

    def vary(self, members: Batch, n: int) -> np.ndarray:
        """Rows by selection, crossover and mutation alone. It needs the default operators."""

    def pairs(self, members: Batch, n: int) -> np.ndarray:
        """The designs of `n` pairs that the selection has chosen to mate, as a 2×n×d array."""

    def parents(self, members: Batch, n: int) -> np.ndarray:
        """The designs of `n` members that the selection has chosen to breed."""

    def conform(self, X: np.ndarray) -> Batch:
        """These rows as designs, after the rounding or other repair that mutants get."""

    def repair(self, designs: Batch) -> Batch:
        """The designs after the user's repair and the space's, without those that it refuses."""

    def unique(self, designs: Batch, *known: Batch) -> Batch:
        """The designs that repeat neither each other nor a known one."""

    def survivors(self, candidates: Batch, n_parents: int, F: np.ndarray | None = None) -> Batch:
        """Those that the survival keeps, judged by `F` if given. The first rows are the parents."""

    def ref_point(self) -> float | None:
        """The survival's reference point in scaled space, if the user has chosen one."""

    def current(self, batch: Batch) -> Batch:
        """A batch that a part has kept, with whatever the user has changed in it since."""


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
    judged: Callable[[Batch], Batch]  # Gives designs the values by which they were selected.
    generation_over: bool = False  # Whether the designs that are being told end a generation.
    share: float = 1.0  # The share of all children that a portfolio means this proposer to make.

    def replace(self, **changes: Any) -> "State":
        return State(*(vars(self) | changes).values())
