"""Scores as a table in text, Markdown, LaTeX or CSV."""

import csv
import io
from collections.abc import Callable
from math import isnan
from typing import Any, NamedTuple

import pandas as pd

from pymoo_r2hca._checks import check_choice
from pymoo_r2hca._text import as_csv, as_latex, as_markdown, as_text
from pymoo_r2hca.compare._scoring import TITLES
from pymoo_r2hca.compare._statistics import (
    LEVEL,
    MARKS,
    check_scores,
    notes_on_fairness,
    notes_on_scale,
    summarise,
)

_WORDS = dict(zip(MARKS, ("better", "worse", "similar"), strict=True))


class _Table(NamedTuple):
    rows: dict[str, list[Any]]  # each problem's cells
    totals: dict[str, list[int]]  # each algorithm's marks, and none for the baseline
    caption: str
    cautions: str


def tabulate(
    scores: pd.DataFrame,
    score: str = "hv",
    *,
    baseline: str | None = None,
    holm: bool = False,
    format: str = "text",
    note: str = "",
) -> str:
    """`Study.table` for any scores with a row per run: part of a study, several, or a file's."""
    render = _FORMATS[check_choice("format", format, _FORMATS)]
    scores = check_scores(scores, score)
    summary, names = summarise(scores, score, baseline=baseline, holm=holm), scores.algorithm.cat
    baseline = names.categories[0] if baseline is None else baseline

    counts = sorted(set(summary.runs) - {0}) or [0]
    runs = str(counts[-1]) if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    text = f"{TITLES[score]}: mean (standard deviation) of {runs} run{'s' * (runs != '1')}."
    if len(names.categories) > 1:
        text += (
            f" Against {baseline}: + better, − worse, ≈ neither, by a rank-sum test at "
            f"{LEVEL}{', with Holm correction' * bool(holm)}."
        )
        text += " The test needs at least 4 runs to find a difference." * (counts[-1] < 4)
    text += " * is the best mean." * (format == "text")
    cautions = " ".join(filter(None, [*notes_on_fairness(scores, score), note]))
    caption = " ".join(filter(None, [text, *notes_on_scale(scores, score), cautions]))

    rows = {name: list(summary.loc[name].itertuples()) for name in scores.problem.cat.categories}
    totals = {
        name: [sum(row[i].mark == mark for row in rows.values()) for mark in MARKS]
        for i, name in enumerate(names.categories)
    }
    return render(_Table(rows, totals | {baseline: []}, caption, cautions))


def _grid(table: _Table, escape: Callable[[str], str], best: str) -> list[list[str]]:
    """The heading, a row per problem, and the totals. `best` is a template for the best mean."""
    most = max((cell.runs for row in table.rows.values() for cell in row), default=0)

    def text(cell: Any) -> str:
        parts = [
            (best if cell.best else "%s") % f"{cell.mean:#.5g}",
            "" if isnan(cell.deviation) else f"({cell.deviation:.2g})",
            escape(cell.mark),
            f"n={cell.runs}" if cell.runs < most else "",
        ]
        return " ".join(filter(None, parts)) if cell.runs else "missing"

    grid = [["Problem", *map(escape, table.totals)]]
    grid += [[escape(name), *map(text, row)] for name, row in table.rows.items()]
    if len(table.totals) > 1:
        totals = ("/".join(map(str, counts)) for counts in table.totals.values())
        grid.append([escape("/".join(MARKS)), *totals])
    return grid


def _text(table: _Table) -> str:
    rows = _grid(table, as_text, "%s*")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([*lines, "", as_text(table.caption)])


def _markdown(table: _Table) -> str:
    rows = _grid(table, as_markdown, "**%s**")
    rows.insert(1, ["---"] * len(rows[0]))
    return "\n".join([*(f"| {' | '.join(row)} |" for row in rows), "", as_markdown(table.caption)])


def _latex(table: _Table) -> str:
    lines = [" & ".join(row) + r" \\" for row in _grid(table, as_latex, r"\textbf{%s}")]
    end = 1 + len(table.rows)
    return "\n".join(
        [
            r"\begin{table}",
            rf"\caption{{{as_latex(table.caption)}}}",
            rf"\begin{{tabular}}{{{'l' * (1 + len(table.totals))}}}",
            *(r"\hline", lines[0], r"\hline", *lines[1:end], r"\hline", *lines[end:]),
            r"\end{tabular}",
            r"\end{table}",
        ]
    )


def _csv(table: _Table) -> str:
    """Numbers in full and in cells of their own, and marks as words, which no sheet misreads."""
    fields = ("mean", "deviation", "runs", "best", "mark")
    rows: list[Any] = [["problem", *(as_csv(f"{n} {f}") for n in table.totals for f in fields)]]
    for problem, row in table.rows.items():
        rows.append([as_csv(problem)])
        for it in row:
            numbers = ("" if isnan(x) else float(x) for x in (it.mean, it.deviation))
            rows[-1] += [*numbers, it.runs, it.best if it.runs else "", _WORDS.get(it.mark, "")]
    rows.append(["total"])
    for counts in table.totals.values():
        total = (f"{count} {word}" for count, word in zip(counts, _WORDS.values(), strict=False))
        rows[-1] += ["", "", "", "", ", ".join(total)]
    if table.cautions:
        rows.append([as_csv(f"Note: {table.cautions}"), *[""] * (len(rows[0]) - 1)])
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


_FORMATS = {"text": _text, "markdown": _markdown, "latex": _latex, "csv": _csv}
