"""Mapping objectives onto [0, 1]. A power-of-two factor on any of them changes nothing."""

import numpy as np


def rescale(F: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Map `low` to 0 and `high` to 1. A zero range gets denominator 1."""
    span = high / 2 - low / 2  # Halves, so that the range of huge values does not overflow.
    with np.errstate(over="ignore"):
        return (F / 2 - low / 2) / np.where(span > 0, span, 0.5)


def ends(F: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column's least and greatest value."""
    columns = np.asfortranarray(F)  # Reducing them is several times quicker so.
    return columns.min(axis=0), columns.max(axis=0)


def min_max(F: np.ndarray) -> np.ndarray:
    """Scale each column to [0, 1]; a constant one becomes 0."""
    return rescale(F, *ends(F))
