"""Parallel coordinates in Matplotlib."""

from __future__ import annotations  # So that `help` shows types as they are written.

from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from pymoo_r2hca._text import as_label
from pymoo_r2hca.decide._axes import Axis

_MOST_NAMED = 10  # Matplotlib's colours
_GOAL = "#006b3c"


def parallel(axes: list[Axis], marked: list[tuple[str, int]]) -> Figure:
    """Draw parallel coordinates. `marked` has the number and the row of each pick."""
    size = max(1.05 * len(axes) + 1.5 * bool(marked), 7.5), 4.5
    figure, panel = pyplot.subplots(figsize=size, layout="constrained")
    x = np.arange(len(axes))
    Y = np.column_stack([axis.height(axis.values) for axis in axes])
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
    above: Any = {"ha": "center", "fontsize": 8, "textcoords": "offset points"}
    for at, axis in enumerate(axes):
        panel.plot([at, at], [0, 1], color="black", linewidth=0.8, zorder=1.5)
        if axis.log:
            panel.annotate("log scale", (at, 1), (0, 9), color="0.3", **above)
        if axis.goal:
            value, text = axis.goal
            # Under the picks, which often lie just at a goal.
            panel.plot(at, axis.height(value), "D", color=_GOAL, mec="white", ms=11, zorder=1.9)
            lift = 0, 9 + 11 * axis.log
            panel.annotate(f"goal {text}", (at, 1), lift, color=_GOAL, weight="bold", **above)
        for y, text in axis.ticks:
            panel.plot(at, y, "k_", markersize=6)
            panel.annotate(as_label(text), (at, y), (-6, 0), textcoords="offset points", **style)
    panel.set_xticks(x, [as_label(it.label, width=12 if len(axes) > 5 else 18) for it in axes])
    panel.set(yticks=[], xlim=(-0.4, len(axes) - 0.8), ylim=(-0.03, 1.03), frame_on=False)
    panel.tick_params(length=0)
    return figure
