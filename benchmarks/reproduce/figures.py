"""The plots of the evidence page. Each function returns None where there is nothing to draw."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.reproduce.experiments import ALL, DEFAULT, PAPER, REGULAR, SIZES
from benchmarks.reproduce.selection import TITLES, Case, Selection

_COLOURS = {
    DEFAULT: "black",
    PAPER: "tab:red",
    "nsga3": "tab:blue",
    "rvea": "tab:orange",
    "sms-emoa": "tab:green",
    "steady-sms-emoa": "tab:olive",
    "fv-moea": "tab:cyan",
    "hype": "tab:purple",
    "ar-moea": "tab:green",
    "spea2-sde": "tab:purple",
    "gfm-moea": "tab:brown",
    "bce-ibea": "tab:pink",
}


def save(figure: Figure, path: Path) -> None:
    """As a palette image, which is a third of the size."""
    path.parent.mkdir(parents=True, exist_ok=True)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def _legend(figure: Figure, columns: int) -> None:
    handles = {}
    for axes in figure.axes:
        lines, labels = axes.get_legend_handles_labels()
        handles |= dict(zip(labels, lines, strict=True))
    figure.legend(
        handles.values(), handles, loc="outside upper center", ncols=columns, frameon=False
    )


def _style(label: str) -> dict[str, Any]:
    return {"color": _COLOURS[label], "label": TITLES[label]}


def headline(chosen: Selection) -> Figure | None:
    """pymoo's algorithms' mean hypervolume as a percentage of the default's."""
    means = {key: runs.hv.mean() for key, runs in chosen.runs.items()}
    shares = {
        (case, label): 100 * mean / means[case, DEFAULT]
        for (case, label), mean in means.items()
        if label != DEFAULT and means.get((case, DEFAULT), 0) > 0
    }
    if not shares:
        return None
    figure = Figure((9, 5.8), dpi=100, layout="constrained")
    for axes, m in zip(figure.subplots(1, 3, sharex=True, sharey=True), SIZES, strict=True):
        axes.axvline(100, color="black", linewidth=1.2, label="R2HCAEMOA()")
        for label, marker, nudge in (
            ("nsga3", "o", -0.15),
            ("rvea", "^", 0.15),
            ("sms-emoa", "s", 0),
        ):
            x = [shares.get((Case(name, m, 100), label), np.nan) for name in ALL]
            axes.plot(x, np.arange(len(ALL)) + nudge, marker, markersize=5, **_style(label))
        axes.axhspan(len(REGULAR) - 0.5, len(ALL) - 0.5, color="0.95", zorder=0)
        axes.set(title=f"{m} objectives", ylim=(len(ALL) - 0.5, -0.5))
        axes.set_xlim(-4, max(106, 1.04 * max(shares.values())))
        axes.set_yticks(range(len(ALL)), [Case(name, m, 100).name for name in ALL], fontsize=8)
        axes.grid(color="0.88")
    figure.supxlabel("Mean hypervolume, % of R2HCAEMOA's (left of the line is worse)", fontsize=11)
    _legend(figure, 4)
    return figure


def convergence(chosen: Selection) -> Figure | None:
    """How far the mean lies below the best that any run reached."""
    traces: dict[Case, dict[str, np.ndarray]] = {}
    for (case, label), runs in chosen.runs.items():
        if rows := [text.split() for text in runs.trace.dropna()]:
            traces.setdefault(case, {})[label] = np.array(rows, dtype=float)
    if not traces:
        return None
    columns = min(len(traces), 5)
    rows = -(-len(traces) // columns)
    figure = Figure((max(2.7 * columns, 8), 2.1 * rows + 1.2), dpi=85, layout="constrained")
    for panel, (case, curves) in enumerate(traces.items(), 1):
        axes = figure.add_subplot(rows, columns, panel, title=case.name)
        axes.set_yscale("log", nonpositive="mask")
        top = max(hv.max() for hv in curves.values())
        for label, hv in curves.items():
            x = chosen.runs[case, label].budget.iloc[0] * np.arange(1, 11) / 10_000
            axes.plot(x, top - hv.mean(axis=0), linewidth=1.3, **_style(label))
        axes.tick_params(which="both", labelsize=8)
    figure.supxlabel("Thousands of evaluations")
    figure.supylabel("Mean hypervolume below the best run's")
    _legend(figure, 4)
    return figure


def run_times(times: pd.DataFrame) -> Figure | None:
    if times.empty:
        return None
    figure = Figure((7, 4.5), dpi=100, layout="constrained")
    axes = figure.add_subplot(yscale="log", xticks=SIZES, xlabel="Objectives", ylabel="Seconds")
    for number, (label, runs) in enumerate(times.sort_values("n_obj").groupby("algorithm")):
        # Nudged apart, since runs that pass the limit would hide each other.
        x, done = runs.n_obj + 0.08 * (number - 3), runs.finished == 1
        axes.plot(x[done], runs.seconds[done], "o-", **_style(label))
        axes.plot(x, runs.seconds, ":", color=_COLOURS[label])
        axes.plot(x[~done], runs.seconds[~done], "^", color=_COLOURS[label], fillstyle="none", ms=9)
    if not times.finished.all():
        axes.plot([], [], "k^", fillstyle="none", ms=9, label="Stopped at the time limit")
    axes.grid(color="0.9")
    _legend(figure, 4)
    return figure


def fronts(chosen: Selection) -> Figure | None:
    """Final populations at three objectives: a row per problem, a column per algorithm."""
    cases = chosen.present()
    labels = [label for label in chosen.labels if any((c, label) in chosen.runs for c in cases)]
    if not cases:
        return None
    figure = Figure((1.5 * len(labels) + 0.6, 1.5 * len(cases) + 0.4), dpi=90)
    panels = figure.subplots(
        len(cases), len(labels), subplot_kw={"projection": "3d"}, squeeze=False
    )
    width, height = figure.get_size_inches()
    figure.subplots_adjust(0.4 / width, 0, 1, 1 - 0.35 / height, wspace=0, hspace=0)
    for (row, column), axes in np.ndenumerate(panels):
        case, label = cases[row], labels[column]
        runs = chosen.runs.get((case, label))
        if runs is None or runs.front.isna().all():
            axes.text2D(0.5, 0.5, "missing", ha="center", transform=axes.transAxes)
        else:
            F = np.array(runs.front.dropna().iloc[0].split(), dtype=float).reshape(-1, 3)
            axes.scatter(*F.T, s=5, color=_COLOURS[label], depthshade=False)
        axes.set(xlim=(0, 1), ylim=(0, 1), zlim=(0, 1), xticks=[], yticks=[], zticks=[])
        axes.view_init(25, 45)
        if row == 0:
            axes.set_title(TITLES[label], fontsize=10, y=1)
        if column == 0:
            axes.text2D(-0.12, 0.5, case.name, rotation=90, va="center", transform=axes.transAxes)
    return figure
