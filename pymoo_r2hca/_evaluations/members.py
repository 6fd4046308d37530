"""Evaluations from pymoo's individuals, and from the engine's batches and back."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np
from pymoo.core.individual import Individual

from pymoo_r2hca._evaluations.record import (
    ACCEPTED,
    MEASURED,
    PENDING,
    REJECTED,
    Evaluations,
    as_designs,
    from_pymoo,
    onto_bounds,
)
from pymoo_r2hca._problem.named import Schema
from pymoo_r2hca._problem.outputs import as_out, check_answer, reports_failure
from pymoo_r2hca._problem.space import NamedSpace, Space
from pymoo_r2hca._search.batch import Batch, has_failed, violation_of

_NOT_OTHERS = {"X", "F", "G", "H"}


def from_outs(schema: Schema, designs: Sequence[object], outs: Sequence[Mapping]) -> Evaluations:
    """Make a record from the dicts `out` that a pymoo problem has filled, which may be empty.

    A simulator may have corrected its design as `out["X"]`. The note "proposed" keeps the first.
    """
    counts = zip("FGH", schema.outputs.counts, strict=True)
    values = np.hstack([as_table([out.get(key) for out in outs], n) for key, n in counts])
    others = [{key: out[key] for key in out if key not in _NOT_OTHERS} for out in outs]
    corrected = [out.get("X", design) for design, out in zip(designs, outs, strict=True)]
    record = from_pymoo(schema, as_designs(corrected), values, others)
    return replace(record, notes={"proposed": np.fromiter(designs, object, len(designs))})


def as_table(rows: Sequence[object], width: int) -> np.ndarray:
    """Stack one of F, G and H. A row of another length stands for a failure, and becomes NaN."""
    if not width:
        return np.zeros((len(rows), 0))
    try:
        return np.array(rows, float).reshape(len(rows), width)
    except ValueError:
        fitting = [np.ravel(it) if np.size(it) == width else [np.nan] * width for it in rows]  # type: ignore[call-overload, arg-type]
        return np.array(fitting, float)


def of_individuals(schema: Schema, members: Sequence[Individual]) -> Evaluations:
    """Make a record of a population, which keeps pymoo's verdict on each member's feasibility."""
    outs = [_out_of(schema, member) for member in members]
    record = from_outs(schema, [member.X for member in members], outs)
    status = np.fromiter(map(_status, repeat(schema), members, outs), int)
    return replace(record, status=status, notes={})


def _status(schema: Schema, member: Individual, out: dict[str, Any]) -> int:
    if schema.is_named and "outputs" in out:
        known, answer = schema.formula, out["outputs"]
        return PENDING if known and answer and answer.keys() <= set(known.names) else MEASURED
    if member.F is not None and not np.size(member.F):
        return PENDING
    return ACCEPTED if np.all(member.CV <= 0) else REJECTED


def _out_of(schema: Schema, member: Individual) -> dict[str, object]:
    out = {key: member.get(key) for key in member.evaluated | {"F", "G", "H"}}
    if not (schema.is_named and "outputs" in member.data):
        return out
    answer = member.data["outputs"]
    if not (isinstance(answer, Mapping) or reports_failure(schema.outputs, answer)):
        check_answer(schema.outputs, answer)
    return as_out(schema.outputs, answer)


def of_batch(schema: Schema, space: Space, batch: Batch) -> Evaluations:
    """Make a record of evaluated designs, which keeps the run's verdict on their feasibility."""
    extras = batch.extras.tolist()
    others = list(map(_others, extras)) if any(extras) else []
    record = from_pymoo(schema, designs_of(space, batch), batch.values(), others)
    status = np.where(batch.violation <= 0, ACCEPTED, REJECTED)
    return replace(record, status=status, notes={"asked": batch.ids})


def designs_of(space: Space, batch: Batch) -> np.ndarray:
    """Return a batch's designs as the problem takes them, and exactly as the user gave any."""
    designs, extras = space.decode(np.nan_to_num(batch.X)), batch.extras.tolist()
    if not any(extras):
        return designs
    pairs = zip((it.get("individual") or it.get("original") for it in extras), designs, strict=True)
    return as_designs([design if holder is None else holder.X for holder, design in pairs])


def _others(extras: Mapping) -> dict[str, object]:
    """Return the entries of a design's `out` besides X, F, G and H."""
    if "individual" not in extras:
        return extras.get("outputs", {})
    member = extras["individual"]
    keys = (member.evaluated | member.data.keys() & {"outputs"}) - _NOT_OTHERS
    return {key: member.get(key) for key in sorted(keys)}


def as_batch(record: Evaluations, space: Space) -> Batch:
    """Return evaluated rows for the engine, under the ids in their note "asked"."""
    F, G, H = map(np.ascontiguousarray, record.schema.outputs.split(record.values))
    designs = record.designs.copy()
    allowed = record.status != REJECTED
    designs[allowed] = onto_bounds(space, designs[allowed])
    batch = Batch.new(space.locate(designs), *record.schema.outputs.counts)
    rows = zip(batch.extras, designs, record.other_outputs(), strict=True)
    for extras, design, others in rows:
        original = object.__new__(Individual)  # pymoo's constructor is slow.
        original.X, original.data = design, {}
        extras.update(original=original, outputs=others)
    if isinstance(space, NamedSpace):  # No model can follow a variable that the problem has lost.
        batch.X[[not it.keys() <= space.columns.keys() for it in record.designs]] = np.nan
    return batch.replace(
        F=F, G=G, H=H, violation=record.violation, feasible=record.violation <= 0,
        ids=record.notes["asked"].astype(int), born=batch.born + 1,
    )  # fmt: skip


def out_has_failed(out: Mapping[str, object]) -> bool:
    """Return whether one evaluation, as the `out` of a pymoo problem, is a failure."""
    F, G, H = (np.array([out.get(key, ())], float) for key in "FGH")
    return not F.size or bool(has_failed(F, violation_of(G, H))[0])
