"""The tables of the results page, as Markdown."""

from math import isnan, sqrt
from typing import Any

import pandas as pd

from benchmarks.reproduce import published
from benchmarks.reproduce.experiments import DEFAULT, EXPERIMENTS, PAPER, SIZES
from benchmarks.reproduce.selection import TITLES, Case, Selection
from pymoo_r2hca.compare import tabulate

MISSING = "not run"


def markdown_rows(rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(it)} |" for it in (rows[0], ["---"] * len(rows[0]), *rows[1:]))


def agrees(ours: Any, mean: float, deviation: float) -> bool:
    """Within three standard errors of the difference, or 0.3%, of a published mean."""
    own = 0 if isnan(ours.deviation) else ours.deviation**2 / ours.runs
    error = sqrt(own + deviation**2 / published.N_RUNS)
    return abs(ours.mean - mean) <= max(3 * error, 0.003 * mean)


def _mean(entry: Any) -> str:
    if entry is None:
        return MISSING
    spread = "" if isnan(entry.deviation) else f" ({entry.deviation:.2g})"
    return f"{entry.mean:.4f}{spread} {entry.mark}".strip()


def _totals(chosen: Selection, label: str, baseline: str, cases: list[Case] | None = None) -> str:
    counts = chosen.totals(label, baseline, cases)
    return "/".join(map(str, counts)) if any(counts) else MISSING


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
    rows.append(["Total", ""])
    for label, checks in passed.items():
        marks = "" if label == PAPER else _totals(chosen, label, PAPER)
        rows[-1] += [marks, "", f"{sum(checks)} of {len(checks)}"]
    return markdown_rows(rows)


def variants(chosen: Selection) -> str:
    rows = [["Problem", "Paper mode"]]
    rows[0] += [f"{TITLES[v]}, {who}" for v in published.VARIANTS for who in ("published", "ours")]
    for case in chosen.cases:
        ours = [_mean(chosen.cells(PAPER).get((case, v))) for v in chosen.labels]
        pairs = zip(published.TABLES_3_AND_4[case.problem][2:], ours[1:], strict=True)
        rows.append([case.name, ours[0], *(text for pair in pairs for text in pair)])
    rows.append(["+/−/≈", ""])
    for column, label in enumerate(published.VARIANTS, 2):
        marks = [row[column][-1] for row in published.TABLES_3_AND_4.values()]
        rows[-1] += [
            "/".join(str(marks.count(mark)) for mark in "+−≈"),
            _totals(chosen, label, PAPER),
        ]
    return markdown_rows(rows)


def standings(
    chosen: Selection, groups: dict[str, list[Case]], paper: dict[str, list[str]] | None = None
) -> str:
    """Each rival's totals against paper mode and against the default, under the paper's own."""
    ours = [label for label in (PAPER, DEFAULT) if label in chosen.labels]
    rivals = [label for label in chosen.labels if label not in ours]
    rows = [["Cases", "Against", *(TITLES[label] for label in rivals)]]
    for group, cases in groups.items():
        if paper:
            blanks = [""] * (len(rivals) - len(paper[group]))
            rows.append([group, "*As published*", *(f"*{text}*" for text in paper[group]), *blanks])
        for baseline in ours:
            totals = (_totals(chosen, label, baseline, cases) for label in rivals)
            rows.append([group, TITLES[baseline], *totals])
    return markdown_rows(rows)


def default_against_paper(chosen: Selection) -> str:
    better, worse, level = chosen.totals(DEFAULT, PAPER)
    return f"The default beats paper mode on {better} cases, ties on {level} and loses on {worse}."


def exceptions(chosen: Selection, ties: bool) -> str:
    """Where the others beat the default and, with `ties`, where they are level."""
    cells, lines = chosen.cells(DEFAULT), []
    for label in (label for label in chosen.labels if label != DEFAULT):
        if not any(chosen.totals(label, DEFAULT)):
            continue
        for mark, verb in (("+", "beats"), ("≈", "is level with"))[: 1 + ties]:
            named = []
            for case in chosen.cases:
                entry = cells.get((case, label))
                if entry is not None and entry.mark == mark:
                    base = cells[case, DEFAULT].mean
                    named.append(case.title + (f" ({entry.mean / base - 1:+.2%})" if base else ""))
            lines.append(f"- {TITLES[label]} {verb} the default on: {'; '.join(named) or 'none'}.")
    return "\n".join(lines)


def per_case(chosen: Selection, baseline: str) -> str:
    if not chosen.runs:
        return "No runs yet."
    return tabulate(chosen.scores(), chosen.score, baseline=TITLES[baseline], format="markdown")


def folded(chosen: Selection, baseline: str) -> str:
    title = f"Every case, with marks against {TITLES[baseline].lower()}"
    return f"<details><summary>{title}</summary>\n\n{per_case(chosen, baseline)}\n\n</details>"


def run_times(times: pd.DataFrame) -> str:
    found = {
        (run.algorithm, run.n_obj): f"{'' if run.finished else 'over '}{run.seconds:,.{digits}f}"
        for run in times.itertuples()
        for digits in [2 if run.finished and run.seconds < 100 else 0]
    }
    rows = [["Seconds", *(f"m={m}" for m in SIZES)]]
    for label in dict.fromkeys(cell.algorithm for cell in EXPERIMENTS["figure5"]):
        rows.append([TITLES[label], *(found.get((label, m), MISSING) for m in SIZES)])
    return markdown_rows(rows)
