"""A warm start beside a log. The same call brings the same data again, and adds nothing."""

import time
import warnings
import zlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from pymoo_r2hca._evaluations.judging import space_of
from pymoo_r2hca._evaluations.record import REJECTED, Evaluations, joined
from pymoo_r2hca._log.entries import Codec
from pymoo_r2hca._log.writing import Log

# Distances, as shares of each variable's range.
_ROUNDED = 1e-4  # A sheet may have rounded a design this much, if its outputs agree as well.
_SAME = 1e-8
_SAME_OUTPUT = 1e-5  # of the output's value


def bring(
    old: Evaluations, logged: Evaluations, log: Log, check: Callable[[Evaluations], None]
) -> Evaluations:
    """Write the old data that the log lacks, after a `check`, and return all that it then holds.

    A row that repeats the design of earlier old data, with other values, takes that row's place.
    """
    if not len(old):
        return logged
    both = joined([old, logged])
    designs, n = _coordinates(both, log.codec), len(old)
    points = np.hstack([designs / _ROUNDED, _logarithms(both.measured) / _SAME_OUTPUT])
    copies = _partners(points[:n], points[n:])
    new, ids = np.flatnonzero(copies < 0), logged.notes["asked"]
    earlier = np.setdiff1d(np.flatnonzero(ids < 0), copies)
    corrected = _partners(designs[new] / _SAME, designs[n + earlier] / _SAME)
    asked = ids.min(initial=0) - np.cumsum(corrected < 0)
    asked[corrected >= 0] = ids[earlier[corrected[corrected >= 0]]]

    facts = {"seconds": 0.0, "finished": time.time(), "error": None, "failed then": False}
    notes = {name: np.full(len(new), it) for name, it in facts.items()} | {"asked": asked}
    rows = replace(old[new], notes=notes)
    check(rows)
    ruled_out = {*ids[logged.status == REJECTED].tolist()} - {*asked.tolist()}
    ruled_out |= {*asked[rows.status == REJECTED].tolist()}
    rows = replace(rows, numbers=log.write(rows, ruled_out=sorted(ruled_out)))
    if (corrected >= 0).any():
        warnings.warn(
            f"{(corrected >= 0).sum()} of the designs in sampling have other values than when "
            f"they were brought into {log.path.name}. The new values replace the old.",
            stacklevel=4,
        )
    return joined([logged, rows]).latest()


def are_among(designs: np.ndarray, known: Evaluations, codec: Codec) -> np.ndarray:
    """Return which of the designs are among those of a record."""
    n = len(designs)
    if not n:
        return np.zeros(0, bool)
    rows = Evaluations(known.schema, np.arange(n), designs, {}, np.zeros(n, int))
    points = _coordinates(joined([rows, known]), codec) / _SAME
    return _partners(points[:n], points[n:]) >= 0


def _coordinates(rows: Evaluations, codec: Codec) -> np.ndarray:
    """Return the designs in units of each range, with whole numbers and options a unit apart."""
    space = space_of(rows)
    X = space.encode(rows.designs)
    spans = np.ones(space.width) if space.bounds is None else np.ptp(space.bounds, axis=0)
    X = X / np.where(space.whole | (spans == 0), 1, spans)
    for row in np.flatnonzero(~np.isfinite(X).all(axis=1)):  # Only its text tells it from others.
        X[row] = zlib.crc32(codec.design_text(rows.designs[row]).encode())
    return X


def _logarithms(values: np.ndarray) -> np.ndarray:
    """Return numbers whose differences are the relative differences of the values."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logarithms = np.sign(values) * (np.log(abs(values)) + 1000)
    return np.nan_to_num(np.where(values == 0, 0, logarithms), nan=3000, posinf=2000, neginf=-2000)


def _partners(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Pair each point with a row of `others` that is within 1 in every column, or else with -1."""
    partners, taken = np.full(len(points), -1), set[int]()
    if len(points) and len(others):
        for row, near in enumerate(KDTree(others).query_ball_point(points, 1, p=np.inf)):
            partners[row] = next((it for it in near if it not in taken), -1)
            taken.add(int(partners[row]))
    return partners
