"""Rows whose entries have bounds and must add up to a total, as the shares of a mixture do."""

import numpy as np

_POINTS = 4096  # in a table of a distribution function


def onto_sum(
    X: np.ndarray, low: np.ndarray, high: np.ndarray, total: float, whole: np.ndarray
) -> np.ndarray:
    """Return each row moved to add up to `total`, or as near as its n×k bounds allow.

    The columns in the mask `whole` get whole numbers, by the method of largest remainders.
    """
    X, reals = _scale(X, low, high, np.full(len(X), total)), ~whole
    if whole.any():
        least = np.ceil(total - high[:, reals].sum(axis=1) - 1e-9)
        most = np.floor(total - low[:, reals].sum(axis=1) + 1e-9)
        count = np.rint(X[:, whole].sum(axis=1)).clip(least, most)
        shares = _scale(X[:, whole], low[:, whole], high[:, whole], count)
        floors = np.floor(shares + 1e-9)
        places = (floors - shares).argsort(axis=1, kind="stable").argsort(axis=1)
        raised = places < (count - floors.sum(axis=1))[:, None]
        X[:, whole] = np.minimum(floors + raised, high[:, whole])
        rest = total - X[:, whole].sum(axis=1)
        X[:, reals] = _scale(X[:, reals], low[:, reals], high[:, reals], rest)
    return X


def _scale(X: np.ndarray, low: np.ndarray, high: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Multiply what each entry has above its lower bound by one factor, up to its upper bound.

    That keeps a mixture's ratios, and an ingredient that is absent stays so if it can.
    """
    widths = high - low
    parts, full = (X - low).clip(0, widths), np.zeros(X.shape, bool)
    wanted = (totals - low.sum(axis=1)).clip(0, widths.sum(axis=1))[:, None]
    while True:
        free = np.where(full, 0, parts)
        parts = widths * full + _shares(free) * (wanted - (widths * full).sum(1, keepdims=True))
        over = parts > widths
        if not over.any():
            break
        full |= over
    missing = wanted - parts.sum(axis=1, keepdims=True)
    parts += _shares(widths - parts) * np.where(missing > 1e-12 * wanted, missing, 0)
    return (low + parts).clip(low, high)


def _shares(parts: np.ndarray) -> np.ndarray:
    sums = parts.sum(axis=1, keepdims=True)
    return parts / np.where(sums > 0, sums, 1)


def spread_on_sum(U: np.ndarray, widths: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Turn n×k uniform numbers into rows that are uniform among those that add up to `totals`.

    Entry j lies from 0 to `widths[j]`, which is positive. Each in turn is a quantile of its
    distribution given the earlier ones, so a space-filling U stays space-filling. To normalise
    uniform numbers instead would crowd the middle, and to reject would fail under tight bounds.
    """
    # Near its top a distribution function has no digits left, so count from the nearer end.
    flipped = totals > widths.sum() / 2
    left = np.where(flipped, widths.sum() - totals, totals).clip(0)
    order = widths.argsort(kind="stable")  # The widest goes last, which makes the tables smooth.
    grid, parts = np.linspace(0, left.max() or 1, _POINTS), np.empty(U.shape)
    tables = _distributions(widths[order[:0:-1]], grid)[::-1]
    for i, (j, table) in enumerate(zip(order[:-1], tables, strict=True)):
        ends = np.maximum(left - widths[j], 0), np.minimum(left, widths[order[i + 1 :]].sum())
        least, most = np.interp(ends, grid, table)
        rest = np.interp(most - U[:, j] * (most - least), table, grid).clip(*ends)
        parts[:, j], left = left - rest, rest
    parts[:, order[-1]] = left
    return np.where(flipped[:, None], widths - parts, parts)


def _distributions(widths: np.ndarray, grid: np.ndarray) -> list[np.ndarray]:
    """Return the distribution functions of the sums of the first 1, 2, … uniform entries."""
    tables, table = [], np.ones(len(grid))
    for width in widths:
        area = np.concatenate([[0], (table[1:] + table[:-1]).cumsum()])
        table = np.maximum.accumulate(area - np.interp(grid - width, grid, area))
        table = table / (table[-1] or 1)
        tables.append(table)
    return tables


def rounding_error(values: np.ndarray) -> np.ndarray:
    """Return by how much each row's sum may be wrong, if its terms are rounded as they appear."""
    error = np.zeros(len(values))
    for decimals in range(6, -1, -1):
        shown = np.isclose(values, values.round(decimals), rtol=1e-11, atol=0).all(axis=1)
        error[shown] = values.shape[1] * 10.0**-decimals / 2
    return error
