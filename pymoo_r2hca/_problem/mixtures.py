"""Rows whose entries have bounds and must add up to a total, as the shares of a mixture do."""

from collections.abc import Mapping

import numpy as np

_POINTS = 4096  # in a table of a distribution function
_SLACK = 1e-6  # of a step, for the rounding error in a number of steps


def onto_sum(
    X: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    total: float,
    steps: np.ndarray,
    options: Mapping[int, np.ndarray] = {},
) -> np.ndarray:
    """Return each row moved to add up to `total`, or as near as its n×k bounds allow.

    A column in `options` gets one of those values, and any other a multiple of its entry in `steps`
    unless that is 0. The coarsest are settled first, and the finer ones make up the difference. So
    a row may still miss the total if the options are uneven, or one step does not divide another.
    """
    left, columns = np.full(len(X), total), np.arange(X.shape[1])
    X, is_open = _scale(X, low, high, left), np.ones(len(columns), bool)
    groups = [[j] for j in sorted(options, key=lambda j: -np.ptp(options[j]) / len(options[j]))]
    groups += [columns[steps == it].tolist() for it in np.unique(steps[steps > 0])[::-1]]
    for group in groups:
        is_open[group] = False
        least, most = left - high[:, is_open].sum(axis=1), left - low[:, is_open].sum(axis=1)
        j = group[0]
        if j in options:
            X[:, j] = _nearest(options[j], X[:, j], least, most).clip(low[:, j], high[:, j])
        else:
            given = X[:, group], low[:, group], high[:, group], least, most
            X[:, group] = steps[j] * _whole(*(it / steps[j] for it in given))
        left = left - X[:, group].sum(axis=1)
        X[:, is_open] = _scale(X[:, is_open], low[:, is_open], high[:, is_open], left)
    return X


def _nearest(options: np.ndarray, x: np.ndarray, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Return the sorted option next to each value: the nearer one, unless only the other fits."""
    above = options.searchsorted(x).clip(max=len(options) - 1)
    pair = options[[(above - 1).clip(0), above]]
    slack = _SLACK * np.ptp(pair, axis=0)
    misfits = (pair < least - slack) | (pair > most + slack)
    return np.choose(np.lexsort([abs(pair - x), misfits], axis=0)[0], pair)


def _whole(
    X: np.ndarray, low: np.ndarray, high: np.ndarray, least: np.ndarray, most: np.ndarray
) -> np.ndarray:
    """Round the rows by the method of largest remainders, to a sum from `least` to `most`."""
    low, high = np.rint(low), np.rint(high)
    count = np.rint(X.sum(axis=1)).clip(np.ceil(least - _SLACK), np.floor(most + _SLACK))
    shares = _scale(X, low, high, count)
    floors = np.floor(shares + _SLACK)
    # Ties fall differently in each row, or the first of many switches would always be on.
    roots = np.sqrt(np.arange(X.shape[1]) + np.pi)
    lots = np.outer(1 + (X * roots).sum(axis=1), roots) % 1
    places = (floors - shares + _SLACK * lots).argsort(axis=1).argsort(axis=1)
    return np.minimum(floors + (places < (count - floors.sum(axis=1))[:, None]), high)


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
