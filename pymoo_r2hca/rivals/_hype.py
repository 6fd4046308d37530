"""HypE: selection by a sampled share of the hypervolume."""

from typing import Any

import numpy as np

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import check_count, check_memory
from pymoo_r2hca._indicators.directions import paper_ref_point
from pymoo_r2hca._indicators.front_kernels import front_numbers, min_max
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._indicators.lane_kernels import count_bits
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca._search.parts import Choice, Stage
from pymoo_r2hca.rivals._kernels import TournamentAlgorithm, by_column, split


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


_BUCKETS = 4096
_BLOCK = 512  # samples at a time, to stay in the fastest cache


@kernel
def share_samples(
    columns: np.ndarray, order: np.ndarray, samples: np.ndarray, credit: np.ndarray
) -> np.ndarray:
    """Give `credit[i]` to each of the i points that weakly dominate a sample; return the totals.

    Points and samples are columns with entries in [0, 1). `order` sorts each row of `columns`.
    """
    m, n = columns.shape
    n_words = (n + 63) // 64
    # For each objective: its sorted values, the set of the first i points, and where in the sorted
    # values to start looking for a sample that falls in a given bucket.
    steps = np.full((m, n + 1), np.inf)
    sets = np.zeros((m, n_words, n + 1), np.uint64)
    start = np.empty((m, _BUCKETS), np.uint32)
    for j in range(m):
        filled = 0
        for i in range(n):
            s = order[j, i]
            steps[j, i] = columns[j, s]
            for w in range(n_words):
                sets[j, w, i + 1] = sets[j, w, i]
            sets[j, s // 64, i + 1] |= np.uint64(1) << np.uint64(s % 64)
            while filled <= columns[j, s] * _BUCKETS:
                start[j, filled] = i
                filled += 1
        for bucket in range(filled, _BUCKETS):
            start[j, bucket] = n

    # Credit goes to each byte of a set by its value, and to the single points only at the end.
    by_byte = np.zeros((n_words, 8, 256))
    dominators = np.empty((n_words, _BLOCK), np.uint64)
    place = np.empty(_BLOCK, np.uint64)
    paid = np.empty(_BLOCK, np.uint64)
    amount = np.empty(_BLOCK)
    for begin in range(0, samples.shape[1], _BLOCK):
        size = min(_BLOCK, samples.shape[1] - begin)
        for w in range(n_words):
            for k in range(size):
                dominators[w, k] = ~np.uint64(0)
        for j in range(m):
            for k in range(size):
                value = samples[j, np.uint64(begin + k)]
                at = np.uint64(start[j, np.uint32(value * _BUCKETS)])
                while steps[j, at] <= value:
                    at += np.uint64(1)
                place[k] = at
            for w in range(n_words):
                for k in range(size):
                    dominators[w, k] &= sets[j, w, place[k]]
        for k in range(size):
            place[k] = 0
        for w in range(n_words):
            for k in range(size):
                place[k] += count_bits(dominators[w, k])
        n_paid = 0
        for k in range(size):
            paid[n_paid], amount[n_paid] = k, credit[place[k]]
            n_paid += credit[place[k]] > 0
        for w in range(n_words):
            for k in range(n_paid):
                word, share = dominators[w, paid[k]], amount[k]
                for b in range(8):
                    by_byte[w, b, (word >> np.uint64(8 * b)) & np.uint64(255)] += share

    totals = np.zeros(n)
    for s in range(n):
        bit, total = 1 << (s % 8), 0.0
        byte = bit
        while byte < 256:
            total += by_byte[s // 64, s % 64 // 8, byte]
            byte = (byte + 1) | bit
        totals[s] = total
    return totals
