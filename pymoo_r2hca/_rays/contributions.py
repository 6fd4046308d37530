"""Hypervolume contributions, with no optimiser involved."""

from __future__ import annotations  # So that `help` shows types as they are written.

import numpy as np
from numpy.typing import ArrayLike

from pymoo_r2hca._arrays.checks import check_corner, check_memory, check_points
from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca._arrays.kernels.scale import rescale
from pymoo_r2hca._rays.directions import check_directions, check_seed, count_of, volume_directions
from pymoo_r2hca._rays.kernels.measure import make_tiles, measure_all


def hv_contributions(
    F: ArrayLike,
    ref_point: ArrayLike,
    directions: int | ArrayLike = 4096,
    seed: int | np.random.Generator | None = 0,
) -> np.ndarray:
    """Estimate the volume that each row alone dominates, in the objectives' own units.

    Rows that are dominated, repeated, non-finite or not strictly below `ref_point` get 0. As in
    moocore, dominated rows take nothing from the others. Costs O(n²·K·m) time at most.

    Args:
        F: n×m objective values, all minimised.
        ref_point: One number or m, in F's units.
        directions: A count K, or a K×m array of non-negative rows, spread uniformly over the
            sphere. They apply after the box from F's minimum to `ref_point` is scaled to a cube.
        seed: For drawing the directions.
    """
    F = check_points(F)
    m = F.shape[1]
    corner, directions = check_corner(ref_point, m), check_directions(directions, m)
    count, seed = count_of(directions), check_seed(seed)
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
