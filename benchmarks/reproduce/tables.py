"""The tables of the results page, as Markdown."""

from math import isnan, sqrt

import pandas as pd

from benchmarks.reproduce import published
from benchmarks.reproduce.experiments import DEFAULT, EXPERIMENTS, PAPER, SIZES
from benchmarks.reproduce.selection import TITLES, Case, Selection
from pymoo_r2hca.compare._escaping import as_markdown
from pymoo_r2hca.compare._statistics import BETTER, SIMILAR, Entry, Summary
from pymoo_r2hca.compare._tables import grid, markdown_rows

MISSING = "not run"


def agrees(ours: Entry, mean: float, deviation: float) -> bool:
    """Within three standard errors of the difference, or 0.3%, of a published mean."""
    own = 0 if isnan(ours.deviation) else ours.deviation**2 / ours.n_runs
    error = sqrt(own + deviation**2 / published.N_RUNS)
    return abs(ours.mean - mean) <= max(3 * error, 0.003 * mean)


def _mean(entry: Entry | None) -> str:
    if entry is None:
        return MISSING
    spread = "" if isnan(entry.deviation) else f" ({entry.deviation:.2g})"
    return f"{entry.mean:.4f}{spread} {entry.mark}".strip()


def _totals(summary: Summary, label: str) -> str:
    counts = summary.totals(TITLES[label])
    return "/".join(map(str, counts)) if any(counts) else MISSING


def reproduction(chosen: Selection) -> str:
    """Paper mode, one child per step and in batches, beside the published means."""
    summary, passed = chosen.summary(PAPER), {label: [] for label in chosen.labels}
    rows = [["Problem", "Published"]]
    for title in ("One child per step", "In batches"):
        rows[0] += [title, "Difference", "Agrees"]
    for case in chosen.cases:
        mean, deviation = published.TABLES_3_AND_4[case.problem][:2]
        rows.append([case.name, f"{mean:.4f} ({deviation:.2g})"])
        for label in chosen.labels:
            if (entry := summary.entries.get((case.title, TITLES[label]))) is None:
                rows[-1] += [MISSING, "", ""]
                continue
            passed[label].append(agrees(entry, mean, deviation))
            verdict = "yes" if passed[label][-1] else "**no**"
            rows[-1] += [_mean(entry), f"{entry.mean / mean - 1:+.2%}", verdict]
    rows.append(["Total", ""])
    for label, checks in passed.items():
        marks = "" if label == PAPER else _totals(summary, label)
        rows[-1] += [marks, "", f"{sum(checks)} of {len(checks)}"]
    return markdown_rows(rows)


def variants(chosen: Selection) -> str:
    summary = chosen.summary(PAPER)
    rows = [["Problem", "Paper mode"]]
    rows[0] += [f"{TITLES[v]}, {who}" for v in published.VARIANTS for who in ("published", "ours")]
    for case in chosen.cases:
        ours = [_mean(summary.entries.get((case.title, TITLES[v]))) for v in chosen.labels]
        pairs = zip(published.TABLES_3_AND_4[case.problem][2:], ours[1:], strict=True)
        rows.append([case.name, ours[0], *(text for pair in pairs for text in pair)])
    rows.append(["+/−/≈", ""])
    for column, label in enumerate(published.VARIANTS, 2):
        marks = [row[column][-1] for row in published.TABLES_3_AND_4.values()]
        rows[-1] += ["/".join(str(marks.count(mark)) for mark in "+−≈"), _totals(summary, label)]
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
            summary = chosen.summary(baseline, cases)
            rows.append([group, TITLES[baseline], *(_totals(summary, label) for label in rivals)])
    return markdown_rows(rows)


def default_against_paper(chosen: Selection) -> str:
    better, worse, level = chosen.summary(PAPER).totals(TITLES[DEFAULT])
    return f"The default beats paper mode on {better} cases, ties on {level} and loses on {worse}."


def exceptions(chosen: Selection, ties: bool) -> str:
    """Where the others beat the default and, with `ties`, where they are level."""
    summary, lines = chosen.summary(DEFAULT), []
    for label in (label for label in chosen.labels if label != DEFAULT):
        if not any(summary.totals(TITLES[label])):
            continue
        for mark, verb in ((BETTER, "beats"), (SIMILAR, "is level with"))[: 1 + ties]:
            named = []
            for case in chosen.cases:
                entry = summary.entries.get((case.title, TITLES[label]))
                if entry is not None and entry.mark == mark:
                    base = summary.entries[case.title, TITLES[DEFAULT]].mean
                    named.append(case.title + (f" ({entry.mean / base - 1:+.2%})" if base else ""))
            lines.append(f"- {TITLES[label]} {verb} the default on: {'; '.join(named) or 'none'}.")
    return "\n".join(lines)


def per_case(chosen: Selection, baseline: str) -> str:
    if not chosen.runs:
        return "No runs yet."
    return markdown_rows(grid(chosen.summary(baseline), as_markdown, "**%s**"))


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
