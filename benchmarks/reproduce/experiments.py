"""Which runs each experiment needs."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from benchmarks import common
from benchmarks.reproduce.algorithms import PAPER_VARIANTS

REGULAR = [*(f"dtlz{i}" for i in range(1, 5)), *(f"wfg{i}" for i in range(1, 10))]
MINUS = [f"minus-{name}" for name in REGULAR]
ALL = REGULAR + MINUS
REAL_WORLD = {"re41": 4, "re42": 4, "re61": 6, "re91": 9}
SIZES = (5, 10, 15)
FRONT_PROBLEMS = ["dtlz1", "dtlz2", "minus-dtlz1", "minus-dtlz2"]
FRAGILE = ["wfg5", "wfg7"]  # At ten objectives paper mode often loses part of their fronts.

DEFAULT, PAPER, EVEN = "r2hca", "r2hca-paper", "r2hca-even"
BOTH_WAYS = [PAPER, "r2hca-paper-batch"]
HV_RIVALS = ["steady-sms-emoa", "fv-moea", "hype"]
RIVALS = ["ar-moea", "spea2-sde", "gfm-moea", "bce-ibea"]
PYMOO = ["nsga3", "nsga3-ours", "rvea", "rvea-ours"]
TIMED_BUDGET = 3000
FIRST_SEED = dict.fromkeys([DEFAULT, EVEN], common.FIRST_SEED)  # Tuning used lower seeds.


class Cell(NamedTuple):
    """One algorithm on one case."""

    algorithm: str
    problem: str
    n_obj: int
    pop_size: int = 100


def _grid(
    algorithms: Sequence[str],
    problems: Sequence[str],
    n_objs: Sequence[int] = (5,),
    pop_sizes: Sequence[int] = (100,),
) -> list[Cell]:
    cases = product(pop_sizes, n_objs, problems, algorithms)
    return [Cell(algorithm, problem, m, size) for size, m, problem, algorithm in cases]


_TABLE_1 = _grid([PAPER, DEFAULT, *HV_RIVALS], ALL)
_TABLE_2 = _grid([PAPER, DEFAULT, *RIVALS, *PYMOO], ALL, SIZES)

EXPERIMENTS = {
    "table1": _TABLE_1,
    "table2": _TABLE_2,
    "table3": _grid([PAPER, "r2hca-paper-raw"], REGULAR),
    "table4": _grid([PAPER, "r2hca-paper-50", "r2hca-paper-200"], REGULAR),
    "table5": _grid([PAPER, DEFAULT, *RIVALS], REGULAR, pop_sizes=(50, 200)),
    "figure5": _grid([PAPER, DEFAULT, *HV_RIVALS, "sms-emoa", "nsga3"], ["dtlz2"], SIZES),
    "figure6": _TABLE_1,
    "figure7": [cell for cell in _TABLE_2 if cell.n_obj == 10],
    # Every run gets all four scores, so the supplement's tables need no runs of their own.
    "supplement-igd": _TABLE_1 + _TABLE_2,
    "supplement-reference": _TABLE_1 + _TABLE_2,
    "supplement-fronts": _grid([PAPER, DEFAULT, *HV_RIVALS, *RIVALS], FRONT_PROBLEMS, (3,)),
    "real-world": [
        Cell(algorithm, name, n_obj)
        for name, n_obj in REAL_WORLD.items()
        for algorithm in (DEFAULT, PAPER, *PYMOO, "spea2-sde")
    ],
    "batch-check": _grid(BOTH_WAYS, REGULAR) + _grid(BOTH_WAYS, FRAGILE, (10,)),
    "pymoo": _grid([DEFAULT, *PYMOO], ALL, SIZES) + _grid(["sms-emoa"], ALL),
    "even": _grid([EVEN, DEFAULT, *PYMOO], ALL, SIZES),
}
SINGLE_RUN = ("figure5", "supplement-fronts")
# These are about one child per step, so they never run it in batches.
NEVER_BATCHED = ("figure5", "batch-check")

_PLOTTED = set(EXPERIMENTS["figure6"] + EXPERIMENTS["figure7"])


def is_traced(cell: Cell) -> bool:
    """Whether a convergence figure shows this cell."""
    return cell._replace(algorithm=cell.algorithm.removesuffix("-batch")) in _PLOTTED


def batched(cell: Cell) -> Cell:
    if cell.algorithm in PAPER_VARIANTS:
        return cell._replace(algorithm=f"{cell.algorithm}-batch")
    return cell
