"""Designs and outputs as the JSON that logs and studies keep, and back."""

import json
from typing import Any

import numpy as np

from pymoo_r2hca._engine.space import SCALARS, Column, NamedSpace


def shape_of(problem: Any) -> dict[str, Any]:
    """What must be the same for a problem to read another's designs and values."""
    shape = {name: getattr(problem, name) for name in ("n_var", "n_obj")}
    shape |= {name: getattr(problem, name) for name in ("n_ieq_constr", "n_eq_constr")}
    if variables := getattr(problem, "vars", None):
        columns = NamedSpace(problem).columns
        shape["vars"] = {str(name): _variable(columns[name], it) for name, it in variables.items()}
    else:
        shape |= {"xl": problem.xl, "xu": problem.xu}
    return json.loads(as_text(shape))


def _variable(column: Column, variable: Any) -> list[Any]:
    if hasattr(variable, "options"):
        return ["Choice", *(_value(column, option) for option in variable.options)]
    return [type(variable).__name__, *getattr(variable, "bounds", ())]


def _value(column: Column, value: Any) -> Any:
    """An option that is neither a number nor text is known by its position."""
    [number] = column.encode([value])
    return value if isinstance(value, SCALARS) or np.isnan(number) else {"option": number}


def as_text(value: Any) -> str:
    """JSON, in which whatever it has no form for is kept as its `repr`."""
    return json.dumps(_plain(value), default=repr)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist()) if value.dtype == object else value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def design_text(problem: Any, x: Any) -> str:
    try:
        if isinstance(x, dict):
            x = {name: _value(it, x[name]) for name, it in NamedSpace(problem).columns.items()}
        return json.dumps(_plain(x))
    except TypeError:
        raise TypeError(
            f"log can keep only designs that are made of numbers, text and a Choice's options, "
            f"not {x!r}. Encode the design that way, or leave log out."
        ) from None


def design_from(problem: Any, value: Any) -> Any:
    if isinstance(value, dict):
        named = zip(NamedSpace(problem).columns.items(), value.values(), strict=True)
        return {
            name: column.decode(np.array([it["option"]]))[0]
            if type(it) is dict
            else column.restore(it)
            for (name, column), it in named
        }
    if set(map(type, value)) in ({float}, {int}, {bool}):
        return np.array(value)
    return np.fromiter(value, object, len(value))


def out_text(problem: Any, out: dict[str, Any]) -> str:
    """A simulator may correct the design, as `out["X"]`."""
    return as_text(out | ({"X": json.loads(design_text(problem, out["X"]))} if "X" in out else {}))


def out_from(problem: Any, text: str) -> dict[str, Any]:
    out = json.loads(text)
    for key, value in out.items():
        if key == "X":
            out[key] = design_from(problem, value)
        elif isinstance(value, list) and all(type(item) is float for item in value):
            out[key] = np.array(value)
    return out
