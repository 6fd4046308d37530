"""A source's feasible designs, under the names and signs that a person reads."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pymoo.core.result import Result

from pymoo_r2hca import _names
from pymoo_r2hca._named.outputs import Outputs
from pymoo_r2hca._named.problem import outputs_of, ruled_space
from pymoo_r2hca._named.table import designs_in, outputs_table, variables_table
from pymoo_r2hca._store import terms
from pymoo_r2hca._store.entries import shape_of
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
    if F.shape[1] != problem.n_obj or (len(F) and not source.dicts):
        raise ValueError(
            f"With problem, each design must be a dict, and F must hold {outputs.objectives}."
        )
    designs = ruled_space(problem).as_given(source.dicts)
    given = source.outputs or [None] * len(F)
    measured = [outputs.measured(*pair) for pair in zip(F, given, strict=True)]
    table = outputs_table(outputs, problem.vars, measured)
    table = table.join(variables_table(problem.vars, designs))
    return _without_arrays(table, F, designs, outputs, problem.vars).take(source.feasible)


def of_log(log: pd.DataFrame, problem: Any) -> Candidates:
    """For `read_log`'s table of a `NamedProblem`. Only the problem has options that are objects."""
    shape = log.attrs[terms.ATTRIBUTE]
    log = log.drop(columns=shape["bookkeeping"], errors="ignore")
    if problem is not None:
        _outputs(problem)
    stated = terms.from_shape(shape if problem is None else shape_of(problem))
    assert stated is not None
    variables, outputs = stated
    if lacking := [name for name in [*variables, *outputs.needed] if name not in log]:
        raise ValueError(f"The log's table has no column {lacking[0]!r}, which the problem needs.")
    values = [outputs.evaluate(row) for row in log[outputs.needed].to_dict("records")]
    F = np.reshape([F for F, _ in values], (len(log), len(outputs.objectives)))
    feasible = np.array([(G <= 0).all() for _, G in values], bool)
    if not feasible.any():
        _explain(outputs, log[outputs.needed].dropna().to_dict("records"))
    designs = designs_in(log, variables, variables if problem is None else problem.vars)
    others = [name for name in log if name not in variables]
    table = log[list(dict.fromkeys([*outputs.needed, *others, *variables]))]
    table.attrs = {}
    return _without_arrays(table, F, designs, outputs, variables).take(feasible)


def explain_if_infeasible(res: Result, problem: Any) -> None:
    if res.pop is not None and (res.F is None or not res.opt.get("FEAS").any()):
        sound = [member for member in res.pop if np.isfinite(member.F).all()]
        _explain(_outputs(problem), [member.get("outputs") or {} for member in sound])


def _explain(outputs: Outputs, measured: Sequence[Mapping[str, Any]]) -> None:
    """Say how near the designs come: each limit alone, or else the fewest that are missed."""
    ways = []
    for name, limit, sign in outputs.limits:
        values = [row[name] for row in measured if row.get(name) is not None]
        if values and sign * ((best := sign * min(sign * it for it in values)) - limit) > 0:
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


def _without_arrays(
    table: pd.DataFrame, F: np.ndarray, designs: list[Any], outputs: Outputs, variables: Any
) -> Candidates:
    """An output such as a whole spectrum can be neither filtered nor drawn."""
    kept = [
        name
        for name, column in table.items()
        if name in outputs.objectives
        or name in variables
        or (column.notna().any() and all(map(pd.api.types.is_scalar, column)))
    ]
    return Candidates(table[kept], F, _objects(designs), outputs.maximise)


def _objects(values: Sequence[Any]) -> np.ndarray:
    return np.fromiter(values, object, len(values))
