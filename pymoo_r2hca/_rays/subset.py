"""Choosing the best few of many points."""

from __future__ import annotations  # So that `help` shows types as they are written.

import numpy as np
from numpy.typing import ArrayLike

from pymoo_r2hca._arrays.checks import check_corner, check_count, check_memory, check_points
from pymoo_r2hca._arrays.kernels.dominance import is_dominated
from pymoo_r2hca._arrays.lattice import paper_ref_point
from pymoo_r2hca._arrays.scale import rescale
from pymoo_r2hca._arrays.tails import find_tails
from pymoo_r2hca._rays.directions import check_directions, check_seed, count_of, volume_directions
from pymoo_r2hca._rays.kernels.greedy import greedy
from pymoo_r2hca._rays.kernels.rays import aligned, make_rays


def select_subset(
    F: ArrayLike,
    k: int,
    ref_point: ArrayLike | None = None,
    *,
    directions: int | ArrayLike = 512,
    seed: int | np.random.Generator | None = 0,
) -> np.ndarray:
    """Pick k rows greedily by estimated hypervolume, and return their indices in the order picked.

    The objectives' scales do not matter. Rows that add no volume are never picked: dominated and
    non-finite ones, later copies, and those not strictly below `ref_point`. If fewer than k rows
    are left, the result is shorter than k. Costs O(n·k·K·m) time at most, and 4·n·K bytes.

    Args:
        F: n×m objective values, all minimised.
        k: How many rows to pick.
        ref_point: One number or m, in F's units. By default it lies beyond the worst
            non-dominated values by 1/H of their range, H being the paper's for k points.
            Penalties and long tails are left out of that range.
        directions: A count K, or a K×m array of non-negative rows.
        seed: For drawing the directions.
    """
    F = check_points(F)
    m = F.shape[1]
    k, directions = check_count("k", k, least=0), check_directions(directions, m)
    count, seed = count_of(directions), check_seed(seed)
    corner = None if ref_point is None else check_corner(ref_point, m)
    check_memory(
        f"F with {len(F)} rows and {count} directions",
        4 * count * (len(F) + 8 * m),
        "Use fewer directions, or pick from parts of F and then from those picks.",
    )
    usable = np.isfinite(F) if corner is None else np.isfinite(F) & (corner > F)
    rows = np.flatnonzero(usable.all(axis=1))
    F = F[rows]
    if not k or not len(F):
        return rows[:0]

    low = F.min(axis=0)
    if corner is None:
        ref = paper_ref_point(min(k, 10_000), m)
        # No search follows that could lose an objective, so more rows may count as outliers.
        pressed = find_tails(F, len(F), few=max(3, len(F) // 5)).press(F)
        points = np.minimum(rescale(pressed, low, _nadir(pressed)), ref)
    else:
        ref, points = 1.0, rescale(F, low, corner)
    rays = make_rays(volume_directions(directions, m, seed))
    lengths = aligned((len(F), count), np.float32)
    return rows[greedy(F, points, min(k, len(F)), np.full(m, ref), rays, lengths)]


def _nadir(F: np.ndarray) -> np.ndarray:
    """The worst values of the non-dominated rows, without having to find all of those."""
    dominated = np.zeros(len(F), bool)
    worst = []
    for column in F.T:
        for s in np.argsort(-column):
            dominated[s] = dominated[s] or is_dominated(F, s)
            if not dominated[s]:
                worst.append(column[s])
                break
    return np.array(worst)
