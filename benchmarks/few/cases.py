"""The problems, each with the box in which its hypervolume is measured."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pymoo.problems import get_problem as pymoo_problem

from benchmarks import untidy
from benchmarks.few import rugged
from pymoo_r2hca.problems import RE91, get_problem

_compiled = partial(get_problem, compiled=True)


class Case(NamedTuple):
    make: Callable[[], Any]
    low: Any = 0.0
    high: Any = 1.0


def _own_box(make: Callable[..., Any], *args: Any, **kwargs: Any) -> Case:
    make = partial(make, *args, **kwargs)
    return Case(make, make().ideal_point(), make().nadir_point())


WITH_PEERS = {
    "RE41": _own_box(get_problem, "re41"),
    "RE42": _own_box(get_problem, "re42"),
    "RE61": _own_box(get_problem, "re61"),
    # The ends of the default's front after 50,000 evaluations.
    "Car side": Case(partial(pymoo_problem, "carside"), [23.59, 3.585, 10.61], [42.77, 4, 12.41]),
    "DTLZ2 m=5": _own_box(_compiled, "dtlz2", 5),
    "Minus-DTLZ2 m=5": _own_box(_compiled, "minus-dtlz2", 5),
    "WFG4 m=5": _own_box(_compiled, "wfg4", 5),
    "WFG6 m=4": _own_box(_compiled, "wfg6", 4),
    "Following m=5": Case(untidy.Following),
    "DTLZ2 m=10": _own_box(_compiled, "dtlz2", 10),
    "RE91": _own_box(RE91, z=np.zeros(4)),
}

HARD_TO_MODEL = {
    "Ripples": Case(rugged.Rippled),
    "Jagged": Case(rugged.Jagged),
    "Flat tiles": Case(rugged.Tiled),
    "100 variables": Case(rugged.Wide),
    "30 linked switches": Case(rugged.Switches, 0.25, 0.6),
    "DTLZ3 m=5": Case(partial(_compiled, "dtlz3", 5), 0, 500),
    "DTLZ4 m=5": _own_box(_compiled, "dtlz4", 5),
    "WFG9 m=5": _own_box(_compiled, "wfg9", 5),
}

UNTIDY = {
    "No bad habit": Case(untidy.Sphere),
    **{name: Case(make) for name, make in untidy.PENALISED.items()},
    "Failures in a region": Case(untidy.Failing),
    "Noise": Case(untidy.Noisy),
    "An infeasible shell": Case(untidy.Walled),
    "Chained variables": Case(untidy.Chained, 0, 5),
    "Seven integers": Case(untidy.Stepped),
}
