"""Filling page.md from the scores, and writing the tables of every case beside them."""

from pathlib import Path
from string import Template

from benchmarks.reproduce import experiments as ex
from benchmarks.reproduce import figures, published, tables
from benchmarks.reproduce.experiments import ALL, DEFAULT, PAPER, REGULAR, SIZES
from benchmarks.reproduce.scores import read
from benchmarks.reproduce.selection import Case, Selection, cases_of
from pymoo_r2hca.problems import get_problem

_SCORES = {"hv": "Hypervolume", "igd_plus": "IGD+", "igd": "IGD", "hv_lattice": "Against 1 + 1/H"}
_OURS, _PYMOO = [PAPER, DEFAULT], ["nsga3", "rvea"]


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
        "pymoo": scored(every, [DEFAULT, *_PYMOO]),
        "table-1": scored(cases_of(ALL), [*_OURS, *ex.HV_RIVALS, "sms-emoa"]),
        "table-2": scored(every, [*_OURS, *ex.RIVALS]),
        "table-5": scored([*sizes["N=50"], *sizes["N=200"]], [*_OURS, *ex.RIVALS]),
    }
    pymoo, table1, table2, table5 = (study["Hypervolume"] for study in studies.values())
    fragile = Selection(scores, cases_of(ex.FRAGILE, (10,)), ex.BOTH_WAYS, strict=True)
    files = {
        name: {title: tables.per_case(it, it.labels[0]) for title, it in study.items()}
        for name, study in studies.items()
    }
    files["tables-3-and-4"] = {
        "Paper mode": tables.reproduction(Selection(scores, regular, ex.BOTH_WAYS, strict=True)),
        "Batches at ten objectives": tables.per_case(fragile, PAPER),
        "Variants": tables.variants(Selection(scores, regular, [PAPER, *published.VARIANTS])),
    }
    for name, parts in files.items():
        body = "".join(f"\n## {title}\n\n{text}\n" for title, text in parts.items())
        _save(folder.parent / "tables" / f"{name}.md", f"# {name}, case by case\n{body}")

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

    groups = {"**All 78**": every, **{f"m={m}": cases_of(ALL, (m,)) for m in SIZES}}
    engineering = Selection(scores, real, [DEFAULT, PAPER, *_PYMOO, "spea2-sde"])
    page = Template(Path(__file__).with_name("page.md").read_text("utf-8")).substitute(
        n_runs=f"{len(scores):,}",
        pymoo=tables.against_pymoo(
            dict([*studies["pymoo"].items()][:3]), groups | _families(SIZES)
        ),
        real_world=tables.per_case(engineering, DEFAULT),
        table1=tables.standings(table1, _families((5,)), published.TABLE_1),
        table2=tables.standings(table2, _families(SIZES), published.TABLE_2),
        table5=tables.standings(table5, sizes, published.TABLE_5),
        **{f"losses{i}": tables.losses(it) for i, it in enumerate([pymoo, table1, table2, table5])},
    )
    _save(docs / "results.md", page)


def _save(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"<!-- Made by `python -m benchmarks.reproduce report`. -->\n{text}", "utf-8")
