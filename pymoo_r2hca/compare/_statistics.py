"""Means, deviations and rank-sum marks."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

from pymoo_r2hca.compare._scoring import MAXIMISED

LEVEL = 0.05
BETTER, WORSE, SIMILAR = MARKS = ("+", "−", "≈")


@dataclass
class Entry:
    """One algorithm on one problem. `mark` is empty where there is nothing to compare."""

    mean: float
    deviation: float
    n_runs: int
    best: bool = False
    mark: str = ""


@dataclass(frozen=True)
class Summary:
    """`entries` is keyed by problem and algorithm, and lacks the pairs that have no run."""

    score: str
    problems: list[str]
    algorithms: list[str]
    baseline: str
    holm: bool
    entries: dict[tuple[str, str], Entry]

    def totals(self, algorithm: str) -> list[int]:
        """How often it is better than the baseline, worse, and neither."""
        marks = Counter(e.mark for (_, name), e in self.entries.items() if name == algorithm)
        return [marks[mark] for mark in MARKS]


def holm_adjusted(p: np.ndarray) -> np.ndarray:
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return adjusted.clip(max=1)


def summarise(
    scores: pd.DataFrame,
    score: str,
    problems: list[str],
    algorithms: list[str],
    baseline: str,
    holm: bool = False,
) -> Summary:
    """Compare every algorithm with `baseline` on every problem, by two-sided rank-sum tests."""
    sign = 1 if score in MAXIMISED else -1
    samples = {
        key: group.to_numpy(dtype=float)
        for key, group in scores.dropna(subset=score).groupby(["problem", "algorithm"])[score]
        if key[0] in problems and key[1] in algorithms
    }
    entries, best = {}, dict.fromkeys(problems, -np.inf)
    for key, values in samples.items():
        has_spread = len(values) > 1 and np.isfinite(values).all()
        entries[key] = Entry(
            values.mean(), values.std(ddof=1) if has_spread else np.nan, len(values)
        )
        best[key[0]] = max(best[key[0]], sign * values.mean())

    tested, p_values = [], []
    for (problem, algorithm), values in samples.items():
        entry, base = entries[problem, algorithm], samples.get((problem, baseline))
        entry.best = bool(np.isfinite(entry.mean) and sign * entry.mean == best[problem])
        if algorithm != baseline and base is not None:
            wins, p = mannwhitneyu(sign * values, sign * base)
            # The ranks give the direction. Means can disagree with them after one bad run.
            tested.append((entry, BETTER if wins > len(values) * len(base) / 2 else WORSE))
            p_values.append(1.0 if np.isnan(p) else p)
    p_final = holm_adjusted(np.array(p_values)) if holm else p_values
    for (entry, mark), p in zip(tested, p_final, strict=True):
        entry.mark = mark if p < LEVEL else SIMILAR
    return Summary(score, problems, algorithms, baseline, holm, entries)
