"""Dominance under which a slight lead does not make up for a great loss."""

import numpy as np

from pymoo_r2hca._arrays.kernels.dominance import front_numbers

_TRADE = 0.3  # of the mean of all objectives is added to each


def fronts_with_bounded_trade_offs(points: np.ndarray) -> np.ndarray:
    """Front numbers of scaled rows by Ikeda, Kita and Kobayashi's alpha-dominance."""
    return front_numbers(points + _TRADE * points.mean(axis=1, keepdims=True))
