"""The algorithm's side: any number of designs at any time, with the budget kept exactly."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_r2hca._engine import NamedSpace
from pymoo_r2hca._engine.space import unexplored
from pymoo_r2hca._evaluations.members import as_batch
from pymoo_r2hca._evaluations.record import REJECTED, Evaluations
from pymoo_r2hca._pymoo import adapter, batches
from pymoo_r2hca._pymoo.adapter import begin_without_asking, engine_of, record_of, state_of
from pymoo_r2hca._pymoo.base import switch_kind
from pymoo_r2hca._pymoo.individuals import has_values, population, read
from pymoo_r2hca._pymoo.progress import evaluations_left


class Driver:
    """Asks and tells by the engine's ids. Call `begin` or `resume` first."""

    def __init__(self, algorithm: Any) -> None:
        self.algorithm = algorithm
        self._n_first = self._n_told = 0
        self._stopped = False

    def begin(self) -> list[int]:
        """The ids of the first designs. A warm start is told at once."""
        engine_of(self.algorithm).failures.quiet = True
        first = population([]) if (asked := self.algorithm.ask()) is None else asked
        if (paid := has_values(first)).any():
            self.algorithm.tell(first[paid])
        self._n_first, self._n_told = int((~paid).sum()), len(self.algorithm.pop)
        return self.expect(first[~paid])

    def reseed(self, key: int) -> None:
        """Keep a seed from bringing the designs that an earlier call has already tried."""
        seed = [self.algorithm.random_state.integers(2**63), key]
        self.algorithm.random_state = np.random.default_rng(seed)

    def resume(self, n_first: int, n_asked: int, example: Any) -> None:
        """Be ready to hear again what an earlier call found, such as the design `example`.

        That call began with `n_first` designs, and its last id was `n_asked`.
        """
        algorithm = self.algorithm
        if isinstance(example, dict) != isinstance(engine_of(algorithm).space, NamedSpace):
            switch_kind(algorithm)
        engine_of(algorithm).failures.quiet = True
        begin_without_asking(algorithm)
        engine_of(algorithm).n_asked = n_asked
        if n_first:
            engine_of(algorithm).generation.expect(n_first)
        self._n_first, self._n_told = n_first, len(algorithm.pop)

    def replay(self, rows: Evaluations) -> None:
        """Hear of logged evaluations. All count as spent, but only the usable ones are told."""
        algorithm, engine = self.algorithm, engine_of(self.algorithm)
        # A row that has failed only as the problem now stands, say for lack of a new output, is no
        # sign that its design fails.
        usable = (rows.status != REJECTED) & (rows.notes["failed then"] | ~rows.failed)
        batch = as_batch(rows, engine.space)
        engine.set_aside(batch[~usable])
        adapter.count_as_spent(algorithm, int((~usable).sum()))
        record_of(algorithm).is_replaying = True
        for part in self._generations(batch[usable]):
            part = part.replace(born=np.full(len(part), algorithm.n_gen))
            part = engine.expect(part, state_of(algorithm), part.ids.tolist())
            if algorithm.evaluator.callback is not None:
                algorithm.evaluator.callback(batches.to_population(engine, part))
            adapter.tell_batch(algorithm, part)
        record_of(algorithm).is_replaying = False

    def explore(self, known: Evaluations) -> list[int]:
        """The ids of random designs in any part of the bounds that the known ones avoid."""
        engine, state = engine_of(self.algorithm), state_of(self.algorithm)
        X = engine.space.encode(known.designs[known.status != REJECTED])
        if not (len(X) and state.operators.can_sample):
            return []
        sample = state.operators.sample(state.pop_size)
        return engine.expect(sample[unexplored(X, sample.X)], state).ids.tolist()

    def given(self) -> Population:
        """The designs in the algorithm's sampling that have no values."""
        batch = state_of(self.algorithm).operators.given()
        return batches.to_population(engine_of(self.algorithm), batch)

    def take_back(self, designs: dict[int, Any]) -> None:
        """Make designs that were told as failures pending again, at no cost."""
        adapter.take_back(self.algorithm, list(designs))
        self.expect_again(designs)

    def expect_again(self, designs: dict[int, Any]) -> None:
        self.expect(population([Individual(X=x) for x in designs.values()]), list(designs))

    def expect(self, pop: Population, ids: list[int] | None = None) -> list[int]:
        """Take up designs that the engine may not have made, and return their ids."""
        batch = batches.unevaluated(engine := engine_of(self.algorithm), pop)
        return engine.expect(batch, state_of(self.algorithm), ids).ids.tolist()

    def left(self) -> float:
        """How many more evaluations the termination allows, counting those that are out."""
        algorithm, termination = self.algorithm, self.algorithm.termination
        # A tolerance that was met stays met, whatever the last few designs bring.
        self._stopped |= not algorithm.has_next() or termination.force_termination
        generation = engine_of(algorithm).generation
        return 0 if self._stopped else evaluations_left(algorithm, termination, generation)

    def ask(self, n: int) -> list[int]:
        """The ids of at most `n` new designs. There are none if none can be found, for now."""
        engine, state = engine_of(self.algorithm), state_of(self.algorithm)
        # The first few to come back would otherwise be the parents of all.
        if (2 * self._n_told < self._n_first or not state.started) and state.operators.can_sample:
            batch = engine.sample(n, state)
        else:
            batch = engine.ask(n, state) if state.started else state.empty
        batches.date(batches.to_population(engine, batch), state.generation)
        return batch.ids.tolist()

    def pending(self, ids: list[int]) -> Population:
        """The individuals of designs that have been asked for and not yet told."""
        pending = (engine := engine_of(self.algorithm)).pending
        return batches.to_population(engine, pending[pending.rows_of(np.array(ids, int))])

    def designs(self, ids: list[int]) -> dict[int, Any]:
        return dict(zip(ids, read(self.pending(ids), "X"), strict=True)) if ids else {}

    def tell(self, pop: Population) -> None:
        for part in self._generations(pop):
            if self.algorithm.evaluator.callback is not None:
                self.algorithm.evaluator.callback(part)
            self.algorithm.tell(part)

    def _generations(self, designs: Any) -> Iterator[Any]:
        """Cut a population or a batch where generations end, so that callbacks see each one."""
        self._n_told += len(designs)
        while len(designs):
            generation = engine_of(self.algorithm).generation
            n = max(generation.size - generation.children, 1)
            yield designs[:n]
            self.left()
            designs = designs[n:]

    def end(self) -> Any:
        algorithm = self.algorithm
        if not algorithm.is_initialized:
            raise ValueError(
                "No logged design suits the problem as it now stands, and no new one could be "
                "evaluated. Raise the termination, which counts the log's, or ease the bounds."
            )
        if algorithm.has_next():  # In the middle of a generation.
            algorithm.termination.terminate()
            algorithm.tell(None)
        res = algorithm.result()
        engine_of(algorithm).failures.quiet = False
        res.algorithm = algorithm
        return res
