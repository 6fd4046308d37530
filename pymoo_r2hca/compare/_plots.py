"""A study's plots of one problem. An algorithm keeps its colour in all of them."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.figure import Figure

from pymoo_r2hca._text import as_label


def _style(number: int) -> dict:
    return {"color": f"C{number % 10}", "linestyle": ("-", "--", ":")[number // 10 % 3]}


def _curves(runs: pd.DataFrame, column: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the longest run's counts of evaluations, and a row of values at those for each run."""
    each = [run for _, run in runs.groupby("seed")]
    grid = max(each, key=lambda run: run.n_eval.max()).n_eval.to_numpy()
    return grid, np.array([np.interp(grid, run.n_eval, run[column]) for run in each])


def progress(history: pd.DataFrame, algorithms: list[str], title: str, by_time: bool) -> Figure:
    """Plot each algorithm's mean hypervolume against evaluations, or against time."""
    figure, axes = pyplot.subplots(figsize=(7.5, 4.2), layout="constrained")
    for number, name in enumerate(algorithms):
        runs = history[history.algorithm == name]
        style = _style(number)
        if runs.empty:
            continue
        x, hv = _curves(runs, "hv")
        mean = hv.mean(axis=0)
        if by_time:
            seconds = _curves(runs, "seconds")[1]
            x = seconds.mean(axis=0)
            axes.scatter(seconds[:, -1], hv[:, -1], s=24, color=style["color"], alpha=0.5)
        elif len(hv) > 1:
            spread = hv.std(axis=0, ddof=1)
            low, high = (mean - spread).clip(min=0), mean + spread
            axes.fill_between(x, low, high, color=style["color"], alpha=0.2, linewidth=0)
        axes.plot(x, mean, marker=".", label=as_label(name), **style)
    if by_time:
        axes.set(xscale="log", xlabel="Run time in seconds")
        axes.set_ylabel("Hypervolume: mean, and each run's end")
    else:
        axes.set(xlabel="Evaluations", ylabel="Hypervolume: mean ± standard deviation")
    axes.set_title(as_label(title))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def fronts(sets: dict[str, np.ndarray], algorithms: list[str], title: str, scaled: bool) -> Figure:
    """Plot each algorithm's points in a panel of its own. All panels have the same limits."""
    points = np.vstack(list(sets.values()))
    m = points.shape[1]
    columns = min(len(sets), 3)
    rows = ceil(len(sets) / columns)
    figure = pyplot.figure(figsize=(max(4 * columns, 6), 3.6 * rows), layout="constrained")
    figure.suptitle(as_label(title))
    shown = points if len(points) else np.zeros((1, m))
    low, high = shown.min(axis=0), shown.max(axis=0)
    margin = np.where(high > low, 0.05 * (high - low), 0.5)
    low, high = low - margin, high + margin
    for panel, (name, F) in enumerate(sets.items(), 1):
        axes: Any = figure.add_subplot(rows, columns, panel, projection="3d" if m == 3 else None)
        colour = _style(algorithms.index(name))["color"]
        axes.set_title(as_label(name) + ("" if len(F) else " (no feasible point)"))
        if scaled:
            numbers = np.arange(1, m + 1)
            axes.plot(numbers, F.T, color=colour, alpha=0.35, linewidth=0.8)
            axes.set(xticks=numbers[:: 1 + m // 16], xlim=(1, m), ylim=(low.min(), high.max()))
            axes.set(xlabel="Objective", ylabel="Value, from ideal (0) to nadir (1)")
            continue
        axes.scatter(*F.T, s=14, color=colour)
        for i, axis in enumerate("xyz"[:m]):
            axes.set(**{f"{axis}label": f"$f_{i + 1}$", f"{axis}lim": (low[i], high[i])})
        if m == 3:
            axes.view_init(25, 45)
            axes.set_box_aspect(None, zoom=0.85)
            axes.locator_params(nbins=4)
    return figure
