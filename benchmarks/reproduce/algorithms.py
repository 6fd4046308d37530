"""The algorithms of the experiments, by label."""

from typing import Any

from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM

from benchmarks import common, lean
from pymoo_r2hca import R2HCAEMOA, rivals

PAPER_VARIANTS: dict[str, dict[str, Any]] = {
    "r2hca-paper": {},
    "r2hca-paper-raw": {"normalize": False},
    "r2hca-paper-50": {"directions": 50},
    "r2hca-paper-200": {"directions": 200},
}
WITH_DIRECTIONS = {"nsga3": NSGA3, "rvea": RVEA}
BATCH = "-batch"
OUR_OPERATORS = "-ours"
_RIVALS = {name.lower(): getattr(rivals, name) for name in rivals.__all__}


def build(label: str, n_obj: int, pop_size: int, timed: bool = False) -> Any:
    if (name := label.removesuffix(BATCH)) in PAPER_VARIANTS:
        n_offsprings = 1 if name == label else pop_size
        return R2HCAEMOA.paper(pop_size, n_offsprings=n_offsprings, **PAPER_VARIANTS[name])
    if (name := label.removesuffix(OUR_OPERATORS)) in WITH_DIRECTIONS:
        ours = {"crossover": SBX(prob=1.0, eta=20), "mutation": PM(prob=1.0, eta=20)}
        return WITH_DIRECTIONS[name](
            common.energy(n_obj, pop_size), **{} if name == label else ours
        )
    if label == "r2hca-even":
        return R2HCAEMOA(pop_size, spread="even")
    if label == "sms-emoa":
        return SMSEMOA(pop_size, **{} if timed else {"survival": lean.QuickSurvival()})
    return (R2HCAEMOA if label == "r2hca" else _RIVALS[label.replace("-", "")])(pop_size)
