"""The command line's files, which cover all that is in the study's folder."""

import re
from pathlib import Path

from matplotlib import pyplot

from pymoo_r2hca._escaping import as_csv
from pymoo_r2hca.compare._load import load
from pymoo_r2hca.compare._scoring import TITLES
from pymoo_r2hca.compare._study import Study, to_report

_SUFFIXES = {"text": "txt", "markdown": "md", "latex": "tex", "csv": "csv"}


def write_report(asked: Study, out: Path, score: str, holm: bool) -> None:
    study, baseline = to_report(asked, load(out))
    folder = out / "report"
    folder.mkdir(exist_ok=True)
    safe = {name: study.scores[name].map(as_csv) for name in ("algorithm", "problem", "versions")}
    study.scores.assign(**safe).to_csv(folder / "scores.csv", index=False)
    for name in (name for name in TITLES if name == score or (folder / f"{name}.txt").exists()):
        for format, suffix in _SUFFIXES.items():
            table = study.table(name, baseline=baseline, holm=holm, format=format)
            (folder / f"{name}.{suffix}").write_text(table.rstrip() + "\n", encoding="utf-8")
    pyplot.switch_backend("agg")
    plots = {"convergence": study.plot_convergence, "time": study.plot_time}
    for problem in asked.scores.problem.unique():
        stem = re.sub(r"[^\w.-]", "-", problem)
        for kind, plot in (plots | {"fronts": study.plot_fronts}).items():
            figure = plot(problem)
            figure.savefig(folder / f"{stem}-{kind}.png", dpi=120)
            pyplot.close(figure)
