"""A plot of how a run or a campaign has progressed."""

from __future__ import annotations  # So that `help` shows types as they are written.

import os
from dataclasses import replace
from math import ceil
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from pymoo.core.result import Result

from pymoo_r2hca._evaluations.estimates import believed
from pymoo_r2hca._evaluations.record import PENDING, Evaluations, space_of
from pymoo_r2hca._indicators.front_kernels import non_dominated
from pymoo_r2hca._indicators.goals import ScaledGoals
from pymoo_r2hca._indicators.progress import REF_POINT, beyond_noise, running_volumes
from pymoo_r2hca._indicators.tails import front_ends, with_zeros_near
from pymoo_r2hca._problem.goals import Goals, as_stated
from pymoo_r2hca._problem.named import NamedProblem
from pymoo_r2hca._surrogate.start import start_size
from pymoo_r2hca._text import as_label
from pymoo_r2hca.decide._axes import spans_decades
from pymoo_r2hca.decide._reading import goals_row, noise_of, noted_in, read

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_progress(
    log: str | os.PathLike[str] | pd.DataFrame | Result,
    *,
    problem: NamedProblem | None = None,
    goals: Goals | None = None,
    noisy: bool | None = None,
) -> Figure:
    """Draw the hypervolume and each objective's best value against the evaluations so far.

    Every evaluation counts along the x-axis, but only feasible designs make the curves. The
    hypervolume is on the scale of the present front, so the curve's early part changes as a run
    goes on. For a log or a table, a grey band marks the first designs, which only filled the space.

    Args:
        log: A result, the path of a log that may still be running, or `read_log`'s table. With
            `problem`, it may be any table or file that has its names, in the order of the
            experiments.
        problem: The `NamedProblem` by which to judge the rows. A result or a log knows its own.
        goals: As in `R2HCAEMOA`. Only the hypervolume within them counts or, if no design meets
            them, that around the nearest design. None means the goals of the run, and `{}` none.
        noisy: As in `Front`, where None follows the run's setting and the repeats. Under noise,
            each design counts with its estimates, from its first reading on.

    Returns:
        A Matplotlib figure. If no design is feasible, it says only that.

    Raises:
        FileNotFoundError: If `log` is the path of no file.
        TypeError: If `log` is a table of your own, and `problem` is not given.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo_r2hca import R2HCAEMOA
        >>> from pymoo_r2hca.decide import plot_progress
        >>> from pymoo_r2hca.problems import get_problem
        >>> res = minimize(get_problem("dtlz2", n_obj=2), R2HCAEMOA(10), ("n_eval", 50))
        >>> [panel.get_title() for panel in plot_progress(res).axes]
        ['Hypervolume, in % of the latest', 'min f1', 'min f2']
    """
    from matplotlib import pyplot  # Slow to import.

    rows = read(log, None, problem, "log")
    rows = rows[rows.status != PENDING]  # They would flatten the curve's end.
    total, n_first = len(rows), _n_first(log, rows)
    rows = believed(
        replace(rows, notes=rows.notes | {"count": np.arange(total) + 1}), noise_of(log, noisy)
    )
    feasible = np.flatnonzero(rows.feasible)
    if not len(feasible):
        figure, panel = pyplot.subplots(figsize=(7.5, 3), layout="constrained")
        panel.text(0.5, 0.5, f"No feasible design in {total} evaluations", ha="center")
        panel.set_axis_off()
        return figure
    F, outputs = with_zeros_near(rows.F[feasible]), rows.schema.outputs
    values = goals_row(goals, log, outputs)
    low, high = front_ends(F[non_dominated(F)])
    high = np.where(low < high, high, F.max(axis=0))  # The front may be a single design.
    if "noise" in rows.notes:
        low, high = beyond_noise(low, high, rows.notes["noise"][feasible].mean(axis=0))
    where = ""
    if values is not None:
        scaled = ScaledGoals(values, low, high)
        low, high = scaled.box(F, REF_POINT)
        where = (
            " within the goals" if scaled.met(F).any() else " near the goals, which no design meets"
        )
    volumes = running_volumes(F, low, high)

    m, counts = F.shape[1], np.append(rows.notes["count"][feasible], total)
    height = ceil(m / 5)
    width = ceil(m / height)
    figure = pyplot.figure(figsize=(max(2.4 * width, 7.5), 3 + 1.8 * height), layout="constrained")
    grid = figure.add_gridspec(1 + height, width, height_ratios=[1.7] + [1] * height)
    top = figure.add_subplot(grid[0, :])
    title = f"Hypervolume{where}, in % of the latest"
    _draw(top, title, np.append(0, counts), np.append(0, 100 * volumes / (volumes[-1] or 1)))
    top.set(xlim=(0, total), ylim=(0, 103))
    if n_first:
        top.axvspan(0, n_first, color="0.92", zorder=0)
        top.annotate(
            "Filling\nthe space",
            (0, 103),
            (3, -3),
            textcoords="offset points",
            va="top",
            fontsize=8,
        )
    stated = {} if values is None else as_stated(outputs, values)
    for j, name in enumerate(outputs.objectives):
        panel, more = figure.add_subplot(grid[1 + j // width, j % width]), name in outputs.maximise
        best = (np.maximum if more else np.minimum).accumulate(rows.measured[feasible, j])
        _draw(panel, as_label(f"{'max' if more else 'min'} {name}", width=24), counts, best)
        panel.set_xlim(0, total)
        panel.locator_params(axis="x", nbins=3)
        if (name in outputs.log_scale and best.all()) or spans_decades(best[[0, -1]]):
            panel.set_yscale("log")
        if name in stated:
            panel.axhline(stated[name], color="0.3", linestyle="--", linewidth=1)
    figure.supxlabel("Evaluations" + " (dashed lines are goals)" * bool(stated), fontsize="medium")
    return figure


def _n_first(source: object, rows: Evaluations) -> int:
    """Return how many of the first rows only filled the space, before any could be chosen."""
    if "asked" in rows.notes:  # It is a run. A result's first generation is not recorded.
        is_fresh = len(rows) and rows.notes["asked"].astype(float).min() > 0
        return noted_in(source).get("n_first", 0) if is_fresh else 0
    if rows.schema.problem is None:
        return 0
    space = space_of(rows)
    size = start_size(space.n_free)
    sound = np.flatnonzero(~rows.failed)
    firsts = np.sort(np.unique(space.encode(rows.designs[sound]), axis=0, return_index=True)[1])
    return int(sound[firsts[size - 1]]) + 1 if len(firsts) >= size else len(rows)


def _draw(panel: Axes, title: str, counts: np.ndarray, values: np.ndarray) -> None:
    """Draw a step curve, whose last value holds until the last count."""
    panel.step(counts, np.append(values, values[-1]), where="post")
    panel.set_title(title, fontsize=10)
    panel.tick_params(labelsize=8)
    panel.grid(alpha=0.3)
    panel.spines[["top", "right"]].set_visible(False)
