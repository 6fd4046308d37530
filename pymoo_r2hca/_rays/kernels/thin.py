"""The default selection: one in, one out, over a table of ray lengths.

With one scale for the whole batch, only the utility tensor's minimum over blockers is needed.
"""

from typing import NamedTuple

import numpy as np

from pymoo_r2hca._arrays.kernels.jit import kernel
from pymoo_r2hca._rays.kernels.measure import Blockers, make_blockers, measure
from pymoo_r2hca._rays.kernels.rays import Rays, aligned, copy, differ, score, shorten


class _Table(NamedTuple):
    """What is known of each seated point."""

    who: np.ndarray  # its row in the input
    zooms: np.ndarray  # n×m
    lengths: np.ndarray  # n×K
    corners: np.ndarray  # m×n: the box around its rays
    scores: np.ndarray
    # A blocker has left since it was measured, so its lengths and score are lower bounds.
    stale: np.ndarray
    # Its score if the newcomer stays.
    trial: np.ndarray
    touched: np.ndarray


def thin(
    points: np.ndarray, zooms: np.ndarray, seats: int, ref: np.ndarray, rays: Rays
) -> tuple[np.ndarray, np.ndarray]:
    """Seat the first rows of a front; let each further row in and the least contributor out.

    Returns the rows left seated, and lower bounds on their scores. A newcomer loses ties.
    """
    m, count = rays.vectors.shape
    table = _Table(
        who=np.arange(seats),
        zooms=zooms[:seats].copy(),
        lengths=aligned((seats, count), rays.vectors.dtype),
        corners=np.empty((m, seats)),
        scores=np.zeros(seats),
        stale=np.zeros(seats, bool),
        trial=np.zeros(seats),
        touched=np.zeros(seats, bool),
    )
    _thin(points, zooms, make_blockers(points[:seats]), table, ref, rays)
    return table.who, table.scores


@kernel(_nrt=False)
def _mark(point: np.ndarray, table: _Table) -> None:
    """Set `touched` for the seats whose box holds `point`."""
    touched = table.touched
    for s in range(len(touched)):
        touched[s] = True
    for j in range(len(point)):
        value, corners = point[j], table.corners[j]
        for s in range(len(touched)):
            touched[s] &= value <= corners[s]


@kernel(_nrt=False)
def _refresh(
    s: int, seated: Blockers, table: _Table, ref: np.ndarray, rays: Rays, corner: np.ndarray
) -> None:
    point, zoom = seated.rows[s], table.zooms[s]
    table.scores[s] = measure(point, zoom, s, seated, ref, rays, table.lengths[s], corner)
    table.stale[s] = False
    for j in range(len(corner)):
        table.corners[j, s] = corner[j]


@kernel(_nrt=False)
def _try(
    s: int, newcomer: np.ndarray, seated: Blockers, table: _Table, rays: Rays, cut: np.ndarray
) -> None:
    """Find the score that seat `s` would have beside `newcomer`."""
    copy(table.lengths[s], cut)
    shorten(seated.rows[s], table.zooms[s], newcomer, rays, cut)
    table.touched[s] = differ(table.lengths[s], cut)
    table.trial[s] = score(cut, rays) if table.touched[s] else table.scores[s]


@kernel
def _thin(
    points: np.ndarray,
    zooms: np.ndarray,
    seated: Blockers,
    table: _Table,
    ref: np.ndarray,
    rays: Rays,
) -> None:
    seats, m = seated.rows.shape
    cut, corner = rays.trial, np.empty_like(ref)
    for s in range(seats):
        _refresh(s, seated, table, ref, rays, corner)

    for row in range(seats, len(points)):
        newcomer = points[row]
        own = measure(newcomer, zooms[row], np.int64(-1), seated, ref, rays, cut, corner)
        if own == 0:
            continue
        _mark(newcomer, table)
        for s in range(seats):
            table.trial[s] = table.scores[s]
            if table.touched[s]:
                _try(s, newcomer, seated, table, rays, cut)

        # Stale scores are lower bounds, so only one that looks least needs measuring again.
        while True:
            loser, least = -1, own
            for s in range(seats):
                if table.trial[s] < least:
                    loser, least = s, table.trial[s]
            if loser < 0 or not table.stale[loser]:
                break
            _refresh(loser, seated, table, ref, rays, corner)
            _try(loser, newcomer, seated, table, rays, cut)
        if loser < 0:
            continue

        for s in range(seats):
            if table.touched[s]:
                shorten(seated.rows[s], table.zooms[s], newcomer, rays, table.lengths[s])
                table.scores[s] = table.trial[s]
        _mark(seated.rows[loser], table)
        for s in range(seats):
            table.stale[s] |= table.touched[s]
        table.who[loser] = row
        for j in range(m):
            seated.rows[loser, j] = seated.columns[j, loser] = newcomer[j]
            table.zooms[loser, j] = zooms[row, j]
        _refresh(loser, seated, table, ref, rays, corner)
