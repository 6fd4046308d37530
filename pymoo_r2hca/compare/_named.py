"""Algorithms by short name, with 100 members unless they are made for few evaluations."""

from collections.abc import Callable
from functools import cache
from pkgutil import resolve_name
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from threadpoolctl import threadpool_limits

POP_SIZE = 100
# Imported on use, because some take a second to load.
_MAKERS = {
    "r2hca": "pymoo_r2hca:R2HCAEMOA",
    "r2hca-paper": "pymoo_r2hca:R2HCAEMOA.paper",
    "r2hca-surrogate": "pymoo_r2hca:R2HCAEMOA.surrogate",
    "sms-emoa": "pymoo.algorithms.moo.sms:SMSEMOA",
    "nsga3": "pymoo.algorithms.moo.nsga3:NSGA3",
    "rvea": "pymoo.algorithms.moo.rvea:RVEA",
    "steady-sms-emoa": "pymoo_r2hca.rivals:SteadySMSEMOA",
    "fv-moea": "pymoo_r2hca.rivals:FVMOEA",
    "hype": "pymoo_r2hca.rivals:HypE",
    "ar-moea": "pymoo_r2hca.rivals:ARMOEA",
    "spea2-sde": "pymoo_r2hca.rivals:SPEA2SDE",
    "gfm-moea": "pymoo_r2hca.rivals:GFMMOEA",
    "bce-ibea": "pymoo_r2hca.rivals:BCEIBEA",
}
NAMES = list(_MAKERS)
NEED_DIRECTIONS = ("nsga3", "rvea")


def maker(name: str) -> Callable[..., Algorithm]:
    """The class, or class method, behind a short name."""
    if name not in NAMES:
        raise ValueError(f"Unknown algorithm {name!r}. Choose from: {', '.join(NAMES)}.")
    return resolve_name(_MAKERS[name])


@cache
def energy_directions(n_obj: int, n_points: int = POP_SIZE) -> np.ndarray:
    """Evenly spread directions. A lattice would have exactly 100 for hardly any m."""
    from pymoo.util.ref_dirs import get_reference_directions

    with threadpool_limits(1):
        return get_reference_directions("energy", n_obj, n_points, seed=1)


def build(name: str, problem: Any) -> Algorithm:
    if name in NEED_DIRECTIONS:
        return maker(name)(energy_directions(problem.n_obj).copy())
    return maker(name)() if name == "r2hca-surrogate" else maker(name)(pop_size=POP_SIZE)
