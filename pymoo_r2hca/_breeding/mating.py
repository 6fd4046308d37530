"""pymoo's mating, with less bookkeeping per individual."""

from collections.abc import Callable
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

Chooser = Callable[[int], np.ndarray]  # from a number of matings to their designs, 2×n×d


def is_stock(operator: Any, *kinds: type) -> bool:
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
        context = {"random_state": random_state, **kwargs}
        unique = type(self.eliminate_duplicates) is DefaultDuplicateElimination
        known = designs(pop) if unique else np.empty((0, problem.n_var))
        choose = self._chooser(problem, pop, context)
        return from_designs(self._rows(problem, known, choose, n_offsprings, context))

    def _chooser(self, problem: Problem, pop: Population, context: dict[str, Any]) -> Chooser:
        def choose(n: int) -> np.ndarray:
            pairs = np.asarray(self.selection(problem, pop, n, n_parents=2, **context))
            return designs(pairs.T.ravel()).reshape(2, len(pairs), -1)

        return choose

    def _rows(
        self, problem: Problem, known: np.ndarray, choose: Chooser, n: int, context: dict[str, Any]
    ) -> np.ndarray:
        """At most `n` children that repeat neither a `known` design nor each other."""
        known, old = known.astype(float), len(known)
        for _ in range(self.n_max_iterations):
            if (missing := old + n - len(known)) <= 0:
                break
            parents = choose(-(-missing // self.crossover.n_offsprings))
            X = self._mutate(problem, self._cross(problem, parents, **context), **context)
            known = np.concatenate([known, X[self._new(X, known)][:missing]])
        return known[old:]

    def _new(self, X: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Which rows of X duplicate elimination lets through."""
        if type(self.eliminate_duplicates) is NoDuplicateElimination:
            return np.ones(len(X), bool)
        epsilon = float(self.eliminate_duplicates.epsilon)
        return ~repeats(np.concatenate([known, X]), len(known), epsilon)

    def _works_on_arrays(self) -> bool:
        return (
            is_stock(self.crossover, SBX, SimulatedBinaryCrossover, ClippedSBX)
            and is_stock(self.mutation, PM, PolynomialMutation)
            and is_stock(self.repair, NoRepair)
            and is_stock(
                self.eliminate_duplicates, NoDuplicateElimination, DefaultDuplicateElimination
            )
        )

    def _cross(self, problem: Problem, parents: np.ndarray, **kwargs: Any) -> np.ndarray:
        crossover, rng = self.crossover, kwargs["random_state"]
        crossed = rng.random(parents.shape[1]) < get(crossover.prob)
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
