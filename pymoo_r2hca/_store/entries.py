"""Designs and outputs as the JSON that logs and studies keep, and back."""

import json
from typing import Any

import numpy as np

from pymoo_r2hca._engine.columns import SCALARS, Column
from pymoo_r2hca._engine.space import NamedSpace
from pymoo_r2hca._engine.variables import Ordered
from pymoo_r2hca._store import terms


def shape_of(problem: Any) -> dict[str, Any]:
    """What must be the same for a problem to read another's designs and values."""
    shape = {name: getattr(problem, name) for name in ("n_var", "n_obj")}
    shape |= {name: getattr(problem, name) for name in ("n_ieq_constr", "n_eq_constr")}
    if variables := getattr(problem, "vars", None):
        columns = NamedSpace(problem).columns
        shape["vars"] = {str(name): _variable(columns[name], it) for name, it in variables.items()}
        shape |= terms.to_shape(problem)
    else:
        shape |= {"xl": problem.xl, "xu": problem.xu}
    return json.loads(as_text(shape))


def _variable(column: Column, variable: Any) -> list[Any]:
    if hasattr(variable, "options"):
        kind = "Ordered" if isinstance(variable, Ordered) else "Choice"
        return [kind, *(_value(column, option) for option in variable.options)]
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
            columns = NamedSpace(problem).columns
            x = {name: _value(column, x[name]) for name, column in columns.items() if name in x}
        return json.dumps(_plain(x))
    except TypeError:
        raise TypeError(
            f"log can keep only designs that are made of numbers, text and a Choice's options, "
            f"not {x!r}. Encode the design that way, or leave log out."
        ) from None


def design_from(problem: Any, value: Any) -> Any:
    if isinstance(value, dict):
        columns = NamedSpace(problem).columns
        return {it: _from(columns[it], value[str(it)]) for it in columns if str(it) in value}
    if set(map(type, value)) in ({float}, {int}, {bool}):
        return np.array(value)
    return np.fromiter(value, object, len(value))


def _from(column: Column, value: Any) -> Any:
    if type(value) is dict and list(value) == ["option"]:
        return column.decode(np.array([value["option"]]))[0]
    return column.restore(value)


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
