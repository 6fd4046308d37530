"""The designs that a front offers: the non-dominated ones, or those of each region of a run."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pymoo_r2hca._evaluations.estimates import encoded
from pymoo_r2hca._evaluations.record import Evaluations, joined
from pymoo_r2hca._indicators.front_kernels import non_dominated
from pymoo_r2hca._indicators.tails import with_zeros_near
from pymoo_r2hca._search.cube import widened
from pymoo_r2hca._selection.alternatives import alternatives, regions_of
from pymoo_r2hca.decide._view import REGION


def offered(
    rows: Evaluations, readings: Evaluations, centre_ids: list[int] | None
) -> tuple[Evaluations, np.ndarray]:
    """Return the feasible `rows`, with a note of each one's region if any, and which to offer.

    `readings` are all of the run's evaluations, among which the regions' centres have these ids.
    Those are None if the run sought no regions.
    """
    if centre_ids is None:
        return rows, non_dominated(rows.F)
    asked = readings.notes.get("asked", np.zeros(0)).tolist()
    centres = np.array([asked.index(it) for it in centre_ids if it in asked], int)
    if len(centres) < 2:
        ones = np.ones(len(rows), int)
        return replace(rows, notes=rows.notes | {REGION: ones}), non_dominated(rows.F)
    # All that was evaluated shows the variables' ranges, which a log need not hold.
    space, X = encoded(joined([replace(it, notes={}) for it in (rows, readings)]))
    regions = regions_of(widened(space, X), X[: len(rows)], X[len(rows) + centres])
    kept = alternatives(with_zeros_near(rows.F), regions)
    regions[kept] = 1 + pd.factorize(regions[kept], sort=True)[0]  # Some may have no design left.
    return replace(rows, notes=rows.notes | {REGION: regions}), kept
