"""Tables that count wins from our side, which is the opposite of `compare`'s marks."""

from collections.abc import Iterable
from math import isnan
from typing import Any

import pandas as pd

from pymoo_r2hca.compare import summarise

TOTALS = "Better/level/worse"
LEGEND = (
    "A peer's cell is plain where the first column is better, has ≈ where they are level, and is "
    "bold where the first column is worse, by a rank-sum test at 0.05."
)


def count(marks: Iterable[str]) -> str:
    """Our wins, ties and losses, from the marks that `summarise` gives a peer."""
    marks = list(marks)
    return "/".join(str(marks.count(mark)) for mark in "−≈+")


def cell(entry: Any, digits: int, deviation: bool = False) -> str:
    """A row of `summarise`, as the legend describes it."""
    if not entry.runs:
        return ""
    text = f"{entry.mean:#.{digits}g}"
    if deviation and not isnan(entry.deviation):
        text += f" ({entry.deviation:.2g})"
    return {"≈": f"{text} ≈", "+": f"**{text}**"}.get(entry.mark, text)


def table(
    scores: pd.DataFrame, score: str = "hv", digits: int = 5, deviation: bool = False
) -> list[list[str]]:
    """The header, a row for each problem, and the totals. The first algorithm is ours."""
    summary = summarise(scores, score)
    problems, algorithms = (summary.index.unique(level) for level in ("problem", "algorithm"))
    rows = [
        [problem, *(cell(it, digits, deviation) for it in summary.loc[problem].itertuples())]
        for problem in problems
    ]
    totals = [count(summary.xs(name, level="algorithm").mark) for name in algorithms[1:]]
    return [["Problem", *algorithms], *rows, [TOTALS, "", *totals]]
