"""Designs and outputs as the JSON that logs and studies keep, and back."""

import ast
import json
from typing import Any

import numpy as np
from pymoo.core.variable import Choice

from pymoo_r2hca._engine.columns import SCALARS
from pymoo_r2hca._engine.space import NamedSpace
from pymoo_r2hca._engine.variables import Ordered
from pymoo_r2hca._extras import is_table
from pymoo_r2hca._log import terms
from pymoo_r2hca._named.labels import labels_of
from pymoo_r2hca._named.problem import NamedProblem


class Codec:
    """An option that is neither a number nor text is kept as a number, at first its position.

    `known` is the `options` of a log's shape: for each variable, the label that each such number
    has had. Numbers keep their labels, so options can be added, withdrawn and reordered.
    """

    def __init__(self, problem: Any, known: dict[str, dict[str, str]] | None = None) -> None:
        self._problem, self._variables = problem, getattr(problem, "vars", None) or {}
        self._columns: dict[Any, Any] = NamedSpace(problem).columns if self._variables else {}
        self._labels = {name: dict(labels) for name, labels in (known or {}).items()}
        self._numbers: dict[tuple[Any, int], int] = {}  # By variable and position.
        self._options: dict[tuple[str, int], Any] = {}  # By variable and number.
        self._choices = [name for name, it in self._variables.items() if isinstance(it, Choice)]
        for name in self._choices:
            self._number_options(name)

    def _number_options(self, name: Any) -> None:
        labels, options = self._labels.setdefault(str(name), {}), self._columns[name].options
        for position, (option, label) in enumerate(zip(options, labels_of(options), strict=True)):
            if not isinstance(option, SCALARS):
                unused = max(map(int, labels)) + 1 if str(position) in labels else position
                number = next((int(n) for n, it in labels.items() if it == repr(label)), unused)
                labels[str(number)] = repr(label)
                self._numbers[name, position], self._options[str(name), number] = number, option

    def learn(self, x: Any) -> bool:
        """Give numbers to a design's options that the problem lacks. True if there were any."""
        names = [it for it in self._choices if not isinstance(x.get(it), SCALARS)]
        unknown = [it for it in names if np.isnan(self._columns[it].encode([x[it]])[0])]
        for name in unknown:
            self._columns[name].options.append(x[name])
            self._number_options(name)
        return bool(unknown)

    def shape(self) -> dict[str, Any]:
        """The problem's statement: its sizes, its variables and what is wanted of its outputs."""
        problem = self._problem
        shape = {
            it: getattr(problem, it) for it in ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr")
        }
        if self._variables:
            shape["vars"] = {name: self._variable(name, it) for name, it in self._variables.items()}
            shape |= {"options": self._labels} | terms.to_shape(problem)
        else:
            shape |= {"xl": problem.xl, "xu": problem.xu}
        return json.loads(as_text(shape))

    def _variable(self, name: Any, variable: Any) -> list[Any]:
        if hasattr(variable, "options"):
            kind = "Ordered" if isinstance(variable, Ordered) else "Choice"
            return [kind, *(self._stored(name, option) for option in variable.options)]
        return [type(variable).__name__, *getattr(variable, "bounds", ())]

    def _stored(self, name: Any, value: Any) -> Any:
        if isinstance(value, SCALARS):
            return value
        number = self._numbers.get((name, self._columns[name].encode([value])[0]))
        return value if number is None else {"option": number}

    def design_text(self, x: Any) -> str:
        try:
            if isinstance(x, dict):
                x = {name: self._stored(name, x[name]) for name in self._columns if name in x}
            return json.dumps(_plain(x))
        except TypeError:
            raise TypeError(
                f"log can keep only designs that are made of numbers, text and a Choice's options, "
                f"not {x!r}. Encode the design that way, or leave log out."
            ) from None

    def design(self, value: Any) -> Any:
        """From parsed JSON. A `NamedProblem`'s design keeps variables that it no longer has."""
        if isinstance(value, dict):
            names = [name for name in self._columns if str(name) in value]
            design = {name: self._value(name, value[str(name)]) for name in names}
            return value | design if isinstance(self._problem, NamedProblem) else design
        if set(map(type, value)) in ({float}, {int}, {bool}):
            return np.array(value)
        return np.fromiter(value, object, len(value))

    def _value(self, name: Any, value: Any) -> Any:
        if not (type(value) is dict and list(value) == ["option"]):
            return self._columns[name].restore(value)
        if (key := (str(name), int(value["option"]))) in self._options:
            return self._options[key]
        return ast.literal_eval(self._labels[key[0]][str(key[1])])  # It has been withdrawn.

    def out_text(self, out: dict[str, Any]) -> str:
        """A simulator may correct the design, as `out["X"]`."""
        return as_text(out | ({"X": json.loads(self.design_text(out["X"]))} if "X" in out else {}))

    def out(self, text: str) -> dict[str, Any]:
        out = json.loads(text)
        for key, value in out.items():
            if key == "X":
                out[key] = self.design(value)
            elif isinstance(value, list) and all(type(item) is float for item in value):
                out[key] = np.array(value)
        return out


def as_text(value: Any) -> str:
    """JSON, in which whatever it has no form for is kept as its `repr`."""
    return json.dumps(_plain(value), default=repr)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "mM":  # As a list, a time in nanoseconds would be a bare integer.
            return value.astype(str).tolist()
        return _plain(value.tolist()) if value.dtype == object else value.tolist()
    if is_table(value) or type(value).__name__ == "Series":  # Their `repr` leaves rows out.
        return _plain(value.to_dict())
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value
