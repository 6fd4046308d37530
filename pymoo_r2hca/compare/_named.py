"""Algorithms by short name, with 100 members unless they are made for few evaluations."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from threadpoolctl import threadpool_limits

from pymoo_r2hca import R2HCAEMOA

POP_SIZE = 100
_RIVALS = {
    "steady-sms-emoa": "SteadySMSEMOA",
    "fv-moea": "FVMOEA",
    "hype": "HypE",
    "ar-moea": "ARMOEA",
    "spea2-sde": "SPEA2SDE",
    "gfm-moea": "GFMMOEA",
    "bce-ibea": "BCEIBEA",
}
# Imported on use, because some take a second to load.
_CLASSES = {
    "sms-emoa": ("pymoo.algorithms.moo.sms", "SMSEMOA"),
    "nsga3": ("pymoo.algorithms.moo.nsga3", "NSGA3"),
    "rvea": ("pymoo.algorithms.moo.rvea", "RVEA"),
    **{name: ("pymoo_r2hca.rivals", kind) for name, kind in _RIVALS.items()},
}
_MODES: dict[str, Callable[..., Algorithm]] = {
    "r2hca": R2HCAEMOA,
    "r2hca-paper": R2HCAEMOA.paper,
    "r2hca-surrogate": R2HCAEMOA.surrogate,
}
NAMES = [*_MODES, *_CLASSES]
NEED_DIRECTIONS = ("nsga3", "rvea")


def maker(name: str) -> Callable[..., Algorithm]:
    """The class, or class method, behind a short name."""
    if name not in NAMES:
        raise ValueError(f"Unknown algorithm {name!r}. Choose from: {', '.join(NAMES)}.")
    if name in _CLASSES:
        module, kind = _CLASSES[name]
        return getattr(import_module(module), kind)
    return _MODES[name]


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
