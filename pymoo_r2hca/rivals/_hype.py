"""HypE: selection by a sampled share of the hypervolume."""

from math import ceil
from typing import Any

import numpy as np
from numpy.random import Generator

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import check_count, check_memory
from pymoo_r2hca._indicators.directions import paper_ref_point
from pymoo_r2hca._indicators.front_kernels import front_numbers, min_max
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._indicators.lane_kernels import count_bits
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca._search.parts import Choice, Stage
from pymoo_r2hca.rivals._kernels import TournamentAlgorithm, split

_BUCKETS = 1024
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).astype(float)


def _credits(n: int, k: int) -> np.ndarray:
    """Return, for each i, the credit for a region that i points share, if k of n are to go."""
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


def _share_samples(
    columns: np.ndarray, order: np.ndarray, credit: np.ndarray, samples: np.ndarray
) -> np.ndarray:
    """Give `credit[i]` to each of the i points that weakly dominate a sample. Return the totals.

    Points and samples are columns with entries in [0, 1), and `order` sorts each row of `columns`.
    """
    m, n = columns.shape
    # A set of points has a bit for each. `sets[j, i]` holds the i lowest in objective j.
    singles = np.packbits(np.eye(n, 64 * ceil(n / 64), dtype=bool), axis=1).view(np.uint64)
    sets = np.zeros((m, n + 1, singles.shape[1]), np.uint64)
    sets[:, 1:] = np.bitwise_or.accumulate(singles[order], axis=1)
    steps = np.column_stack([np.sort(columns), np.ones(m)])
    return (_credit_by_byte(steps, sets, credit, samples) @ _BITS).ravel()[:n]


@kernel
def _credit_by_byte(
    steps: np.ndarray, sets: np.ndarray, credit: np.ndarray, samples: np.ndarray
) -> np.ndarray:
    """Return the credit that each value of each byte earns, over the samples' sets of dominators.

    `steps` has each objective's sorted values, and then a 1. `sets` is as in `_share_samples`.
    Crediting a byte, which stands for eight points, is far quicker than crediting each point.
    """
    m, _, n_words = sets.shape
    n_samples = samples.shape[1]
    dominators = np.full((n_samples, n_words), ~np.uint64(0))
    start = np.empty(_BUCKETS, np.uint64)  # The search for a sample in each bucket begins here.
    one = np.uint64(1)  # Unsigned indices spare Numba its check for negative ones.
    for j in range(m):
        at = np.uint64(0)
        for bucket in range(_BUCKETS):
            while steps[j, at] < bucket / _BUCKETS:
                at += one
            start[bucket] = at
        for k in range(n_samples):
            at = start[np.uint32(samples[j, k] * _BUCKETS)]
            while steps[j, at] <= samples[j, k]:
                at += one
            for w in range(n_words):
                dominators[k, w] &= sets[j, at, w]
    as_bytes = dominators.view(np.uint8)
    earned = np.zeros((8 * n_words, 256))
    for k in range(n_samples):
        count = np.uint64(0)
        for w in range(n_words):
            count += count_bits(dominators[k, w])
        share = credit[count]
        if share > 0:
            for b in range(len(earned)):
                earned[b, as_bytes[k, b]] += share
    return earned


def fitness(points: np.ndarray, k: int, ref: float, n_samples: int, rng: Generator) -> np.ndarray:
    """Return each point's share of the box from the points' minimum to `ref`, if k are to go."""
    low = points.min(axis=0)
    columns = ((points - low) / (ref - low)).T.copy()
    order = columns.argsort(axis=1)
    credit = _credits(len(points), k)
    if len(columns) == 2:
        return _share_cells(columns, order, credit)
    return _share_samples(columns, order, credit, rng.random((len(columns), n_samples))) / n_samples


def thin(
    points: np.ndarray, n_remove: int, ref: float, n_samples: int, rng: Generator
) -> list[int]:
    """Return the order in which scaled points go. Each removal has fresh samples."""
    left = list(range(len(points)))
    removed = []
    for k in range(n_remove, 0, -1):
        worst = fitness(points[left], k, ref, n_samples, rng).argmin()
        removed.append(left.pop(worst))
    return removed


@stored_as("SampledSurvival")
class SampledSurvival(ArraySurvival):
    """Thins the last front, then judges the survivors on their own scale for the tournament."""

    _settings = ("n_samples",)

    def _select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        ref = paper_ref_point(stage.pop_size, F.shape[1])
        sampling = ref, int(stage.settings["n_samples"]), stage.rng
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

    Raises:
        TypeError: If a keyword is unknown.
        ValueError: If `pop_size` or `n_samples` is out of range.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo_r2hca.problems import get_problem
        >>> from pymoo_r2hca.rivals import HypE
        >>> minimize(get_problem("re41"), HypE(10), ("n_eval", 30)).F.shape[1]
        4
    """

    _default_survival = SampledSurvival

    def __init__(self, pop_size: int = 100, *, n_samples: int = 10_000, **kwargs: Any) -> None:
        self.n_samples = n_samples
        super().__init__(pop_size, **kwargs)

    def _check_settings(self) -> None:
        super()._check_settings()
        self.n_samples = check_count("n_samples", self.n_samples)

    def _prepare(self) -> None:
        super()._prepare()
        check_memory("The samples", 8 * self.n_samples * self.problem.n_obj, "Lower n_samples.")
