"""A source's feasible designs, under the names and signs that a person reads."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pymoo_r2hca import _names
from pymoo_r2hca._engine.variables import LogReal
from pymoo_r2hca._log import terms
from pymoo_r2hca._log.entries import Codec
from pymoo_r2hca._named.goals import Objectives
from pymoo_r2hca._named.outputs import Outputs
from pymoo_r2hca._named.problem import outputs_of, ruled_space
from pymoo_r2hca._named.space import RuledSpace
from pymoo_r2hca._named.strays import warn_of_left_out
from pymoo_r2hca._named.table import designs_in, is_gap, outputs_table, variables_table
from pymoo_r2hca._sheets.sheet import Sheet, read_sheet
from pymoo_r2hca.decide import _naming
from pymoo_r2hca.decide._sources import Source, numbered


class Candidates(NamedTuple):
    table: pd.DataFrame  # The objectives come first.
    F: np.ndarray  # As the optimiser judges them.
    designs: np.ndarray  # A dict for each row, as the simulator takes it.
    maximise: list[str]
    logarithmic: list[str]  # The columns that the problem declares so.
    left_out: dict[str, int]  # How many of the source's rows are gone, by reason.

    def keep(self, rows: Any, reason: str) -> "Candidates":
        """These rows. The rest are counted as left out for that reason."""
        F, counts = self.F[rows], Counter(self.left_out)
        counts += {reason: len(self.F) - len(F)}
        table, designs = self.table.iloc[rows], self.designs[rows]
        return self._replace(table=table, F=F, designs=designs, left_out=dict(counts))

    def sound(self, failed: np.ndarray, feasible: np.ndarray) -> "Candidates":
        return self.keep(~failed, "failed").keep(feasible[~failed], "infeasible")

    def objectives(self) -> Objectives:
        names = self.table.columns[: self.F.shape[1]].tolist()
        return Objectives(names, self.maximise, [it for it in names if it in self.logarithmic])

    def reasons(self) -> str:
        """Such as "2 failed, 40 dominated"."""
        return ", ".join(f"{n} {reason}" for reason, n in self.left_out.items() if n)


def with_names(source: Source, objectives: Any, variables: Any, maximise: Any) -> Candidates:
    """For a plain problem, whose names and signs are given now."""
    F = _naming.renamed("objectives", objectives, source.objectives, source)
    X = _naming.renamed("variables", variables, source.variables, source)
    if (names := pd.Index([*F, *X])).has_duplicates:
        twice = names[names.duplicated()][0]
        raise ValueError(f"{twice!r} names two columns. Give other objectives or variables.")
    maximise = _names.known_names("maximise", maximise, F.columns)
    _naming.check_negated(F[source.feasible & ~source.failed], maximise, source)
    signs = np.array([-1 if it in maximise else 1 for it in F])
    table = pd.concat([F * signs + 0.0, X], axis=1).set_axis(names, axis=1)
    found = Candidates(table, F.to_numpy(), _objects(source.dicts or _dicts(X)), maximise, [], {})
    found = found.sound(source.failed, source.feasible)
    # Beside None, pandas would infer a type whose missing value is NaN.
    whole = found.table.loc[:, found.table.notna().all()].infer_objects()
    return found._replace(table=found.table.astype(whole.dtypes.to_dict()))


def _dicts(variables: pd.DataFrame) -> list[dict[str, Any]]:
    rows = (zip(variables, it, strict=True) for it in variables.astype(object).to_numpy().tolist())
    return [{name: value for name, value in row if not is_gap(value)} for row in rows]


def of_problem(source: Source, problem: Any) -> Candidates:
    """For a `NamedProblem`. Of designs without outputs, only the objectives can be worked out."""
    outputs, objectives = _outputs(problem), source.objectives
    given = source.outputs or [None] * len(objectives)
    if len(source.dicts) < len(given) or (objectives.shape[1] != problem.n_obj and None in given):
        raise ValueError(
            f"With problem, each design must be a dict, and F must hold {outputs.objectives}."
        )
    if not source.outputs:
        objectives = _naming.renamed("problem", outputs.objectives, objectives, source)
        linear = [name for name in outputs.maximise if name not in outputs.log_scale]
        _naming.check_negated(objectives[~source.failed], linear, source)
        _naming.warn_if_not_logarithms(outputs.log_scale, source)
    space, designs = ruled_space(problem), list(map(Codec(problem).design, source.dicts))
    space.check_variables(designs)
    F = objectives.to_numpy()
    designs, admitted = _within(space, designs, "X", objectives.index.tolist())
    measured = [outputs.measured(f) if it is None else it for f, it in zip(F, given, strict=True)]
    known = np.array([it is not None for it in given], bool)
    for name in outputs.needed if known.any() else ():
        if not any(name in it for it in measured) and np.isfinite(F).all(axis=1).any():
            raise ValueError(f"These designs have no output {name!r}, which the problem needs.")
    table = outputs_table(outputs, problem.vars, measured).set_axis(objectives.index)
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
    table, every = numbered(log)[_columns(log, variables, outputs)], np.ones(len(log), bool)
    table.attrs = {}
    possible = np.array(log.get(shape["bookkeeping"][0], every), bool)  # It knows the bounds too.
    found = _feasible(table, variables, designs_in(log, variables), outputs, every, possible)
    declared = [name for name, (kind, *_) in shape["vars"].items() if kind == LogReal.__name__]
    return found._replace(logarithmic=found.logarithmic + declared)


def sheet_of(given: pd.DataFrame, problem: Any) -> Sheet:
    needed = _outputs(problem).needed
    return read_sheet("the table", given, problem.vars, needed, ruled_space(problem))


def of_table(given: pd.DataFrame, sheet: Sheet, problem: Any) -> Candidates:
    """For any table with a `NamedProblem`'s names, and what `sheet_of` has read from it."""
    outputs, space = _outputs(problem), ruled_space(problem)
    positions, rows, designs, measured = sheet.finished()
    given = numbered(given).iloc[positions]
    table = pd.DataFrame(measured, given.index, outputs.needed, dtype=float)
    for name in _columns(given, problem.vars, outputs) if terms.ATTRIBUTE in given.attrs else ():
        if name not in table or pd.api.types.is_numeric_dtype(given.get(name)):
            table[name] = given[name].array  # A log has further outputs, and knows their types.
    designs, admitted = _within(space, designs, "the table", rows)
    found = _feasible(table, problem.vars, designs, outputs, np.ones(len(table), bool), admitted)
    blank = table[outputs.needed].isna()
    incomplete = int((blank.any(axis=1) & ~blank.all(axis=1)).sum())
    counts = Counter({"not yet measured": sheet.measured.count(None), "incomplete": incomplete})
    return found._replace(
        left_out=dict(counts + Counter(found.left_out) - Counter(failed=incomplete))
    )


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
    failed = ~np.isfinite(F).all(axis=1) | (known & np.isnan(G).any(axis=1))
    if not (feasible := possible & ~failed & ~(G > 0).any(axis=1)).any():
        _explain(outputs, table[outputs.needed].dropna().to_dict("records"))
    # An output such as a whole spectrum can be neither filtered nor drawn.
    columns = (column[feasible] for _, column in table.items())
    plain = [it.notna().any() and all(map(pd.api.types.is_scalar, it)) for it in columns]
    table = table.loc[:, np.array(plain) | table.columns.isin(outputs.objectives)]
    logarithmic = outputs.log_scale + [it for it in variables if isinstance(variables[it], LogReal)]
    found = Candidates(table, F, _objects(designs), outputs.maximise, logarithmic, {})
    found = found.sound(failed, feasible)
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
