"""Parallel coordinates in Matplotlib."""

from __future__ import annotations  # So that `help` shows types as they are written.

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from pymoo_r2hca._text import as_label
from pymoo_r2hca.decide._axes import Axis
from pymoo_r2hca.decide._cells import design_names
from pymoo_r2hca.decide._uncertainty import MISSED
from pymoo_r2hca.decide._view import (
    BASELINE_COLOUR,
    GOAL_COLOUR,
    PICK_COLOURS,
    REGION,
    REGION_COLOURS,
    View,
)

_MOST_LINES = 2000  # More would only fill the plot with one colour.


def parallel(view: View, names: list[str]) -> Figure:
    """Draw parallel coordinates of these columns, with the picks and the baseline on top."""
    axes = [view.axis(name) for name in names]
    size = max(1.05 * len(axes) + 1.5 * bool(view.picks), 7.5), 4.5
    figure, panel = pyplot.subplots(figsize=size, layout="constrained")
    Y = np.column_stack([axis.height(axis.values) for axis in axes])
    _draw_picks(panel, view, axes, Y)
    if view.baseline is not None:
        panel.plot(Y[view.baseline], "s--", color=BASELINE_COLOUR, mfc="white", label="Baseline")
    _draw_designs(panel, view, Y[: view.n_designs])
    named = panel.get_legend_handles_labels()[0]
    if len(view.picks) > len(PICK_COLOURS):  # They share colours, so a legend would not help.
        named = named[len(view.picks) :]
    if named:
        figure.legend(handles=named, loc="outside right upper", frameon=False)
    _draw_axes(panel, axes)
    return figure


def _draw_picks(panel: Axes, view: View, axes: list[Axis], Y: np.ndarray) -> None:
    picked = view.table.iloc[view.picks]
    numbers, colours = design_names(picked.index), view.pick_colours()
    are_few = len(picked) <= len(PICK_COLOURS)
    for i, row in enumerate(view.picks):
        label = as_label(f"Design {numbers[i]}")
        if MISSED in view.added and picked[view.added[MISSED]].iloc[i]:
            label += "\n" + as_label(picked[view.added[MISSED]].iloc[i], width=24)
        panel.plot(Y[row], "o-", color=colours[i], linewidth=1.2 + are_few, label=label)
        for at, axis in enumerate(axes):
            if are_few and axis.interval is not None and axis.interval[0, row] < np.inf:
                beside = at + 0.015 * (i + 1) * np.sqrt(len(axes))  # No bar hides another.
                panel.vlines(beside, *axis.height(axis.interval[:, row]), color=colours[i])
    if panel.collections:
        panel.plot([], "k|", markersize=12, label="90% interval")


def _draw_designs(panel: Axes, view: View, Y: np.ndarray) -> None:
    """Draw a thin line for each design, or for each axis's extremes and a sample of the rest."""
    extremes = np.append(Y.argmin(axis=0), Y.argmax(axis=0))
    shuffled = np.random.default_rng(0).permutation(len(Y))
    rows = np.sort(pd.unique(np.append(extremes, shuffled))[:_MOST_LINES])
    if len(rows) < len(Y):
        note = f"{len(rows):,} of the {len(Y):,} designs are drawn, with each axis's extremes."
        panel.set_xlabel(note, color="0.3", fontsize=8)
    colours = ["0.6" if view.picks else "C0"]
    if REGION in view.added:
        regions = view.table[view.added[REGION]].iloc[rows].to_numpy(int)
        colours = np.take(REGION_COLOURS, regions - 1, mode="wrap").tolist()
        for region, colour in sorted(set(zip(regions, colours, strict=True))):
            panel.plot([], color=colour, label=f"Region {region}")
    lines = np.stack(np.broadcast_arrays(np.arange(Y.shape[1]), Y[rows]), axis=-1)
    alpha = float(np.clip(4 / np.sqrt(len(rows)), 0.04, 0.7))
    thin = LineCollection(list(lines), colors=colours, alpha=alpha, linewidths=0.8, zorder=1)
    panel.add_collection(thin)


def _draw_axes(panel: Axes, axes: list[Axis]) -> None:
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
            panel.plot(
                at, axis.height(value), "D", color=GOAL_COLOUR, mec="white", ms=11, zorder=1.9
            )
            lift = 0, 9 + 11 * axis.log
            panel.annotate(f"goal {text}", (at, 1), lift, color=GOAL_COLOUR, weight="bold", **above)
        for y, text in axis.ticks:
            panel.plot(at, y, "k_", markersize=6)
            panel.annotate(as_label(text), (at, y), (-6, 0), textcoords="offset points", **style)
    labels = [as_label(it.label, width=12 if len(axes) > 5 else 18) for it in axes]
    panel.set_xticks(range(len(axes)), labels)
    panel.set(yticks=[], xlim=(-0.4, len(axes) - 0.8), ylim=(-0.03, 1.03), frame_on=False)
    panel.tick_params(length=0)
