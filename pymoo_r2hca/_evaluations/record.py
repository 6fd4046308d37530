"""Evaluations, stored by column. What has failed and what is feasible is decided here."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import numpy as np

from pymoo_r2hca._problem.named import Schema, space_for
from pymoo_r2hca._problem.outputs import as_numbers
from pymoo_r2hca._problem.rules import RuledSpace, warn_of_left_out
from pymoo_r2hca._problem.space import NamedSpace, Space
from pymoo_r2hca._search.batch import has_failed, violation_of

Columns = dict[str, np.ndarray]

# The status of a row.
MEASURED = 0  # Its outputs decide whether it is feasible.
PENDING = 1  # It has no outputs yet.
ACCEPTED = 2  # Its source found it feasible, perhaps by tolerances or outputs that we lack.
REJECTED = 3  # Its source found it infeasible, or the problem does not allow its design.


@dataclass(frozen=True, eq=False)
class Evaluations:
    """Designs and what was measured for them, in the user's own names, signs and units.

    Attributes:
        schema: The problem by which they are judged.
        numbers: What the user calls each row. For a table, this is its pandas index.
        designs: Each row's design, as the problem takes it.
        outputs: A column for each output, with NaN or None where it is missing.
        status: One of the four constants above, for each row.
        notes: Further columns that only some sources have. "asked" is the engine's id for the
            design, which is negative for old data. A log adds "seconds", "finished" and "error".
    """

    schema: Schema
    numbers: np.ndarray
    designs: np.ndarray
    outputs: Columns
    status: np.ndarray
    notes: Columns = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.status)

    def __getitem__(self, rows: np.ndarray | slice) -> "Evaluations":
        outputs = {name: column[rows] for name, column in self.outputs.items()}
        notes = {name: column[rows] for name, column in self.notes.items()}
        return Evaluations(
            self.schema, self.numbers[rows], self.designs[rows], outputs, self.status[rows], notes
        )

    @cached_property
    def measured(self) -> np.ndarray:
        """A column of floats for each output that the problem needs."""
        missing = np.full(len(self), np.nan)
        columns = [self.outputs.get(name, missing) for name in self.schema.outputs.needed]
        return np.column_stack(
            [as_numbers(it) if it.dtype == object else it.astype(float) for it in columns]
        )

    @cached_property
    def values(self) -> np.ndarray:
        """pymoo's F, G and H, side by side."""
        return self.schema.outputs.to_pymoo(self.measured)

    @property
    def F(self) -> np.ndarray:
        return np.ascontiguousarray(self.schema.outputs.split(self.values)[0])

    @cached_property
    def violation(self) -> np.ndarray:
        _, G, H = self.schema.outputs.split(self.values)
        return np.where(self.status == ACCEPTED, 0, violation_of(G, H))

    @property
    def failed(self) -> np.ndarray:
        return has_failed(self.F, self.violation) & (self.status != PENDING)

    @property
    def partly_measured(self) -> np.ndarray:
        """Which rows have only some of their outputs so far. In a run, such a row has failed."""
        blank = np.isnan(self.measured)
        return blank.any(axis=1) & ~blank.all(axis=1) & ("asked" not in self.notes)

    @property
    def eligible(self) -> np.ndarray:
        """Which rows are neither under way nor rejected."""
        return (self.status == MEASURED) | (self.status == ACCEPTED)

    @property
    def feasible(self) -> np.ndarray:
        return self.eligible & ~self.failed & (self.violation <= 0)

    def other_outputs(self) -> list[dict[str, object]]:
        """Return, for each row, the entries of pymoo's `out` besides F, G and H."""
        schema = self.schema
        rows: list[dict[str, object]] = [{} for _ in self.status]
        for name, column in self.outputs.items():
            if schema.is_named or name not in schema.outputs.needed:
                key = name if schema.is_named else name.removeprefix("out_")
                for row, value in zip(rows, column.tolist(), strict=True):
                    if value is not None:
                        row[key] = value
        return [{"outputs": row} for row in rows] if schema.is_named else rows

    def latest(self) -> "Evaluations":
        """Return the rows in the order of their numbers, with only the last for each number."""
        from_end = np.unique(self.numbers[::-1], return_index=True)[1]
        return self[len(self) - 1 - from_end]


def from_pymoo(
    schema: Schema,
    designs: np.ndarray,
    values: np.ndarray,
    others: Sequence[Mapping[str, object]] = (),
) -> Evaluations:
    """Make a record from F, G and H side by side, and from each row's other entries of `out`.

    A `NamedProblem`'s own answer is among those entries, and is believed before F and G.
    """
    outputs = schema.outputs.from_pymoo(values)
    if schema.is_named and any(others):
        answers = [it.get("outputs") for it in others]
        for row, answer in enumerate(answers):
            if not isinstance(answer, Mapping):
                answers[row] = {name: column[row] for name, column in outputs.items()}
        outputs = as_columns(answers)  # type: ignore[arg-type]
    elif any(others):
        outputs |= {f"out_{key}": column for key, column in as_columns(others).items()}
    return Evaluations(
        schema, np.arange(len(designs)), designs, outputs, np.full(len(designs), MEASURED)
    )


def as_old_data(rows: Evaluations, first: int = 0) -> Evaluations:
    """Number the rows from `first`, and give them the negative ids that mark them as free."""
    numbers = first + np.arange(len(rows))
    return replace(rows, numbers=numbers, notes={"asked": -1 - numbers})


def joined(parts: Sequence[Evaluations]) -> Evaluations:
    """Return the rows of one or more records, under the schema of the first."""
    parts = [part for part in parts if len(part)] or parts
    sizes, designs = [len(part) for part in parts], [part.designs for part in parts]
    if len({it.shape[1:] for it in designs}) > 1:
        designs = [objects(it) for it in designs]
    return replace(
        parts[0],
        numbers=np.concatenate([part.numbers for part in parts]),
        designs=np.concatenate(designs),
        outputs=_joined_columns([part.outputs for part in parts], sizes),
        status=np.concatenate([part.status for part in parts]),
        notes=_joined_columns([part.notes for part in parts], sizes),
    )


def _joined_columns(parts: list[Columns], sizes: list[int]) -> Columns:
    """Join each column of the parts, with None in the rows of a part that lacks it."""
    pairs = list(zip(parts, sizes, strict=True))
    return {
        name: np.concatenate([it[name] if name in it else np.full(n, None) for it, n in pairs])
        for name in dict.fromkeys(chain.from_iterable(parts))
    }


def objects(values: Iterable[object]) -> np.ndarray:
    """Return the values in a flat array, which NumPy has neither converted nor unpacked."""
    return np.fromiter(values, object)


def as_columns(rows: Sequence[Mapping[str, object]]) -> Columns:
    names = dict.fromkeys(chain.from_iterable(rows))
    return {name: objects([row.get(name) for row in rows]) for name in names}


def as_designs(designs: Collection[object]) -> np.ndarray:
    """Return a table of numbers if all designs are equally long arrays of them, or else objects."""
    forms = {(it.shape, it.dtype.kind) if isinstance(it, np.ndarray) else None for it in designs}
    form = forms.pop() if len(forms) == 1 else None
    if form and len(form[0]) == 1 and form[1] in "biuf":
        return np.array(designs)
    return objects(designs)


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
        space.check_variables(designs)
        admitted &= [design.keys() <= space.columns.keys() for design in designs]
        designs[admitted] = space.as_given(designs[admitted])
    pending = record.status == PENDING
    if argument is not None:
        warn_of_left_out(argument, space, designs, admitted | pending, record.numbers.tolist())
    status = np.where(admitted, MEASURED, REJECTED)
    if not record.schema.is_named:  # Only a `NamedProblem` can have moved its limits.
        status[admitted & (record.status == ACCEPTED)] = ACCEPTED
    status[pending] = PENDING
    return _with_known(replace(record, designs=designs, status=status))


def _with_known(record: Evaluations) -> Evaluations:
    """Work out the known outputs anew, in the rows that are not under way and have any value."""
    known = record.schema.formula
    if known is None:
        return record
    outputs = {name: objects(column.tolist()) for name, column in record.outputs.items()}
    has_values = (record.status != PENDING) & ~np.isnan(record.measured).all(axis=1)
    for row in np.flatnonzero(has_values):
        try:
            answer = known.answer(record.designs[row])
        except Exception:
            if record.status[row] != REJECTED:
                raise
            continue  # The formula need not hold for a design that the problem rules out.
        for name, value in answer.items():
            if name not in outputs:
                outputs[name] = np.full(len(record), None)
            outputs[name][row] = value
    return replace(record, outputs=outputs)


def onto_bounds(space: Space, designs: np.ndarray) -> np.ndarray:
    """Return the designs with real settings that just miss a bound or a sum moved onto it."""
    if space.bounds is None or not len(designs):
        return designs
    X, designs = space.encode(designs), designs.copy()
    nearest = X.clip(*space.bounds)
    near = abs(X - nearest) <= _SETTING_ERROR * np.ptp(space.bounds, axis=0)
    moved = near & space.outside(X) & ~space.whole
    X = np.where(moved, nearest, X)
    for row in np.flatnonzero(moved.any(axis=1)):
        new = X[row]
        is_dict = isinstance(space, NamedSpace)
        designs[row] = space.tidied(designs[row], new) if is_dict else new  # type: ignore[attr-defined]
    if isinstance(space, RuledSpace):
        for row in np.flatnonzero(space.just_miss_sums(X, _SETTING_ERROR)):
            designs[row] = space.to_repeat(designs[row], X[row])
    return designs
