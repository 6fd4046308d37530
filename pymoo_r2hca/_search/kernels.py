"""The loops of breeding: choosing parents, moving them, and judging the children.

Random numbers come in as uniform `draws`, with a row for each child.
"""

import numpy as np

from pymoo_r2hca._indicators.jit import kernel


@kernel
def winners_and_mates(
    rank: np.ndarray,
    crowding: np.ndarray,
    columns: np.ndarray,
    draws: np.ndarray,
    local: float,
    n_neighbours: int,
) -> np.ndarray:
    """Return the rows of a tournament's winner and of another member, for each row of `draws`.

    A row has a draw for each entrant, and two for the mate. A share `local` of the mates are among
    the winner's `n_neighbours` nearest in `columns`, the m×n scaled objectives.
    """
    n, pairs = len(rank), np.empty((len(draws), 2), np.int64)
    distance = np.empty(n)
    for i in range(len(draws)):
        best = int(draws[i, 0] * n)
        for k in range(1, draws.shape[1] - 2):
            rival = int(draws[i, k] * n)
            if (rank[rival], -crowding[rival]) < (rank[best], -crowding[best]):
                best = rival
        mate = (best + 1 + int(draws[i, -2] * (n - 1))) % n
        if draws[i, -1] < local:
            for a in range(n):
                distance[a] = 0.0
            for column in columns:
                for a in range(n):
                    distance[a] += (column[a] - column[best]) ** 2
            mate = best
            for _ in range(int(draws[i, -2] * min(n_neighbours, n - 1)) + 1):
                distance[mate] = least = np.inf
                for a in range(n):
                    if distance[a] < least:
                        mate, least = a, distance[a]
        pairs[i, 0], pairs[i, 1] = best, mate
    return pairs


@kernel
def move(
    X: np.ndarray,
    members: np.ndarray,
    ordered: np.ndarray,
    bounds: np.ndarray,
    draws: np.ndarray,
    margin: float,
) -> None:
    """Add to each row's `ordered` entries the difference of two members, times the last draw.

    A move past a bound ends short of it, by the share `margin` of the way from the parent.
    """
    n = len(members)
    for i in range(len(X)):
        a = int(draws[i, 0] * n)
        b = (a + 1 + int(draws[i, 1] * (n - 1))) % n
        for j in range(X.shape[1]):
            moved = X[i, j] + ordered[j] * draws[i, 2] * (members[a, j] - members[b, j])
            inside = min(max(moved, bounds[0, j]), bounds[1, j])
            X[i, j] = moved if inside == moved else inside + margin * (X[i, j] - inside)


@kernel
def places(ranked: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """Return each id's position in `ranked`, from 1, over its length. An absent id gets 0."""
    found = np.zeros(len(ids))
    for i in range(len(ids)):
        place = 0
        for s in range(len(ranked)):
            place = max(place, (s + 1) * (ranked[s] == ids[i]))
        found[i] = place / max(len(ranked), 1)
    return found


@kernel
def repeats(X: np.ndarray, first: int, epsilon: float) -> np.ndarray:
    """Return, for each row from `first` on, whether an earlier one is within `epsilon` of it."""
    found = np.zeros(len(X) - first, np.bool_)
    limit = epsilon * epsilon
    for s in range(first, len(X)):
        for a in range(s):
            total = 0.0
            for j in range(X.shape[1]):
                total += (X[s, j] - X[a, j]) ** 2
                if total > limit:
                    break
            if total <= limit:
                found[s - first] = True
                break
    return found
