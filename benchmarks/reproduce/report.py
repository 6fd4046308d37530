"""Filling page.md from the scores."""

import re
from pathlib import Path
from string import Template

import pandas as pd
from matplotlib.figure import Figure

from benchmarks.reproduce import figures, published, tables
from benchmarks.reproduce.experiments import (
    ALL,
    BOTH_WAYS,
    DEFAULT,
    EXPERIMENTS,
    FRAGILE,
    FRONT_PROBLEMS,
    HV_RIVALS,
    MINUS,
    PAPER,
    REAL_WORLD,
    REGULAR,
    RIVALS,
    SIZES,
    TIMED_BUDGET,
)
from benchmarks.reproduce.scores import read
from benchmarks.reproduce.selection import Case, Selection, cases_of
from pymoo_r2hca.problems import get_problem

HERE = Path(__file__).parent
_PYMOO = ["nsga3", "rvea"]
_OTHER_SCORES = {"igd_plus": "IGD+", "igd": "IGD", "hv_lattice": "Hypervolume against 1 + 1/H"}
_TABLE_1 = [PAPER, DEFAULT, *HV_RIVALS, "sms-emoa"]
_TABLE_2 = [PAPER, DEFAULT, *RIVALS, *_PYMOO]


def _join(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part)


def _families(n_objs: tuple[int, ...]) -> dict[str, list[Case]]:
    return {"DTLZ and WFG": cases_of(REGULAR, n_objs), "Minus versions": cases_of(MINUS, n_objs)}


def _table1_cases(scores: pd.DataFrame) -> list[Case]:
    """Its rivals are slow, so it leaves out the problems that none of them has met."""
    return Selection(scores, cases_of(ALL), HV_RIVALS).present()


def _against_pymoo(chosen: Selection) -> str:
    groups = {f"m={m}": cases_of(ALL, (m,)) for m in SIZES} | _families(SIZES)
    return _join(
        tables.standings(chosen, groups | {"**All**": chosen.cases}),
        chosen.provenance(),
        tables.exceptions(chosen, ties=chosen.score == "hv"),
        tables.folded(chosen, DEFAULT),
    )


def _against_rivals(
    chosen: Selection, groups: dict[str, list[Case]], paper: dict[str, list[str]]
) -> str:
    return _join(
        tables.standings(chosen, groups, paper),
        chosen.provenance(),
        tables.default_against_paper(chosen),
        tables.exceptions(chosen, ties=False),
        tables.folded(chosen, PAPER),
    )


def _supplement(scores: pd.DataFrame) -> str:
    parts = []
    comparisons = [(_TABLE_1, _table1_cases(scores), (5,)), (_TABLE_2, cases_of(ALL, SIZES), SIZES)]
    for score, title in _OTHER_SCORES.items():
        parts.append(f"### {title}")
        for labels, cases, n_objs in comparisons:
            chosen = Selection(scores, cases, labels, score)
            parts += [tables.standings(chosen, _families(n_objs)), chosen.provenance()]
    return _join(*parts)


def _errors(scores: pd.DataFrame) -> str:
    sampled = scores[scores.hv_se > 0]
    share = sampled.hv_se / sampled.hv
    minus = sampled.problem.str.startswith("minus")
    medians = [
        f"{part.median():.3%} on {name}"
        for name, part in (("Minus fronts", share[minus]), ("the others", share[~minus]))
        if len(part)
    ]
    return f"A run's median standard error is {' and '.join(medians)}." if medians else ""


def write(scores_folder: Path, docs: Path, n_eval: int | None = None) -> None:
    """Write results.md and its figures from the runs at the paper's budgets, or at `n_eval`."""
    scores, times = read(scores_folder), read(scores_folder, timed=True)
    budgets = {
        name: get_problem(name, REAL_WORLD.get(name, 5)).budget for name in [*ALL, *REAL_WORLD]
    }
    scores = scores[scores.budget == (n_eval or scores.problem.map(budgets))]
    times = times[times.budget == (n_eval or TIMED_BUDGET)]

    def show(name: str, alt: str, figure: Figure | None) -> str:
        if figure is None:
            return "There are no runs for this figure yet."
        figures.save(figure, docs / "figures" / f"{name}.png")
        return f"![{alt}](figures/{name}.png)"

    regular, every = cases_of(REGULAR), cases_of(ALL, SIZES)
    sizes = {f"N={size}": cases_of(REGULAR, pop_sizes=(size,)) for size in (50, 200)}
    real = [Case(name, n_obj, 100) for name, n_obj in REAL_WORLD.items()]
    pymoo = Selection(scores, every, [DEFAULT, *_PYMOO])
    table1 = Selection(scores, _table1_cases(scores), _TABLE_1)
    table3 = Selection(scores, regular, BOTH_WAYS, strict=True)
    fragile = Selection(scores, cases_of(FRAGILE, (10,)), BOTH_WAYS, strict=True)
    table4 = Selection(scores, regular, [PAPER, *published.VARIANTS])
    table5 = Selection(scores, cases_of(REGULAR, pop_sizes=(50, 200)), [PAPER, DEFAULT, *RIVALS])
    figure7 = Selection(scores, cases_of(ALL, (10,)), _TABLE_2)
    real_world = Selection(scores, real, [DEFAULT, PAPER, *_PYMOO, "spea2-sde"])
    fronts = Selection(
        scores, cases_of(FRONT_PROBLEMS, (3,)), [PAPER, DEFAULT, *HV_RIVALS, *RIVALS]
    )

    page = Template((HERE / "page.md").read_text(encoding="utf-8")).substitute(
        n_runs=f"{len(scores):,}",
        headline=show("headline", "Hypervolume of NSGA-III and RVEA", figures.headline(pymoo)),
        pymoo=_against_pymoo(pymoo),
        pymoo_igd_plus=_against_pymoo(Selection(scores, every, pymoo.labels, "igd_plus")),
        discussion=(HERE / "discussion.md").read_text(encoding="utf-8").strip(),
        table1=_against_rivals(table1, _families((5,)), published.TABLE_1),
        table2=_against_rivals(
            Selection(scores, every, _TABLE_2), _families(SIZES), published.TABLE_2
        ),
        table3=_join(tables.reproduction(table3), table3.provenance()),
        fragile=_join(tables.per_case(fragile, PAPER), fragile.provenance()),
        table4=_join(tables.variants(table4), table4.provenance()),
        table5=_against_rivals(table5, sizes, published.TABLE_5),
        figure5=_join(
            show("run-time", "Run time by objectives", figures.run_times(times)),
            tables.run_times(times),
        ),
        figure6=show("convergence-5", "Convergence", figures.convergence(table1)),
        figure7=show("convergence-10", "Convergence", figures.convergence(figure7)),
        real_world=_join(tables.per_case(real_world, DEFAULT), real_world.provenance()),
        supplement=_supplement(scores),
        fronts=_join(
            show("fronts", "Final populations", figures.fronts(fronts)), fronts.provenance()
        ),
        errors=_errors(scores),
        experiments=", ".join(f"`{name}`" for name in EXPERIMENTS),
    )
    docs.mkdir(parents=True, exist_ok=True)
    (docs / "results.md").write_text(re.sub(r"\n{3,}", "\n\n", page), encoding="utf-8")
