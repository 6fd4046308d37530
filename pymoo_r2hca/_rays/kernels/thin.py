"""The default selection: one in, one out, over a table of ray lengths.

With one scale for the whole batch, only the utility tensor's minimum over blockers is needed.
"""

from typing import Any

import numpy as np

from pymoo_r2hca._arrays.kernels.jit import kernel
from pymoo_r2hca._rays.kernels.measure import (
    Blockers,
    Tiles,
    make_blockers,
    make_lengths,
    measure,
    score,
    shorten,
)

_LONGER = np.float32(1.00001)
_NOBODY: Any = np.int64(-1)  # A literal would have the callees compiled twice.


def thin(
    points: np.ndarray, zooms: np.ndarray, seats: int, ref: np.ndarray, tiles: Tiles
) -> tuple[np.ndarray, np.ndarray]:
    """Seat the first rows of a front; let each further row in and the least contributor out.

    Returns the rows left seated, and lower bounds on their scores. A newcomer loses ties.
    """
    who, (scores, trial), flags = np.arange(seats), np.zeros((2, seats)), np.ones((2, seats), bool)
    m, seated = len(ref), make_blockers(points[:seats])
    lengths, corners = make_lengths(seats + 2, tiles), np.empty((m, seats))
    _thin(
        points, zooms, ref, tiles, seated, who, lengths, corners, scores, trial, *flags,
        *np.empty((2, m)),
    )  # fmt: skip
    return who, scores


@kernel(_nrt=False)
def _mark(point: np.ndarray, corners: np.ndarray, touched: np.ndarray) -> None:
    """Find the seats whose box holds `point`."""
    for s in range(len(touched)):
        touched[s] = True
    for j in range(len(point)):
        value, limits = point[j], corners[j]
        for s in range(len(touched)):
            touched[s] &= value <= limits[s]


@kernel(_nrt=False)
def _thin(
    points: np.ndarray,
    zooms: np.ndarray,
    ref: np.ndarray,
    tiles: Tiles,
    seated: Blockers,
    who: np.ndarray,  # each seat's row
    lengths: np.ndarray,  # for each seat, a spare row, and the newcomer
    corners: np.ndarray,  # m×n: the box around each seat's rays
    scores: np.ndarray,
    trial: np.ndarray,  # each seat's score if the newcomer stays
    stale: np.ndarray,  # A blocker has left since it was measured, so its score is a lower bound.
    touched: np.ndarray,
    corner: np.ndarray,
    new_corner: np.ndarray,
) -> None:
    seats, new, m = len(who), len(who) + 1, len(ref)

    def refresh(s: int) -> None:
        scores[s] = measure(
            points[who[s]], zooms[who[s]], s, seated, ref, tiles, lengths, s, corner, 0.0
        )
        stale[s] = False
        for j in range(m):
            corners[j, s] = corner[j]

    def cut(s: int, row: int, target: int) -> bool:
        return shorten(
            points[who[s]], zooms[who[s]], points[row], seated, tiles, lengths, s, target
        )

    for s in range(seats):
        refresh(s)

    for row in range(seats, len(points)):
        _mark(points[row], corners, touched)
        least = np.inf
        for s in range(seats):
            touched[s] = touched[s] and cut(s, row, seats)
            trial[s] = score(lengths, seats, tiles) if touched[s] else scores[s]
            least = min(least, trial[s])
        # Most newcomers lose, and that shows before they have been measured in full.
        own = measure(
            points[row], zooms[row], _NOBODY, seated, ref, tiles, lengths, new, new_corner, least
        )
        if own == 0:
            continue

        # Stale scores are lower bounds, so only one that looks least needs measuring again.
        while True:
            loser, least = _NOBODY, own
            for s in range(seats):
                if trial[s] < least:
                    loser, least = s, trial[s]
            if loser < 0 or not stale[loser]:
                break
            refresh(loser)
            touched[loser] = cut(loser, row, seats)
            trial[loser] = score(lengths, seats, tiles)
        if loser < 0:
            continue

        for s in range(seats):
            if touched[s]:
                cut(s, row, s)
                scores[s] = trial[s]
        _mark(points[who[loser]], corners, touched)
        for s in range(seats):
            stale[s] |= touched[s]
        gone, who[loser] = who[loser], row
        for j in range(m):
            seated.columns[j, loser], corners[j, loser] = points[row, j], new_corner[j]
        for k in range(lengths.shape[1]):
            lengths[loser, k], lengths[new, k] = lengths[new, k], lengths[new, k] * _LONGER
        scores[loser], stale[loser] = own, False
        # Mostly the loser ended none of the newcomer's rays, and they stay as they are.
        if shorten(points[row], zooms[row], points[gone], seated, tiles, lengths, new, new):
            refresh(loser)
