"""The names and signs that a user gives to a source's columns, checked against its own."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from pymoo_r2hca._checks import known_names, new_names
from pymoo_r2hca._evaluations.frames import designs_in, outputs_table, variables_table
from pymoo_r2hca._evaluations.record import ACCEPTED, Evaluations
from pymoo_r2hca._problem.named import Schema
from pymoo_r2hca._problem.outputs import Outputs
from pymoo_r2hca.decide._reading import check_unique

_COUNTED = re.compile(r"[fx]\d+")  # Users who count from 0 give "x1" to the column x2.

Names = Sequence[str] | None


def with_names(
    rows: Evaluations, objectives: Names, variables: Names, maximise: Names
) -> Evaluations:
    """Return feasible rows of a plain problem with only their objectives, named and signed."""
    own_names = list(rows.schema.outputs.objectives)
    outputs, X = outputs_table(rows), variables_table(rows.schema.variables, rows.designs)
    columns = dict(outputs.items()) | dict(X.items())
    F = renamed("objectives", objectives, outputs[own_names].astype(float), columns)
    named_X = renamed("variables", variables, X, columns)
    check_unique([*F, *named_X])
    maximise = known_names("maximise", maximise, F.columns)
    check_negated(F, maximise, own_names)

    designs, kinds = rows.designs, rows.schema.variables
    if list(named_X) != list(X):
        if set(named_X) != set(X) and not kinds:
            _check_order(designs, list(X), list(named_X))
        designs, kinds = designs_in(named_X), dict.fromkeys(named_X)
    schema = Schema(kinds, Outputs(list(F), maximise))
    measured = schema.outputs.from_pymoo(F.to_numpy())
    notes, status = dict(rows.notes), np.full(len(rows), ACCEPTED)
    if "low" in notes:
        order = [own_names.index(name) for name in (F if set(F) == set(own_names) else own_names)]
        signs = np.where(F.columns.isin(maximise), -1, 1)
        ends = [signs * notes[end][:, order] for end in ("low", "high")]
        notes["low"], notes["high"] = np.sort(ends, axis=0)
    return Evaluations(schema, rows.numbers, designs, measured, status, notes)


def renamed(
    argument: str, given: Names, table: pd.DataFrame, columns: Mapping[str, pd.Series]
) -> pd.DataFrame:
    """Return the table under the given names. If they are its own, they only put it in order.

    `columns` holds all of the source's columns, whose names no other column may take.
    """
    names = new_names(argument, given, table.columns)
    if sorted(names) == sorted(table):
        return table[names]
    for name, (old, column) in zip(names, table.items(), strict=True):
        other = columns.get(name, table.get(name))
        if name == old or other is None or _COUNTED.fullmatch(name) or _alike(column, other):
            continue
        raise ValueError(
            f"{argument} would give the name {name!r} to the column {old!r}, but the source has "
            f"another column of that name. It names {list(table)} in order, and does not choose "
            "among columns. To choose, give Front(X, F) two tables of the columns that you want."
        )
    return table.set_axis(names, axis=1)


def _check_order(designs: np.ndarray, old: list[str], new: list[str]) -> None:
    orders = {tuple(map(str, design)) for design in designs.tolist() if isinstance(design, dict)}
    if any(list(order) != sorted(order, key=old.index) for order in orders):
        warnings.warn(
            f"The designs list their variables in different orders, so check that {new} are "
            f"your names for {old}. Leave variables out to keep their own.",
            stacklevel=4,
        )


def _alike(first: pd.Series, second: pd.Series) -> bool:
    """Return whether two columns are equal but for sign, as an objective's echo would be."""
    numeric = first.dtype.kind == second.dtype.kind == "f"
    return numeric and np.array_equal(first.abs(), second.abs(), equal_nan=True)


def check_negated(F: pd.DataFrame, maximise: Sequence[str], own_names: Collection[str]) -> None:
    """Refuse or warn of a maximised column that does not look negated."""
    for name in maximise:
        named = name in own_names and not _COUNTED.fullmatch(name)
        positive, negative = (F[name] > 0).any(), (F[name] < 0).any()
        if named and positive and not negative:
            raise ValueError(
                f"{name!r} is maximised, so F must hold it negated, but its column is positive. "
                "Negate that column. If the true values are negative, and so it is negated "
                "already, give F as an array."
            )
        if positive and (named or not negative):
            warnings.warn(
                f"{name!r} is maximised, so F must hold it negated, but there it has positive "
                f"values: {F[name].max():.6g} is read as {-F[name].max():.6g}, and lower values "
                "in F count as better. If F holds the true values, negate that column.",
                stacklevel=4,
            )


def check_logarithms(log_scale: Sequence[str], own_names: Collection[str]) -> None:
    for name in (name for name in log_scale if name in own_names):
        warnings.warn(
            f"{name!r} is in log_scale, so F's column of that name is read as its logarithm. For "
            "true values, give one table of variables and outputs: Front(table, problem=problem).",
            stacklevel=4,
        )
