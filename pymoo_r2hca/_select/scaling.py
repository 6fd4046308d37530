"""The scale on which a generation is judged, and the anchors that hold it."""

import numpy as np

from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca._arrays.kernels.scale import ends, rescale, unmatched
from pymoo_r2hca._arrays.tails import Tails, find_tails
from pymoo_r2hca._engine import ScaleMemory

_TOLERANCE = 0.02  # of an objective's range
_TRADE = 0.3  # of the mean of all objectives is added to each
_FAR = 1e12  # beyond any reference point, and safe in float32


def fronts_with_bounded_trade_offs(points: np.ndarray) -> np.ndarray:
    """Front numbers of scaled rows, where a slight lead does not make up for a great loss.

    This is Ikeda, Kita and Kobayashi's alpha-dominance.
    """
    return front_numbers(points + _TRADE * points.mean(axis=1, keepdims=True))


def next_anchors(anchors: np.ndarray, parents: np.ndarray, tails: Tails) -> np.ndarray:
    """The points that hold each objective's least and greatest value, present or past.

    Scaled by itself alone, a population that loses an extreme pulls the reference point in after
    it, and then loses the next. So an extreme holds the scale until some parent matches it.
    """
    held = unmatched(tails.press(anchors), tails.press(parents), _TOLERANCE)
    points = np.concatenate([parents, anchors[held]])
    return points[sorted({*points.argmin(axis=0).tolist(), *points.argmax(axis=0).tolist()})]


def scaled_generation(
    F: np.ndarray, n_parents: int, opening: bool, anchored: bool, memory: ScaleMemory
) -> tuple[np.ndarray, np.ndarray]:
    """F on this generation's scale, and which objectives are wild.

    `memory` carries the anchors and what is known of the tails.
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
        memory["r2hca_anchors"] = next_anchors(anchors, F[:n_parents], tails)
        held = tails.press(memory["r2hca_anchors"])
    return generation_scale(tails.press(F), n_parents, held), tails.wild


def generation_scale(
    F: np.ndarray, n_parents: int, anchors: np.ndarray | None = None
) -> np.ndarray:
    """Scale by the parents and anchors, plus the children that none of those matches.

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
    return np.minimum(rescale(F, low, high), _FAR)
