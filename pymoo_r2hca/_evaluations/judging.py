"""Judging earlier evaluations by a problem, which may have changed since they were made."""

from dataclasses import replace

import numpy as np

from pymoo_r2hca._engine import NamedSpace, Space
from pymoo_r2hca._evaluations.record import (
    ACCEPTED,
    MEASURED,
    PENDING,
    REJECTED,
    Evaluations,
    from_pymoo,
)
from pymoo_r2hca._named.problem import space_for
from pymoo_r2hca._named.schema import Schema
from pymoo_r2hca._named.space import RuledSpace
from pymoo_r2hca._named.strays import warn_of_left_out

_SETTING_ERROR = 0.01  # of a variable's range, by which a measured setting may pass its bound


def space_of(record: Evaluations) -> Space:
    return space_for(record.schema.problem, record.designs[0] if len(record) else None)


def restated(record: Evaluations, schema: Schema, argument: str) -> Evaluations:
    """Return the record under another schema. Unless both have names, F, G and H must fit."""
    if record.schema.is_named and schema.is_named:
        return replace(record, schema=schema)
    names = "n_obj", "n_ieq_constr", "n_eq_constr"
    parts = record.schema.outputs.split(record.values)
    for j, (name, count) in enumerate(zip(names, schema.outputs.counts, strict=True)):
        width = parts[j].shape[1]
        if width and width != count and np.isfinite(parts[0]).any():
            raise _other_size(argument, name, width, count)
        if width != count:
            parts[j] = np.full((len(record), count), np.nan)
    converted = from_pymoo(schema, record.designs, np.hstack(parts), record.other_outputs())
    return replace(record, schema=schema, outputs=converted.outputs)


def _other_size(argument: str, name: str, old: int, new: int) -> ValueError:
    return ValueError(
        f"{argument} is from a problem with {name}={old}, but this one has {new}. To evaluate "
        "designs again, give them alone."
    )


def judged(
    record: Evaluations, argument: str | None = None, by_hand: np.ndarray | bool = False
) -> Evaluations:
    """Reject the designs that the record's problem does not allow, and tidy the others' types.

    Args:
        record: Evaluations whose schema has a problem.
        argument: What the user calls their source, in a warning of the rejected ones. None gives
            no warning.
        by_hand: Which rows hold settings that were measured, and may lie just beyond a bound.
    """
    if not len(record):
        return record
    space, designs = space_of(record), record.designs.copy()
    if designs.ndim == 2 and designs.shape[1] != space.width and record.schema.variables:
        raise _other_size(argument or "The log", "n_var", designs.shape[1], space.width)
    admitted = space.admits(designs)
    doubtful = by_hand & ~admitted
    admitted[doubtful] = space.admits(onto_bounds(space, designs[doubtful]))
    if isinstance(space, RuledSpace):
        space.check_variables(designs.tolist())
        admitted &= [design.keys() <= space.columns.keys() for design in designs]
        designs[admitted] = space.as_given(designs[admitted])
    pending = record.status == PENDING
    if argument is not None:
        warn_of_left_out(argument, space, designs, admitted | pending, record.numbers.tolist())
    status = np.where(admitted, MEASURED, REJECTED)
    if not record.schema.is_named:  # Only a `NamedProblem` can have moved its limits.
        status[admitted & (record.status == ACCEPTED)] = ACCEPTED
    status[pending] = PENDING
    return replace(record, designs=designs, status=status)


def onto_bounds(space: Space, designs: np.ndarray) -> np.ndarray:
    """Return the designs with each real setting that lies just beyond a bound moved onto it."""
    if space.bounds is None or not len(designs):
        return designs
    X, designs = space.encode(designs), designs.copy()
    nearest = X.clip(*space.bounds)
    near = abs(X - nearest) <= _SETTING_ERROR * np.ptp(space.bounds, axis=0)
    moved = near & space.outside(X) & ~space.whole
    for row in np.flatnonzero(moved.any(axis=1)):
        new = np.where(moved[row], nearest[row], X[row])
        is_dict = isinstance(space, NamedSpace)
        designs[row] = space.tidied(designs[row], new) if is_dict else new  # type: ignore[attr-defined]
    return designs
