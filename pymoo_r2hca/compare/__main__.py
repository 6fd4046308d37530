"""Compare named algorithms on named problems: print the table, and write tables and plots."""

import argparse
import sys
import warnings
from pathlib import Path

from pymoo_r2hca.compare import _lookup, _named, compare
from pymoo_r2hca.compare._report import write_report
from pymoo_r2hca.compare._scoring import TITLES
from pymoo_r2hca.problems import _catalogue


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
                _lookup.algorithms(args.algorithms),
                _lookup.problems(args.problems, args.n_obj),
                n_eval=args.n_eval,
                n_runs=args.n_runs,
                out=args.out,
                n_jobs=args.n_jobs,
                time_limit=args.time_limit,
                scored=args.scored,
                recheck=not args.no_recheck,
            )
        table = study.table(args.score, holm=args.holm)
        write_report(study, args.out, args.score, args.holm)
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


if __name__ == "__main__":
    sys.exit(main())
