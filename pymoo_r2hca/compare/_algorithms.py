"""The algorithms of a study, which may be given as objects, as functions or by short names."""

from collections.abc import Callable
from functools import cache
from pkgutil import resolve_name
from typing import TypeAlias

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from threadpoolctl import threadpool_limits

GivenAlgorithm: TypeAlias = Algorithm | Callable[[Problem], Algorithm] | str

# They are imported on use, because some take a second to load.
SHORT_NAMES = {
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


@cache
def energy_directions(n_obj: int, n_points: int = 100) -> np.ndarray:
    """Return evenly spread directions. A lattice would have exactly 100 for hardly any m."""
    from pymoo.util.ref_dirs import get_reference_directions

    with threadpool_limits(1):
        return get_reference_directions("energy", n_obj, n_points, seed=1)


def build(name: str, problem: Problem) -> Algorithm:
    """Return the algorithm with this short name. All but the surrogate have 100 members."""
    if name not in SHORT_NAMES:
        raise ValueError(f"Unknown algorithm {name!r}. Choose from: {', '.join(SHORT_NAMES)}.")
    make = resolve_name(SHORT_NAMES[name])
    return make(energy_directions(problem.n_obj).copy()) if name in ("nsga3", "rvea") else make()


def make_algorithm(name: str, given: GivenAlgorithm, problem: Problem) -> Algorithm:
    """Return the algorithm that the user calls `name`, ready for a run on this problem."""
    if isinstance(given, str):
        return build(given, problem)
    if isinstance(given, type):
        raise TypeError(f"algorithms[{name!r}] is a class: call it, as {given.__name__}().")
    algorithm = given(problem) if callable(given) else given
    if not isinstance(algorithm, Algorithm):
        raise TypeError(
            f"algorithms[{name!r}] must be a pymoo algorithm, a function of the problem that "
            f"returns one, or a short name, but gave {algorithm!r}."
        )
    if algorithm.problem is not None:
        raise ValueError(f"algorithms[{name!r}] is already set up or has run: pass a fresh one.")
    return algorithm
