"""The problems, each with the box in which its hypervolume is measured."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pymoo.problems import get_problem as pymoo_problem

from benchmarks import untidy
from benchmarks.few import designs, rugged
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
    "Moving optima m=5": Case(untidy.Following),
    "DTLZ2 m=10": _own_box(_compiled, "dtlz2", 10),
    "RE91": _own_box(RE91, z=np.zeros(4)),
}

# Each box is that of the default's front after 30,000 evaluations.
HELD_OUT = {
    "Suspension": Case(
        designs.Suspension, [1.734, 0.5533, 0.02368, 0.003459], [6.959, 0.7333, 0.06703, 0.06351]
    ),
    "Cantilever": Case(designs.Cantilever, [60.41, 0.01451, 0.0842], [286.3, 0.07652, 4.905]),
    "Coating": Case(
        designs.Coating,
        [3.308e-05, 0.0002406, 0.002848, 0.1572, 0.1445],
        [0.1551, 0.06672, 0.5939, 0.9669, 0.9118],
    ),
    "Reactor": Case(
        designs.Reactor,
        [-0.9336, 3.156e-07, 0.0005354, 2.563e-05],
        [-4.38e-05, 0.02991, 9.997, 1.62],
    ),
    "Antenna": Case(designs.Antenna, [-34.95, 0.2595, -68.96], [-5.738, 0.4108, -17.59]),
    "Heaters": Case(
        designs.Heaters,
        [0.002867, 0.02731, 0.003081, 0.01559, 0.02297, 0.004143, 0.1127],
        [0.4654, 0.8815, 0.4343, 0.9037, 0.7404, 0.4399, 0.3877],
    ),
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
    "Plain DTLZ2": Case(untidy.Sphere),
    **{name: Case(make) for name, make in untidy.PENALISED.items()},
    "Failures in a region": Case(untidy.Failing),
    "Noise": Case(untidy.Noisy),
    "An infeasible shell": Case(untidy.Walled),
    "Chained variables": Case(untidy.Chained, 0, 5),
    "Seven integers": Case(untidy.Stepped),
}
