"""The figures of a `Model`."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from pymoo.core.variable import Binary, Choice, Variable

from pymoo_r2hca._problem.outputs import Outputs
from pymoo_r2hca._problem.variables import LogReal, labels_of
from pymoo_r2hca._text import as_label

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MOST_VARIABLES = 12  # in a figure. The most important are shown.
_MOST_TICKS = 12


class Sweep(NamedTuple):
    """Predictions as one variable moves from a design. The design itself is the first entry."""

    name: str
    variable: Variable
    settings: list[object]
    numbers: np.ndarray  # The settings as they are encoded.
    predicted: np.ndarray  # The low, middle and high values, as 3×n×k.


def _figure(
    n_rows: int, n_columns: int, height: float, **options: str
) -> tuple[Figure, np.ndarray]:
    from matplotlib import pyplot  # It is slow to import.

    size = max(2.6 * n_columns, 6), height * n_rows + 0.6
    figure, panels = pyplot.subplots(
        n_rows, n_columns, figsize=size, layout="constrained", squeeze=False, **options
    )  # type: ignore[call-overload]
    for panel in panels.flat:
        panel.tick_params(labelsize=8)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, panels


def accuracy(
    outputs: Outputs,
    measured: np.ndarray,
    predicted: np.ndarray,
    scores: pd.DataFrame,
    shares: pd.DataFrame,
) -> Figure:
    """Draw each modelled output's predictions against its readings, above its importances."""
    figure, panels = _figure(2, len(scores), 2.8)
    shares = shares.loc[shares.max(axis=1).fillna(0).nlargest(MOST_VARIABLES).index]
    labels = [as_label(name, width=18) for name in shares.index]
    for (top, bottom), (name, r2) in zip(panels.T, scores["r2"].items(), strict=True):
        j = outputs.needed[str(name)]
        x, (low, y, high) = measured[:, j], predicted[:, :, j]
        top.vlines(x, low, high, color="C0", alpha=0.25, linewidth=1)
        top.plot(x, y, "o", markersize=3)
        ends = np.nanmin(x), np.nanmax(x)
        top.plot(ends, ends, color="0.4", linewidth=0.8)
        scale = "log" if name in outputs.log_scale and ends[0] > 0 else "linear"
        top.set(xlabel="Measured", xscale=scale, yscale=scale)
        top.set_title(f"{as_label(str(name), width=24)}, r² = {r2:.2f}", fontsize=10)
        bottom.barh(range(len(shares)), shares[name].fillna(0))
        bottom.set_yticks(range(len(shares)), labels if bottom is panels[1, 0] else [])
        bottom.set(xlim=(0, 1), ylim=(len(shares) - 0.5, -0.5), xlabel="Share of the variation")
    panels[0, 0].set_ylabel("Predicted without that design")
    return figure


def effects(outputs: Outputs, sweeps: list[Sweep], n_variables: int) -> Figure:
    """Draw a row of panels for each output and a column for each variable, with any limits."""
    figure, panels = _figure(len(outputs.needed), len(sweeps), 1.9, sharex="col", sharey="row")
    for column, sweep in zip(panels.T, sweeps, strict=True):
        has_options = isinstance(sweep.variable, Choice | Binary)
        x = sweep.numbers if has_options else np.array(sweep.settings, float)
        for j, panel in enumerate(column):
            low, y, high = sweep.predicted[:, :, j]
            if has_options:
                panel.vlines(x[1:], low[1:], high[1:], color="C0", alpha=0.25, linewidth=6)
            else:
                panel.fill_between(x[1:], low[1:], high[1:], alpha=0.25, linewidth=0)
            panel.plot(x[1:], y[1:], "_" if has_options else "-", markersize=12)
            panel.plot(x[0], y[0], "ko", markersize=4)
        column[-1].set_xlabel(as_label(sweep.name, width=24))
        if has_options:
            step, labels = 1 + len(x) // _MOST_TICKS, labels_of(sweep.settings[1:])
            texts = [as_label(str(it), width=16) for it in labels[::step]]
            column[-1].set_xticks(x[1::step], texts, rotation=30, ha="right")
        elif isinstance(sweep.variable, LogReal):
            column[-1].set_xscale("log")
    for row, name in zip(panels, outputs.needed, strict=True):
        row[0].set_ylabel(as_label(name, width=18))
        row[0].set_yscale("log" if name in outputs.log_scale else "linear")
    for name, limit, _ in outputs.limits:
        for panel in panels[outputs.needed[name]]:
            panel.axhline(limit, color="0.3", linestyle="--", linewidth=1)
    notes = ["The dot is the design."]
    if outputs.limits:
        notes.append("Dashed lines are limits.")
    if len(sweeps) < n_variables:
        notes.append(f"Of {n_variables} variables, these are the most important.")
    figure.suptitle(" ".join(notes), fontsize="medium")
    return figure
