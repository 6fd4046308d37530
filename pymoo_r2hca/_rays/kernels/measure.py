"""Measuring one point's rays against a set of blockers, skipping those that cannot matter."""

from typing import NamedTuple

import numpy as np

from pymoo_r2hca._arrays.kernels.jit import kernel
from pymoo_r2hca._arrays.kernels.lanes import larger, smaller
from pymoo_r2hca._rays.kernels.rays import Rays, bound, score, shorten, start

_INDICES = 2**30


class Blockers(NamedTuple):
    """A set of points, held both ways round, with working space."""

    rows: np.ndarray  # n×m
    columns: np.ndarray  # m×n
    queue: np.ndarray  # n


def make_blockers(points: np.ndarray) -> Blockers:
    return Blockers(points.copy(), points.T.copy(), np.zeros(len(points)))


@kernel(_nrt=False)
def measure(
    point: np.ndarray,
    zoom: np.ndarray,
    skip: int,
    blockers: Blockers,
    ref: np.ndarray,
    rays: Rays,
    lengths: np.ndarray,
    corner: np.ndarray,
) -> float:
    """Set the `lengths` and box `corner` of `point` among all blockers but number `skip`.

    Returns the score. Near blockers go first: they shrink the box, which rules out most others.
    """
    queue, n = blockers.queue, len(blockers.queue)
    start(point, zoom, ref, rays, lengths)
    for a in range(n):
        queue[a] = 0.0
    for j in range(len(point)):
        value, column = point[j], blockers.columns[j]
        for a in range(n):
            queue[a] += larger(column[a] - value, 0.0) ** 2
    # Each key ends in its own index, so a minimum, which vectorises, also says where it is.
    for a in range(n):
        queue[a] = np.floor(smaller(queue[a], 100.0) * 1e4) * _INDICES + a
    if skip >= 0:
        queue[skip] = np.inf

    batch = len(point)
    while True:
        done = 0
        while done < batch:
            key = np.inf
            for a in range(n):
                key = smaller(key, queue[a])
            if key == np.inf:
                break
            nearest = int(key) & (_INDICES - 1)
            queue[nearest] = np.inf
            shorten(point, zoom, blockers.rows[nearest], rays, lengths)
            done += 1
        bound(point, zoom, lengths, rays, corner)
        if done < batch:
            return score(lengths, rays)
        for j in range(len(point)):
            limit, column = corner[j], blockers.columns[j]
            for a in range(n):
                queue[a] = larger(queue[a], np.inf if column[a] > limit else 0.0)
        batch *= 3


@kernel
def measure_all(blockers: Blockers, ref: np.ndarray, rays: Rays) -> np.ndarray:
    """The score of each point among the others."""
    scores = np.zeros(len(blockers.rows))
    lengths, corner = rays.trial, np.empty_like(ref)
    for s in range(len(scores)):
        scores[s] = measure(blockers.rows[s], rays.no_zoom, s, blockers, ref, rays, lengths, corner)
    return scores
