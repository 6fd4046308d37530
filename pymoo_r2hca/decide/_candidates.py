"""A source's feasible designs, under the names and signs that a person reads."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymoo_r2hca import _names
from pymoo_r2hca._log import terms
from pymoo_r2hca._log.entries import Codec
from pymoo_r2hca._named.outputs import Outputs
from pymoo_r2hca._named.problem import outputs_of, ruled_space
from pymoo_r2hca._named.space import RuledSpace
from pymoo_r2hca._named.strays import warn_of_left_out
from pymoo_r2hca._named.table import designs_in, outputs_table, variables_table
from pymoo_r2hca._sheets.sheet import read_sheet
from pymoo_r2hca.decide._sources import Source


class Candidates(NamedTuple):
    table: pd.DataFrame  # The objectives come first.
    F: np.ndarray  # As the optimiser judges them.
    designs: np.ndarray  # A dict for each row, as the simulator takes it.
    maximise: list[str]

    def take(self, rows: Any) -> "Candidates":
        return Candidates(self.table.iloc[rows], self.F[rows], self.designs[rows], self.maximise)


def with_names(source: Source, objectives: Any, variables: Any, maximise: Any) -> Candidates:
    """For a plain problem, whose names and signs are given now."""
    X, F = source.variables, source.objectives
    objectives = _names.new_names("objectives", objectives, F.columns)
    variables = _names.new_names("variables", variables, X.columns)
    if (names := pd.Index(objectives + variables)).has_duplicates:
        twice = names[names.duplicated()][0]
        raise ValueError(f"{twice!r} names two columns. Give other objectives or variables.")
    maximise = _names.known_names("maximise", maximise, objectives)
    signs = np.array([-1 if it in maximise else 1 for it in objectives])
    table = pd.concat([F * signs + 0.0, X], axis=1).set_axis(names, axis=1)
    rows = X.astype(object).to_numpy().tolist()
    designs = source.dicts or [dict(zip(variables, row, strict=True)) for row in rows]
    return Candidates(table, F.to_numpy(), _objects(designs), maximise).take(source.feasible)


def of_problem(source: Source, problem: Any) -> Candidates:
    """For a `NamedProblem`. Of designs without outputs, only the objectives can be worked out."""
    outputs, F = _outputs(problem), source.objectives.to_numpy()
    given = source.outputs or [None] * len(F)
    if len(source.dicts) < len(F) or (F.shape[1] != problem.n_obj and None in given):
        raise ValueError(
            f"With problem, each design must be a dict, and F must hold {outputs.objectives}."
        )
    space, designs = ruled_space(problem), list(map(Codec(problem).design, source.dicts))
    space.check_variables(designs)
    designs, admitted = _within(space, designs, "X", range(len(F)))
    measured = [outputs.measured(f) if it is None else it for f, it in zip(F, given, strict=True)]
    known = np.array([it is not None for it in given], bool)
    for name in outputs.needed if known.any() else ():
        if not any(name in it for it in measured) and np.isfinite(F).all(axis=1).any():
            raise ValueError(f"These designs have no output {name!r}, which the problem needs.")
    table = outputs_table(outputs, problem.vars, measured)
    return _feasible(
        table, problem.vars, designs, outputs, known, admitted & (known | source.feasible)
    )


def of_log(log: pd.DataFrame) -> Candidates:
    """For `read_log`'s table of a `NamedProblem`, as that problem last stood."""
    shape = log.attrs[terms.ATTRIBUTE]
    stated = terms.from_shape(shape)
    assert stated is not None
    variables, outputs = stated
    if lacking := [name for name in [*variables, *outputs.needed] if name not in log]:
        raise ValueError(f"The log's table has no column {lacking[0]!r}, which the problem needs.")
    table, every = log[_columns(log, variables, outputs)], np.ones(len(log), bool)
    table.attrs = {}
    possible = np.array(log.get(shape["bookkeeping"][0], every), bool)  # It knows the bounds too.
    return _feasible(table, variables, designs_in(log, variables), outputs, every, possible)


def of_table(given: pd.DataFrame, problem: Any) -> Candidates:
    """For any table with a `NamedProblem`'s names."""
    outputs, space = _outputs(problem), ruled_space(problem)
    sheet = read_sheet("the table", given, problem.vars, outputs.needed, space)
    done = [i for i, it in enumerate(sheet.measured) if it is not None]
    designs, rows, measured, positions = (
        [part[i] for i in done]
        for part in (sheet.designs, sheet.rows, sheet.measured, sheet.positions)
    )
    given = given.iloc[positions]
    table = pd.DataFrame(measured, given.index, outputs.needed, dtype=float)
    for name in _columns(given, problem.vars, outputs) if terms.ATTRIBUTE in given.attrs else ():
        if name not in table or pd.api.types.is_numeric_dtype(given.get(name)):
            table[name] = given[name].array  # A log has further outputs, and knows their types.
    designs, admitted = _within(space, designs, "the table", rows)
    return _feasible(table, problem.vars, designs, outputs, np.ones(len(table), bool), admitted)


def _columns(log: pd.DataFrame, variables: Mapping[str, Any], outputs: Outputs) -> list[str]:
    return [*outputs.needed, *terms.other_outputs(log, [*variables, *outputs.needed])]


def _within(
    space: RuledSpace, designs: list[Any], argument: str, rows: Sequence[Any]
) -> tuple[list[Any], np.ndarray]:
    """The designs, and which of them the problem allows. Those get its own types."""
    admitted = space.admits(designs) if designs else np.zeros(0, bool)
    warn_of_left_out(argument, space, designs, admitted, rows)
    tidy = iter(space.as_given(list(compress(designs, admitted))) if admitted.any() else ())
    return [next(tidy) if ok else it for it, ok in zip(designs, admitted, strict=True)], admitted


def _feasible(
    table: pd.DataFrame,
    variables: Mapping[str, Any],
    designs: list[Any],
    outputs: Outputs,
    known: np.ndarray,  # The rows that have all their outputs, unless they failed.
    possible: np.ndarray,
) -> Candidates:
    """From a table of outputs, the rows that meet the limits."""
    measured = table[outputs.needed].to_dict("records")
    values = [outputs.evaluate(row) for row in measured]
    F = np.reshape([F for F, _ in values], (len(table), len(outputs.objectives)))
    G = np.reshape([G for _, G in values], (len(table), len(outputs.limits)))
    feasible = possible & np.where(known[:, None], G <= 0, ~(G > 0)).all(axis=1)
    if not (feasible := feasible & np.isfinite(F).all(axis=1)).any():
        _explain(outputs, table[outputs.needed].dropna().to_dict("records"))
    # An output such as a whole spectrum can be neither filtered nor drawn.
    columns = (column[feasible] for _, column in table.items())
    plain = [it.notna().any() and all(map(pd.api.types.is_scalar, it)) for it in columns]
    table = table.loc[:, np.array(plain) | table.columns.isin(outputs.objectives)]
    found = Candidates(table, F, _objects(designs), outputs.maximise).take(feasible)
    shown = variables_table(variables, found.designs.tolist()).set_axis(found.table.index)
    return found._replace(table=pd.concat([found.table, shown], axis=1))


def _explain(outputs: Outputs, measured: Sequence[Mapping[str, Any]]) -> None:
    """Say how near the designs come: each limit alone, or else the fewest that are missed."""
    if not measured:
        raise ValueError(
            f"No design has a value for each of {outputs.needed}. Did they all fail, or are they "
            "still under way?"
        )
    ways = []
    for name, limit, sign in outputs.limits:
        best = sign * min(sign * row[name] for row in measured)
        if sign * (best - limit) > 0:
            ways.append(f"The best {name} is {best:.6g}, and its limit is {limit:.6g}.")
    if not ways and (fewest := min(map(outputs.missed, measured), key=len, default=None)):
        ways = [f"Each limit is met by some design. The nearest to all has {', '.join(fewest)}."]
    if ways:
        found = " ".join(ways)
        raise ValueError(f"No design is feasible. {found} Run for longer, or ease a limit.")


def _outputs(problem: Any) -> Outputs:
    if (outputs := outputs_of(problem)) is None:
        raise TypeError(f"problem must be a NamedProblem, not {type(problem).__name__}.")
    return outputs


def _objects(values: Sequence[Any]) -> np.ndarray:
    return np.fromiter(values, object, len(values))
