"""The two ways of choosing survivors by rays: the default's, and the paper's."""

from typing import Any, NamedTuple

import numpy as np

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._indicators.front_kernels import (
    front_numbers,
    fronts_with_bounded_trade_offs,
    min_max,
)
from pymoo_r2hca._indicators.ray_kernels import Tiles, box_zooms, make_tiles, thin
from pymoo_r2hca._indicators.tails import is_set_by_outliers
from pymoo_r2hca._indicators.tensor import (
    Rays,
    Slots,
    Tensor,
    insert,
    make_rays,
    make_slots,
    make_tensor,
)
from pymoo_r2hca._search.parts import Choice, ScaleMemory
from pymoo_r2hca._selection.scaling import scale_of_generation

_latest: list[tuple[np.ndarray, Tiles] | None] = [None]


class Step(NamedTuple):
    """The settings of one selection. The paper's way uses only the first three."""

    directions: np.ndarray
    ref: float  # The reference point, where the front is scaled to end at 1.
    opening: bool  # Whether it is the first part of the run, in which the front's corners are kept.
    constrained: bool
    zoom: bool  # Whether rays are stretched to the box between each point and the reference point.
    anchored: bool  # Whether past extreme members still count when the scale is set.
    memory: ScaleMemory
    keep_ends: bool  # Goals do not need the front's ends, and early extremes would distort them.


def _tiles(directions: np.ndarray) -> Tiles:
    """Return the directions laid out for the kernels. Most generations can reuse the last ones."""
    latest = _latest[0]
    if latest is None or latest[0] is not directions:
        latest = _latest[0] = directions, make_tiles(directions)
    return latest[1]


def _most_protected(n_survive: int) -> int:
    """Return how many extreme members may be kept whatever their contribution."""
    return n_survive // 3


def _along_axes(scaled: np.ndarray) -> np.ndarray:
    """Return, for each objective, the row that lies furthest out along its axis."""
    return (2 * scaled - scaled.sum(axis=1, keepdims=True)).argmax(axis=0)


def _nearest_axes(scaled: np.ndarray) -> np.ndarray:
    """Return, for each objective, the row whose direction is nearest to its axis."""
    return (scaled / (scaled.sum(axis=1, keepdims=True) + 1e-12)).argmax(axis=0)


def _extremes(F: np.ndarray, points: np.ndarray, opening: bool, exploding: np.ndarray) -> list[int]:
    """Return the rows at the front's corners that are to be kept, even if they are dominated.

    `exploding` marks the objectives that span many more decades than the others.
    """
    if any(exploding.tolist()):
        # A lucky low value in an exploding objective can dominate the whole front, so the other
        # objectives' corners are kept. Its own largest values are merely the least converged.
        within = min_max(np.minimum(points, 1))
        rows = [_along_axes(min_max(F))[exploding]] if opening else []
        rows += [_along_axes(within)[~exploding], _nearest_axes(within)[~exploding]]
    elif opening:
        # A largest value marks a corner only if the rest are low, unlike on an inverted front.
        scaled = min_max(F)
        largest = scaled.argmax(axis=0)
        corners = np.where(scaled[largest].mean(axis=1) < 0.5, largest, _along_axes(scaled))
        rows = [corners, _nearest_axes(scaled)]
    else:
        return []
    return list(dict.fromkeys(np.concatenate(rows).tolist()))


@stored_as("PerGeneration")
class PerGeneration:
    """The default selection. It has one scale for the whole batch, and so needs no tensor."""

    @staticmethod
    def n_bytes(size: int, n_rays: int) -> int:
        return 4 * size * n_rays

    def select(self, F: np.ndarray, n_survive: int, n_parents: int, step: Step) -> Choice:
        scale = scale_of_generation(
            F, n_parents, step.opening, step.anchored, step.memory, step.keep_ends
        )
        points, exploding = scale.points(F), scale.tails.exploding
        # Bounded trade-offs keep designs that are far from the front, but lead slightly in one
        # objective, from taking over. They need a scale without outliers. With constraints, the
        # quicker convergence can trap the population at the first infeasible band.
        trades = step.opening and not (step.constrained or exploding.any())
        trades = trades and not is_set_by_outliers(points)
        rank = fronts_with_bounded_trade_offs(points) if trades else front_numbers(F)
        order = rank.copy()
        extremes = _extremes(F, points, step.opening, exploding)
        if extremes:
            order[extremes[: _most_protected(n_survive)]] = -1
            # A dominated extreme gets rank -1 and so wins tournaments, or nothing would improve it.
            rank = np.where(rank > 0, order, 0)
        critical = np.partition(order, n_survive - 1)[n_survive - 1]
        safe, front = (order < critical).nonzero()[0], (order == critical).nonzero()[0]

        points = points.take(front, 0)
        zooms = box_zooms(points, step.ref) if step.zoom else np.ones_like(points)
        corner, tiles = np.full(F.shape[1], step.ref), _tiles(step.directions)
        kept, scores = thin(points, zooms, n_survive - len(safe), corner, tiles)
        rows = np.concatenate([safe, front[kept]])
        return rows, rank[rows], np.concatenate([np.full(len(safe), np.inf), scores])


@stored_as("PerStep")
class PerStep:
    """The paper's selection. It rescales for each child, and keeps a tensor between calls."""

    def __init__(self, normalize: bool) -> None:
        self._normalize = normalize
        self._slots: Slots | None = None
        self._built: tuple[np.ndarray, Rays, Tensor] | None = None

    def __getstate__(self) -> dict[str, Any]:
        # The tensor takes megabytes, and the slots can rebuild it.
        return vars(self) | {"_built": None, "_slots": self._slots and tuple(self._slots)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if self._slots is not None:  # Loaded arrays may be read-only, or views of the file.
            self._slots = Slots(*map(np.array, self._slots))

    @staticmethod
    def n_bytes(size: int, n_rays: int) -> int:
        return 8 * (size + 1) ** 2 * n_rays

    def select(self, F: np.ndarray, n_survive: int, n_parents: int, step: Step) -> Choice:
        if len(F) == n_survive:
            return np.arange(n_survive), front_numbers(F), np.full(n_survive, np.inf)
        slots, seated = self._slots, F[:n_survive]
        # A callback or a constraint handler may have changed the population.
        if slots is None or not np.array_equal(slots.F[slots.arrival >= 0], seated):
            slots = self._slots = make_slots(seated, self._normalize)
            self._built = None
        if self._built is None or not np.array_equal(self._built[0], step.directions):
            rays = make_rays(step.directions)
            self._built = step.directions, rays, make_tensor(slots, rays)
        _, rays, tensor = self._built

        who = np.cumsum(slots.arrival >= 0) - 1  # Each slot's row of F. `insert` updates it.
        n_protect = _most_protected(n_survive) if step.opening else 0
        scores = insert(
            F[n_survive:], step.ref, self._normalize, n_protect, slots, tensor, rays, who
        )
        taken = slots.arrival >= 0
        rows = who[taken]
        rank = np.zeros(n_survive, int) if tensor.one_front[0] else front_numbers(F[rows])
        return rows, rank, scores[taken]
