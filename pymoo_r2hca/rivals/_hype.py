"""HypE: selection by a sampled share of the hypervolume."""

from typing import Any

import numpy as np

from pymoo_r2hca._arrays.checks import check_count, check_memory
from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca._arrays.kernels.scale import min_max
from pymoo_r2hca._arrays.lattice import paper_ref_point
from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._engine import Choice, Stage
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca.rivals._common import TournamentAlgorithm, by_column, split
from pymoo_r2hca.rivals._hype_kernels import share_samples


def _credits(n: int, k: int) -> np.ndarray:
    """What each of i points gets for a region they share, if k of the n points are to go."""
    credit = np.zeros(n + 1)
    credit[1] = 1.0
    j = np.arange(1, k)
    credit[2 : k + 1] = np.cumprod((k - j) / (n - j)) / (j + 1)
    return credit


def _share_cells(columns: np.ndarray, order: np.ndarray, credit: np.ndarray) -> np.ndarray:
    """Share out the unit square exactly, over the grid that the points' coordinates make."""
    x, y = order.argsort(axis=1)
    sides = np.diff(np.take_along_axis(columns, order, axis=1), append=1.0)
    dominators = np.zeros((len(x), len(x)), int)
    dominators[x, y] = 1
    cells = credit[dominators.cumsum(axis=0).cumsum(axis=1)] * np.outer(*sides)
    return cells[::-1, ::-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1][x, y]


def fitness(points: np.ndarray, k: int, ref: float, n_samples: int, rng: Any) -> np.ndarray:
    """Each point's share of the box from the points' minimum to `ref`, as a fraction of the box."""
    columns = by_column(points)
    low = columns.min(axis=1, keepdims=True)
    columns = (columns - low) / (ref - low)
    order, credit = columns.argsort(axis=1), _credits(len(points), k)
    if len(columns) == 2:
        return _share_cells(columns, order, credit)
    return share_samples(columns, order, rng.random((len(columns), n_samples)), credit) / n_samples


def thin(points: np.ndarray, n_remove: int, ref: float, n_samples: int, rng: Any) -> list[int]:
    """The order in which scaled points go, with fresh samples for each removal."""
    left = list(range(len(points)))
    return [
        left.pop(fitness(points[left], k, ref, n_samples, rng).argmin())
        for k in range(n_remove, 0, -1)
    ]


@stored_as("SampledSurvival")
class SampledSurvival(ArraySurvival):
    """Thins the last front, then judges the survivors on their own scale for the tournament."""

    _settings = ("n_samples",)

    def _select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        ref, n_samples = paper_ref_point(stage.pop_size, F.shape[1]), stage.settings["n_samples"]
        sampling = ref, int(n_samples), stage.rng
        keep, last, excess = split(front_numbers(F), n_survive)
        keep[last[thin(min_max(F)[last], excess, *sampling)]] = False
        rows = np.flatnonzero(keep)
        return rows, np.zeros_like(rows), fitness(min_max(F[rows]), len(rows), *sampling)


@stored_as("HypE")
class HypE(TournamentAlgorithm):
    """HypE (Bader and Zitzler, 2011), with R2HCA-EMOA's scaling and reference point.

    A member's fitness is the hypervolume expected to be lost with it, and is sampled afresh for
    every removal. Tournaments scale by the population, and removals by parents and children
    together. PlatEMO's HypE does not scale, and fixes its reference point at the start.

    Source: Evolutionary Computation 19(1), 45–76.

    Args:
        pop_size: The number of members, and of children in a generation.
        n_samples: The samples drawn for each estimate. With two objectives none are needed.
        **kwargs: pymoo's operators, and the keywords of its `Algorithm`.
    """

    def __init__(self, pop_size: int = 100, *, n_samples: int = 10_000, **kwargs: Any) -> None:
        self.n_samples = n_samples
        super().__init__(pop_size, **kwargs)

    def _check_sizes(self) -> None:
        super()._check_sizes()
        self.n_samples = check_count("n_samples", self.n_samples)

    def _prepare(self) -> None:
        super()._prepare()
        check_memory("The samples", 8 * self.n_samples * self.problem.n_obj, "Lower n_samples.")

    def _default_survival(self) -> SampledSurvival:
        return SampledSurvival()
