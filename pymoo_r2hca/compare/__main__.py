"""Compare named algorithms on named problems: print the table, and write tables and plots."""

import argparse
import inspect
import re
import sys
import warnings
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from matplotlib import pyplot
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_r2hca._escaping import as_csv
from pymoo_r2hca.compare import _named, compare
from pymoo_r2hca.compare._scoring import TITLES
from pymoo_r2hca.compare._study import Study, load, to_report
from pymoo_r2hca.problems import _catalogue, get_problem

_SUFFIXES = {"text": "txt", "markdown": "md", "latex": "tex", "csv": "csv"}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m pymoo_r2hca.compare", description=__doc__)
    add = parser.add_argument
    for flag, names in (("--algorithms", _named.NAMES), ("--problems", _catalogue.NAMES)):
        listed = f"module:name for your own, or {', '.join(names)}"
        add(flag, nargs="+", required=True, metavar="NAME", help=listed)
    add("--n-obj", nargs="+", type=int, metavar="M", help="objectives (default: 5)")
    add("--n-eval", type=int, help="evaluations per run (default: each problem's budget)")
    add("--n-runs", type=int, default=20, help="runs of each pair (default: 20)")
    add("--out", type=Path, default=Path("runs"), help="the study's folder (default: runs)")
    add("--n-jobs", type=int, default=1, help="processes; -1 is one per core (default: 1)")
    add("--time-limit", type=float, metavar="SECONDS", help="stop a run after this long")
    add("--score", choices=TITLES, default="hv", help="what to tabulate (default: hv)")
    add("--holm", action="store_true", help="correct the marks for multiple comparisons")
    add("--scored", choices=["result", "population"], default="result", help="(default: result)")
    add("--no-recheck", action="store_true", help="do not evaluate stored designs again")
    return parser


def main(argv: list[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"\d+ of \d+ runs failed")  # All are listed below.
            study = compare(
                _algorithms(args.algorithms),
                _problems(args.problems, args.n_obj),
                n_eval=args.n_eval,
                n_runs=args.n_runs,
                out=args.out,
                n_jobs=args.n_jobs,
                time_limit=args.time_limit,
                scored=args.scored,
                recheck=not args.no_recheck,
            )
        table = study.table(args.score, holm=args.holm)
        _write_report(study, args.out, args.score, args.holm)
    except (ValueError, TypeError, OSError, ImportError) as error:
        parser.error(str(error).replace("recheck=False", "--no-recheck"))
    except KeyboardInterrupt:
        print("Stopped. Finished runs are kept: repeat the command to go on.", file=sys.stderr)
        return 130
    try:
        print(table)
    except UnicodeEncodeError:  # Output redirected in a legacy code page.
        print(
            table.replace("−", "-").replace("≈", "=").encode("ascii", "backslashreplace").decode()
        )
    for row in study.failures.itertuples():
        print(f"{row.algorithm} on {row.problem}, seed {row.seed}: {row.error}", file=sys.stderr)
    print(
        f"Tables and plots of all the folder's runs are in {args.out / 'report'}", file=sys.stderr
    )
    return int(not study.failures.empty)


def _algorithms(names: list[str]) -> dict[str, Any]:
    """Ours by name, and the user's as `module:name`. Problems are named likewise."""
    found = {}
    for name in names:
        if ":" not in name:
            found[name.lower()] = name.lower()
        elif isinstance(own := _imported(name, Algorithm), Algorithm):
            found[name] = own
        else:
            wants = any(it.default is it.empty for it in _parameters(own).values())
            found[name] = own if wants and not isinstance(own, type) else _called(name, own)
    return found


def _problems(names: list[str], n_objs: list[int] | None) -> dict[str, Problem]:
    found: dict[str, Problem] = {}
    for name in names:
        if ":" in name:
            make = _imported(name, Problem)
            size = None if isinstance(make, Problem) else _parameters(make).get("n_obj")
            scalable = size is not None and (n_objs or size.default is size.empty)
        else:
            name = name.lower()
            make, scalable = partial(get_problem, name), name not in _catalogue.REAL_WORLD
        if scalable:
            found |= {f"{name}-m{m}": _called(name, make, n_obj=m) for m in n_objs or [5]}
        else:
            found[name] = make if isinstance(make, Problem) else _called(name, make)
    return found


def _imported(name: str, kind: type) -> Any:
    try:
        found = resolve_name(name)
    except Exception as error:
        raise ValueError(
            f"{name} cannot be imported ({type(error).__name__}: {error}). Give module:name, as in "
            "beam:Beam for a class in the current folder's beam.py."
        ) from error
    if not (isinstance(found, kind) or callable(found)):
        raise ValueError(f"{name} must be a pymoo {kind.__name__}, or a class or function for one.")
    return found


def _parameters(function: Any) -> dict[str, inspect.Parameter]:
    listed = inspect.signature(function).parameters.values()
    return {it.name: it for it in listed if it.kind not in (it.VAR_POSITIONAL, it.VAR_KEYWORD)}


def _called(name: str, make: Any, **options: Any) -> Any:
    try:
        return make(**options)
    except TypeError as error:
        raise ValueError(
            f"{name} could not be made ({error}). Name a function that does."
        ) from error


def _write_report(asked: Study, out: Path, score: str, holm: bool) -> None:
    """The files cover all that is in the study's folder."""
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


if __name__ == "__main__":
    sys.exit(main())
