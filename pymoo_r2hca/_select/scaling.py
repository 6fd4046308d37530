"""The scale on which a generation is judged, and the anchors that hold it."""

from typing import NamedTuple

import numpy as np

from pymoo_r2hca._arrays.kernels.scale import ends, rescale, unmatched
from pymoo_r2hca._arrays.tails import Tails, find_tails
from pymoo_r2hca._engine import ScaleMemory

_TOLERANCE = 0.02  # of an objective's range
_FAR = 1e12  # beyond any reference point, and safe in float32


def next_anchors(anchors: np.ndarray, parents: np.ndarray, tails: Tails) -> np.ndarray:
    """The points that hold each objective's least and greatest value, present or past.

    Scaled by itself alone, a population that loses an extreme pulls the reference point in after
    it, and then loses the next. So an extreme holds the scale until some parent matches it.
    """
    held = unmatched(tails.compress(anchors), tails.compress(parents), _TOLERANCE)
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
    F: np.ndarray, n_parents: int, opening: bool, anchored: bool, memory: ScaleMemory
) -> Scale:
    """`memory` carries the anchors and what is known of the tails."""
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
        memory["r2hca_anchors"] = next_anchors(anchors, F[:n_parents], tails)
        held = tails.compress(memory["r2hca_anchors"])
    return Scale(tails, *generation_ends(tails.compress(F), n_parents, held))


def generation_ends(
    F: np.ndarray, n_parents: int, anchors: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the parents and anchors, plus the children that none of those matches.

    The parents alone would never let an inverted front widen. All non-dominated children would
    let one that is barely ahead in one objective, and far behind in the rest, ruin the scale.
    """
    known, children = F[: n_parents or len(F)], F[n_parents or len(F) :]
    if anchors is not None:
        known = np.concatenate([known, anchors])
    low, high = ends(known)
    outside = children.take(((children < low) | (children > high)).nonzero()[0], 0)
    if len(outside):
        low, high = ends(np.concatenate([known, outside[unmatched(outside, known, _TOLERANCE)]]))
    if any((low == high).tolist()):
        high = np.where(low == high, F.max(axis=0), high)
    return low, high
