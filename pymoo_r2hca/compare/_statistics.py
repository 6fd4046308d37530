"""Means, deviations and rank-sum marks."""

from typing import Any

import numpy as np
import pandas as pd
import scipy  # It loads `stats` on first use, which workers never reach.

from pymoo_r2hca._arrays.checks import check_flag
from pymoo_r2hca.compare._arguments import check_choice, check_scores
from pymoo_r2hca.compare._scoring import MAXIMISED

LEVEL = 0.05
BETTER, WORSE, SIMILAR = MARKS = ("+", "−", "≈")


def holm_adjusted(p: np.ndarray) -> np.ndarray:
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return adjusted.clip(max=1)


def summarise(
    scores: pd.DataFrame, score: str = "hv", *, baseline: str | None = None, holm: bool = False
) -> pd.DataFrame:
    """A table's numbers: `mean`, `deviation`, `runs`, `best` and `mark`, by problem and algorithm.

    `scores` has a row per run, as `Study.scores` does. The other arguments are `Study.table`'s.
    """
    scores = check_scores(scores, score)
    problems, algorithms = scores.problem.cat.categories, scores.algorithm.cat.categories
    baseline = check_choice("baseline", algorithms[0] if baseline is None else baseline, algorithms)
    sign = 1 if score in MAXIMISED else -1
    groups = scores.dropna(subset=score).groupby(["problem", "algorithm"], observed=True)[score]
    samples: dict[Any, np.ndarray] = {key: group.to_numpy(dtype=float) for key, group in groups}

    index = pd.MultiIndex.from_product([problems, algorithms], names=["problem", "algorithm"])
    rows = []
    for problem, algorithm in index:
        values, base = samples.get((problem, algorithm), ()), samples.get((problem, baseline))
        mean = np.mean(values) if len(values) else np.nan
        deviation = np.std(values, ddof=1) if len(values) > 1 and np.isfinite(mean) else np.nan
        mark, p = "", np.nan
        if algorithm != baseline and base is not None and len(values):
            wins, p = scipy.stats.mannwhitneyu(sign * np.array(values), sign * base)
            # The ranks give the direction. Means can disagree with them after one bad run.
            mark, p = BETTER if wins > len(values) * len(base) / 2 else WORSE, np.fmin(p, 1)
        rows.append((mean, deviation, len(values), False, mark, p))
    summary = pd.DataFrame(rows, index, ["mean", "deviation", "runs", "best", "mark", "p"])
    p = summary.pop("p").dropna()
    level = (holm_adjusted(p.to_numpy()) if check_flag("holm", holm) else p.to_numpy()) >= LEVEL
    summary.loc[p.index[level], "mark"] = SIMILAR
    merit = sign * summary["mean"].astype(float)
    return summary.assign(
        best=np.isfinite(merit) & (merit == merit.groupby("problem").transform("max"))
    )
