"""A `NamedProblem`'s designs on their way to a worker, which has its own copy of each option."""

from typing import Any

from pymoo.core.variable import Variable

from pymoo_r2hca._engine.columns import SCALARS, column_for
from pymoo_r2hca._named.problem import NamedProblem


class _Position(int):
    """It stands for an option, since a copy of an object might not be recognised."""


def packed(problem: Any, design: Any) -> Any:
    if not isinstance(problem, NamedProblem):
        return design
    return {
        name: it if isinstance(it, SCALARS) else _position(problem.vars[name], it)
        for name, it in design.items()
    }


def _position(variable: Variable, option: Any) -> _Position:
    return _Position(column_for(variable).encode([option])[0])


def unpacked(problem: Any, design: Any) -> Any:
    if not isinstance(problem, NamedProblem):
        return design
    return {
        name: list(problem.vars[name].options)[it] if isinstance(it, _Position) else it
        for name, it in design.items()
    }
