"""A table as a population, for any problem."""

from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.individual import Individual
from pymoo.core.variable import Choice, Real

from pymoo_r2hca._engine import Space
from pymoo_r2hca._engine.columns import SCALARS
from pymoo_r2hca._log import terms
from pymoo_r2hca._log.table import column_names
from pymoo_r2hca._named.problem import outputs_of, ruled_space
from pymoo_r2hca._sheets.sheet import read_sheet


def is_by_position(table: pd.DataFrame, problem: Any) -> bool:
    """Whether it is only an array of designs, in which the names do not matter."""
    takes_arrays = not getattr(problem, "vars", None) or isinstance(problem.xl, np.ndarray)
    names, _ = column_names({"n_var": problem.n_var})
    fits = table.shape[1] == problem.n_var or problem.n_var <= 0
    return takes_arrays and fits and set(table.columns) != set(names)


def individuals_in(argument: str, table: pd.DataFrame, problem: Any) -> tuple[list[Any], list[str]]:
    """An individual for each row that is not empty, and what to call that row."""
    if (outputs := outputs_of(problem)) is None:
        return _plain(argument, table, problem)
    sheet = read_sheet(argument, table, problem.vars, outputs.needed, ruled_space(problem))
    others = table[terms.other_outputs(table, [*problem.vars, *outputs.needed])]
    members = [Individual(X=design) for design in sheet.designs]
    for member, measured, position in zip(members, sheet.measured, sheet.positions, strict=True):
        if measured is not None:
            kept = others.iloc[position].dropna().to_dict() if others.size else {}
            member.data["outputs"] = measured | kept
    return members, sheet.rows


def _plain(argument: str, table: pd.DataFrame, problem: Any) -> tuple[list[Any], list[str]]:
    """The names are those of `read_log`, where a variable may also go without its prefix."""
    numbered, outputs = column_names(vars(problem) | {"vars": ()})
    own = {} if numbered[0] in table else getattr(problem, "vars", None) or {}
    prefix = "x_" * any(f"x_{name}" in table for name in own)
    variables = {f"{prefix}{name}": _as_logged(it) if prefix else it for name, it in own.items()}
    sheet = read_sheet(
        argument, table, variables or dict.fromkeys(numbered, Real()),
        [name for names in outputs.values() for name in names],
    )  # fmt: skip
    members = []
    for design, measured in zip(sheet.designs, sheet.measured, strict=True):
        values = list(design.values())
        if own:
            pairs = zip(own.items(), map(design.get, variables), strict=True)
            member = Individual(X={name: _option(it, value) for (name, it), value in pairs})
        else:
            typed: np.ndarray = np.array(values).astype(Space(problem).dtype)
            member = Individual(X=typed if (typed == values).all() else np.array(values))
        for key, names in outputs.items() if measured else ():
            member.set(key, np.array([(measured or {})[name] for name in names]))
            member.evaluated.add(key)
        members.append(member)
    return members, sheet.rows


def _as_logged(variable: Any) -> Any:
    """`read_log` shows the position of an option that is neither a number nor text."""
    if not isinstance(variable, Choice):
        return variable
    shown = [it if isinstance(it, SCALARS) else _At(i) for i, it in enumerate(variable.options)]
    return Choice(options=shown)


class _At(int):
    """The position of an option."""


def _option(variable: Any, value: Any) -> Any:
    return list(variable.options)[value] if isinstance(value, _At) else value
