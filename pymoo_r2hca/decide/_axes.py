"""A column as an axis, for the plot and for the page."""

import re
from collections.abc import Callable
from itertools import takewhile
from operator import eq
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.ticker import Locator, LogLocator, MaxNLocator

from pymoo_r2hca._text import as_text
from pymoo_r2hca.decide._cells import as_numbers, cell_text, number_format

_GAP = 0.1  # The share of an axis that is kept for designs without a value.
_DECADES = 3
_MOST_STEPS, _MOST_POWERS = 5, 7
_MOST_OPTIONS = 20  # that are named along an axis
_LONGEST = 17  # characters in an option's name along an axis


class Axis(NamedTuple):
    label: str
    values: np.ndarray  # Numbers, with NaN for a gap, or positions in `options`.
    texts: list[str]  # Each value as a person reads it.
    options: list[str] | None
    low: float
    high: float
    log: bool = False
    base: float = 0.0  # The height of `low`. Designs without a finite value pass below it, at 0.
    ticks: tuple[tuple[float, str], ...] = ()  # Heights and texts.
    goal: tuple[float, str] | None = None  # A value and its text.
    interval: np.ndarray | None = None  # Under noise, a row of lows and a row of highs.
    interval_texts: list[str] | None = None  # They are empty for a design without an interval.

    def height(self, value: Any) -> Any:
        """From 0 at the foot of the axis to 1 at its top."""
        # Halves, since the distance between two floats may be too great for one.
        with np.errstate(invalid="ignore"):
            ends = self.low, self.high, value
            low, high, at = (np.log(it) if self.log else it / 2 for it in ends)
        return np.where(np.isfinite(at), self.base + (1 - self.base) * (at - low) / (high - low), 0)


def axis(
    column: pd.Series,
    maximised: bool,
    logarithmic: bool,
    goal: float | None,
    interval: np.ndarray | None = None,
) -> Axis:
    """Return a column's axis, stretched to hold the goal and the intervals.

    `logarithmic` is the problem's wish, and `interval` has a row of lows and a row of highs.
    """
    label = as_text(str(column.name)) + " ↑" * maximised
    numbers = None if column.dtype.kind in "bc" else as_numbers(column)
    values = np.zeros(0) if numbers is None else numbers.to_numpy(float, na_value=np.nan)
    finite = np.isfinite(values)
    if not finite.any():
        return axis_of_options(column)._replace(label=label)
    known = values[finite]
    held = known if goal is None else np.append(known, goal)
    log = bool(held.min() > 0 and (logarithmic or spans_decades(known)))
    text = number_format(known, log)
    texts = [
        text(value) if ok and not isinstance(cell, int) else cell_text(cell)
        for cell, value, ok in zip(column.tolist(), values.tolist(), finite, strict=True)
    ]
    ranges = None
    if interval is not None:
        held = np.append(held, interval[np.isfinite(interval) & ((interval > 0) | (not log))])
        ranges = [
            f"{text(low)} to {text(high)}" if -np.inf < low < high < np.inf else ""
            for low, high in interval.T.tolist()
        ]
    found = Axis(label, values, texts, None, *_ends(held), log, _GAP * (not finite.all()))
    ticks = _ticks(found, held, number_format(held, log))
    if found.base:
        ticks.append((0.0, ", ".join(sorted(set(np.array(texts)[~finite])))))
    stated = None if goal is None else (float(goal), _exact(goal, number_format(held[-1:], False)))
    return found._replace(ticks=tuple(ticks), goal=stated, interval=interval, interval_texts=ranges)


def axis_of_options(column: pd.Series) -> Axis:
    """Return an axis of a column's texts, in their stated order or else with M4 before M10."""
    texts = list(map(cell_text, column.tolist()))
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        options = list(dict.fromkeys(texts[it] for it in column.cat.codes.argsort()))
    else:
        options = sorted(dict.fromkeys(texts), key=_natural_order)
    values = pd.Index(options).get_indexer(texts)
    found = Axis(as_text(str(column.name)), values, texts, options, *_ends(values))
    step = 1 + len(options) // _MOST_OPTIONS
    named, heights = options[::step], found.height(np.arange(0, len(options), step))
    short = [_shortened(it, named) for it in named]
    labels = short if len(set(short)) == len(named) else named
    return found._replace(ticks=tuple(zip(heights.tolist(), labels, strict=True)))


def _natural_order(text: str) -> list[str | float]:
    parts = re.split(r"(\d+(?:\.\d+)?)", text.casefold())
    return [float(part) if i % 2 else part for i, part in enumerate(parts)]


def _shortened(option: str, options: list[str]) -> str:
    """Cut a long name down to its start and the place where it differs from the most alike."""
    if len(option) <= _LONGEST:
        return option
    starts = [takewhile(bool, map(eq, option, it)) for it in options if it != option]
    shared = max(map(sum, starts), default=0)
    if shared < _LONGEST - 4:
        return f"{option[: _LONGEST - 1]}…"
    room = _LONGEST - 6
    if len(option) <= shared + room:
        return f"{option[:4]}…{option[-room:]}"
    return f"{option[:4]}…{option[shared - 4 :][:room]}…"


def spans_decades(values: np.ndarray) -> bool:
    """Return whether values fill several decades. A few that come near 0 do not count."""
    if values.min() <= 0:
        return False
    low, middle, high = np.quantile(np.log10(values), [0, 0.5, 1])
    return high - low >= _DECADES and middle - low <= 0.75 * (high - low)


def _ends(values: np.ndarray) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    margin = (abs(low) / 10 or 1) if np.isclose(low, high, 1e-14, 1e-300) else 0
    return low - margin, high + margin


def _ticks(on: Axis, held: np.ndarray, text: Callable[[float], str]) -> list[tuple[float, str]]:
    """Return the least and the greatest value, and round ones that keep clear of them."""
    low, high = float(held.min()), float(held.max())
    if on.low < low:
        return [(float(on.height(low)), _trimmed(text(low)))]
    if on.log and high >= 10 * low:
        factors = (1, 2, 5) if high < 100 * low else (1, 3) if high < 1000 * low else (1,)
        locator: Locator = LogLocator(subs=factors, numticks=_MOST_POWERS + 2)
    else:
        locator = MaxNLocator(_MOST_STEPS, steps=[1, 2, 5, 10])
    offered = locator.tick_values(low, high) if high - low < np.inf else ()
    inner = [float(f"{it:.13g}") for it in offered if low < it < high]
    whole = not (held % 1).any()
    inner = [it for it in inner if on.base + 0.06 < on.height(it) < 0.94 and not (whole and it % 1)]
    ticks = [(float(on.height(it)), _trimmed(text(it))) for it in (low, high)]
    return ticks + [(float(on.height(it)), _exact(it, text)) for it in inner]


def _exact(value: float, text: Callable[[float], str]) -> str:
    """Return a value in the column's notation, unless that would round it to another number."""
    same = float(text(value).lstrip("≈")) == value
    return _trimmed(text(value) if same else f"{value:.15g}")


def _trimmed(number: str) -> str:
    """Return a number's text without the zeros that end its decimals."""
    return re.sub(r"(\.\d*[1-9])0*(?=e|$)|\.0*(?=e|$)", r"\1", number)
