"""A column as an axis of parallel coordinates."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pymoo_r2hca._escaping import as_text


class Axis(NamedTuple):
    label: str
    values: np.ndarray  # numbers, or positions in `options`
    options: list[str] | None
    low: float
    high: float
    digits: int  # enough to tell its values apart


def axis(column: pd.Series, maximised: bool) -> Axis:
    label, options = as_text(str(column.name)) + " ↑" * maximised, None
    if column.dtype.kind in "iuf" and np.isfinite(column).all():
        values = column.to_numpy(float)
    else:
        values, found = pd.factorize(np.array([as_text(str(it)) for it in column]), sort=True)
        options = found.tolist()
    low, high = float(values.min()), float(values.max())
    if low == high:
        low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
    extra = np.log10(max(-low, high) / (high / 2 - low / 2) / 2)
    whole = len(f"{max(-low, high):.0f}")  # Up to millions, they are written out.
    return Axis(
        label, values, options, low, high, min(max(4 + round(extra), whole * (whole < 8)), 17)
    )
