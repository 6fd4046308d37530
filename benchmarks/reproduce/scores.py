"""The committed score tables, a file per algorithm, and having `compare` make what they lack."""

from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.reproduce.algorithms import build
from benchmarks.reproduce.experiments import ALL, FIRST_SEED, TIMED_BUDGET, Cell, is_traced
from pymoo_r2hca.compare import Study, compare
from pymoo_r2hca.problems import get_problem

KEY = [*Cell._fields, "budget", "seed"]
_DIGITS = {"hv": 8, "hv_se": 2, "hv_lattice": 8, "hv_lattice_se": 2, "igd": 5, "igd_plus": 5}
# `trace` is the hypervolume at each tenth of the budget, and `front` the scaled points at m=3.
# Where `finished` is 0, `seconds` is the time limit that the run passed.
_COLUMNS = [*KEY, "n_eval", "n_points", *_DIGITS, "trace", "front"], [*KEY, "seconds", "finished"]
TIMES = "run-times"


def read(folder: Path, timed: bool = False) -> pd.DataFrame:
    paths = [path for path in sorted(folder.glob("*.csv")) if (path.stem == TIMES) == timed]
    frames = [pd.read_csv(path, dtype={"trace": str, "front": str}) for path in paths]
    found = pd.concat(frames) if frames else pd.DataFrame(columns=_COLUMNS[timed])
    return found.drop_duplicates(KEY, keep="last").reset_index(drop=True)


def complete(cells: dict[Cell, int], args: Any, timed: bool) -> int:
    """Bring each cell to its number of runs, and return how many failed."""
    old, todo, failed = read(args.scores, timed), [], 0
    if timed:
        old = old[(old.finished == 1) | (old.seconds >= args.time_limit)]
    done = set(old[KEY].itertuples(index=False, name=None))
    for cell, n_runs in cells.items():
        problem = get_problem(cell.problem, cell.n_obj, compiled=cell.problem in ALL and not timed)
        budget = args.n_eval or (TIMED_BUDGET if timed else problem.budget)
        first = 1 if timed else FIRST_SEED.get(cell.algorithm, 1)
        if seeds := [
            seed for seed in range(first, first + n_runs) if (*cell, budget, seed) not in done
        ]:
            todo.append((cell, problem, budget, seeds))

    for (case, budget, seeds), group in groupby(todo, lambda it: (it[0][1:], *it[2:])):
        problems = {cell.algorithm: problem for cell, problem, *_ in group}
        problem, name = next(iter(problems.values())), "{} m={} N={} ".format(*case) + str(budget)
        options = (
            {"time_limit": args.time_limit} if timed else {"n_jobs": args.jobs, "out": args.out}
        )
        study = compare(
            {label: build(label, *case[1:], timed) for label in problems}, {name: problem},
            n_eval=budget, seeds=seeds, scored="population", progress=False, **options,
        )  # fmt: skip
        over = study.failures.query("timed_out").assign(seconds=args.time_limit, finished=0)
        failed += len(study.failures) - len(over)
        for run in [*study.scores.assign(finished=1).to_dict("records"), *over.to_dict("records")]:
            cell = Cell(run["algorithm"], *case)
            extras = {} if timed else _extras(cell, budget, run, study, problem)
            path = args.scores / f"{TIMES if timed else cell.algorithm}.csv"
            row = pd.DataFrame([run | cell._asdict() | extras | {"budget": budget}])
            args.scores.mkdir(parents=True, exist_ok=True)
            row[_COLUMNS[timed]].to_csv(path, mode="a", header=not path.exists(), index=False)
        print(study.table("seconds" if timed else "hv").partition("\n\n")[0], flush=True)
    return failed


def _extras(cell: Cell, budget: int, run: Any, study: Study, problem: Any) -> dict[str, str]:
    row = {name: f"{run[name]:.{digits}g}" for name, digits in _DIGITS.items()}
    row |= {"trace": "", "front": ""}
    if run["front_from"] == "runs":  # IGD would depend on which runs were made together.
        row |= {"igd": "", "igd_plus": ""}
    if is_traced(cell):
        history = study.history.groupby(["algorithm", "seed"]).get_group((cell[0], run["seed"]))
        at = np.searchsorted(history.n_eval, budget * np.arange(1, 10) / 10)
        trace = [*history.hv.to_numpy()[at.clip(max=len(history) - 1)], run["hv"]]
        row["trace"] = " ".join(f"{value:.6g}" for value in trace)
    if cell.n_obj == 3:
        F = study.solutions(cell.algorithm, run["problem"], run["seed"])[1]
        scaled = (F - problem.ideal_point()) / (problem.nadir_point() - problem.ideal_point())
        row["front"] = " ".join(f"{value:g}" for value in scaled.round(3).flat)
    return row
