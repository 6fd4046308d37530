"""Run the experiments, or build the results page from their scores."""

import argparse
import sys
from pathlib import Path

from benchmarks.reproduce import running
from benchmarks.reproduce.experiments import EXPERIMENTS, NEVER_BATCHED, SINGLE_RUN, batched
from pymoo_r2hca.problems._catalogue import NAMES

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
LABELS = sorted(
    {c.algorithm for cells in EXPERIMENTS.values() for cell in cells for c in (cell, batched(cell))}
)


def _parser() -> argparse.ArgumentParser:
    folders = argparse.ArgumentParser(add_help=False)
    folders.add_argument("--scores", type=Path, default=HERE / "scores", help="compact scores")
    folders.add_argument("--out", type=Path, default=ROOT / "runs/reproduce", help="whole runs")
    parser = argparse.ArgumentParser("python -m benchmarks.reproduce", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser("run", parents=[folders], help="make the runs that are missing")
    add = run.add_argument
    add("experiments", nargs="+", choices=EXPERIMENTS, metavar="EXPERIMENT", help="%(choices)s")
    add("--runs", type=int, default=20, help="seeds 1 to this (default: 20)")
    add("--problems", nargs="+", choices=NAMES, metavar="NAME", help="only these")
    add("--algorithms", nargs="+", choices=LABELS, metavar="LABEL", help="only these: %(choices)s")
    add("--n-obj", nargs="+", type=int, metavar="M", help="only these numbers of objectives")
    add("--n-eval", type=int, help="a budget other than the paper's, for a trial")
    add("--batch", action="store_true", help="let paper mode evaluate in batches of N")
    add("--jobs", type=int, default=1, help="processes (figure5 always uses one)")
    add("--time-limit", type=float, default=3600, help="seconds for a figure5 run (default: 3600)")

    report = commands.add_parser("report", parents=[folders], help="write the results page")
    report.add_argument("--docs", type=Path, default=ROOT / "docs", help="where the page goes")
    report.add_argument("--n-eval", type=int, help="report the runs made with this budget")

    forget = commands.add_parser("forget", parents=[folders], help="drop an algorithm's results")
    forget.add_argument("labels", nargs="+", choices=LABELS, metavar="LABEL")
    return parser


def _jobs(args: argparse.Namespace, timed: bool) -> list[running.Job]:
    """The chosen runs, seed by seed, so that stopping early leaves whole seeds."""
    cells = {}
    for name in (name for name in args.experiments if (name == "figure5") == timed):
        for plain in EXPERIMENTS[name]:
            cell = batched(plain) if args.batch and name not in NEVER_BATCHED else plain
            if (
                (not args.algorithms or {plain.algorithm, cell.algorithm} & set(args.algorithms))
                and cell.problem in (args.problems or NAMES)
                and cell.n_obj in (args.n_obj or [cell.n_obj])
            ):
                cells[cell] = 1 if name in SINGLE_RUN else args.runs
    return [
        running.make_job(cell, seed, args.n_eval, timed)
        for seed in range(1, args.runs + 1)
        for cell, n_runs in cells.items()
        if seed <= n_runs
    ]


def main(argv: list[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    if args.command == "report":
        from benchmarks.reproduce import report  # Runs need no plotting library.

        report.write(args.scores, args.docs, args.n_eval)
        return 0
    if args.command == "forget":
        for label in args.labels:
            running.forget(label, args.scores, args.out)
        return 0
    scored, timed = _jobs(args, timed=False), _jobs(args, timed=True)
    if not scored and not timed:
        parser.error("these options leave no run of these experiments")
    failed = running.run_scored(scored, args.scores, args.out, args.jobs)
    failed += running.run_timed(timed, args.scores, args.out, args.time_limit)
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
