"""Compare named algorithms on named problems: print the table, and write tables and plots."""

import argparse
import inspect
import re
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from pkgutil import resolve_name

from matplotlib import pyplot
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_r2hca._text import as_csv
from pymoo_r2hca.compare import Study, compare, load
from pymoo_r2hca.compare._compare import SHORT_NAMES, GivenAlgorithm
from pymoo_r2hca.compare._tables import TITLES
from pymoo_r2hca.problems import _catalogue, get_problem

_SUFFIXES = {"text": "txt", "markdown": "md", "latex": "tex", "csv": "csv"}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m pymoo_r2hca.compare", description=__doc__)
    add = parser.add_argument
    for flag, names in (("--algorithms", SHORT_NAMES), ("--problems", _catalogue.NAMES)):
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
                dict(map(_algorithm, args.algorithms)),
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
    encoding = sys.stdout.encoding
    if not encoding.lower().startswith("utf"):  # Output is redirected in a legacy code page.
        table = table.replace("−", "-").replace("≈", "=")
    print(table.encode(encoding, "backslashreplace").decode(encoding))
    for row in study.failures.itertuples():
        print(f"{row.algorithm} on {row.problem}, seed {row.seed}: {row.error}", file=sys.stderr)
    print(
        f"Tables and plots of all the folder's runs are in {args.out / 'report'}", file=sys.stderr
    )
    return int(not study.failures.empty)


def _algorithm(name: str) -> tuple[str, GivenAlgorithm]:
    """Return a short name, or what `module:name` names: an object, a class or a function."""
    if ":" not in name:
        return name.lower(), name.lower()
    make = _maker(name, Algorithm)
    takes_problem = any(it.default is it.empty for it in _parameters(make).values())
    return name, make if takes_problem and not isinstance(make, type) else _called(name, make)


def _problems(names: list[str], n_objs: list[int] | None) -> dict[str, Problem]:
    """Return the named problems. One that takes `n_obj` is made for each of `n_objs`."""
    found: dict[str, Problem] = {}
    for name in names:
        if ":" in name:
            make = _maker(name, Problem)
            size = _parameters(make).get("n_obj")
            scalable = size and (n_objs or size.default is size.empty)
        else:
            name = name.lower()
            make = partial(get_problem, name)
            scalable = name not in _catalogue.REAL_WORLD
        if scalable:
            found |= {f"{name}-m{m}": _called(name, make, n_obj=m) for m in n_objs or [5]}
        else:
            found[name] = _called(name, make)
    return found


def _maker(name: str, kind: type) -> Callable:
    """Return the class or function that `module:name` names, or a function for such an object."""
    try:
        found = resolve_name(name)
    except Exception as error:
        raise ValueError(
            f"{name} cannot be imported ({type(error).__name__}: {error}). Give module:name, as in "
            "beam:Beam for a class in the current folder's beam.py."
        ) from error
    if isinstance(found, kind):
        return lambda: found
    if not callable(found):
        raise ValueError(f"{name} must be a pymoo {kind.__name__}, or a class or function for one.")
    return found


def _parameters(function: Callable) -> dict[str, inspect.Parameter]:
    listed = inspect.signature(function).parameters.values()
    return {it.name: it for it in listed if it.kind not in (it.VAR_POSITIONAL, it.VAR_KEYWORD)}


def _called(name: str, make: Callable, **options: int) -> Algorithm | Problem:
    try:
        return make(**options)
    except TypeError as error:
        raise ValueError(
            f"{name} could not be made ({error}). Name a function that does."
        ) from error


def _write_report(asked: Study, out: Path, score: str, holm: bool) -> None:
    """Write tables of all the folder's runs, and plots of the problems that were asked for."""
    study = load(out)
    folder = out / "report"
    # A call that adds an algorithm does not make it the baseline.
    baseline = (asked if len(asked._algorithms) == len(study._algorithms) else study)._algorithms[0]
    if len(asked._records) == len(study._records):
        study = asked  # It has been scored already.
    folder.mkdir(exist_ok=True)
    safe = {name: study.scores[name].map(as_csv) for name in ("algorithm", "problem", "versions")}
    study.scores.assign(**safe).to_csv(folder / "scores.csv", index=False)
    earlier = [name for name in TITLES if (folder / f"{name}.txt").exists()]
    for name in {score, *earlier}:
        for format, suffix in _SUFFIXES.items():
            table = study.table(name, baseline=baseline, holm=holm, format=format)
            (folder / f"{name}.{suffix}").write_text(table.rstrip() + "\n", encoding="utf-8")
    pyplot.switch_backend("agg")
    for problem in asked.scores.problem.unique():
        stem = re.sub(r"[^\w.-]", "-", problem)
        for kind in ("convergence", "time", "fronts"):
            figure = getattr(study, f"plot_{kind}")(problem)
            figure.savefig(folder / f"{stem}-{kind}.png", dpi=120)
            pyplot.close(figure)


if __name__ == "__main__":
    sys.exit(main())
