"""The evaluations behind a `Front` or a plot of progress, under the names that a person reads."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from pymoo.core.population import Population
from pymoo.core.result import Result

from pymoo_r2hca import _sources
from pymoo_r2hca._evaluations.judging import judged
from pymoo_r2hca._evaluations.record import ACCEPTED, MEASURED, Evaluations, from_pymoo, objects
from pymoo_r2hca._log.entries import Codec
from pymoo_r2hca._log.reading import read_file
from pymoo_r2hca._log.table import is_log_table, of_log_table
from pymoo_r2hca._named.problem import NamedProblem, is_named
from pymoo_r2hca._named.schema import schema_of
from pymoo_r2hca._tables.table import read_whole
from pymoo_r2hca.decide import _naming
from pymoo_r2hca.decide._arrays import of_arrays


def read(X: object, F: object, problem: NamedProblem | None, argument: str) -> Evaluations:
    """Read any source that `Front` takes, judged by `problem` or else by what the source knows."""
    if not (problem is None or is_named(problem)):
        raise TypeError(f"problem must be a NamedProblem, not {type(problem).__name__}.")
    if F is None and isinstance(X, tuple) and len(X) == 2:
        X, F = X
    if F is not None:
        rows = of_arrays(_as_table("X", X), _as_table("F", F))
        return rows if problem is None else _of_objectives(rows, problem)
    own_problem = getattr(X, "problem", None) if isinstance(X, Result) else None
    if problem is not None or is_named(own_problem):
        return _sources.read_for(problem or own_problem, X, argument, only_candidates=True)
    if isinstance(X, Result | Population):
        schema = None if own_problem is None else schema_of(own_problem)
        return _sources.read_members(X, schema, only_candidates=True)
    path = _sources.as_file(argument, X)
    if path is not None and _sources.is_log(path):
        return read_file(path)[0]
    table = _as_table(argument, X)
    if isinstance(table, pd.DataFrame) and is_log_table(table):
        return of_log_table(table)
    raise TypeError(
        f"{argument} must be a pymoo result, study.solutions(...), or a log's path or table, not "
        f"this {type(X).__name__}. For a NamedProblem's table, or its merged logs, give problem "
        "too. For objectives alone, use Front(F=F)."
    )


def _as_table(argument: str, source: object) -> object:
    path: Path | None = _sources.as_file(argument, source)
    return source if path is None else read_whole(path)


def _of_objectives(rows: Evaluations, problem: NamedProblem) -> Evaluations:
    """Judge designs by their F alone. They are believed to meet the limits on other outputs."""
    schema, names = schema_of(problem), list(rows.schema.outputs.objectives)
    outputs = schema.outputs
    if len(names) != problem.n_obj or not all(
        it and isinstance(it, dict) for it in rows.designs.tolist()
    ):
        raise ValueError(
            f"With problem, each design must be a dict, and F must hold {outputs.objectives}."
        )
    F = _naming.renamed("problem", outputs.objectives, pd.DataFrame(rows.F, columns=names), {})
    linear = [name for name in outputs.maximise if name not in outputs.log_scale]
    _naming.check_negated(F, linear, names)
    _naming.check_logarithms(outputs.log_scale, names)
    values = np.hstack([F, np.full((len(F), len(outputs.limits)), np.nan)])
    designs = objects(Codec(schema).designs(rows.designs.tolist()))
    rows = judged(from_pymoo(schema, designs, values), "X")
    meets_limits = ~(outputs.split(rows.values)[1] > 0).any(axis=1)
    status = np.where(meets_limits & (rows.status == MEASURED), ACCEPTED, rows.status)
    return replace(rows, status=status)
