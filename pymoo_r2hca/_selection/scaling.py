"""The scale on which a generation is judged, and the anchors that hold it."""

from collections.abc import Callable
from math import comb, log
from numbers import Real
from typing import NamedTuple

import numpy as np

from pymoo_r2hca._constants import default
from pymoo_r2hca._indicators.directions import lattice_divisions
from pymoo_r2hca._indicators.front_kernels import ends, rescale, unmatched, unrivalled
from pymoo_r2hca._indicators.tails import Tails, find_tails
from pymoo_r2hca._search.parts import ScaleMemory

_FAR = 1e12  # beyond any reference point, and safe in float32


def next_anchors(
    anchors: np.ndarray, parents: np.ndarray, tails: Tails, keep_ends: bool
) -> np.ndarray:
    """Return the points that hold each objective's least and greatest value, present or past.

    Scaled by itself alone, a population that loses an extreme pulls the reference point in after
    it, and then loses the next. So an extreme holds the scale until a parent matches it within a
    tolerance. But that is lost again with each new anchor, and adds up. To `keep_ends`, a parent
    must therefore gain much on the anchor for whatever it loses.
    """
    old, new = tails.compress(anchors), tails.compress(parents)
    if keep_ends:
        held = unrivalled(old, new, default.ANCHOR_TRADE_OFF)
    else:
        held = unmatched(old, new, default.MATCH_TOLERANCE)
    points = np.concatenate([parents, anchors[held]])
    return points[sorted({*points.argmin(axis=0).tolist(), *points.argmax(axis=0).tolist()})]


class Scale(NamedTuple):
    """The values that a generation maps to 0 and 1, once its tails are compressed."""

    tails: Tails
    low: np.ndarray
    high: np.ndarray

    def points(self, F: np.ndarray) -> np.ndarray:
        return np.minimum(rescale(self.tails.compress(F), self.low, self.high), _FAR)


def scale_of_generation(
    F: np.ndarray,
    n_parents: int,
    opening: bool,
    anchored: bool,
    memory: ScaleMemory,
    keep_ends: bool = False,
) -> Scale:
    """Return the scale for rows F, of which the first `n_parents` are members.

    `memory` carries the anchors, and what is known of outliers, from one generation to the next.
    """
    anchors = memory.get("r2hca_anchors") if anchored else None
    if anchors is None or anchors.shape[1] != F.shape[1]:  # A host may add objectives.
        anchors = F[:0]
    past = memory.get("r2hca_tails")
    tails = find_tails(np.concatenate([F, anchors]), n_parents or len(F), past, opening)
    memory["r2hca_tails"] = tails.past
    if opening:  # All rows set the scale. Its extremes may be dominated, so they make no anchors.
        n_parents = 0
    held = None
    if anchored and n_parents:
        memory["r2hca_anchors"] = next_anchors(anchors, F[:n_parents], tails, keep_ends)
        held = tails.compress(memory["r2hca_anchors"])
    return Scale(tails, *generation_ends(tails.compress(F), n_parents, held))


def generation_ends(
    F: np.ndarray, n_parents: int, anchors: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and greatest values of the parents, anchors and clearly new children.

    The parents alone would never let an inverted front widen. All non-dominated children would let
    one that is barely ahead in one objective, and far behind in the rest, ruin the scale.
    """
    known, children = F[: n_parents or len(F)], F[n_parents or len(F) :]
    if anchors is not None:
        known = np.concatenate([known, anchors])
    low, high = ends(known)
    outside = children.take(((children < low) | (children > high)).nonzero()[0], 0)
    if len(outside):
        low, high = ends(
            np.concatenate([known, outside[unmatched(outside, known, default.MATCH_TOLERANCE)]])
        )
    if any((low == high).tolist()):
        high = np.where(low == high, F.max(axis=0), high)
    return low, high


def moving_ref_point(pop_size: int, n_obj: int, progress: float, anchored: bool) -> float:
    """Return a reference point that starts far out, to reward extremes, and closes in on the front.

    It ends a little beyond the paper's 1 + 1/H. H is interpolated between lattices, since rounding
    it down would treat 100 members in 15 objectives as if they were 15.
    """
    whole = lattice_divisions(pop_size, n_obj)
    below, above = (log(comb(h + n_obj - 1, n_obj - 1)) for h in (whole, whole + 1))
    near = default.REF_STEPS / (whole + max(log(pop_size) - below, 0.0) / (above - below))
    near = min(near, default.REF_MARGIN) if anchored else near
    far = max(min(n_obj, 10) - 1, near)
    return 1 + near * (far / near) ** max(1 - progress / default.REF_ARRIVAL, 0.0)


def check_ref_point(value: object) -> float:
    """Return a reference point in scaled space, where the front lies between 0 and 1."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(
            "ref_point must be one number above 1, a function of progress that returns one, "
            f'"near", "moving" or "fixed", not {value!r}. It lies in scaled space.'
        )
    if not 1 < float(value) <= 1e9:
        raise ValueError(
            f"ref_point must lie beyond the front, which is scaled to end at 1: choose a number "
            f"above 1 and at most 1e9, not {value}."
        )
    return float(value)


def check_schedule(function: Callable[[float], float]) -> None:
    """Try a `ref_point` function over a whole run, to fail before evaluations are spent."""
    for percent in range(101):
        try:
            value = function(percent / 100)
        except TypeError as error:
            raise TypeError(f"ref_point must take the progress, from 0 to 1: {error}") from error
        check_ref_point(value)
