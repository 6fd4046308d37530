"""The algorithm's side: any number of designs at any time, with the budget kept exactly."""

from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_r2hca._engine.batch import Batch
from pymoo_r2hca._engine.engine import Engine
from pymoo_r2hca._engine.space import NamedSpace
from pymoo_r2hca._engine.state import Context
from pymoo_r2hca._pymoo import batches
from pymoo_r2hca._pymoo.adapter import begin_without_asking, engine_of
from pymoo_r2hca._pymoo.base import switch_kind
from pymoo_r2hca._pymoo.individuals import has_values, population
from pymoo_r2hca._pymoo.progress import evaluations_left


class Driver:
    """Asks and tells by the engine's ids. Call `begin` or `resume` first."""

    def __init__(self, algorithm: Any) -> None:
        self.algorithm = algorithm
        self._n_first = self._n_told = 0
        self._stopped = False

    def _engine(self) -> tuple[Engine, Context]:
        return engine_of(self.algorithm, read_members=False)

    def begin(self) -> list[int]:
        """The ids of the first designs. A warm start is told at once."""
        first = self.algorithm.ask()
        first = Population.empty() if first is None else first
        if (paid := has_values(first)).any():
            self.algorithm.tell(first[paid])
        engine, context = self._engine()
        batch = engine.expect(
            batches.unevaluated(engine.space, engine.empty, first[~paid]), context
        )
        self._n_first, self._n_told = len(batch), len(self.algorithm.pop)
        return batch.ids.tolist()

    def resume(self, n_first: int, n_asked: int, example: Any) -> None:
        """Be ready to hear again what an earlier call found, such as the design `example`.

        That call began with `n_first` designs, and its last id was `n_asked`.
        """
        algorithm = self.algorithm
        if isinstance(example, dict) != isinstance(self._engine()[0].space, NamedSpace):
            switch_kind(algorithm)
        # The same seed would bring the same designs again.
        seed = [algorithm.random_state.integers(2**63), n_asked]
        algorithm.random_state = np.random.default_rng(seed)
        begin_without_asking(algorithm)
        engine, context = self._engine()
        engine.n_asked = n_asked
        if n_first:
            engine.expect_first(n_first, context)
        self._n_first, self._n_told = n_first, len(algorithm.pop)

    def expect(self, designs: dict[int, Any]) -> None:
        """Take up designs that an earlier call left unfinished, under their ids."""
        engine, context = self._engine()
        pop = population([Individual(X=x) for x in designs.values()])
        batch = batches.unevaluated(engine.space, engine.empty, pop)
        engine.expect(batch.replace(ids=np.array(list(designs), int)), context)

    def left(self) -> float:
        """How many more evaluations the termination allows, counting those that are out."""
        algorithm, (engine, context) = self.algorithm, self._engine()
        # A tolerance that was met stays met, whatever the last few designs bring.
        self._stopped |= not algorithm.has_next() or algorithm.termination.force_termination
        generation = engine.generation_size(context), engine.generation.children
        return (
            0 if self._stopped else evaluations_left(algorithm, algorithm.termination, *generation)
        )

    def ask(self, n: int) -> list[int]:
        """The ids of at most `n` new designs. There are none if none can be found, for now."""
        engine, context = engine_of(self.algorithm)
        batch: Batch = engine.empty
        # The first few to come back would otherwise be the parents of all.
        if 2 * self._n_told < self._n_first and context.operators.can_sample:
            batch = engine.sample(n, context)
        elif context.started:
            batch = engine.ask(n, context)
        batches.date(batch, context.generation)
        return batch.ids.tolist()

    def pending(self, ids: list[int]) -> Population:
        """The individuals of designs that have been asked for and not yet told."""
        engine, _ = self._engine()
        rows = engine.pending.rows_of(np.array(ids, int))
        return batches.mark_as_pending(engine.space, engine.pending[rows])

    def tell(self, pop: Population) -> None:
        """Tell a generation at a time, so that callbacks and limits see each."""
        algorithm = self.algorithm
        self._n_told += len(pop)
        while len(pop):
            engine, context = self._engine()
            n = max(engine.generation_size(context) - engine.generation.children, 1)
            if algorithm.evaluator.callback is not None:
                algorithm.evaluator.callback(pop[:n])
            algorithm.tell(pop[:n])
            self.left()
            pop = pop[n:]

    def end(self) -> Any:
        algorithm = self.algorithm
        if algorithm.has_next() and algorithm.is_initialized:  # In the middle of a generation.
            algorithm.termination.terminate()
            algorithm.tell(None)
        res = algorithm.result()
        res.algorithm = algorithm
        return res
