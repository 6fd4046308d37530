"""The designs that a run begins with, and whether their kind can be modelled."""

from typing import Any

import numpy as np
import scipy  # It loads `stats` on first use, which spares every worker a slow import.
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.population import Population
from pymoo.operators.crossover.erx import EdgeRecombinationCrossover
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling import rnd

from pymoo_r2hca._pymoo.individuals import read
from pymoo_r2hca._pymoo.progress import evaluation_limits
from pymoo_r2hca._surrogate.breeders import any_design_will_do, operators
from pymoo_r2hca._surrogate.coding import Coding, cannot_model
from pymoo_r2hca._surrogate.variation import evenly

_UNIFORM = (
    rnd.FloatRandomSampling, rnd.IntegerRandomSampling, rnd.BinaryRandomSampling,
    MixedVariableSampling,
)  # fmt: skip
_PERMUTING = (
    rnd.PermutationRandomSampling, OrderCrossover, EdgeRecombinationCrossover, InversionMutation,
)  # fmt: skip


def start_size(algorithm: Any, n_free: int) -> int:
    """How many designs come before the first model, in whole batches."""
    thirds = [max(limit // 3, 10) for limit in evaluation_limits(algorithm.termination)]
    batch = algorithm.n_offsprings
    return -(-min(2 * n_free + 10, 100, *thirds) // batch) * batch


def given_designs(algorithm: Any) -> tuple[Population, Population]:
    """The evaluated designs of `sampling`, and the others."""
    sampling = algorithm.initialization.sampling
    if callable(sampling):
        return Population.empty(), Population.empty()
    if not isinstance(sampling, Population):
        sampling = Population.new(X=np.atleast_2d(sampling))
    paid = np.array([F is None or np.size(F) > 0 for F in read(sampling, "F")], bool)
    return sampling[paid], sampling[~paid]


def spread_designs(algorithm: Any, coding: Coding, n: int) -> Population:
    """At most `n`: a Latin hypercube, unless the user's sampling or operators know better."""
    sampling, d = algorithm.initialization.sampling, len(coding.steps)
    free = any_design_will_do(algorithm) and d
    if callable(sampling) and not (free and type(sampling) in _UNIFORM):
        return algorithm._sample(n)
    if not free:
        return Population.empty()
    seed = int(algorithm.random_state.integers(2**63))
    cube = scipy.stats.qmc.LatinHypercube(d, seed=seed).random(n)
    return repaired(algorithm, coding.designs(evenly(cube, coding.steps)))


def repaired(algorithm: Any, pop: Population) -> Population:
    context = {"algorithm": algorithm, "random_state": algorithm.random_state}
    return algorithm.initialization.repair(algorithm.problem, pop, **context) if len(pop) else pop


def refuse_permutations(algorithm: Any, designs: Population) -> None:
    """They are known by pymoo's operators for them or, under a user's own, by the designs."""
    parts = [algorithm.initialization.sampling, *operators(algorithm)]
    found = any(isinstance(part, _PERMUTING) for part in parts)
    rows = read(designs, "X")
    if len(rows) > 3 and all(np.ndim(x) == 1 for x in rows) and not any_design_will_do(algorithm):
        items = [sorted(map(str, x)) for x in rows]
        found |= len(set(items[0])) == len(items[0]) > 2 and all(x == items[0] for x in items)
    if found:
        raise cannot_model("permutations")
