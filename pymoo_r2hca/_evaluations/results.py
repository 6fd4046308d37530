"""The record that a pymoo result carries, and how its numbers relate to the rows of `res.X`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pymoo.core.population import Population
from pymoo.core.result import Result

from pymoo_r2hca._evaluations.estimates import believed, by_outputs
from pymoo_r2hca._evaluations.history import Record, from_blocks
from pymoo_r2hca._evaluations.members import as_batch, of_individuals
from pymoo_r2hca._evaluations.record import (
    PENDING,
    Evaluations,
    joined,
    judged,
    onto_bounds,
    space_of,
)
from pymoo_r2hca._indicators.front_kernels import non_dominated
from pymoo_r2hca._problem.named import Schema, schema_of
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.engine import Engine

_RECORD = "_r2hca_record"  # The attribute of a result, which holds plain data.


def attach_record(res: Result, record: Record, engine: Engine, noisy: bool | None) -> None:
    """Give a result its run's record, and what is needed to read that as the run would."""
    facts = {
        "bounds_changed": engine.has_taken_over,
        "noisy": noisy,
        "has_estimates": engine.selection.is_noisy,
        "regions": engine.selection.spread.centre_ids(),
        "columns": _columns(schema_of(res.problem)),
    }
    setattr(res, _RECORD, record.__getstate__() | facts)


def _columns(schema: Schema) -> tuple[int, int, int] | None:
    return None if schema.is_named else schema.outputs.counts


def noted_in_result(res: Result) -> dict:
    """Return what a result notes of its run, such as "noisy". Another package's notes nothing."""
    return getattr(res, _RECORD, None) or {}


def best_by_estimates(rows: Evaluations, engine: Engine, noisy: bool | None) -> Batch:
    """Return the best members, or an archive's best designs, with the values that `Front` gives."""
    rows = by_outputs(rows)
    rows, space = believed(judged(rows) if engine.has_taken_over else rows, noisy), engine.space
    if not rows.feasible.any():
        rows = rows[~rows.failed & (rows.status != PENDING)]
        return as_batch(rows[rows.violation.argsort()[:1]], space)
    rows = rows[rows.feasible]
    front = rows[non_dominated(rows.F)]
    if engine.archive:
        return as_batch(front, space)
    members = set(space.keys(engine.members.X))
    is_member = np.array([key in members for key in space.keys(_rows_in(space, rows))], bool)
    own = rows[is_member] if is_member.any() else front[: len(members)]
    return engine.selection.spread.best(as_batch(own, space))


def _rows_in(space: Space, rows: Evaluations) -> np.ndarray:
    return space.encode(onto_bounds(space, rows.designs))


def recorded_columns(res: Result | None) -> Sequence[int] | None:
    """Return the widths of F, G and H in a plain problem's record, or None for any other result."""
    return noted_in_result(res).get("columns")


def without_algorithm(res: Result) -> Result:
    """Return a result with only its evaluations, which is cheap to copy."""
    bare = Result()
    bare.pop, bare.opt, bare.X, bare.F = res.pop, res.opt, res.X, res.F
    setattr(bare, _RECORD, getattr(res, _RECORD, None))
    return bare


def of_result(res: Result, schema: Schema, only_candidates: bool = False) -> Evaluations:
    """Return all that a result knows of: its run's record, if it has one, and its members.

    `only_candidates` leaves out what must not be offered as a choice. Without a record, that is all
    but `res.opt`.
    """
    kept = noted_in_result(res)
    if kept.get("columns") != _columns(schema):
        kept = {}  # It is in other terms than the schema's.
    record = by_outputs(from_blocks(schema, kept.get("blocks", ())))
    is_restated = kept.get("bounds_changed") and schema.problem
    if kept.get("has_estimates"):  # The members' values are no readings.
        return judged(record) if is_restated else record
    best = of_individuals(schema, _optimum(res))
    logged = [row for _, row in getattr(res, "_r2hca_log_rows", ())]  # Release 0.4 stored these.
    if len(best) == len(logged) > 0:
        best = replace(best, numbers=np.array(logged))
    elif kept:
        best = _numbered(best, record, kept["next_number"])
    if only_candidates and len(best) and not kept:
        return best
    record = joined([best, record]).latest()
    others = of_individuals(schema, [] if res.pop is None else res.pop.tolist())
    first = max(kept.get("next_number", 0), record.numbers.max(initial=-1) + 1)
    record = joined([_numbered(others, record, first), record]).latest()
    return judged(record) if is_restated else record


def _optimum(res: Result) -> list:
    """Return an individual for each row of `res.F`."""
    if res.F is None:
        return []
    if res.opt is not None and np.array_equal(res.opt.get("F"), res.F, equal_nan=True):
        return res.opt.tolist()
    return Population.new(X=res.X, F=np.atleast_2d(res.F)).tolist()  # The user has edited it.


def _numbered(members: Evaluations, record: Evaluations, first: int) -> Evaluations:
    """Give members the numbers that they have in the record, and the others new ones."""
    alike = np.isin(np.nan_to_num(record.F[:, 0]), np.nan_to_num(members.F[:, 0]))
    numbers = _numbers_in(record[alike], members, with_objectives=True)
    new = numbers < 0
    numbers[new] = first + np.arange(new.sum())
    return replace(members, numbers=numbers)


def _numbers_in(
    record: Evaluations, members: Evaluations, with_objectives: bool = False
) -> np.ndarray:
    """Return the first number that has each member's design, or -1 if there is none."""
    keys = _keys(record, with_objectives)
    numbers = dict(zip(keys[::-1], record.numbers[::-1].tolist(), strict=True))
    return np.array([numbers.get(key, -1) for key in _keys(members, with_objectives)], int)


def _keys(rows: Evaluations, with_objectives: bool = False) -> list[bytes]:
    """Return bytes that tell designs apart. Those that are not numbers go by their objectives.

    `with_objectives` also tells apart the different readings of one design.
    """
    X = np.full((len(rows), 1), np.nan)
    if rows.schema.problem is not None and len(rows):
        X = _rows_in(space_of(rows), rows)
    needs_objectives = np.isnan(X).any(axis=1, keepdims=True) | with_objectives
    return list(map(bytes, np.hstack([X, np.where(needs_objectives, np.nan_to_num(rows.F), 0)])))


def _numbers_of_rows(res: Result) -> np.ndarray:
    """Return the number of each row of `res.X` that is below its length, and -1 for the others."""
    schema, n = schema_of(res.problem), len(res.opt)
    blocks = tuple(it for it in getattr(res, _RECORD)["blocks"] if (it["numbers"] < n).any())
    record = from_blocks(schema, blocks)
    return _numbers_in(record[record.numbers < n], of_individuals(schema, res.opt.tolist()))


def arranged(res: Result) -> Result:
    """Reorder a result, so that a design whose number is also a row of `res.X` is in that row."""
    if res.opt is None:
        return res
    numbers = _numbers_of_rows(res)
    places, rows = np.unique(numbers, return_index=True)
    order = np.full(len(numbers), -1)
    order[places[places >= 0]] = rows[places >= 0]
    order[order < 0] = np.setdiff1d(np.arange(len(numbers)), order)
    for name in ("opt", "X", "F", "CV", "G", "H"):
        setattr(res, name, getattr(res, name)[order])
    return res


def misleading_numbers(res: Result, rows: Evaluations) -> set[int]:
    """Return the numbers of these rows for which `res.X[number]` is another design."""
    best = of_individuals(rows.schema, _optimum(res))
    low = rows[rows.numbers < len(best)]
    pairs = zip(_keys(low), _keys(best[low.numbers]), strict=True)
    return set(low.numbers[[ours != theirs for ours, theirs in pairs]].tolist())
