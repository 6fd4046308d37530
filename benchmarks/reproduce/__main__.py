"""Run the experiments, or fill the evidence page from their scores."""

import argparse
import sys
from pathlib import Path

from benchmarks.reproduce import report, scores
from benchmarks.reproduce.experiments import EXPERIMENTS, NEVER_BATCHED, SINGLE_RUN, Cell, batched

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
_CELLS = [it for cells in EXPERIMENTS.values() for cell in cells for it in (cell, batched(cell))]
LABELS, NAMES = (sorted({cell[i] for cell in _CELLS}) for i in (0, 1))


def _parser() -> argparse.ArgumentParser:
    folders = argparse.ArgumentParser(add_help=False)
    folders.add_argument("--scores", type=Path, default=HERE / "scores", help="compact scores")
    folders.add_argument("--out", type=Path, default=ROOT / "runs/reproduce", help="whole runs")
    parser = argparse.ArgumentParser("python -m benchmarks.reproduce", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser("run", parents=[folders], help="make the runs that are missing")
    add = run.add_argument
    add("experiments", nargs="+", choices=EXPERIMENTS, metavar="EXPERIMENT", help="%(choices)s")
    add("--runs", type=int, default=20, help="runs of each cell (default: 20)")
    add("--problems", nargs="+", choices=NAMES, metavar="NAME", help="only these")
    add("--algorithms", nargs="+", choices=LABELS, metavar="LABEL", help="only these: %(choices)s")
    add("--n-obj", nargs="+", type=int, metavar="M", help="only these numbers of objectives")
    add("--n-eval", type=int, help="a budget other than the paper's, for a trial")
    add("--batch", action="store_true", help="let paper mode evaluate in batches of N")
    add("--jobs", type=int, default=1, help="processes (figure5 always uses one)")
    add("--time-limit", type=float, default=3600, help="seconds for a figure5 run (default: 3600)")

    add = commands.add_parser("report", parents=[folders], help="write the results").add_argument
    add("--docs", type=Path, default=ROOT / "docs", help="where the page goes")
    add("--n-eval", type=int, help="report the runs made with this budget")
    return parser


def _cells(args: argparse.Namespace, timed: bool) -> dict[Cell, int]:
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
    return cells


def main(argv: list[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    if args.command == "report":
        report.write(args.scores, args.docs, args.n_eval)
        return 0
    chosen = {timed: _cells(args, timed) for timed in (False, True)}
    if not any(chosen.values()):
        parser.error("these options leave no run of these experiments")
    return int(sum(scores.complete(cells, args, timed) for timed, cells in chosen.items()) > 0)


if __name__ == "__main__":
    sys.exit(main())
