"""What a table's reader must also know, from whichever columns its scores have."""

import pandas as pd

_MUCH = 1.5  # times as many points


def on_scale(scores: pd.DataFrame, score: str) -> list[str]:
    notes = []
    for column, applies, text in (
        ("scale_from", score != "seconds", "Scaled by the non-dominated union of all runs"),
        ("front_from", score.startswith("igd"), "The union of all runs stands in for the front"),
    ):
        if applies and column in scores and (chosen := scores[column] == "runs").any():
            notes.append(f"{text}: {', '.join(scores.problem[chosen].unique())}.")
    return notes


def on_fairness(scores: pd.DataFrame, score: str) -> list[str]:
    notes = _unequal(scores, "n_eval", 1, "Evaluations per run differ")
    if score != "seconds":
        notes += _unequal(
            scores, "n_points", _MUCH, "Results differ in size, and more points help,"
        )
        if "scored" in scores and (chosen := scores.scored == "population").any():
            names = ", ".join(scores.algorithm[chosen].unique())
            notes.append(f"Scored by the final population, not the result: {names}.")
    return notes + _mixed_releases(scores)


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


def _mixed_releases(scores: pd.DataFrame) -> list[str]:
    found: dict[str, set[str]] = {}
    for text in scores.versions.fillna("").unique() if "versions" in scores else ():
        for part in (text or "pymoo_r2hca 0.2 or before").split(", "):
            package, _, version = part.partition(" ")
            found.setdefault(package, set()).add(version)
    mixed = [f"{name} {' and '.join(sorted(it))}" for name, it in found.items() if len(it) > 1]
    return [f"The runs come from different releases: {'; '.join(mixed)}."] if mixed else []
