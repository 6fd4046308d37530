"""Filling the marked parts of the evidence page, and writing the tables of every case."""

import re
from pathlib import Path

from benchmarks import standings
from benchmarks.reproduce import experiments as ex
from benchmarks.reproduce import figures, published, tables
from benchmarks.reproduce.experiments import ALL, DEFAULT, PAPER, REGULAR, SIZES
from benchmarks.reproduce.scores import read
from benchmarks.reproduce.selection import Case, Selection, cases_of
from pymoo_r2hca.problems import get_problem

_SCORES = {"hv": "Hypervolume", "igd_plus": "IGD+", "igd": "IGD", "hv_lattice": "Against 1 + 1/H"}
_OURS, _PYMOO = [PAPER, DEFAULT], ["nsga3", "rvea"]
PAGE = Path(__file__).parents[2] / "docs/evidence.md"
_MADE_BY = "<!-- Made by `python -m benchmarks.reproduce report`. -->"
_CAPTION = f"Cells are the mean and the standard deviation. {standings.LEGEND}"


def _families(n_objs: tuple[int, ...]) -> dict[str, list[Case]]:
    return {"DTLZ and WFG": cases_of(REGULAR, n_objs), "Minus versions": cases_of(ex.MINUS, n_objs)}


def write(folder: Path, docs: Path, n_eval: int | None = None) -> None:
    """From the runs at the paper's budgets, or at `n_eval`."""
    scores, times = read(folder), read(folder, timed=True)
    budgets = {it: get_problem(it, ex.REAL_WORLD.get(it, 5)).budget for it in set(scores.problem)}
    scores = scores[scores.budget == (n_eval or scores.problem.map(budgets))]
    times = times[times.budget == (n_eval or ex.TIMED_BUDGET)]

    def scored(cases: list[Case], labels: list[str]) -> dict[str, Selection]:
        return {title: Selection(scores, cases, labels, name) for name, title in _SCORES.items()}

    regular, every = cases_of(REGULAR), cases_of(ALL, SIZES)
    sizes = {f"N={size}": cases_of(REGULAR, pop_sizes=(size,)) for size in (50, 200)}
    real = [Case(name, n_obj, 100) for name, n_obj in ex.REAL_WORLD.items()]
    studies = {
        "pymoo": scored(every, [DEFAULT, *_PYMOO, "sms-emoa"]),
        "table-1": scored(cases_of(ALL), [*_OURS, *ex.HV_RIVALS]),
        "table-2": scored(every, [*_OURS, *ex.RIVALS]),
        "table-5": scored([*sizes["N=50"], *sizes["N=200"]], [*_OURS, *ex.RIVALS]),
    }
    pymoo, table1, table2, table5 = (study["Hypervolume"] for study in studies.values())
    fragile = Selection(scores, cases_of(ex.FRAGILE, (10,)), ex.BOTH_WAYS, strict=True)
    files = {
        name: {title: _with_provenance(it) for title, it in study.items()}
        for name, study in studies.items()
    }
    even = scored(every, [ex.EVEN, "nsga3", DEFAULT])
    files["even"] = {title: _with_provenance(even[title]) for title in ("IGD", "IGD+")}
    files["tables-3-and-4"] = {
        "Paper mode": tables.reproduction(Selection(scores, regular, ex.BOTH_WAYS, strict=True)),
        "Batches at ten objectives": tables.per_case(fragile),
        "Variants": tables.variants(Selection(scores, regular, [PAPER, *published.VARIANTS])),
    }
    for name, parts in files.items():
        body = "".join(f"\n## {title}\n\n{text}\n" for title, text in parts.items())
        page = f"{_MADE_BY}\n# {name}, case by case\n\n{_CAPTION}\n{body}"
        _save(folder.parent / "tables" / f"{name}.md", page)

    rivals = [*_OURS, *ex.HV_RIVALS, *ex.RIVALS]
    ten = Selection(scores, cases_of(ALL, (10,)), [*table2.labels, *_PYMOO])
    for name, figure in {
        "headline": figures.headline(pymoo),
        "run-time": figures.run_times(times),
        "convergence-5": figures.convergence(table1),
        "convergence-10": figures.convergence(ten),
        "fronts": figures.fronts(Selection(scores, cases_of(ex.FRONT_PROBLEMS, (3,)), rivals)),
    }.items():
        if figure is not None:
            figures.save(figure, docs / "figures" / f"{name}.png")

    groups = {"All": every, **{f"m={m}": cases_of(ALL, (m,)) for m in SIZES}} | _families(SIZES)
    engineering = Selection(scores, real, [DEFAULT, PAPER, *_PYMOO, "spea2-sde"])
    parts = {
        "pymoo": tables.against_pymoo(dict([*studies["pymoo"].items()][:3]), groups),
        "even": tables.for_even(dict([*even.items()][:3]), groups),
        "real-world": tables.per_case(engineering, deviation=False),
        "table-1": tables.against_rivals(table1, _families((5,)), published.TABLE_1),
        "table-2": tables.against_rivals(table2, _families(SIZES), published.TABLE_2),
        "table-5": tables.against_rivals(table5, sizes, published.TABLE_5),
    }
    for name, study in studies.items():
        parts[name] += f"\n\n{tables.losses(study['Hypervolume'])}"
    _save(docs / PAGE.name, _filled(PAGE.read_text("utf-8"), parts))


def _with_provenance(chosen: Selection) -> str:
    return f"{tables.per_case(chosen)}\n\n{chosen.provenance()}".strip()


def _filled(page: str, parts: dict[str, str]) -> str:
    """Each part goes between `<!-- name -->` and `<!-- end -->`."""
    marked = r"(?ms)^<!-- ([\w-]+) -->$.*?^<!-- end -->$"
    return re.sub(marked, lambda it: f"<!-- {it[1]} -->\n{parts[it[1]]}\n<!-- end -->", page)


def _save(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
