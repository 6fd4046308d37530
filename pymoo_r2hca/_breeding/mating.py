"""pymoo's mating, with less bookkeeping per individual."""

from typing import Any

import numpy as np
from pymoo.core.duplicate import DefaultDuplicateElimination, NoDuplicateElimination, default_attr
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import NoRepair
from pymoo.core.variable import get
from pymoo.operators.crossover.sbx import SBX, SimulatedBinaryCrossover
from pymoo.operators.mutation.pm import PM, PolynomialMutation

from pymoo_r2hca._breeding.crossover import ClippedSBX
from pymoo_r2hca._breeding.kernels import repeats
from pymoo_r2hca._pickles import stored
from pymoo_r2hca._pymoo.individuals import designs, from_designs


def _is_stock(operator: Any, *kinds: type) -> bool:
    """Whether this is exactly one of `kinds`: a subclass may do anything to individuals."""
    return (
        type(operator) in kinds
        and getattr(operator, "vtype", None) is None
        and getattr(operator, "repair", None) is None
        and getattr(operator, "func", default_attr) is default_attr
        and "do" not in vars(operator)
    )


@stored
class ArrayMating(Mating):
    """Draws the same random numbers and makes the same children as pymoo's `Mating`.

    With stock real-valued operators it calls their array methods and builds each individual once.
    With anything else it is pymoo's `Mating`.
    """

    def do(
        self,
        problem: Problem,
        pop: Population,
        n_offsprings: int,
        random_state: Any = None,
        **kwargs: Any,
    ) -> Population:
        if random_state is None or kwargs.keys() - {"algorithm"} or not self._works_on_arrays():
            return super().do(problem, pop, n_offsprings, random_state=random_state, **kwargs)
        unique = type(self.eliminate_duplicates) is DefaultDuplicateElimination
        known = designs(pop).astype(float) if unique else np.empty((0, problem.n_var))
        old = len(known)
        for _ in range(self.n_max_iterations):
            missing = old + n_offsprings - len(known)
            if missing <= 0:
                break
            X = self._children(problem, pop, missing, random_state=random_state, **kwargs)
            known = np.concatenate([known, X[self._new(X, known)][:missing]])
        return from_designs(known[old:])

    def _new(self, X: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Which rows of X duplicate elimination lets through."""
        if type(self.eliminate_duplicates) is NoDuplicateElimination:
            return np.ones(len(X), bool)
        epsilon = float(self.eliminate_duplicates.epsilon)
        return ~repeats(np.concatenate([known, X]), len(known), epsilon)

    def _works_on_arrays(self) -> bool:
        return (
            _is_stock(self.crossover, SBX, SimulatedBinaryCrossover, ClippedSBX)
            and _is_stock(self.mutation, PM, PolynomialMutation)
            and _is_stock(self.repair, NoRepair)
            and _is_stock(
                self.eliminate_duplicates, NoDuplicateElimination, DefaultDuplicateElimination
            )
        )

    def _children(self, problem: Problem, pop: Population, n: int, **kwargs: Any) -> np.ndarray:
        n_matings = -(-n // self.crossover.n_offsprings)
        pairs = self.selection(problem, pop, n_matings, n_parents=2, **kwargs)
        return self._mutate(problem, self._cross(problem, pairs, **kwargs), **kwargs)

    def _cross(self, problem: Problem, pairs: Any, **kwargs: Any) -> np.ndarray:
        crossover, rng = self.crossover, kwargs["random_state"]
        parents = designs(np.asarray(pairs).T.ravel()).reshape(2, len(pairs), -1)

        crossed = rng.random(len(pairs)) < get(crossover.prob)
        if crossed.any():
            X = crossover._do(problem, parents, **kwargs).astype(parents.dtype)
        else:
            X = parents[: crossover.n_offsprings].copy()
        for k in np.flatnonzero(~crossed):
            which = [0, 1] if len(X) == 2 else rng.choice(2, size=1, replace=False)
            X[:, k] = parents[which, k]
        return X.reshape(-1, problem.n_var)

    def _mutate(self, problem: Problem, X: np.ndarray, **kwargs: Any) -> np.ndarray:
        mutants = self.mutation._do(problem, X, **kwargs)
        mutated = kwargs["random_state"].random(len(X)) <= get(self.mutation.prob)
        return np.where(mutated[:, None], mutants, X)
