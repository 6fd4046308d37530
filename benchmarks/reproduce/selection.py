"""Choosing the runs behind a table or figure, and saying what they are."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from benchmarks.reproduce.algorithms import BATCH, OUR_OPERATORS, PAPER_VARIANTS, WITH_DIRECTIONS
from pymoo_r2hca.compare import summarise

TITLES = {
    "r2hca-even": "Even",
    "r2hca": "Default",
    "r2hca-paper": "Paper mode",
    "r2hca-paper-batch": "In batches",
    "r2hca-paper-raw": "No normalisation",
    "r2hca-paper-50": "50 directions",
    "r2hca-paper-200": "200 directions",
    "sms-emoa": "pymoo's SMS-EMOA",
    "nsga3": "NSGA-III",
    "rvea": "RVEA",
    "steady-sms-emoa": "Steady SMS-EMOA",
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
        groups = scores.groupby(["problem", "n_obj", "pop_size", "algorithm"]).indices
        sign = 1 if score.startswith("hv") else -1
        for case, label in product(cases, labels):
            is_paper, is_pymoo = label in PAPER_VARIANTS and not strict, label in WITH_DIRECTIONS
            names = [label] + [label + BATCH] * is_paper + [label + OUR_OPERATORS] * is_pymoo
            found = [scores.iloc[groups[*case, n]] for n in names if (*case, n) in groups]
            if found:
                merit = (lambda runs: sign * runs[score].mean()) if is_pymoo else len
                self.runs[case, label] = max(found, key=merit)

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

    def marks(self, label: str, baseline: str, cases: list[Case] | None = None) -> list[str]:
        cells = self.cells(baseline)
        return [cells[it, label].mark for it in cases or self.cases if (it, label) in cells]

    def provenance(self) -> str:
        """How many cells show another variant than their title says."""
        used = [it.algorithm.iloc[0].removeprefix(label) for (_, label), it in self.runs.items()]
        texts = {BATCH: "paper mode ran in batches", OUR_OPERATORS: "a rival has our operators"}
        return " ".join(f"In {used.count(k)} cells {it}." for k, it in texts.items() if k in used)
