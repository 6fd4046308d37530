"""HypE's fitness from samples. The rows that dominate a sample are held as a set of bits."""

import numpy as np

from pymoo_r2hca._arrays.kernels.jit import kernel
from pymoo_r2hca._arrays.kernels.lanes import count_bits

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
