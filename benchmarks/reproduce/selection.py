"""Choosing the runs behind a table or figure, and saying what they are."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from benchmarks.reproduce.algorithms import BATCH, OUR_OPERATORS, PAPER_VARIANTS, WITH_DIRECTIONS
from pymoo_r2hca.compare import summarise

TITLES = {
    "r2hca": "Default",
    "r2hca-paper": "Paper mode",
    "r2hca-paper-batch": "In batches",
    "r2hca-paper-raw": "No normalisation",
    "r2hca-paper-50": "50 directions",
    "r2hca-paper-200": "200 directions",
    "sms-emoa": "pymoo's SMS-EMOA",
    "nsga3": "NSGA-III",
    "rvea": "RVEA",
    "steady-sms-emoa": "SMS-EMOA",
    "fv-moea": "FV-MOEA",
    "hype": "HypE",
    "ar-moea": "AR-MOEA",
    "spea2-sde": "SPEA2+SDE",
    "gfm-moea": "GFM-MOEA",
    "bce-ibea": "BCE-IBEA",
}


class Case(NamedTuple):
    problem: str
    n_obj: int
    pop_size: int

    @property
    def name(self) -> str:
        return self.problem.upper().replace("MINUS", "Minus")

    @property
    def title(self) -> str:
        return f"{self.name}, m={self.n_obj}" + f", N={self.pop_size}" * (self.pop_size != 100)


def cases_of(
    problems: Sequence[str], n_objs: Sequence[int] = (5,), pop_sizes: Sequence[int] = (100,)
) -> list[Case]:
    return [Case(name, m, size) for size, m, name in product(pop_sizes, n_objs, problems)]


class Selection:
    """The runs of some algorithms on some cases, one variant of each algorithm per case.

    Paper mode is its one-child or its batch runs, whichever are more; with `strict`, always the
    former. NSGA-III and RVEA are whichever choice of operators has the better mean score.
    """

    def __init__(
        self,
        scores: pd.DataFrame,
        cases: list[Case],
        labels: Sequence[str],
        score: str = "hv",
        strict: bool = False,
    ) -> None:
        self.cases, self.labels, self.score = cases, list(labels), score
        self.runs: dict[tuple[Case, str], pd.DataFrame] = {}
        self._batched = self._paper = self._tuned = self._tried_both = self._pymoo = 0
        groups = scores.groupby(["problem", "n_obj", "pop_size", "algorithm"]).indices
        sign = 1 if score.startswith("hv") else -1
        for case, label in product(cases, labels):
            is_paper, is_pymoo = label in PAPER_VARIANTS and not strict, label in WITH_DIRECTIONS
            names = [label] + [label + BATCH] * is_paper + [label + OUR_OPERATORS] * is_pymoo
            found = [scores.iloc[groups[*case, n]] for n in names if (*case, n) in groups]
            if not found:
                continue
            chosen = max(found, key=(lambda runs: sign * runs[score].mean()) if is_pymoo else len)
            self.runs[case, label] = chosen
            other = chosen.algorithm.iloc[0] != label
            self._paper += is_paper
            self._batched += is_paper and other
            self._pymoo += is_pymoo
            self._tuned += is_pymoo and other
            self._tried_both += is_pymoo and len(found) == 2

    def present(self) -> list[Case]:
        return [c for c in self.cases if any((c, label) in self.runs for label in self.labels)]

    def scores(self) -> pd.DataFrame:
        """The runs under their titles, for `compare`'s tables."""
        names = {
            "problem": [it.title for it in self.present()],
            "algorithm": map(TITLES.get, self.labels),
        }
        rows = [
            (case.title, TITLES[label], value)
            for (case, label), runs in self.runs.items()
            for value in runs[self.score]
        ]
        found = pd.DataFrame(rows, columns=[*names, self.score])
        return found.astype({key: pd.CategoricalDtype([*it]) for key, it in names.items()})

    @cache  # noqa: B019 (A report is one short process.)
    def cells(self, baseline: str) -> dict[tuple[Case, str], Any]:
        """Each pair's mean, deviation, number of runs and mark."""
        summary = summarise(self.scores(), self.score, baseline=TITLES[baseline])
        rows = {row.Index: row for row in summary.itertuples()}
        return {(case, label): rows[case.title, TITLES[label]] for case, label in self.runs}

    def totals(self, label: str, baseline: str, cases: list[Case] | None = None) -> list[int]:
        cells = self.cells(baseline)
        marks = [cells[it, label].mark for it in cases or self.cases if (it, label) in cells]
        return [marks.count(mark) for mark in "+−≈"]

    def provenance(self) -> str:
        """The number of runs and the short cuts, counted from the data."""
        alike: dict[str, list[str]] = {}
        for label in self.labels:
            counts = sorted(len(runs) for (_, name), runs in self.runs.items() if name == label)
            text = "none"
            if counts:
                text = str(counts[0]) if counts[0] == counts[-1] else f"{counts[0]} to {counts[-1]}"
                if len(counts) < len(self.cases):
                    text += f", on {len(counts)} of the {len(self.cases)} cases"
            alike.setdefault(text, []).append(TITLES[label])
        listed = "; ".join(f"{', '.join(names)}: {text}" for text, names in alike.items())
        note = f"Runs per case. {listed}."
        if self._batched:
            note += (
                f" Paper mode evaluated in batches in {self._batched} of its {self._paper} cells."
            )
        elif self._paper:
            note += " Paper mode made one child per step."
        if self._pymoo:
            note += (
                f" Of the {self._pymoo} NSGA-III and RVEA cells, {self._tried_both} were run with "
                f"both choices of operators, and {self._tuned} show ours."
            )
        return note
