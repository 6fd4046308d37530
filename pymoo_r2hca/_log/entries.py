"""Designs, outputs and schemas as the JSON that logs and studies keep, and back."""

import ast
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, Variable

from pymoo_r2hca._problem.combinatorial import Permutation, Subset
from pymoo_r2hca._problem.named import Schema, rules_of
from pymoo_r2hca._problem.outputs import Outputs, numbered, plain_outputs
from pymoo_r2hca._problem.variables import (
    SCALARS,
    Combinatorial,
    LogReal,
    OptionIndex,
    Ordered,
    TupleColumn,
    column_for,
    labels_of,
)

Shape = dict[str, Any]  # A schema as JSON. docs/reference/formats.md lists its entries.
Labels = dict[str, dict[str, str]]  # For each variable, the label of each option's number.

COUNTS = {"F": "n_obj", "G": "n_ieq_constr", "H": "n_eq_constr"}
_DEEPEST = 50  # Containers that are nested deeper, or in a circle, are written as "...".


class Codec:
    """Writes and reads a schema's designs.

    An option that is neither a number nor text is kept as a number, at first its position. Each
    number keeps the label that it has in `known`, so options can be added, withdrawn and reordered.
    The value of a `Permutation` or a `Subset` is a list of such options.
    """

    def __init__(self, schema: Schema, known: Labels | None = None) -> None:
        self.schema = schema
        self._columns: dict[str, Any] = {
            name: column_for(it)
            for name, it in schema.variables.items()
            if isinstance(it, Choice | Combinatorial)
        }
        self._labels = {name: dict(labels) for name, labels in (known or {}).items()}
        self._numbers: dict[tuple[str, int], int] = {}  # By variable and position.
        self._options: dict[tuple[str, int], object] = {}  # By variable and number.
        for name in self._columns:
            self._number_options(name)

    def _number_options(self, name: str) -> None:
        labels, options = self._labels.setdefault(str(name), {}), self._columns[name].options
        numbers = {label: int(number) for number, label in labels.items()}
        unused = max([len(options), *(number + 1 for number in numbers.values())])
        for position, (option, label) in enumerate(zip(options, labels_of(options), strict=True)):
            if not isinstance(option, SCALARS):
                new_number = unused + position if str(position) in labels else position
                number = numbers.get(repr(label), new_number)
                labels[str(number)] = repr(label)
                self._numbers[name, position], self._options[name, number] = number, option

    def learn(self, design: object) -> bool:
        """Give numbers to a design's options that the problem lacks. True if there were any."""
        unknown = False
        for name, column in self._columns.items() if isinstance(design, dict) else ():
            value = design.get(name)  # type: ignore[attr-defined]
            for option in value if self._is_tuple(name, value) else [value]:
                if not isinstance(option, SCALARS) and np.isnan(column.index.encode([option])[0]):
                    column.index = OptionIndex([*column.options, option])
                    self._number_options(name)
                    unknown = True
        return unknown

    def _is_tuple(self, name: str, value: object) -> bool:
        column = self._columns.get(name)
        return isinstance(column, TupleColumn) and column.has_items(value)

    def shape(self) -> Shape:
        """Return the schema of a problem as JSON, from which `schema_from` makes it again."""
        problem: Problem = self.schema.problem
        shape = {name: getattr(problem, name) for name in ("n_var", *COUNTS.values())}
        if not getattr(problem, "vars", None):
            return _as_json(shape | {"xl": problem.xl, "xu": problem.xu})
        shape["vars"] = {name: self._variable(name, it) for name, it in problem.vars.items()}
        shape["options"] = self._labels
        if self.schema.is_named:
            outputs, rules = self.schema.outputs, rules_of(problem)
            shape["minimise"] = outputs.objectives[: problem.n_obj - len(outputs.maximise)]
            for name in ("maximise", "log_scale", "at_least", "at_most"):
                shape[name] = getattr(outputs, name)
            shape["only_if"] = {
                name: {parent: labels_of(values) for parent, values in its.items()}
                for name, its in rules.only_if.items()
            }
            shape["sums"] = rules.sums
            # These are left out where empty, so that a log or a study from before them still fits.
            later = {"steps": rules.steps, "known": self.schema.known}
            shape |= {name: it for name, it in later.items() if it}
        return _as_json(shape)

    def _variable(self, name: str, variable: Variable) -> list[object]:
        for kind in (Ordered, Choice, Permutation, Subset):
            if isinstance(variable, kind):
                size = [variable.size] if kind is Subset else []
                return [kind.__name__, *size, *(self._option(name, it) for it in variable.options)]
        return [type(variable).__name__, *getattr(variable, "bounds", ())]

    def _stored(self, name: str, value: Any) -> object:
        if self._is_tuple(name, value):
            return [self._option(name, it) for it in value]
        return self._option(name, value)

    def _option(self, name: str, value: object) -> object:
        if isinstance(value, SCALARS) or name not in self._columns:
            return value
        number = self._numbers.get((name, self._columns[name].index.encode([value])[0]))
        return value if number is None else {"option": number}

    def design_text(self, design: object) -> str:
        if isinstance(design, dict):
            names = [name for name in self.schema.variables if name in design]
            design = {name: self._stored(name, design[name]) for name in names}
        try:
            return json.dumps(_plain(design))
        except TypeError:
            raise TypeError(
                f"log can keep only designs that are made of numbers, text and a Choice's options, "
                f"not {design!r}. Encode the design that way, or leave log out."
            ) from None

    def designs(self, stored: Sequence[Any]) -> list[object]:
        """Read designs from parsed JSON. An option that the schema lacks is given as its label."""
        if not all(isinstance(it, dict) for it in stored):
            return [_as_array(it) for it in stored]
        names = {str(name): name for name in self.schema.variables}
        designs = [{names.get(key, key): it for key, it in row.items()} for row in stored]
        for name in {names.get(key, key) for key in self._labels}:
            for design in designs:
                if name in design:
                    design[name] = self._value(name, design[name])
        return designs  # type: ignore[return-value]

    def _value(self, name: str, stored: Any) -> object:
        column = self._columns.get(name)
        if type(stored) is list and isinstance(column, TupleColumn):
            stored = tuple(self._numbered(name, it) for it in stored)
        elif type(stored) is dict and list(stored) == ["option"]:
            return self._numbered(name, stored)
        return stored if column is None else column.restore(stored)

    def _numbered(self, name: str, stored: object) -> object:
        """Return the option that a stored number stands for, or any other value as it is."""
        if not (type(stored) is dict and list(stored) == ["option"]):
            return stored
        number = int(stored["option"])
        if (name, number) in self._options:
            return self._options[name, number]
        return label_of(self._labels, str(name), stored)


def label_of(labels: Labels, name: str, stored: object) -> object:
    """Return what stands for a stored option. Format 1 has no labels, and gives its number."""
    if not isinstance(stored, dict):
        return stored
    number = str(stored["option"])
    return ast.literal_eval(labels.get(name, {}).get(number, number))


def schema_from(shape: Shape) -> Schema:
    """Return a stored schema. It has no problem, and its options are labels."""
    variables = dict.fromkeys(shape.get("vars") or numbered("x", shape.get("n_var", 0)))
    for name, (kind, *values) in shape.get("vars", {}).items():
        labels = [label_of(shape.get("options", {}), name, it) for it in values]
        if kind in ("Choice", "Ordered"):
            variables[name] = (Ordered if kind == "Ordered" else Choice)(options=labels)
        elif kind == "Permutation":
            variables[name] = Permutation(labels)
        elif kind == "Subset":
            variables[name] = Subset(labels[1:], values[0])
        elif kind == "LogReal":
            variables[name] = LogReal(bounds=values)
    if "minimise" not in shape:
        return Schema(variables, plain_outputs(*(shape.get(it, 0) for it in COUNTS.values())))
    rest = (shape[name] for name in ("maximise", "log_scale", "at_least", "at_most"))
    return Schema(variables, Outputs(shape["minimise"] + shape["maximise"], *rest), True)


def _as_array(values: object) -> object:
    if not isinstance(values, list):
        return values
    if set(map(type, values)) in ({float}, {int}, {bool}):
        return np.array(values)
    return np.fromiter(values, object, len(values))


def as_text(value: object) -> str:
    """Return JSON, in which whatever it has no form for is kept as its `repr`."""
    return json.dumps(_plain(value), default=repr)


def _as_json(value: object) -> Shape:
    return json.loads(as_text(value))


def _plain(value: Any, holders: tuple[int, ...] = ()) -> object:
    """Convert containers to lists and dicts. `holders` has the ids of those around this value."""
    if type(value) in SCALARS:
        return value
    if id(value) in holders or len(holders) > _DEEPEST:
        return "..."
    holders = (*holders, id(value))
    if isinstance(value, np.ndarray | np.generic):
        kind = value.dtype.kind
        if kind == "O":
            return _plain(value.tolist(), holders)
        # A time in nanoseconds would become a bare integer, and a long double would stay as it is.
        return value.astype({"m": str, "M": str, "f": float}.get(kind, value.dtype)).tolist()
    if type(value).__name__ in ("Series", "DataFrame"):  # Their `repr` leaves rows out.
        table = value.to_frame() if value.ndim == 1 else value
        has_repeats = table.index.has_duplicates or table.columns.has_duplicates
        return _plain(table.to_dict("split") if has_repeats else value.to_dict(), holders)
    if isinstance(value, Mapping):
        return {str(key): _plain(item, holders) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, holders) for item in value]
    return value
