"""The default operators, which follow the kind of a problem's variables."""

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.mating import Mating
from pymoo.core.mixed import (
    MixedVariableDuplicateElimination,
    MixedVariableMating,
    MixedVariableSampling,
)
from pymoo.core.operator import Operator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling
from pymoo.core.variable import get
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._constants import default
from pymoo_r2hca._problem.named import space_for
from pymoo_r2hca._problem.space import Space


@stored_as("ClippedSBX")
class ClippedSBX(SBX):
    """Simulated binary crossover as in the paper and PlatEMO, which clips children to the bounds.

    pymoo's `SBX` narrows its spread near a bound, so its children never land on one. Those of this
    crossover do, which helps if the best designs lie on the bounds.

    Args:
        eta: The distribution index. The larger it is, the nearer children are to their parents.
        prob: The chance that a pair of parents is crossed.
        **kwargs: The other keywords of pymoo's `SBX`, such as `prob_var` and `n_offsprings`.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo_r2hca import R2HCAEMOA, ClippedSBX
        >>> from pymoo_r2hca.problems import get_problem
        >>> algorithm = R2HCAEMOA(10, crossover=ClippedSBX(eta=15))
        >>> minimize(get_problem("re41"), algorithm, ("n_eval", 30)).pop.get("X").shape
        (10, 7)
    """

    def __init__(self, *, eta: float = default.ETA, prob: float = 1.0, **kwargs: object) -> None:
        super().__init__(eta=eta, prob=prob, **kwargs)

    def _do(
        self,
        problem: Problem,
        X: np.ndarray,
        *args: object,
        random_state: np.random.Generator,
        **kwargs: object,
    ) -> np.ndarray:
        p, q = X.astype(float)
        # Each is a number, or has one entry per mating if pymoo's parameter control has set it.
        settings = get(self.eta, self.prob_var, self.prob_exch, self.prob_bin)
        eta, prob_var, prob_exch, prob_bin = (
            value.reshape(-1, 1) if isinstance(value, np.ndarray) else value for value in settings
        )
        u, swap, cross = random_state.random((3, *p.shape))
        beta = np.where(u <= 0.5, 2 * u, 1 / (2 - 2 * u)) ** (1 / (eta + 1))
        beta[swap < prob_bin * (random_state.random((len(p), 1)) < prob_exch)] *= -1
        # Written as a step away from each parent, so that uncrossed variables are copied exactly.
        step = np.where(cross < prob_var, (beta - 1) * (p - q) / 2, 0.0)
        children = np.array([p + step, q - step][: self.n_offsprings])
        return np.minimum(np.maximum(children, problem.xl), problem.xu)


@stored_as("DefaultSampling")
class DefaultSampling(Sampling):
    """Draws designs uniformly, as arrays or as dicts, in the type that the problem states."""

    def _do(self, problem: Problem, n: int, *, algorithm: Algorithm = None, **kwargs: Any) -> Any:
        space = space_for(problem, {}) if algorithm is None else algorithm._engine.space
        if None in space.kinds:  # Only the user's own kind of variable can draw its values.
            return MixedVariableSampling()._do(problem, n, **kwargs)
        return space.decode(space.sample(n, kwargs["random_state"]))


@stored_as("DefaultDuplicates")
class DefaultDuplicates(DefaultDuplicateElimination):
    """pymoo's test for duplicates among arrays, or else its test among dicts."""

    def _do(self, pop: Population, other: Population, is_duplicate: np.ndarray) -> np.ndarray:
        if isinstance(pop[0].X, dict):
            return MixedVariableDuplicateElimination()._do(pop, other, is_duplicate)
        return super()._do(pop, other, is_duplicate)


@stored_as("ArrayMating")
class DefaultMating(Mating):
    """The mating of an algorithm's operators.

    The engine applies stock operators to arrays by itself. It calls this only for the user's own
    operators, as a subclass of the algorithm may too.
    """

    def do(self, problem: Problem, pop: Population, n: int, **kwargs: object) -> Population:
        if not isinstance(pop[0].X, dict):
            children = super().do(problem, pop, n, **kwargs)
            space = Space(problem)
            if space.dtype is not float and isinstance(self.mutation, PM):
                children.set("X", space.decode(space.repair(children.get("X"))))
            return children
        mixed = MixedVariableMating(self.selection, repair=self.repair)
        mixed.eliminate_duplicates = self.eliminate_duplicates
        for name in ("crossover", "mutation"):
            if isinstance(getattr(self, name), dict):
                setattr(mixed, name, getattr(self, name))
        return mixed.do(problem, pop, n, **kwargs)


def is_default(algorithm: Algorithm, operator: object) -> bool:
    """Return whether we chose this sampling, crossover or mutation, since the user gave none."""
    return id(operator) in map(id, algorithm._defaults)


def variation_of(algorithm: Algorithm) -> list[Operator]:
    """Return the crossover and the mutation. The user's own mating may have neither."""
    return [getattr(algorithm.mating, name, None) for name in ("crossover", "mutation")]


def has_default_variation(algorithm: Algorithm) -> bool:
    return all(is_default(algorithm, operator) for operator in variation_of(algorithm))
