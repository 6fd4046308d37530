"""The default's generations on bare arrays, for as long as nobody looks at individuals.

Most children are dropped at once, and making them into pymoo's individuals would cost more than
judging them. A sprint makes the same run as `next`, bit for bit. Meanwhile the algorithm has no
`pop`, `off` or `opt`: whoever asks for one gets them all, and that ends the sprint.
"""

from threading import get_ident
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.callback import Callback
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.util.display.display import Display

from pymoo_r2hca._breeding.differential import default_operators
from pymoo_r2hca._breeding.mating import ArrayMating, is_stock
from pymoo_r2hca._breeding.parents import GuidedParents, merits
from pymoo_r2hca._pymoo.individuals import designs, from_designs, objectives, read
from pymoo_r2hca._pymoo.progress import progress
from pymoo_r2hca._run.budget import affordable
from pymoo_r2hca._run.evaluation import ArrayEvaluator, assign, outputs_of
from pymoo_r2hca._run.result import optimum
from pymoo_r2hca._selection.ranking import label
from pymoo_r2hca._selection.survival import R2HCASurvival

_OUTPUTS = ["F", "G", "H"]


class Absent:
    """A class attribute that is reached only while a sprint has taken the instance's away."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, algorithm: Any, owner: type | None = None) -> Any:
        if algorithm is None or (under_way := vars(algorithm).get("_sprint")) is None:
            return None
        return under_way.show()[self._name]


def sprint(algorithm: Any, until: float) -> None:
    """Go on until the run ends, `until` evaluations are spent, or something needs individuals."""
    due = algorithm.has_next() and algorithm.evaluator.n_eval < until
    if due and _unwatched(algorithm) and _plain(algorithm):
        _Sprint(algorithm).run(until)


def _unwatched(algorithm: Any) -> bool:
    stock = {
        "callback": Callback, "display": Display, "evaluator": ArrayEvaluator,
        "mating": ArrayMating, "survival": R2HCASurvival,
    }  # fmt: skip
    parts = [getattr(algorithm, name) for name in stock]
    return (
        list(map(type, parts)) == list(stock.values())
        and not any(map(_patched, [algorithm, *parts, algorithm.mating.selection]))
        and not (algorithm.save_history or algorithm.display.verbose)
        and algorithm.archive is algorithm.evaluator.callback is None
        and getattr(algorithm.mating.selection, "callback", None) is None
    )


def _patched(thing: Any) -> bool:
    return any(callable(getattr(type(thing), name, None)) for name in vars(thing))


def _plain(algorithm: Any) -> bool:
    """Whether it is the default as it comes, on real variables, with nothing failed or out."""
    problem, mating, pop = algorithm.problem, algorithm.mating, algorithm.pop
    return (
        not (problem.has_constraints() or problem.elementwise or algorithm._noise)
        and algorithm._steps is not None
        and not algorithm._steps._out
        and default_operators(algorithm)
        and mating._works_on_arrays()
        and is_stock(mating.selection, GuidedParents)
        and type(mating.eliminate_duplicates) is DefaultDuplicateElimination
        and algorithm.evaluator.evaluate_values_of == _OUTPUTS
        and algorithm.survival._scaling == "generation"
        and len(pop) == algorithm.pop_size == algorithm.n_offsprings > 1
        and all(type(member) is Individual for member in pop)
        and all(getattr(x, "dtype", None) == np.float64 for x in read(pop, "X"))
        and bool(np.isfinite(objectives(pop)).all())
    )


class _State(NamedTuple):
    """The last generation's members and then its children, and the rows that survived."""

    X: np.ndarray
    F: np.ndarray
    born: np.ndarray  # a generation or, for those that were there before, -1 - their place then
    rows: np.ndarray
    rank: np.ndarray
    crowding: np.ndarray


class _Sprint:
    def __init__(self, algorithm: Any) -> None:
        self._algorithm, self._thread, pop = algorithm, get_ident(), algorithm.pop
        self._before = {name: getattr(algorithm, name) for name in ("pop", "off", "opt")}
        rows, (crowding, grade) = np.arange(len(pop)), merits(pop)
        self._state = _State(designs(pop), objectives(pop), -1 - rows, rows, -grade, crowding)

    def run(self, until: float) -> None:
        algorithm = self._algorithm
        try:
            algorithm._sprint = self
            del algorithm.pop, algorithm.off, algorithm.opt
            while self._on() and algorithm.has_next() and algorithm.evaluator.n_eval < until:
                self._generation()
        finally:
            if self._on():
                self.show()
        if not algorithm.has_next():
            algorithm.finalize()

    def _on(self) -> bool:
        return "_sprint" in vars(self._algorithm)

    def _generation(self) -> None:
        algorithm, state = self._algorithm, self._state
        X, F, size = state.X[state.rows], state.F[state.rows], len(state.rows)

        def choose(n: int) -> np.ndarray:
            selection, rng = algorithm.mating.selection, algorithm.random_state
            near = F if selection._is_late(algorithm) else None
            return X[selection._rows(state.crowding, -state.rank, near, n, 2, rng).T]

        young, stepped = algorithm._steps.rows(algorithm, X, choose, affordable(algorithm, size))
        if (values := self._evaluated(young, stepped)) is None:
            return
        X, F = np.concatenate([X, young]), np.concatenate([F, values])
        algorithm._bill.total = algorithm.evaluator.n_eval
        algorithm._generation.add(algorithm, size)
        rows, rank, crowding = algorithm.survival._choose(
            F, size, size, progress(algorithm), algorithm, algorithm.data
        )
        born = np.concatenate([state.born[state.rows], np.full(len(young), algorithm.n_iter)])
        self._state = _State(X, F, born, rows, rank, crowding)

        kinds = np.zeros(len(F), int)
        kinds[:size], kinds[size:][stepped] = -1, 1
        ranked = kinds[rows[np.lexsort((crowding, -rank))]]
        algorithm._steps.credit(kinds[size:].tolist(), ranked.tolist())
        try:
            algorithm.termination.update(algorithm)
            if algorithm.display.progress:
                algorithm.display(algorithm)
        finally:
            algorithm.n_iter += 1

    def _evaluated(self, X: np.ndarray, stepped: slice) -> np.ndarray | None:
        """The children's F, or None if they had to be taken in as individuals."""
        algorithm = self._algorithm
        if not len(X):
            self.show()
            algorithm.termination.force_termination = True
            algorithm.advance()
            return None
        try:
            out = outputs_of(algorithm.problem, X.copy(), _OUTPUTS, algorithm=algorithm)
        except BaseException:
            self._hand_over(X, stepped)  # So that going on retries them.
            raise
        algorithm.evaluator.n_eval += len(X)
        F = out["F"]
        usual = type(F) is np.ndarray and F.dtype == float and len(out) == len(_OUTPUTS)
        usual = usual and F.shape == (len(X), algorithm.problem.n_obj) and np.isfinite(F).all()
        if usual and self._on():
            return F
        assign(children := self._hand_over(X, stepped), out)
        algorithm.advance(infills=children)
        return None

    def _hand_over(self, X: np.ndarray, stepped: slice) -> Population:
        algorithm = self._algorithm
        if self._on():
            self.show()
        algorithm._pending = children = _individuals(X, np.full(len(X), algorithm.n_iter))
        algorithm._steps.expect(algorithm.problem, children[stepped])
        algorithm._generation.missing = algorithm.pop_size - len(X)
        return children

    def show(self) -> dict[str, Population]:
        """What `next` would have left. Another thread gets a copy, and the sprint goes on."""
        algorithm, found = self._algorithm, self._before
        X, F, born, rows, rank, crowding = self._state
        if len(X) > len(rows):
            both, none = _individuals(X, born), np.zeros((len(X), 0))
            assign(both, {"F": F, "G": none, "H": none})
            both[born < 0] = found["pop"][-1 - born[born < 0]]
            label(pop := both[rows], rank, crowding)
            found = {"pop": pop, "off": both[len(rows) :], "opt": optimum(algorithm.problem, pop)}
        if get_ident() == self._thread:
            vars(algorithm).update(found)
            del algorithm._sprint
        return found


def _individuals(X: np.ndarray, born: np.ndarray) -> Population:
    pop = from_designs(X)
    for member, generation in zip(pop.tolist(), born.tolist(), strict=True):
        member.data["n_gen"] = member.data["n_iter"] = generation
    return pop
