"""Reading designs alone, whatever else their table holds."""

from collections.abc import Mapping

import numpy as np
from pymoo.core.problem import Problem

from pymoo_r2hca._checks import is_table
from pymoo_r2hca._evaluations.record import PENDING, Evaluations, objects
from pymoo_r2hca._problem.named import ruled_space, schema_of
from pymoo_r2hca._sources import as_file


def read_designs(problem: Problem, source: object, argument: str) -> Evaluations:
    """Return the designs in a table, a file, a dict or a list of dicts, under their own labels."""
    import pandas as pd

    from pymoo_r2hca._tables.table import read_table

    if isinstance(source, Mapping | pd.Series):
        source = dict(source)
    rows = list(source) if isinstance(source, list | tuple | np.ndarray) else [source]
    if all(isinstance(it, Mapping) for it in rows):
        source = pd.DataFrame(rows, dtype=object)
    table = source if is_table(source) else as_file(argument, source)
    if table is None:
        raise TypeError(
            f"{argument} must be a DataFrame, a file's path, a dict of variables or a list of "
            f"such dicts, not {type(source).__name__}."
        )
    labels, designs, _, _ = read_table(argument, table, problem.vars, [], ruled_space(problem))
    if isinstance(table, pd.DataFrame) and len(labels) == len(table):
        labels = table.index  # They need not be unique here.
    return Evaluations(
        schema_of(problem), labels, objects(designs), {}, np.full(len(labels), PENDING)
    )
