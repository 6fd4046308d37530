"""Compare named algorithms on named problems: print the table, and write tables and plots."""

import argparse
import sys
import warnings
from pathlib import Path

from matplotlib import pyplot
from pymoo.core.problem import Problem

from pymoo_r2hca.compare import Study, _named, compare
from pymoo_r2hca.compare._scoring import TITLES
from pymoo_r2hca.problems import _catalogue, get_problem

_SUFFIXES = {"text": "txt", "markdown": "md", "latex": "tex", "csv": "csv"}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m pymoo_r2hca.compare", description=__doc__)
    add = parser.add_argument
    for flag, names in (("--algorithms", _named.NAMES), ("--problems", _catalogue.NAMES)):
        listed = ", ".join(names)
        add(
            flag,
            nargs="+",
            required=True,
            type=str.lower,
            choices=names,
            metavar="NAME",
            help=listed,
        )
    add("--n-obj", nargs="+", type=int, default=[5], metavar="M", help="objectives (default: 5)")
    add("--n-eval", type=int, help="evaluations per run (default: each problem's budget)")
    add("--n-runs", type=int, default=20, help="runs of each pair (default: 20)")
    add("--out", type=Path, default=Path("runs"), help="the study's folder (default: runs)")
    add("--n-jobs", type=int, default=1, help="processes; -1 is one per core (default: 1)")
    add("--time-limit", type=float, metavar="SECONDS", help="stop a run after this long")
    add("--score", choices=TITLES, default="hv", help="what to tabulate (default: hv)")
    add("--holm", action="store_true", help="correct the marks for multiple comparisons")
    return parser


def _problems(names: list[str], n_objs: list[int]) -> dict[str, Problem]:
    problems = {}
    for name in names:
        if name in _catalogue.REAL_WORLD:
            problems[name] = get_problem(name)
        else:
            problems |= {f"{name}-m{m}": get_problem(name, m) for m in n_objs}
    return problems


def _write(study: Study, folder: Path, score: str, holm: bool) -> None:
    folder.mkdir(exist_ok=True)
    study.scores.to_csv(folder / "scores.csv", index=False)
    for format, suffix in _SUFFIXES.items():
        table = study.table(score, holm=holm, format=format)
        (folder / f"{score}.{suffix}").write_text(table.rstrip() + "\n", encoding="utf-8")
    pyplot.switch_backend("agg")
    plots = {"convergence": study.plot_convergence, "time": study.plot_time}
    for problem in study.scores.problem.unique():
        for kind, plot in (plots | {"fronts": study.plot_fronts}).items():
            figure = plot(problem)
            figure.savefig(folder / f"{problem}-{kind}.png", dpi=120)
            pyplot.close(figure)


def main(argv: list[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"\d+ of \d+ runs failed")  # All are listed below.
            study = compare(
                args.algorithms,
                _problems(args.problems, args.n_obj),
                n_eval=args.n_eval,
                n_runs=args.n_runs,
                out=args.out,
                n_jobs=args.n_jobs,
                time_limit=args.time_limit,
            )
        table = study.table(args.score, holm=args.holm)
        _write(study, args.out / "report", args.score, args.holm)
    except (ValueError, OSError) as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        print("Stopped. Finished runs are kept: repeat the command to go on.", file=sys.stderr)
        return 130
    try:
        print(table)
    except UnicodeEncodeError:  # Output redirected in a legacy code page.
        print(table.replace("−", "-").replace("≈", "="))
    for row in study.failures.itertuples():
        print(f"{row.algorithm} on {row.problem}, seed {row.seed}: {row.error}", file=sys.stderr)
    print(f"Tables and plots are in {args.out / 'report'}", file=sys.stderr)
    return int(not study.failures.empty)


if __name__ == "__main__":
    sys.exit(main())
