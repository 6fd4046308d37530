"""Sampling the union of boxes that share a corner at the origin.

Which boxes hold a sample is the AND of one bit set per axis, found from the sample's rank there.
"""

import numpy as np

from pymoo_r2hca._arrays.kernels.jit import kernel
from pymoo_r2hca._arrays.kernels.lanes import count_bits

_CELLS = 4096


@kernel
def index_boxes(sides: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Look-up tables for n×m `sides` in (0, 1].

    `edges[d]` is axis d sorted, `guide[d, c]` counts the edges below cell c, and `masks[w, d, r]`
    is word w of the set of boxes whose edge has rank r or more.
    """
    n, m = sides.shape
    edges = np.full((m, n + 1), np.inf)
    guide = np.empty((m, _CELLS), np.uint32)
    masks = np.zeros(((n + 63) // 64, m, n + 1), np.uint64)
    for d in range(m):
        order = np.argsort(sides[:, d])
        for rank in range(n - 1, -1, -1):
            box = order[rank]
            edges[d, rank] = sides[box, d]
            for word in range(len(masks)):
                masks[word, d, rank] = masks[word, d, rank + 1]
            masks[box // 64, d, rank] |= np.uint64(1) << np.uint64(box % 64)
        rank = 0
        for cell in range(_CELLS):
            while edges[d, rank] < cell / _CELLS:
                rank += 1
            guide[d, cell] = rank
    return edges, guide, masks


@kernel
def _holders(
    index: tuple, draws: np.ndarray, shift: np.ndarray, sides: np.ndarray, start: int, stop: int
) -> np.ndarray:
    """For samples `start` to `stop`, stretched to `sides`: the boxes that hold each, as bits."""
    edges, guide, masks = index
    held = np.full((len(masks), stop - start), ~np.uint64(0))
    ranks = np.empty(stop - start, np.uint32)
    for d in range(len(sides)):
        row, edge, first = draws[d, start:stop], edges[d], guide[d]
        step, flip = sides[d] / 2.0**32, shift[d]
        for s in range(len(row)):
            y = np.uint32(row[s] ^ flip) * step
            rank = first[np.uint32(y * _CELLS)]
            while edge[rank] < y:
                rank = np.uint32(rank + 1)
            ranks[s] = rank
        for word in range(len(masks)):
            bits, mask = held[word], masks[word, d]
            for s in range(len(row)):
                bits[s] &= mask[ranks[s]]
    return held


@kernel
def sample_cube(index: tuple, sides: np.ndarray, draws: np.ndarray, shift: np.ndarray) -> float:
    """The union's volume, from samples of the unit cube. The last axis is integrated exactly.

    `sides` must be sorted by falling last column. `draws` is m×samples of 32-bit fractions, and
    `shift` is XORed onto them.
    """
    total, whole = 0.0, np.ones(sides.shape[1] - 1)
    for start in range(0, draws.shape[1], 1024):
        held = _holders(index, draws, shift, whole, start, min(start + 1024, draws.shape[1]))
        for s in range(held.shape[1]):
            for word in range(len(held)):
                bits = held[word, s]
                if bits:
                    tallest = np.int64(count_bits(~bits & (bits - np.uint64(1))))
                    total += sides[64 * word + tallest, -1]
                    break
    return total / draws.shape[1]


@kernel
def sample_boxes(
    index: tuple, sides: np.ndarray, draws: np.ndarray, shift: np.ndarray, ends: np.ndarray
) -> float:
    """Karp and Luby's estimate of the union's volume over the sum of the boxes' volumes.

    Box i takes the samples from `ends[i - 1]` to `ends[i]`. Each counts as one over the number of
    boxes that hold it.
    """
    total, start = 0.0, 0
    for box in range(len(sides)):
        held = _holders(index, draws, shift, sides[box], start, ends[box])
        for s in range(held.shape[1]):
            count = np.uint64(0)
            for word in range(len(held)):
                count += count_bits(held[word, s])
            total += 1 / count
        start = ends[box]
    return total / draws.shape[1]
