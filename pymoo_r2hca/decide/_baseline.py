"""Today's design, with which those of a front are compared."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import by_name
from pymoo_r2hca._evaluations.frames import is_gap, variables_table
from pymoo_r2hca._evaluations.record import Evaluations, objects
from pymoo_r2hca._problem.outputs import Outputs, as_number, as_numbers
from pymoo_r2hca.decide._naming import Names


@stored_as("Baseline")
@dataclass(frozen=True)
class Baseline:
    """A design's values by column, the limits that it misses, and any number and variables."""

    values: dict[str, object]
    missed: list[str]
    number: Hashable = None
    design: object = None


def stated_baseline(
    given: Mapping[str, object],
    table: pd.DataFrame,
    outputs: Outputs,
    source: Evaluations,
    variables: Names,
) -> Baseline:
    """Check a dict against a front's table. It may also hold any other output of the source.

    `variables` are the names that the user has given to the source's variables, if any.
    """
    known = dict.fromkeys([*table, *source.outputs])
    given = by_name("baseline", given, known)
    formula = source.schema.formula
    own = list(variables_table(source.schema.variables, source.designs))
    shown = own if variables is None or set(variables) == set(own) else variables
    design = {name: given[it] for name, it in zip(own, shown, strict=False) if it in given}
    if formula and design and not given.keys() >= set(formula.needed):
        given = formula.answer(design) | given
    lacking = [name for name in outputs.objectives if name not in given]
    if lacking:
        raise ValueError(
            f"baseline needs a value for {lacking}. Give None for one that is unknown."
        )
    values = {name: it for name, it in given.items() if it is not None and not is_gap(it)}
    for name, value in values.items():
        if name in table and table[name].dtype.kind in "iuf":
            number = as_number(value)
            if number is None:
                raise TypeError(f"baseline[{name!r}] must be a number, not {value!r}.")
            is_count = table[name].dtype.kind != "f" and number.is_integer()
            values[name] = int(number) if is_count else number
    limited = source.schema.outputs
    missed = limited.missed(as_numbers([values.get(it) for it in limited.needed]))
    return Baseline(values, missed, design=design or None)


def numbered_row(number: object, readings: Evaluations, designs: Evaluations) -> Evaluations:
    """Return the row of `designs` for a number among `readings`, in which repeats stand apart."""
    if isinstance(number, bool) or not isinstance(number, Hashable):
        raise TypeError(
            "baseline must be a dict of a design's variables and outputs, or the number of a row, "
            f"not {number!r}."
        )
    found = [it == number for it in designs.numbers.tolist()]
    if not any(found) and number in readings.numbers.tolist():
        repeated = readings.designs[readings.numbers.tolist().index(number)]
        found = [np.array_equal(it, repeated) for it in designs.designs]
    if not any(found):
        raise ValueError(
            f"baseline is {number!r}, but no row has that number. Give a number as in table(), or "
            "a dict of the design's variables and outputs."
        )
    row = designs[np.flatnonzero(found)[:1]]
    if np.isnan(row.F).all():
        raise ValueError(
            f"baseline is {number!r}, but that design has failed or is not yet measured. Give its "
            "values as a dict."
        )
    return row


def with_baseline(table: pd.DataFrame, baseline: Baseline) -> tuple[pd.DataFrame, int]:
    """Return the table, with the baseline at its end unless it is a row already, and its row."""
    numbers = table.index.tolist()
    if baseline.number in numbers:
        return table, numbers.index(baseline.number)
    columns = {name: _appended(it, baseline.values.get(name, pd.NA)) for name, it in table.items()}
    index = table.index.insert(
        len(table), "baseline" if baseline.number is None else baseline.number
    )
    return pd.DataFrame(columns).set_axis(index), len(table)


def _appended(column: pd.Series, value: object) -> pd.Series:
    """Return a longer column, in which whole numbers stay whole and options keep their order."""
    longer = pd.Series(objects([*column.tolist(), value]), dtype=object)
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return longer
    options = pd.Index([*column.cat.categories, value]).dropna().unique()
    return longer.astype(pd.CategoricalDtype(options, column.cat.ordered))
