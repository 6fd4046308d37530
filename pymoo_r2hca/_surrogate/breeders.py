"""Two sources of candidates for the models to judge.

Each gives *drafts* and their points: the `first` from real designs, and `more` from the best drafts
so far. Only the few that are chosen become individuals, in `finish`.
"""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation

from pymoo_r2hca._breeding.differential import default_operators
from pymoo_r2hca._pymoo.individuals import joined, read, write
from pymoo_r2hca._selection.ranking import label
from pymoo_r2hca._surrogate.coding import Coding
from pymoo_r2hca._surrogate.variation import vary

Drafts = tuple[np.ndarray, np.ndarray]

_MATES = 40


def operators(algorithm: Any) -> list[Any]:
    return [getattr(algorithm.mating, name, None) for name in ("crossover", "mutation")]


def any_design_will_do(algorithm: Any) -> bool:
    """Whether the operators are ours. A user's may keep rules that the bounds do not show."""
    binary = list(map(type, operators(algorithm))) == [UniformCrossover, BitflipMutation]
    return default_operators(algorithm) or (binary and algorithm.problem.vtype in (bool, np.bool_))


class BoldBreeder:
    """Varies points, and repairs them. Its drafts are the points themselves."""

    def __init__(self, algorithm: Any, coding: Coding, parents: np.ndarray) -> None:
        self._algorithm, self._coding, self._parents = algorithm, coding, parents
        self._mates = algorithm.random_state.permutation(parents)[:_MATES]

    def first(self, n: int) -> Drafts:
        return self._children(self._parents, self._mates, n)

    def more(self, best: np.ndarray, F: np.ndarray, n: int) -> Drafts:
        return self._children(best, np.concatenate([self._mates, best]), n)

    def _children(self, parents: np.ndarray, mates: np.ndarray, n: int) -> Drafts:
        coding, rng = self._coding, self._algorithm.random_state
        points = vary(parents, mates, n, coding.steps, coding.unordered, rng)
        if type(self._algorithm.mating.repair) is not NoRepair:
            points = coding.points(self.finish(points))
        return points, points

    def finish(self, drafts: np.ndarray) -> Population:
        algorithm, pop = self._algorithm, self._coding.designs(drafts)
        context = {"algorithm": algorithm, "random_state": algorithm.random_state}
        return algorithm.mating.repair(algorithm.problem, pop, **context)


class OperatorBreeder:
    """Mates the algorithm's members with its own operators. Its drafts are designs."""

    def __init__(self, algorithm: Any, coding: Coding, parents: np.ndarray) -> None:
        self._algorithm, self._coding = algorithm, coding

    def first(self, n: int) -> Drafts:
        return self._children(self._algorithm.pop, n)

    def more(self, best: np.ndarray, F: np.ndarray, n: int) -> Drafts:
        stand_ins = self.finish(best)
        write(stand_ins, "F", F)
        label(stand_ins, np.full(len(best), -1), -np.arange(float(len(best))))
        return self._children(joined(stand_ins, self._algorithm.pop), n)

    def _children(self, parents: Population, n: int) -> Drafts:
        algorithm = self._algorithm
        context = {"algorithm": algorithm, "random_state": algorithm.random_state}
        children = algorithm.mating.do(algorithm.problem, parents, n, **context)
        return np.fromiter(read(children, "X"), object), self._coding.points(children)

    def finish(self, drafts: np.ndarray) -> Population:
        pop = Population.empty(len(drafts))
        write(pop, "X", drafts)
        return pop
