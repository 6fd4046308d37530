"""What a log keeps of a `NamedProblem`, so that it can be read in the same terms without it."""

import ast
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from pymoo.core.variable import Choice

from pymoo_r2hca._engine.columns import SCALARS
from pymoo_r2hca._engine.variables import Ordered
from pymoo_r2hca._named.outputs import Outputs
from pymoo_r2hca._named.problem import outputs_of

ATTRIBUTE = "pymoo_r2hca"  # The key in the `attrs` of `read_log`'s table that holds the shape.


def to_shape(problem: Any) -> dict[str, Any]:
    """The entries that a `NamedProblem` adds to its log's `shape`."""
    if (outputs := outputs_of(problem)) is None:
        return {}
    texts = {
        name: {i: _text(it, i) for i, it in enumerate(its.options) if not isinstance(it, SCALARS)}
        for name, its in problem.vars.items()
        if isinstance(its, Choice)
    }
    return asdict(outputs) | {"options": texts}


def _text(option: Any, position: int) -> str:
    """A Python literal for an option that JSON would change, or else one for a label."""
    with suppress(ValueError, SyntaxError, TypeError):
        if isinstance(option, tuple | list | dict) and ast.literal_eval(repr(option)) == option:
            return repr(option)
    return repr(f"{getattr(option, '__name__', type(option).__name__)} (option {position})")


def from_shape(shape: dict[str, Any]) -> tuple[dict[str, Any], Outputs] | None:
    """The variables, of which only choices need be known, and the outputs. None if not named."""
    if "minimise" not in shape:
        return None
    variables = dict.fromkeys(shape["vars"])
    for name, texts in shape["options"].items():
        kind, *options = shape["vars"][name]
        for position, text in texts.items():
            options[int(position)] = ast.literal_eval(text)
        variables[name] = (Ordered if kind == "Ordered" else Choice)(options=options)
    return variables, Outputs(*(shape[name] for name in Outputs.__annotations__))


def design_from(variables: dict[str, Any], logged: dict[str, Any]) -> dict[str, Any]:
    return {
        name: variables[name].options[it["option"]] if isinstance(it, dict) else it
        for name, it in logged.items()
    }
