"""Driving an algorithm with any number of designs at any time, and keeping its budget exactly."""

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.result import Result

from pymoo_r2hca._evaluations.members import as_batch, designs_of
from pymoo_r2hca._evaluations.record import REJECTED, Evaluations, objects
from pymoo_r2hca._problem.space import Designs, NamedSpace, unexplored
from pymoo_r2hca._pymoo.individuals import (
    from_designs,
    has_values,
    population,
    to_population,
    unevaluated,
)
from pymoo_r2hca._pymoo.rescue import keep_work
from pymoo_r2hca._pymoo.termination import evaluations_left
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.engine import Engine


class Driver:
    """Asks and tells by the engine's ids. Call `begin` or `resume` first.

    It is the only code outside the algorithm's own classes that uses their private methods.
    """

    def __init__(self, algorithm: Algorithm) -> None:
        self.algorithm, self._stopped = algorithm, False
        algorithm._reports_failures = False

    @property
    def _engine(self) -> Engine:
        return self.algorithm._fitted_engine()

    def old_data(self) -> Evaluations:
        return self.algorithm._old_data()

    def replace_record(self, rows: Evaluations) -> None:
        self.algorithm._replace_record(rows)

    def centre_ids(self) -> list[int] | None:
        return self._engine.selection.spread.centre_ids()

    def recall_regions(self, rows: Evaluations, ids: list[int]) -> None:
        """Go on in the regions that an earlier call has found, if their centres are still sound."""
        found = rows[np.isin(rows.notes["asked"], ids) & (rows.status != REJECTED) & ~rows.failed]
        if len(found) > 1:
            centres = as_batch(found, self._engine.space)
            order = centres.rows_of(np.array(ids))
            self._engine.selection.spread.recall(centres[order[order >= 0]])

    def reseed(self, key: int) -> None:
        """Keep a seed from bringing the designs that an earlier call has already tried."""
        seed = [self.algorithm.random_state.integers(2**63), key]
        self.algorithm.random_state = np.random.default_rng(seed)

    def takes_dicts(self) -> bool:
        return isinstance(self._engine.space, NamedSpace)

    def switch_kind(self) -> bool:
        return self.algorithm._switch_kind()

    def begin(self) -> list[int]:
        """Return the ids of the first designs. Old data among those are told at once."""
        first = self.algorithm.ask()
        first = population([]) if first is None else first
        is_paid = has_values(first)
        if is_paid.any():
            self.algorithm.tell(first[is_paid])
        return self._expect(unevaluated(self._engine, first[~is_paid]))

    def resume(self, n_first: int = 0, n_asked: int = 0) -> None:
        """Start the clock and tell the old data, without asking for any first designs.

        An earlier call on the same log began with `n_first` designs, and used `n_asked` ids.
        """
        algorithm, engine = self.algorithm, self._engine
        algorithm._initialize()
        old = engine.empty if engine.archive else algorithm._old_batch()
        if engine.archive:
            algorithm._tell_old_data()
        elif old:
            best = algorithm._state().operators.best_of_many(old)
            engine.generation.end_after(len(best))
            algorithm._tell_batch(best)
        algorithm._evaluation_count.open(algorithm.evaluator)
        engine.skip_ids(n_asked)
        if n_first:
            algorithm._state()  # The engine learns from this how large a generation is.
            engine.generation.end_after(n_first)

    def replay(self, rows: Evaluations) -> None:
        """Hear of logged evaluations. All count as spent, but only the usable ones are told."""
        # A row that has failed only as the problem now stands, say for lack of a new output, is no
        # sign that its design fails.
        usable = (rows.status != REJECTED) & (rows.notes["failed then"] | ~rows.failed)
        batch, algorithm = as_batch(rows, self._engine.space), self.algorithm
        self._engine.exclude(batch[~usable])
        algorithm._evaluation_count.add(algorithm.evaluator, int((~usable).sum()))
        algorithm._record.is_replaying = True
        self._tell(batch[usable], is_pending=False)
        algorithm._record.is_replaying = False

    def tell(self, rows: Evaluations) -> None:
        """Tell evaluations whose note "asked" has pending ids. The record takes their numbers."""
        self.number(rows)
        self._tell(as_batch(rows, self._engine.space), is_pending=True)

    def number(self, rows: Evaluations) -> None:
        if "seconds" in rows.notes:  # A log has numbered them.
            ids = rows.notes["asked"].tolist()
            self.algorithm._record.assigned.update(zip(ids, rows.numbers.tolist(), strict=True))

    def _tell(self, batch: Batch, is_pending: bool) -> None:
        """Tell a batch in parts that end with the generations, so that callbacks see each one."""
        algorithm = self.algorithm
        algorithm._resume()
        while batch:
            generation = self._engine.generation
            n = max(generation.size - generation.children, 1)
            part, batch = batch[:n], batch[n:]
            part = part.replace(born=np.full(len(part), algorithm.n_gen))
            if not is_pending:
                part = self._engine.expect(part, algorithm._state(), part.ids.tolist())
            if algorithm.evaluator.callback is not None:
                algorithm.evaluator.callback(to_population(self._engine, part))
            algorithm._tell_batch(part)
            self.left()

    def ask(self, n: int) -> list[int]:
        """Return the ids of `n` or a few more new designs, or of fewer if no more can be found."""
        ids: list[int] = []
        while len(ids) < n:
            state = self.algorithm._state()
            can_ask = state.started or state.operators.can_sample
            batch = self._engine.ask(state, n - len(ids)) if can_ask else state.empty
            if not batch:
                break
            ids += batch.ids.tolist()
        return ids

    def designs(self, ids: list[int]) -> dict[int, object]:
        """Return pending designs by their ids, in the form in which the problem takes them."""
        if not ids:
            return {}
        engine = self._engine
        batch = engine.pending[engine.pending.rows_of(np.array(ids))]
        return dict(zip(ids, designs_of(engine.space, batch), strict=True))

    def expect(self, designs: Designs, ids: list[int] | None = None) -> list[int]:
        """Make designs pending that the engine has not made, and return their ids."""
        return self._expect(unevaluated(self._engine, from_designs(objects(designs))), ids)

    def _expect(self, batch: Batch, ids: list[int] | None = None) -> list[int]:
        return self._engine.expect(batch, self.algorithm._state(), ids).ids.tolist()

    def origins(self, ids: list[int]) -> list[str]:
        """Return the proposers that each of these pending designs came through, as a path."""
        pending = self._engine.pending
        return pending.origins[pending.rows_of(np.array(ids))].tolist()

    def given(self) -> np.ndarray:
        """Return the designs in the algorithm's sampling that have no values."""
        return designs_of(self._engine.space, self.algorithm._state().operators.given())

    def explore(self, known: Evaluations) -> list[int]:
        """Return the ids of random designs in any part of the bounds that the known ones avoid."""
        state = self.algorithm._state()
        X = state.space.encode(known.designs[known.status != REJECTED])
        if not (len(X) and state.operators.can_sample):
            return []
        sample = state.operators.sample(state.pop_size)
        return self._expect(sample[unexplored(X, sample.X)])

    def refund(self, designs: dict[int, object]) -> None:
        """Make designs that were told as failures pending again, and refund their evaluations."""
        algorithm = self.algorithm
        algorithm._updated_engine().refund(np.array(list(designs), int))
        algorithm.pop = self._engine.members
        algorithm._evaluation_count.add(algorithm.evaluator, -len(designs))
        self.expect(list(designs.values()), list(designs))

    def left(self) -> float:
        """Return how many more evaluations the termination allows, counting those that are out."""
        algorithm, termination = self.algorithm, self.algorithm.termination
        # A tolerance that was met stays met, whatever the last few designs bring.
        self._stopped |= not algorithm.has_next() or termination.force_termination
        generation = self._engine.generation
        return 0 if self._stopped else evaluations_left(algorithm, termination, generation)

    def rescue(self, error: BaseException, untold: Evaluations, has_log: bool) -> None:
        """Give an exception the result so far, which includes finished but untold evaluations."""
        self.number(untold)
        finished = as_batch(untold, self._engine.space) if len(untold) else self._engine.empty
        keep_work(error, self.algorithm, finished, has_log)

    def end(self) -> Result:
        algorithm = self.algorithm
        if not algorithm.is_initialized:
            raise ValueError(
                "No logged design suits the problem as it now stands, and no new one could be "
                "evaluated. Raise the termination, which counts the log's, or ease the bounds."
            )
        if algorithm.has_next():  # It is in the middle of a generation.
            algorithm.termination.terminate()
            algorithm.tell(None)
        res = algorithm.result()
        res.algorithm, algorithm._reports_failures = algorithm, True
        return res
