"""Steps that follow the population's shape, for variables that must move together."""

from itertools import repeat
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.variable import Integer, Real

from pymoo_r2hca._breeding.mating import ArrayMating, Chooser
from pymoo_r2hca._breeding.parents import distinct_pairs, merits
from pymoo_r2hca._breeding.variables import is_default
from pymoo_r2hca._pickles import stored
from pymoo_r2hca._pymoo.designs import keys
from pymoo_r2hca._pymoo.individuals import designs, from_designs, joined
from pymoo_r2hca._pymoo.progress import progress

_LENGTHS = 0.1, 0.8  # of the difference
# A step over a bound stops this share short of it. On the bound itself, ties make useless corners.
_SHORT = 0.25
_LEAST, _MOST = 0.04, 0.7  # of the children
_AT_FIRST = 0.1  # Until crossover has found the best basin, steps within basins mislead.
# Steps succeed as often as crossover on many problems where they gain nothing, and they blur
# variables that were settled. So they must do clearly better to get many children.
_HANDICAP, _SHARPNESS = 1.5, 4
_MEMORY = 0.9  # of the record, per generation
_MOST_OUT = 10_000  # steps that were bred and never told


@stored
class DifferentialSteps:
    """Adds steps to a mating's children, in a share that follows how well each kind does.

    A step takes a chosen parent along the difference between two members, and is then mutated.
    """

    def __init__(self) -> None:
        # Steps are known by design, since whoever tells may have built new individuals.
        self._out: dict[bytes | None, int] = {}
        self._bred, self._credit = [0.0, 0.0], [0.0, 0.0]  # of crossover, and of steps

    def share(self, done: float) -> float:
        if not all(self._bred) or not any(self._credit):
            return _AT_FIRST
        crossed, stepped = (a / b for a, b in zip(self._credit, self._bred, strict=True))
        earned = 1 / (1 + min(_HANDICAP * crossed / max(stepped, 1e-300), 1e3) ** _SHARPNESS)
        return min(max(earned, _LEAST), _MOST, _AT_FIRST + done)

    def breed(self, algorithm: Any, pop: Population, n: int) -> Population:
        """At most `n` children of `pop`. Operators that the user chose are used alone."""
        problem, mating, rng = algorithm.problem, algorithm.mating, algorithm.random_state
        context = {"algorithm": algorithm, "random_state": rng}
        if len(pop) < 2 or not _applies(algorithm):
            return mating.do(problem, pop, n, **context)
        if isinstance(mating, ArrayMating) and mating._works_on_arrays():
            choose = mating._chooser(problem, pop, context)
            X, stepped = self.rows(algorithm, designs(pop), choose, n)
            children = from_designs(X)
            self.expect(problem, children[stepped])
            return children
        wanted = self._wanted(algorithm, n)
        crossed, steps = _on_individuals(mating, problem, pop, n - wanted, wanted, context)
        self.expect(problem, steps)
        children = joined(crossed, steps)
        if len(children) < n:
            more = mating.do(problem, pop, n - len(children), **context)
            children = joined(children, mating.eliminate_duplicates.do(more, children))
        return children

    def _wanted(self, algorithm: Any, n: int) -> int:
        return int(algorithm.random_state.binomial(n, self.share(progress(algorithm))))

    def rows(
        self, algorithm: Any, members: np.ndarray, choose: Chooser, n: int
    ) -> tuple[np.ndarray, slice]:
        """At most `n` designs by the default operators, and which of them are steps."""
        problem, mating = algorithm.problem, algorithm.mating
        context = {"algorithm": algorithm, "random_state": algorithm.random_state}
        if wanted := self._wanted(algorithm, n):
            X, stepped = _on_arrays(mating, problem, members, choose, n - wanted, wanted, context)
        else:
            X, stepped = mating._rows(problem, members, choose, n, context), slice(0)
        if len(X) < n:
            more = mating._rows(problem, members, choose, n - len(X), context)
            X = np.concatenate([X, more[mating._new(more, X)]])
        return X, stepped

    def expect(self, problem: Problem, steps: Population) -> None:
        self._out.update(dict.fromkeys(keys(problem, steps), 1))
        if len(self._out) > _MOST_OUT:
            self._out = dict.fromkeys(list(self._out)[-_MOST_OUT // 2 :], 1)

    def learn(self, problem: Problem, children: Population, survivors: Population) -> None:
        # Plain Python: on so few values, NumPy's cost per call would be most of the time.
        kinds = list(map(self._out.pop, keys(problem, children), repeat(0)))
        kind_of = dict(zip(children.tolist(), kinds, strict=True))
        ranked = np.asarray(survivors)[np.lexsort(merits(survivors))].tolist()
        self.credit(kinds, list(map(kind_of.get, ranked, repeat(-1))))

    def credit(self, kinds: list[int], ranked: list[int]) -> None:
        """Credit each child with the square of its place. Mere survival would favour tiny steps.

        A step's kind is 1 and another child's 0. `ranked` holds those of the survivors, worst
        first, with -1 for the older members.
        """
        memory = _MEMORY ** (len(kinds) / len(ranked))
        bred, credit = ([memory * x for x in record] for record in (self._bred, self._credit))
        for place, kind in enumerate(ranked, 1):
            if kind >= 0:
                credit[kind] += (place / len(ranked)) ** 2
        self._bred, self._credit = [bred[kind] + kinds.count(kind) for kind in (0, 1)], credit


def default_operators(algorithm: Any) -> bool:
    operators = (getattr(algorithm.mating, name, None) for name in ("crossover", "mutation"))
    return all(is_default(algorithm, operator) for operator in operators)


def _applies(algorithm: Any) -> bool:
    return default_operators(algorithm) and (
        isinstance(algorithm.mating, ArrayMating)
        or any(type(variable) in (Real, Integer) for variable in algorithm.problem.vars.values())
    )


def _on_arrays(
    mating: ArrayMating,
    problem: Any,
    members: np.ndarray,
    choose: Chooser,
    n_crossed: int,
    n_steps: int,
    context: Any,
) -> tuple[np.ndarray, slice]:
    """Both kinds share one selection and one mutation, whose costs are mostly fixed."""
    parents = choose(n_steps - (-n_crossed // mating.crossover.n_offsprings))
    bases, pairs = parents[0, :n_steps], parents[:, n_steps:]
    X = _step(problem, bases, members, *_moves(len(bases), len(members), context["random_state"]))
    if pairs.size:
        X = np.concatenate([X, mating._cross(problem, pairs, **context)[:n_crossed]])
    X = mating._mutate(problem, X, **context)
    new = mating._new(X, members.astype(float))
    X, n_steps = X[new], int(new[: len(bases)].sum())
    return np.concatenate([X[n_steps:], X[:n_steps]]), slice(len(X) - n_steps, len(X))


def _on_individuals(
    mating: Any, problem: Any, pop: Population, n_crossed: int, n_steps: int, context: Any
) -> tuple[Population, Population]:
    crossed = mating.do(problem, pop, n_crossed, **context)
    if not n_steps:
        return crossed, pop[:0]
    bases = np.asarray(mating.selection(problem, pop, n_steps, n_parents=2, **context))[:n_steps, 0]
    moves = _moves(len(bases), len(pop), context["random_state"])
    if isinstance(mating, ArrayMating):
        X = _step(problem, designs(bases), designs(pop), *moves)
        steps = mating.mutation(problem, from_designs(X), **context)
    else:
        steps = _named(mating, problem, designs(bases), designs(pop), moves, context)
    steps = mating.repair(problem, steps, **context)
    return crossed, mating.eliminate_duplicates.do(steps, pop, crossed)


def _moves(n: int, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """For each step, the rows of two members and a length."""
    return distinct_pairs(n, size, rng), rng.uniform(*_LENGTHS, size=(n, 1))


def _step(
    problem: Problem, bases: np.ndarray, members: np.ndarray, pairs: np.ndarray, lengths: np.ndarray
) -> np.ndarray:
    to, start = members[pairs.T].astype(float)
    moved = bases + lengths * (to - start)
    inside = np.minimum(np.maximum(moved, problem.xl), problem.xu)
    return np.where(inside == moved, moved, inside + _SHORT * (bases - inside))


def _named(
    mating: Any, problem: Any, bases: np.ndarray, members: np.ndarray, moves: Any, context: Any
) -> Population:
    """Steps in the real and integer variables of dicts. The others are the base's."""
    children = [dict(base) for base in bases]
    for kind in (Real, Integer):
        if part := {name: var for name, var in problem.vars.items() if type(var) is kind}:
            low, high = np.array([variable.bounds for variable in part.values()]).T
            columns = Problem(vars=part, xl=low, xu=high)
            X, others = (
                np.array([[x[name] for name in part] for x in xs]) for xs in (bases, members)
            )
            moved = from_designs(_step(columns, X, others, *moves))
            mutants = mating.mutation[kind](columns, moved, **context)
            for child, mutant in zip(children, mutants, strict=True):
                child.update(zip(part, mutant.X, strict=True))
    return Population.new(X=children)
