"""The record that a run keeps of its evaluations, in a bounded amount of memory."""

import copy
import pickle
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._evaluations.members import of_batch
from pymoo_r2hca._evaluations.record import Evaluations, joined, objects
from pymoo_r2hca._indicators.front_kernels import non_dominated
from pymoo_r2hca._problem.named import Schema, schema_of
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._problem.variables import SCALARS
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.engine import Engine

Block = dict[str, Any]  # The fields of an `Evaluations` without its schema. It is never changed.

MOST_DESIGNS = 100_000
MOST_VALUES = 5_000_000  # of variables and outputs, over all designs
_LARGEST_OUTPUT = 1000  # bytes. A run must not hold on to every mesh or image.
_BLOCKS = 20  # in a full record. Designs are converted by the block, because that is quicker.
_WITH_EXTRAS = 200  # Until they are converted, designs hold on to their large outputs.


@stored_as("EvaluationRecord")
class Record:
    """All that a run has evaluated, numbered from 0 in the order of finishing.

    It grows by blocks that are never changed, so that results and copies can share them.
    """

    def __init__(self) -> None:
        self.blocks: tuple[Block, ...] = ()
        self.next_number = 0
        self.assigned: dict[int, int] = {}  # The numbers that a log has given to designs, by id.
        self.is_replaying = False  # Whether the designs that are told are here already.
        self._new: list[Batch] = []
        self._n_new = 0
        self._terms: tuple[Problem, Space] | None = None  # Those of the new batches.

    def __getstate__(self) -> dict[str, Any]:
        self.convert_new()
        return {
            "blocks": self.blocks,
            "next_number": self.next_number,
            "assigned": {**self.assigned},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(Record()) | state)

    def __deepcopy__(self, memo: dict[int, object]) -> "Record":
        return copy.copy(self)

    def evaluations(self, schema: Schema) -> Evaluations:
        self.convert_new()
        return from_blocks(schema, self.blocks)

    def add(self, rows: Evaluations) -> None:
        """Take in rows that have their numbers. One that repeats a number replaces that row."""
        self.convert_new()
        self.blocks += (as_block(rows),)
        self.next_number = max(self.next_number, int(rows.numbers.max(initial=-1)) + 1)

    def add_batch(self, problem: Problem, engine: Engine, batch: Batch) -> None:
        """Take in newly evaluated designs, and number them. Old data are here already."""
        if batch.ids.min(initial=0) < 0:
            batch = batch[batch.ids >= 0]
        if self.is_replaying or not batch:
            return
        if self._terms and self._terms[1] is not engine.space:  # The variables have changed.
            self.convert_new()
        self._new.append(batch)
        self._n_new += len(batch)
        self._terms = problem, engine.space
        width = engine.space.width + sum(batch.counts())
        limit = min(MOST_DESIGNS, MOST_VALUES // width)
        block_size = limit // _BLOCKS + 1
        if (self.next_number + self._n_new) % block_size < len(batch):  # It has filled a block.
            self.convert_new()
            centres = engine.selection.spread.centre_ids() or []
            members = np.concatenate([engine.members.ids, batch.ids, centres])
            self._thin(schema_of(problem), members, limit, engine.selection.is_noisy)
        elif self._new[0].extras[0] and self._n_new >= _WITH_EXTRAS:
            self.convert_new()

    def convert_new(self) -> None:
        """Turn the batches that were added since the last call into a block."""
        batches, self._new, self._n_new = self._new, [], 0
        if batches and self._terms:
            problem, space = self._terms
            rows = of_batch(schema_of(problem), space, Batch.joined(batches))
            outputs = {name: _without_large(column) for name, column in rows.outputs.items()}
            numbers = self.next_number + rows.numbers
            if self.assigned:
                ids = rows.notes["asked"].tolist()
                numbers = np.fromiter(map(self.assigned.pop, ids, numbers), int)
            self.add(replace(rows, numbers=numbers, outputs=outputs))

    def _thin(self, schema: Schema, members: np.ndarray, limit: int, is_noisy: bool) -> None:
        """Past the limit, keep the feasible, non-dominated designs, and at most half of the limit.

        Of too many, the best in each objective stay, and then the latest. The designs whose ids
        are in `members` stay in any case. Under noise the latest rows stay, since the best would
        only be the luckiest.
        """
        if sum(len(block["status"]) for block in self.blocks) <= limit:
            return
        rows = from_blocks(schema, self.blocks)
        kept = np.isin(rows.notes["asked"], members)
        best = np.flatnonzero(rows.feasible | is_noisy)
        if len(best) and not is_noisy:
            best = best[non_dominated(rows.F[best])]
            kept[best[rows.F[best].argmin(axis=0)]] = True
        kept[best[-limit // 2 :]] = True
        self.blocks = (as_block(rows[kept]),)

    def clear(self) -> None:
        """Forget all rows. Their numbers are not used again."""
        self.next_number += self._n_new
        self.blocks, self._new, self._n_new = (), [], 0


def has_new_objectives(before: Batch, after: Batch) -> bool:
    """Return whether the user has given a member other objectives, and so changed the problem."""
    if before.F.tobytes() == after.F.tobytes():
        return False
    known = _evaluations_in(before)
    designs = {design for design, _ in known}
    return any(design in designs for design, _ in _evaluations_in(after) - known)


def _evaluations_in(batch: Batch) -> set[tuple[bytes, bytes]]:
    return set(zip(map(bytes, batch.X), map(bytes, batch.F), strict=True))


def as_block(rows: Evaluations) -> Block:
    block = {name: getattr(rows, name) for name in ("numbers", "designs", "outputs", "status")}
    return block | {"notes": {"asked": rows.notes["asked"]}}


def from_blocks(schema: Schema, blocks: tuple[Block, ...]) -> Evaluations:
    none = np.zeros(0, int)
    empty = Evaluations(schema, none, objects([]), {}, none, {"asked": none})
    return joined([empty, *(Evaluations(schema, **block) for block in blocks)]).latest()


def _without_large(column: np.ndarray) -> np.ndarray:
    if column.dtype != object or set(map(type, column)) <= set(SCALARS):
        return column
    return objects([it if isinstance(it, SCALARS) or _is_small(it) else None for it in column])


def _is_small(value: object) -> bool:
    with suppress(Exception):  # What cannot be pickled would spoil every later checkpoint.
        return len(pickle.dumps(value)) <= _LARGEST_OUTPUT
    return False
