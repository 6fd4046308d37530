"""Means, deviations and rank-sum marks, and what a reader of those must also know."""

import numpy as np
import pandas as pd
import scipy  # It loads `stats` on first use, which workers never reach.

from pymoo_r2hca._checks import check_choice, check_flag
from pymoo_r2hca.compare._scoring import TITLES

_MUCH = 1.5  # times as many points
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
    sign = 1 if score.startswith("hv") else -1
    groups = scores.dropna(subset=score).groupby(["problem", "algorithm"], observed=True)[score]
    samples = {key: group.to_numpy(dtype=float) for key, group in groups}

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


def check_scores(scores: pd.DataFrame, score: str) -> pd.DataFrame:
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


def notes_on_scale(scores: pd.DataFrame, score: str) -> list[str]:
    notes = []
    for column, applies, text in (
        ("scale_from", score != "seconds", "Scaled by the non-dominated union of all runs"),
        ("front_from", score.startswith("igd"), "The union of all runs stands in for the front"),
    ):
        if applies and column in scores and (chosen := scores[column] == "runs").any():
            notes.append(f"{text}: {', '.join(scores.problem[chosen].unique())}.")
    return notes


def notes_on_fairness(scores: pd.DataFrame, score: str) -> list[str]:
    notes = _unequal(scores, "n_eval", 1, "Evaluations per run differ")
    if score != "seconds":
        notes += _unequal(
            scores, "n_points", _MUCH, "Results differ in size, and more points help,"
        )
        if "scored" in scores and (chosen := scores.scored == "population").any():
            names = ", ".join(scores.algorithm[chosen].unique())
            notes.append(f"Scored by the final population, not the result: {names}.")
    if "versions" in scores:  # The user may have joined the scores of several studies.
        n_releases = scores.groupby(["problem", "algorithm"], observed=True).versions.nunique()
        if (n_releases > 1).any():
            notes.append("Some cells hold runs from different releases: see the column versions.")
    return notes


def _unequal(scores: pd.DataFrame, column: str, ratio: float, text: str) -> list[str]:
    if column not in scores:
        return []
    means = scores.groupby(["problem", "algorithm"], observed=True)[column].mean().unstack()
    means = means[means.max(axis=1) > ratio * means.min(axis=1)].dropna(axis=1, how="all")
    if means.empty:
        return []
    where = ", ".join(means.index) if len(means) <= 3 else f"{len(means)} problems"
    ranges = (
        f"{name} {' to '.join(dict.fromkeys(f'{x:,.0f}' for x in (it.min(), it.max())))}"
        for name, it in means.items()
    )
    return [f"{text} on {where}: {'; '.join(ranges)}."]
