"""A summary as text, Markdown, LaTeX or CSV."""

import csv
import io
from collections.abc import Callable
from math import isnan

from pymoo_r2hca.compare._escaping import as_csv, as_latex, as_markdown, as_text
from pymoo_r2hca.compare._scoring import TITLES
from pymoo_r2hca.compare._statistics import LEVEL, MARKS, Summary

_WORDS = dict(zip(MARKS, ("better", "worse", "similar"), strict=True))


def caption(summary: Summary) -> str:
    counts = sorted({entry.n_runs for entry in summary.entries.values()}) or [0]
    runs = str(counts[-1]) if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    text = f"{TITLES[summary.score]}: mean (standard deviation) of {runs} run{'s' * (runs != '1')}."
    if len(summary.algorithms) > 1:
        text += (
            f" Against {summary.baseline}: + better, − worse, ≈ neither, by a rank-sum test at "
            f"{LEVEL}{', with Holm correction' * summary.holm}."
        )
        if counts[-1] < 4:
            text += " The test needs at least 4 runs to find a difference."
    return text


def grid(summary: Summary, escape: Callable[[str], str], best: str) -> list[list[str]]:
    """The heading, a row per problem, and the totals. `best` is a template for the best mean."""
    most = max((entry.n_runs for entry in summary.entries.values()), default=0)

    def cell(problem: str, algorithm: str) -> str:
        if (entry := summary.entries.get((problem, algorithm))) is None:
            return "missing"
        mean = f"{entry.mean:#.5g}"
        parts = [
            best % mean if entry.best else mean,
            "" if isnan(entry.deviation) else f"({entry.deviation:.2g})",
            escape(entry.mark),
            f"n={entry.n_runs}" if entry.n_runs < most else "",
        ]
        return " ".join(filter(None, parts))

    names = summary.algorithms
    rows = [["Problem", *map(escape, names)]]
    rows += [[escape(p), *(cell(p, name) for name in names)] for p in summary.problems]
    if len(names) > 1:
        totals = ["/".join(map(str, summary.totals(name))) for name in names]
        totals[names.index(summary.baseline)] = ""
        rows.append([escape("/".join(MARKS)), *totals])
    return rows


def markdown_rows(rows: list[list[str]]) -> str:
    return "\n".join(
        f"| {' | '.join(row)} |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:])
    )


def _text(summary: Summary, note: str) -> str:
    rows = grid(summary, as_text, "%s*")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([*lines, "", as_text(f"{caption(summary)} * is the best mean.{note}")])


def _markdown(summary: Summary, note: str) -> str:
    table = markdown_rows(grid(summary, as_markdown, "**%s**"))
    return f"{table}\n\n{as_markdown(caption(summary) + note)}"


def _latex(summary: Summary, note: str) -> str:
    lines = [" & ".join(row) + r" \\" for row in grid(summary, as_latex, r"\textbf{%s}")]
    end = 1 + len(summary.problems)
    return "\n".join(
        [
            r"\begin{table}",
            rf"\caption{{{as_latex(caption(summary) + note)}}}",
            rf"\begin{{tabular}}{{{'l' * (1 + len(summary.algorithms))}}}",
            *(r"\hline", lines[0], r"\hline", *lines[1:end], r"\hline", *lines[end:]),
            r"\end{tabular}",
            r"\end{table}",
        ]
    )


def _csv(summary: Summary, note: str) -> str:
    """Numbers in full and in cells of their own, and marks as words, which no sheet misreads."""
    names, fields = summary.algorithms, ("mean", "deviation", "runs", "best", "mark")
    rows: list[list[object]] = [["problem", *(as_csv(f"{n} {f}") for n in names for f in fields)]]
    for problem in summary.problems:
        rows.append([as_csv(problem)])
        for name in names:
            if (e := summary.entries.get((problem, name))) is None:
                rows[-1] += ["", "", 0, "", ""]
            else:
                deviation = "" if isnan(e.deviation) else float(e.deviation)
                rows[-1] += [float(e.mean), deviation, e.n_runs, e.best, _WORDS.get(e.mark, "")]
    rows.append(["total"])
    for name in names:
        counts = zip(summary.totals(name), _WORDS.values(), strict=True)
        total = ", ".join(f"{count} {word}" for count, word in counts)
        rows[-1] += ["", "", "", "", "" if name == summary.baseline else total]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


FORMATS = {"text": _text, "markdown": _markdown, "latex": _latex, "csv": _csv}
