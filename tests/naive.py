"""Slow, obvious twins of the kernels, written straight from the paper's formulas."""

import numpy as np


def dominates(a, b):
    return bool((a <= b).all() and (a < b).any())


def front_numbers(F):
    rank, left, front = np.zeros(len(F), int), list(range(len(F))), 0
    while left:
        best = [s for s in left if not any(dominates(F[a], F[s]) for a in left)]
        rank[best], left, front = front, [s for s in left if s not in best], front + 1
    return rank


def blocked(point, blocker, directions):
    """Eq. 2."""
    return ((blocker - point) / directions).max(axis=1)


def stopped(point, ref, directions):
    """Eq. 4, and 0 outside the reference box."""
    return (np.maximum(ref - point, 0) / directions).min(axis=1)


def lengths(point, blockers, ref, directions):
    limits = [stopped(point, ref, directions), *(blocked(point, a, directions) for a in blockers)]
    return np.maximum(np.min(limits, axis=0), 0)


def r2hca(points, ref, directions, zooms=None):
    """Eq. 1, for each point among the others. A zoomed space is the same as shrunk directions."""
    m, zooms = points.shape[1], np.ones_like(points) if zooms is None else zooms
    return np.array(
        [
            np.mean(lengths(point, np.delete(points, s, axis=0), ref, directions / zooms[s]) ** m)
            for s, point in enumerate(points)
        ]
    )


def least(values):
    """The first of the least, taking values that only rounding separates as equal."""
    return int(np.flatnonzero(values <= values.min() * (1 + 1e-9))[0])


def thin(points, zooms, seats, ref, directions):
    """Returns the seated rows, and whether a step was too close to call in float32."""
    seated, close = list(range(seats)), False
    for row in range(seats, len(points)):
        values = r2hca(points[[row, *seated]], ref, directions, zooms[[row, *seated]])
        low, second = np.sort(values)[:2]
        close |= 0 < second <= low * (1 + 1e-5)
        if loser := least(values):
            seated[loser - 1] = row
    return seated, close


def paper(F, n, ref, directions, normalize=True, n_protect=0):
    """The published selection with its whole tensor. Returns the survivors, in slot order."""
    m = F.shape[1]

    def scaled(values):
        span = np.ptp(values, axis=0)
        return (values - values.min(axis=0)) / np.where(span > 0, span, 1) if normalize else values

    tensor = np.full((n + 1, n + 1, len(directions)), np.inf)
    points = scaled(F[:n])
    for s, a in np.ndindex(n, n):
        if s != a:
            tensor[s, a] = blocked(points[s], points[a], directions)
    who, free, close = [*range(n), None], n, False
    for child in range(n, len(F)):
        who[free] = child
        points = scaled(F[who])
        for a in set(range(n + 1)) - {free}:
            tensor[free, a] = blocked(points[free], points[a], directions)
            tensor[a, free] = blocked(points[a], points[free], directions)
        rank = front_numbers(F[who])
        rank[list(dict.fromkeys(F[who].argmax(axis=0)))[:n_protect]] = -1
        last = np.flatnonzero(rank == rank.max())
        corner = ref if normalize else ref * points.max(axis=0)
        values = np.array(
            [
                np.mean(
                    np.minimum(stopped(points[s], corner, directions), tensor[s, last].min(axis=0))
                    ** m
                )
                for s in last
            ]
        )
        close |= values.min() > 0 and (values <= values.min() * (1 + 1e-9)).sum() > 1
        free = last[least(values)]
    return [row for slot, row in enumerate(who) if slot != free], close


def gains(points, picks, ref, directions):
    """What each point would add to those picked."""
    m = points.shape[1]
    return np.array([np.mean(lengths(p, points[picks], ref, directions) ** m) for p in points])
