"""Parallel coordinates in Matplotlib."""

from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pymoo_r2hca._escaping import as_label
from pymoo_r2hca.decide._axes import NO_VALUE, Axis

_MOST_NAMED = 10  # Matplotlib's colours


def parallel(axes: list[Axis], marked: list[tuple[Any, int]]) -> Figure:
    """`marked` has the number and the row of each pick."""
    size = max(1.05 * len(axes) + 1.5 * bool(marked), 7.5), 4.5
    figure, panel = pyplot.subplots(figsize=size, layout="constrained")
    x = np.arange(len(axes))
    Y = np.column_stack([_height(axis, axis.values) for axis in axes])
    lines = np.stack(np.broadcast_arrays(x, Y), axis=-1)
    alpha, colour = float(np.clip(4 / np.sqrt(len(Y)), 0.04, 0.7)), "0.6" if marked else "C0"
    panel.add_collection(LineCollection(list(lines), colors=colour, alpha=alpha, linewidths=0.8))
    named = len(marked) <= _MOST_NAMED
    for i, (number, row) in enumerate(marked):
        label = as_label(f"Design {number}")
        panel.plot(x, Y[row], "o-", color=f"C{i * named}", linewidth=1.2 + named, label=label)
    if marked and named:
        figure.legend(loc="outside right upper", frameon=False)

    box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
    style: Any = {"ha": "right", "va": "center", "fontsize": 8, "bbox": box}
    for at, axis in enumerate(axes):
        panel.plot([at, at], [0, 1], color="black", linewidth=0.8, zorder=1.5)
        for value, text in _ticks(axis):
            y = _height(axis, value)
            panel.plot(at, y, "k_", markersize=6)
            panel.annotate(as_label(text), (at, y), (-6, 0), textcoords="offset points", **style)
    panel.set_xticks(x, [as_label(it.label, width=12 if len(axes) > 5 else 18) for it in axes])
    panel.set(yticks=[], xlim=(-0.4, len(axes) - 0.8), ylim=(-0.03, 1.03), frame_on=False)
    panel.tick_params(length=0)
    return figure


def _height(axis: Axis, value: Any) -> Any:
    bottom = axis.low if axis.gap is None else axis.gap
    return (value / 2 - bottom / 2) / (axis.high / 2 - bottom / 2)


def _ticks(axis: Axis) -> list[tuple[Any, str]]:
    if axis.options is not None:
        return list(enumerate(axis.options))[:: 1 + len(axis.options) // 20]
    known = axis.values[axis.values != axis.gap]
    whole = bool((known % 1 == 0).all())
    ends = np.clip([axis.low, axis.high], -1e300, 1e300)  # Beyond, Matplotlib overflows.
    found = MaxNLocator(5, integer=whole, steps=[1, 2, 5]).tick_values(*ends)
    # The ends are the front's own, and round values keep clear of them.
    inner = [
        value for value in found if _height(axis, axis.low) + 0.06 < _height(axis, value) < 0.94
    ]
    values = [axis.low, *inner, axis.high] if axis.low == known.min() else known[:1]
    ticks = [(value, f"{value + 0.0:.{axis.digits}g}") for value in values]
    return ticks if axis.gap is None else [(axis.gap, NO_VALUE), *ticks]
