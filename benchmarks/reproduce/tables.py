"""The tables of the evidence page, as Markdown."""

from itertools import product
from math import isnan, sqrt
from typing import Any

from benchmarks import standings
from benchmarks.reproduce import published
from benchmarks.reproduce.experiments import DEFAULT, EVEN, PAPER
from benchmarks.reproduce.selection import TITLES, Case, Selection

MISSING = "not run"


def markdown_rows(rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(it)} |" for it in (rows[0], ["---"] * len(rows[0]), *rows[1:]))


def agrees(ours: Any, mean: float, deviation: float) -> bool:
    """Within three standard errors of the difference, or 0.3%, of a published mean."""
    own = 0 if isnan(ours.deviation) else ours.deviation**2 / ours.runs
    error = sqrt(own + deviation**2 / published.N_RUNS)
    return abs(ours.mean - mean) <= max(3 * error, 0.003 * mean)


def _mean(entry: Any) -> str:
    return MISSING if entry is None else standings.cell(entry, 5, deviation=True)


def _published_mean(text: str) -> str:
    """The paper marks a variant with +, − or ≈."""
    return f"**{text[:-2]}**" if text.endswith("+") else text.removesuffix(" −")


def _published_totals(text: str) -> str:
    """The paper counts a rival's wins, losses and ties."""
    worse, better, level = text.split("/")
    return f"*{better}/{level}/{worse}*"


def _totals(chosen: Selection, label: str, baseline: str, cases: list[Case] | None = None) -> str:
    marks = chosen.marks(label, baseline, cases)
    return standings.count(marks) if any(marks) else MISSING


def reproduction(chosen: Selection) -> str:
    """Paper mode, one child per step and in batches, beside the published means."""
    cells, passed = chosen.cells(PAPER), {label: [] for label in chosen.labels}
    rows = [["Problem", "Published"]]
    for title in ("One child per step", "In batches"):
        rows[0] += [title, "Difference", "Agrees"]
    for case in chosen.cases:
        mean, deviation = published.TABLES_3_AND_4[case.problem][:2]
        rows.append([case.name, f"{mean:.4f} ({deviation:.2g})"])
        for label in chosen.labels:
            if (entry := cells.get((case, label))) is None:
                rows[-1] += [MISSING, "", ""]
                continue
            passed[label].append(agrees(entry, mean, deviation))
            verdict = "yes" if passed[label][-1] else "**no**"
            rows[-1] += [_mean(entry), f"{entry.mean / mean - 1:+.2%}", verdict]
    rows.append([standings.TOTALS, ""])
    for label, checks in passed.items():
        marks = "" if label == PAPER else _totals(chosen, label, PAPER)
        rows[-1] += [marks, "", f"{sum(checks)} of {len(checks)}"]
    return markdown_rows(rows)


def variants(chosen: Selection) -> str:
    rows = [["Problem", "Paper mode"]]
    rows[0] += [f"{TITLES[v]}, {who}" for v in published.VARIANTS for who in ("published", "ours")]
    for case in chosen.cases:
        ours = [_mean(chosen.cells(PAPER).get((case, v))) for v in chosen.labels]
        printed = map(_published_mean, published.TABLES_3_AND_4[case.problem][2:])
        pairs = zip(printed, ours[1:], strict=True)
        rows.append([case.name, ours[0], *(text for pair in pairs for text in pair)])
    rows.append([standings.TOTALS, ""])
    for column, label in enumerate(published.VARIANTS, 2):
        marks = [row[column][-1] for row in published.TABLES_3_AND_4.values()]
        rows[-1] += [standings.count(marks), _totals(chosen, label, PAPER)]
    return markdown_rows(rows)


def against_pymoo(scored: dict[str, Selection], groups: dict[str, list[Case]]) -> str:
    rows = [["Peer", "Score", *groups]]
    for label, (title, chosen) in product(("nsga3", "rvea", "sms-emoa"), scored.items()):
        totals = [_totals(chosen, label, DEFAULT, cases) for cases in groups.values()]
        if set(totals) != {MISSING}:
            rows.append([TITLES[label], title, *totals])
    return markdown_rows(rows)


def for_even(scored: dict[str, Selection], groups: dict[str, list[Case]]) -> str:
    """The totals of `spread="even"` against NSGA-III and against the default."""
    rows = [["Peer", "Score", *groups]]
    for label, title in product(("nsga3", DEFAULT), reversed(scored)):
        totals = [_totals(scored[title], label, EVEN, cases) for cases in groups.values()]
        rows.append([TITLES[label], title, *totals])
    return markdown_rows(rows)


def against_rivals(
    chosen: Selection, groups: dict[str, list[Case]], paper: dict[str, list[str]]
) -> str:
    """The totals of paper mode and of the default against each rival, under the paper's own."""
    rivals = chosen.labels[2:]
    rows = [["Cases", "Ours", *(TITLES[label] for label in rivals)]]
    for group, cases in groups.items():
        rows.append([group, "*As published*", *map(_published_totals, paper[group])])
        for baseline in (PAPER, DEFAULT):
            totals = (_totals(chosen, label, baseline, cases) for label in rivals)
            rows.append(["", TITLES[baseline], *totals])
    return markdown_rows(rows)


def losses(chosen: Selection) -> str:
    """Where the others beat the default, and by how much."""
    cells, found = chosen.cells(DEFAULT), {}
    for (case, label), cell in cells.items():
        if cell.mark == "+":
            lead = cell.mean / cells[case, DEFAULT].mean - 1
            margin = f"by {lead:.2%}" if lead > 0 else "by ranks, although our mean is higher"
            found.setdefault(TITLES[label], []).append(f"{case.title} ({margin})")
    clauses = (f"{name} on {'; '.join(it)}" for name, it in found.items())
    return f"The default loses {'to ' + ', and to '.join(clauses) if found else 'no case'}."


def per_case(chosen: Selection, deviation: bool = True) -> str:
    if not chosen.runs:
        return MISSING
    return markdown_rows(standings.table(chosen.scores(), chosen.score, deviation=deviation))
