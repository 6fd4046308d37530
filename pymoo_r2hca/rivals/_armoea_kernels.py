"""AR-MOEA's archive, reference points and indicator, IGD-NS."""

import numpy as np

from pymoo_r2hca._arrays.kernels.dominance import compare
from pymoo_r2hca._arrays.kernels.jit import kernel
from pymoo_r2hca._arrays.kernels.lanes import larger
from pymoo_r2hca.rivals._common_kernels import track_two_nearest


@kernel
def merge_archive(F: np.ndarray, columns: np.ndarray, n_old: int) -> np.ndarray:
    """The distinct non-dominated rows of F, in lexicographic order. `columns` is F transposed.

    The first `n_old` rows must already be distinct and non-dominated among themselves.
    """
    n, m = F.shape
    beaten = np.zeros(n, np.bool_)
    relation = np.empty(n, np.int64)
    for s in range(n_old, n):
        compare(columns, F[s], relation)
        lost = False
        for a in range(n):
            beaten[a] |= relation[a] == 1
            lost |= (relation[a] == 2) | ((relation[a] == 0) & (a < s))
        beaten[s] |= lost
    order = np.empty(n, np.int64)
    size = 0
    for s in range(n):
        if beaten[s]:
            continue
        place = size
        while place > 0:  # Insertion suits rows of which most are in order already.
            a, j = order[place - 1], 0
            while j < m - 1 and F[a, j] == F[s, j]:
                j += 1
            if F[a, j] < F[s, j]:
                break
            order[place] = a
            place -= 1
        order[place] = s
        size += 1
    return order[:size]


@kernel(_nrt=False)
def _dot(vector: np.ndarray, columns: np.ndarray, products: np.ndarray) -> None:
    for a in range(len(products)):
        products[a] = 0.0
    for j in range(len(vector)):
        value, others = vector[j], columns[j]
        for a in range(len(products)):
            products[a] += value * others[a]


@kernel
def reach(directions: np.ndarray, columns: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """How far along each unit direction the point nearest to its line lies.

    `squares` holds the squared length of each column.
    """
    result = np.zeros(len(directions))
    along = np.empty(len(squares))
    for r in range(len(directions)):
        _dot(directions[r], columns, along)
        least = np.inf
        for a in range(len(along)):
            gap = squares[a] - along[a] ** 2
            if gap < least:
                least, result[r] = gap, along[a]
    return result


@kernel
def fill_by_angle(units: np.ndarray, columns: np.ndarray, chosen: np.ndarray, size: int) -> None:
    """Add to `chosen` the unit vector at the widest angle from all in it, until it has `size`."""
    n = len(units)
    closest = np.full(n, -np.inf)
    cosines = np.empty(n)
    count = 0
    for s in range(n):
        count += chosen[s]
    if count >= size:
        return
    s = -1
    for step in range(size):
        if step < count:  # First take account of those already chosen.
            s += 1
            while not chosen[s]:
                s += 1
        else:
            least = np.inf
            for a in range(n):
                if closest[a] < least:
                    least, s = closest[a], a
            chosen[s] = True
        _dot(units[s], columns, cosines)
        for a in range(n):
            closest[a] = larger(closest[a], cosines[a])
        closest[s] = np.inf


@kernel
def thin_by_igd_ns(D: np.ndarray, own: np.ndarray, n_remove: int) -> tuple[np.ndarray, np.ndarray]:
    """Remove, one at a time, the point without which IGD-NS is least.

    D has a row per reference point and a column per point; `own` is each column's minimum.
    Returns the order of removal, and the IGD-NS of those left without each of them in turn.
    """
    n_refs, n = D.shape
    removed = np.empty(n_remove, np.int64)
    alive = np.full(n, True)
    nearest = np.full((n_refs, 2), -1)
    latest = np.empty(n, np.int64)  # The references that a point serves form a linked list.
    previous = np.empty(n_refs, np.int64)
    change = np.empty(n)
    for step in range(n_remove + 1):
        track_two_nearest(D, alive, nearest)
        for s in range(n):
            latest[s], change[s] = -1, -own[s]
        for r in range(n_refs):
            s = max(nearest[r, 0], 0)
            previous[r], latest[s], change[s] = latest[s], r, 0.0
        for r in range(n_refs):
            s, heir = nearest[r, 0], nearest[r, 1]
            if heir < 0:
                continue
            change[s] += D[r, heir] - D[r, s]
            if latest[heir] < 0:
                # The heir would begin to contribute, which cancels its own term, but only once.
                other = previous[r]
                while other >= 0 and nearest[other, 1] != heir:
                    other = previous[other]
                if other < 0:
                    change[s] -= own[heir]
        if step < n_remove:
            worst, least = -1, np.inf
            for s in range(n):
                if alive[s] and (worst < 0 or change[s] < least):
                    worst, least = s, change[s]
            removed[step], alive[worst] = worst, False
    total = 0.0
    for r in range(n_refs):
        total += D[r, nearest[r, 0]]
    for s in range(n):
        if alive[s] and latest[s] < 0:
            total += own[s]
    for s in range(n):
        change[s] += total
    return removed, change
