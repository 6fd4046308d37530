"""Means, deviations and rank-sum marks of scores, and tables of them in four formats."""

import csv
import io
from collections.abc import Callable
from itertools import compress
from math import isnan

import numpy as np
import pandas as pd
import scipy  # It loads `stats` on first use, which workers never reach.

from pymoo_r2hca._checks import check_choice, check_flag
from pymoo_r2hca._text import as_csv, as_latex, as_markdown, as_text

TITLES = {
    "hv": "Hypervolume",
    "hv_lattice": "Hypervolume against 1 + 1/H",
    "igd": "IGD",
    "igd_plus": "IGD+",
    "seconds": "Seconds",
}
_MUCH = 1.5  # A caption says so if one result has more than so many times another's points.
_LEVEL = 0.05
_MARKS = {"+": "better", "−": "worse", "≈": "similar"}


def holm_adjusted(p: np.ndarray) -> np.ndarray:
    """Return p-values with Holm's correction for their number."""
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return adjusted.clip(max=1)


def summarise(
    scores: pd.DataFrame, score: str = "hv", *, baseline: str | None = None, holm: bool = False
) -> pd.DataFrame:
    """Return the numbers and marks that `tabulate` would show.

    Args:
        scores: A DataFrame with a row for each run, and the columns `problem`, `algorithm` and the
            score. It may be part of `Study.scores`, join several studies, or come from a file.
        score: "hv" or "hv_lattice", where more is better, or "igd", "igd_plus" or "seconds".
        baseline: The algorithm that the others are tested against. None means the first.
        holm: Apply Holm's correction for the number of tests.

    Returns:
        A DataFrame, indexed by problem and algorithm, with the columns `mean`, `deviation`, `runs`,
        `best` and `mark`. The mark is "+" for better than the baseline, "−" for worse, "≈" if a
        two-sided rank-sum test at 0.05 finds no difference, and "" for the baseline itself.

    Raises:
        TypeError: If `scores` is not a DataFrame with those columns.
        ValueError: If it has no runs, or another argument has an unknown value.

    Example:
        >>> import pandas as pd
        >>> from pymoo_r2hca.compare import summarise
        >>> runs = {"algorithm": ["old"] * 4 + ["new"] * 4, "hv": [1, 2, 3, 4, 5, 6, 7, 8]}
        >>> scores = pd.DataFrame(runs).assign(problem="beam")
        >>> summarise(scores).loc[("beam", "new"), "mark"]
        '+'
    """
    scores = _check_scores(scores, score)
    problems, algorithms = scores.problem.cat.categories, scores.algorithm.cat.categories
    baseline = check_choice("baseline", algorithms[0] if baseline is None else baseline, algorithms)
    sign = 1 if score.startswith("hv") else -1
    groups = scores.dropna(subset=score).groupby(["problem", "algorithm"], observed=True)[score]
    samples = dict(list(groups))

    index = pd.MultiIndex.from_product([problems, algorithms], names=["problem", "algorithm"])
    summary = groups.agg(mean="mean", deviation="std", runs="size").reindex(index)
    summary["runs"] = summary.runs.fillna(0).astype(int)
    merit = sign * summary["mean"]
    summary["best"] = np.isfinite(merit) & (merit == merit.groupby("problem").transform("max"))
    summary["mark"] = ""
    tests = {}
    for (problem, algorithm), values in samples.items():
        base = samples.get((problem, baseline))
        if algorithm != baseline and base is not None:
            wins, p = scipy.stats.mannwhitneyu(sign * values, sign * base)
            # The ranks give the direction. Means can disagree with them after one bad run.
            is_better = wins > len(values) * len(base) / 2
            summary.loc[(problem, algorithm), "mark"] = "+" if is_better else "−"
            tests[problem, algorithm] = np.fmin(p, 1)
    p = np.array(list(tests.values()))
    if check_flag("holm", holm):
        p = holm_adjusted(p)
    summary.loc[list(compress(tests, p >= _LEVEL)), "mark"] = "≈"
    return summary


def _check_scores(scores: pd.DataFrame, score: str) -> pd.DataFrame:
    """Return a copy whose problems and algorithms are categories of text, in their order."""
    names = ["problem", "algorithm", check_choice("score", score, TITLES)]
    if not isinstance(scores, pd.DataFrame) or not set(names) <= set(scores):
        raise TypeError(f"scores must be a DataFrame with the columns {names}, as Study.scores is.")
    scores = scores.reset_index(drop=True).astype({score: float})
    for name in names[:2]:
        order = getattr(scores[name].dtype, "categories", scores[name].unique())
        scores[name] = pd.Categorical(scores[name].astype(str), list(map(str, order)))
    if not len(scores.algorithm.cat.categories):
        raise ValueError("scores has no runs.")
    return scores


def tabulate(
    scores: pd.DataFrame,
    score: str = "hv",
    *,
    baseline: str | None = None,
    holm: bool = False,
    format: str = "text",
    note: str = "",
) -> str:
    """Make a table as `Study.table` does, from any scores that have a row for each run.

    Args:
        scores: A DataFrame with a row for each run, and the columns `problem`, `algorithm` and the
            score. It may be part of `Study.scores`, join several studies, or come from a file.
        score: "hv" or "hv_lattice", where more is better, or "igd", "igd_plus" or "seconds".
        baseline: The algorithm that the others are tested against. None means the first.
        holm: Apply Holm's correction for the number of tests.
        format: "text", "markdown", "latex" or "csv". Your names are escaped to suit it.
        note: A sentence to add to the caption.

    Returns:
        The table as text.

    Raises:
        TypeError: If `scores` is not a DataFrame with those columns.
        ValueError: If it has no runs, or another argument has an unknown value.

    Example:
        >>> import pandas as pd
        >>> from pymoo_r2hca.compare import tabulate
        >>> runs = {"algorithm": ["old"] * 4 + ["new"] * 4, "hv": [1, 2, 3, 4, 5, 6, 7, 8]}
        >>> scores = pd.DataFrame(runs).assign(problem="beam")
        >>> print(tabulate(scores).splitlines()[2])
        beam     2.5000 (1.3)  6.5000* (1.3) +
    """
    check_choice("format", format, ("text", "markdown", "latex", "csv"))
    scores = _check_scores(scores, score)
    summary = summarise(scores, score, baseline=baseline, holm=holm)
    algorithms = scores.algorithm.cat.categories
    baseline = algorithms[0] if baseline is None else baseline
    rows = {name: list(summary.loc[name].itertuples()) for name in scores.problem.cat.categories}
    totals = {
        name: [sum(row[i].mark == mark for row in rows.values()) for mark in _MARKS]
        for i, name in enumerate(algorithms)
    }
    totals[baseline] = []
    cautions = _notes_on_fairness(scores, score)
    if note:
        cautions.append(note)
    if format == "csv":
        return _csv(rows, totals, " ".join(cautions))

    counts = sorted(set(summary.runs) - {0}) or [0]
    runs = "1 run" if counts == [1] else f"{_from_to(counts[0], counts[-1])} runs"
    sentences = [f"{TITLES[score]}: mean (standard deviation) of {runs}."]
    if len(algorithms) > 1:
        correction = ", with Holm correction" if holm else ""
        sentences.append(
            f"Against {baseline}: + better, − worse, ≈ neither, by a rank-sum test at "
            f"{_LEVEL}{correction}."
        )
        if counts[-1] < 4:
            sentences.append("The test needs at least 4 runs to find a difference.")
    caption = sentences + _notes_on_scale(scores, score) + cautions
    if format == "markdown":
        return _markdown(_grid(rows, totals, as_markdown, "**%s**"), " ".join(caption))
    if format == "latex":
        return _latex(_grid(rows, totals, as_latex, r"\textbf{%s}"), " ".join(caption))
    caption.insert(len(sentences), "* is the best mean.")
    return _text(_grid(rows, totals, as_text, "%s*"), " ".join(caption))


def _notes_on_scale(scores: pd.DataFrame, score: str) -> list[str]:
    """Say on which problems the runs themselves gave the scale or the front."""
    notes = []
    if score != "seconds":
        text = "Scaled by the non-dominated union of all runs"
        notes += _naming(scores, "problem", "scale_from", "runs", text)
    if score.startswith("igd"):
        text = "The union of all runs stands in for the front"
        notes += _naming(scores, "problem", "front_from", "runs", text)
    return notes


def _notes_on_fairness(scores: pd.DataFrame, score: str) -> list[str]:
    """Say what makes the comparison uneven."""
    notes = _unequal(scores, "n_eval", 1, "Evaluations per run differ")
    if score != "seconds":
        text = "Results differ in size, and more points help,"
        notes += _unequal(scores, "n_points", _MUCH, text)
        text = "Scored by the final population, not the result"
        notes += _naming(scores, "algorithm", "scored", "population", text)
    if "versions" in scores:  # The user may have joined the scores of several studies.
        n_releases = scores.groupby(["problem", "algorithm"], observed=True).versions.nunique()
        if n_releases.max() > 1:
            notes.append("Some cells hold runs from different releases: see the column versions.")
    return notes


def _naming(scores: pd.DataFrame, named: str, column: str, value: str, text: str) -> list[str]:
    """Return a note that lists the problems or algorithms with this value, if there are any."""
    names = scores[named][scores[column] == value].unique() if column in scores else []
    return [f"{text}: {', '.join(names)}."] if len(names) else []


def _unequal(scores: pd.DataFrame, column: str, ratio: float, text: str) -> list[str]:
    """Return a note on the problems where a column's means differ by more than `ratio`, if any."""
    if column not in scores:
        return []
    means = scores.groupby(["problem", "algorithm"], observed=True)[column].mean().unstack()
    means = means[means.max(axis=1) > ratio * means.min(axis=1)].dropna(axis=1, how="all")
    if means.empty:
        return []
    where = ", ".join(means.index) if len(means) <= 3 else f"{len(means)} problems"
    ranges = (f"{name} {_from_to(it.min(), it.max())}" for name, it in means.items())
    return [f"{text} on {where}: {'; '.join(ranges)}."]


def _from_to(least: float, most: float) -> str:
    return f"{most:,.0f}" if round(least) == round(most) else f"{least:,.0f} to {most:,.0f}"


def _grid(
    rows: dict[str, list], totals: dict[str, list[int]], escape: Callable[[str], str], best: str
) -> list[list[str]]:
    """Return the heading, a line for each problem, and the totals of marks, as cells of text.

    `rows` has each problem's rows of the summary. `totals` counts each algorithm's marks, and is
    empty for the baseline. `best` is a template for the best mean.
    """
    most = max((cell.runs for row in rows.values() for cell in row), default=0)
    grid = [["Problem", *map(escape, totals)]]
    for problem, row in rows.items():
        grid.append([escape(problem)])
        for cell in row:
            text = f"{cell.mean:#.5g}"
            if cell.best:
                text = best % text
            if not isnan(cell.deviation):
                text += f" ({cell.deviation:.2g})"
            if cell.mark:
                text += f" {escape(cell.mark)}"
            if cell.runs < most:
                text += f" n={cell.runs}"
            grid[-1].append(text if cell.runs else "missing")
    if len(totals) > 1:
        grid.append([escape("+/−/≈"), *("/".join(map(str, it)) for it in totals.values())])
    return grid


def _text(grid: list[list[str]], caption: str) -> str:
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    grid.insert(1, ["-" * width for width in widths])
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in grid]
    return "\n".join([*lines, "", as_text(caption)])


def _markdown(grid: list[list[str]], caption: str) -> str:
    grid.insert(1, ["---"] * len(grid[0]))
    lines = [f"| {' | '.join(row)} |" for row in grid]
    return "\n".join([*lines, "", as_markdown(caption)])


def _latex(grid: list[list[str]], caption: str) -> str:
    heading, *body = (" & ".join(row) + r" \\" for row in grid)
    has_totals = len(grid[0]) > 2
    body.insert(-1 if has_totals else len(body), r"\hline")
    return "\n".join(
        [
            r"\begin{table}",
            rf"\caption{{{as_latex(caption)}}}",
            rf"\begin{{tabular}}{{{'l' * len(grid[0])}}}",
            r"\hline",
            heading,
            r"\hline",
            *body,
            r"\end{tabular}",
            r"\end{table}",
        ]
    )


def _csv(rows: dict[str, list], totals: dict[str, list[int]], cautions: str) -> str:
    """Give each number in full and in its own cell, and marks as words, which no sheet misreads."""
    fields = "mean", "deviation", "runs", "best", "mark"
    lines: list[list] = [["problem", *(as_csv(f"{name} {it}") for name in totals for it in fields)]]
    for problem, row in rows.items():
        lines.append([as_csv(problem)])
        for it in row:
            numbers = ("" if isnan(x) else x for x in (it.mean, it.deviation))
            lines[-1] += [*numbers, it.runs, it.best if it.runs else "", _MARKS.get(it.mark, "")]
    lines.append(["total"])
    for counts in totals.values():
        lines[-1] += ["", "", "", "", ", ".join(map("{} {}".format, counts, _MARKS.values()))]
    if cautions:
        lines.append([as_csv(f"Note: {cautions}")] + [""] * (len(lines[0]) - 1))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue()
