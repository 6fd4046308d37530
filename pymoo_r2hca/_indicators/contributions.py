"""Estimated hypervolume contributions, and choosing a subset by them."""

from __future__ import annotations  # So that `help` shows types as they are written.

import numpy as np
from numpy.typing import ArrayLike

from pymoo_r2hca._checks import check_corner, check_count, check_memory, check_points
from pymoo_r2hca._indicators.directions import (
    check_directions,
    check_seed,
    count_of,
    paper_ref_point,
    volume_directions,
)
from pymoo_r2hca._indicators.front_kernels import front_numbers, is_dominated, rescale
from pymoo_r2hca._indicators.ray_kernels import (
    greedy,
    make_blockers,
    make_lengths,
    make_tiles,
    measure_all,
)
from pymoo_r2hca._indicators.tails import final_tails

_SAMPLE = 1000  # Tails are looked for in at most about so many rows.


def hv_contributions(
    F: ArrayLike,
    ref_point: ArrayLike,
    directions: int | ArrayLike = 4096,
    seed: int | np.random.Generator | None = 0,
) -> np.ndarray:
    """Estimate the volume that each row alone dominates, in the objectives' own units.

    The error grows with the number of objectives. With up to four, prefer moocore's exact function.
    As there, dominated rows take nothing from the others. The time is O(n²·K·m) at most.

    Args:
        F: n×m objective values, all minimised.
        ref_point: One number for all objectives, or one for each, in F's units.
        directions: The number K of rays, or a K×m array of non-negative rows that are spread
            uniformly over the sphere. They apply after the box from F's minimum to `ref_point` has
            been scaled to a cube.
        seed: The seed of the directions. With None they differ from call to call.

    Returns:
        An array of n volumes. A row gets 0 if it is dominated, has a copy, is not finite, or is not
        strictly below `ref_point`.

    Raises:
        TypeError, ValueError: If an argument has the wrong kind or shape, if F has fewer than two
            objectives, or if the work would need more than 4 GB.

    Example:
        >>> from pymoo_r2hca import hv_contributions
        >>> hv_contributions([[1, 4], [2, 2], [4, 1], [3, 3]], ref_point=5).round(1).tolist()
        [1.0, 4.0, 1.0, 0.0]
    """
    F = check_points(F)
    m = F.shape[1]
    corner = check_corner(ref_point, m)
    directions = check_directions(directions, m)
    seed = check_seed(seed)
    count = count_of(directions)
    check_memory(f"{count} directions", 32 * count * m, "Use fewer directions.")

    volumes = np.zeros(len(F))
    rows = np.flatnonzero((np.isfinite(F) & (corner > F)).all(axis=1))
    if len(rows):
        rows = rows[front_numbers(F[rows]) == 0]
        low = F[rows].min(axis=0)
        tiles = make_tiles(volume_directions(directions, m, seed))
        scores = measure_all(rescale(F[rows], low, corner), np.ones(m), tiles)
        # In logarithms: either factor alone can leave the floating-point range.
        with np.errstate(divide="ignore"):
            volumes[rows] = np.exp(m * np.log(2 * scores) + np.log(corner / 2 - low / 2).sum())
    return volumes


def select_subset(
    F: ArrayLike,
    k: int,
    ref_point: ArrayLike | None = None,
    *,
    directions: int | ArrayLike = 512,
    seed: int | np.random.Generator | None = 0,
) -> np.ndarray:
    """Pick k rows, each of which adds the most estimated hypervolume to those picked before it.

    The objectives' scales do not matter. It takes O(n·k·K·m) time at most, and 4·n·K bytes.

    Args:
        F: n×m objective values, all minimised.
        k: How many rows to pick.
        ref_point: One number for all objectives, or one for each, in F's units. With None it lies
            beyond the worst non-dominated values by 1/H of their range, where H is the paper's
            number of divisions for k points. Penalties and long tails are left out of that range.
            If F has all of a run's evaluations, poor early designs can still push it far out, so
            give a point just beyond `res.F.max(axis=0)`.
        directions: The number K of rays, or a K×m array of non-negative rows.
        seed: The seed of the directions. With None they differ from call to call.

    Returns:
        The rows' indices, in the order picked. There may be fewer than k, since a row that adds no
        volume is never picked: one that is dominated, is a later copy, is not finite, or is not
        strictly below `ref_point`.

    Raises:
        TypeError, ValueError: If an argument has the wrong kind or shape, if F has fewer than two
            objectives, or if the work would need more than 4 GB.

    Example:
        >>> from pymoo_r2hca import select_subset
        >>> select_subset([[1, 4], [2, 2], [4, 1], [3, 3]], k=1, ref_point=5).tolist()
        [1]
    """
    F = check_points(F)
    m = F.shape[1]
    k = check_count("k", k, least=0)
    corner = np.full(m, np.inf) if ref_point is None else check_corner(ref_point, m)
    directions = check_directions(directions, m)
    seed = check_seed(seed)
    count = count_of(directions)
    check_memory(
        f"F with {len(F)} rows and {count} directions",
        4 * count * (len(F) + 8 * m),
        "Use fewer directions, or pick from parts of F and then from those picks.",
    )
    rows = np.flatnonzero((np.isfinite(F) & (corner > F)).all(axis=1))
    F = F[rows]
    if not k or not len(F):
        return rows[:0]

    if ref_point is None:
        ref = paper_ref_point(min(k, 10_000), m)
        points = np.minimum(scaled_front(F), ref)
    else:
        ref = 1.0
        points = rescale(F, F.min(axis=0), corner)
    tiles = make_tiles(volume_directions(directions, m, seed))
    lengths = make_lengths(len(F), tiles)
    picks = greedy(F, points, min(k, len(F)), make_blockers(F[:0]), np.full(m, ref), tiles, lengths)
    return rows[picks]


def scaled_front(F: np.ndarray) -> np.ndarray:
    """Return finite rows scaled from their front's best, 0, to its worst, 1, without tails."""
    worst = _worst_rows(F)
    # The tails are judged by an even sample, and by each objective's two ends.
    evenly = np.argsort(F[:, 0], kind="stable")[:: 1 + len(F) // _SAMPLE]
    sample = F[np.unique([*evenly, *worst, *F.argmin(axis=0)])]
    compressed = final_tails(sample[front_numbers(sample) == 0]).compress(F)
    return rescale(compressed, F.min(axis=0), compressed[worst].diagonal().copy())


def _worst_rows(F: np.ndarray) -> np.ndarray:
    """Return each objective's worst non-dominated row, without having to find all that are so."""
    dominated = np.zeros(len(F), bool)
    worst = []
    for column in F.T:
        for s in np.argsort(-column):
            dominated[s] = dominated[s] or is_dominated(F, s)
            if not dominated[s]:
                worst.append(s)
                break
    return np.array(worst)
