"""A column as an axis of parallel coordinates."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pymoo_r2hca._escaping import as_text

NO_VALUE = "n/a"


class Axis(NamedTuple):
    label: str
    values: np.ndarray  # numbers, or positions in `options`
    options: list[str] | None
    low: float
    high: float
    digits: int  # enough to tell its values apart
    gap: float | None = None  # The value, below `low`, that stands for a missing one.


def axis(column: pd.Series, maximised: bool) -> Axis:
    label, gaps = as_text(str(column.name)) + " ↑" * maximised, column.isna().to_numpy()
    known = column[~gaps]
    if column.dtype.kind in "iuf" and len(known) and np.isfinite(known).all():
        found = _scaled(label, known.to_numpy(float), None)
        if not gaps.any():
            return found
        gap = found.low - (found.high / 8 - found.low / 8)
        return found._replace(values=column.to_numpy(float, na_value=gap), gap=gap)
    ordered = isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered
    cells = column.astype(object).where(~gaps, pd.NA) if ordered else column
    texts = [NO_VALUE if it is pd.NA else as_text(str(it)) for it in cells]
    ranks = column.cat.codes if ordered else texts
    options = list(dict.fromkeys(text for _, text in sorted(zip(ranks, texts, strict=True))))
    return _scaled(label, pd.Index(options).get_indexer(texts), options)


def _scaled(label: str, values: np.ndarray, options: list[str] | None) -> Axis:
    low, high = float(values.min()), float(values.max())
    if low == high:
        low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
    extra = np.log10(max(-low, high) / (high / 2 - low / 2) / 2)
    whole = len(f"{max(-low, high):.0f}")  # Up to millions, they are written out.
    return Axis(
        label, values, options, low, high, min(max(4 + round(extra), whole * (whole < 8)), 17)
    )
