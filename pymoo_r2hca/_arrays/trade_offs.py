"""Dominance under which a slight lead does not make up for a great loss."""

import numpy as np

from pymoo_r2hca._arrays.kernels.dominance import front_numbers

_TRADE = 0.3  # of the mean of all objectives is added to each


def fronts_with_bounded_trade_offs(points: np.ndarray) -> np.ndarray:
    """Front numbers of scaled rows by Ikeda, Kita and Kobayashi's alpha-dominance."""
    return front_numbers(points + _TRADE * points.mean(axis=1, keepdims=True))


def proper_rows(points: np.ndarray) -> np.ndarray:
    """Which scaled rows may set a front's scale: all, if too few would be left to span it.

    Early designs stay non-dominated by a hair, far out, and would stretch it.
    """
    proper = fronts_with_bounded_trade_offs(points) == 0
    return proper | (proper.sum() <= points.shape[1])
