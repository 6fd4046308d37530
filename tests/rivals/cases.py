"""Sets of points for the rivals' tests, and a slow sort into fronts."""

import numpy as np

# The values expected of these eight points for AR-MOEA, SPEA2+SDE, GFM-MOEA and BCE-IBEA are
# PlatEMO's. Only Z is dominated.
NAMES = "ABCDEFGZ"
EIGHT = np.array(
    [
        [12, 3, 5], [3, 14, 27], [7, 6, 29], [9, 8, 22],
        [4, 12, 26], [11, 13, 1], [6, 19, 17], [10, 10, 25],
    ],
    dtype=float,
)  # fmt: skip
SEVEN = EIGHT[:7]


def names(rows):
    return "".join(NAMES[row] for row in rows)


def scaled(F):
    span = np.ptp(F, axis=0)
    return (F - F.min(axis=0)) / np.where(span > 0, span, 1)


def cloud(seed, n=24, noise=0.3):
    """Points near a sphere, with 2 to 6 objectives according to the seed."""
    rng = np.random.default_rng(seed)
    F = np.abs(rng.normal(size=(n, 2 + seed % 5)))
    return F / np.linalg.norm(F, axis=1, keepdims=True) * (1 + noise * rng.random((n, 1)))


def grid(seed, n=24):
    """Whole numbers, full of ties and duplicates."""
    return np.round(4 * cloud(seed, n))


def dominates(p, q):
    return bool((p <= q).all() and (p < q).any())


def fronts(F):
    rank, left = np.zeros(len(F), int), list(range(len(F)))
    while left := [q for q in left if any(dominates(F[p], F[q]) for p in left)]:
        rank[left] += 1
    return rank


def remove_least(rows, n_remove, value):
    """The order of removal when `value(row, rows left)` is worked out afresh at every step."""
    left, removed = list(rows), []
    for _ in range(n_remove):
        removed.append(min(left, key=lambda row: value(row, left)))
        left.remove(removed[-1])
    return removed
