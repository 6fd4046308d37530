"""What a log keeps of a `NamedProblem`, so that it can be read in the same terms without it."""

import ast
from collections.abc import Collection
from dataclasses import asdict
from typing import Any

from pymoo.core.variable import Choice

from pymoo_r2hca._engine.variables import Ordered
from pymoo_r2hca._named.labels import labels_of
from pymoo_r2hca._named.outputs import Outputs
from pymoo_r2hca._named.problem import outputs_of, rules_of

ATTRIBUTE = "pymoo_r2hca"  # The key in the `attrs` of `read_log`'s table that holds the shape.


def to_shape(problem: Any) -> dict[str, Any]:
    """The entries that a `NamedProblem` adds to its log's `shape`."""
    if (outputs := outputs_of(problem)) is None:
        return {}
    only_if, sums, _ = rules_of(problem)
    conditions = {
        name: {parent: labels_of(values) for parent, values in its.items()}
        for name, its in only_if.items()
    }
    return asdict(outputs) | {"only_if": conditions, "sums": sums}


def from_shape(shape: dict[str, Any]) -> tuple[dict[str, Any], Outputs] | None:
    """The variables, of which only choices need be known, and the outputs. None if not named."""
    if "minimise" not in shape:
        return None
    variables: dict[str, Any] = dict.fromkeys(shape["vars"])
    for name, (kind, *options) in shape["vars"].items():
        if kind in ("Choice", "Ordered"):
            labels = [label_of(shape, name, it) for it in options]
            variables[name] = (Ordered if kind == "Ordered" else Choice)(options=labels)
    return variables, Outputs(*(shape[name] for name in Outputs.__annotations__))


def label_of(shape: dict[str, Any], name: str, stored: Any) -> Any:
    if not isinstance(stored, dict):
        return stored
    number = str(stored["option"])
    return ast.literal_eval(shape.get("options", {}).get(name, {}).get(number, number))


def designs_from(shape: dict[str, Any], logged: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [{name: label_of(shape, name, it) for name, it in design.items()} for design in logged]


def other_outputs(table: Any, stated: Collection[str]) -> list[str]:
    """The columns of `read_log`'s table that hold further outputs. Other tables have none."""
    if (shape := table.attrs.get(ATTRIBUTE)) is None:
        return []
    return [name for name in table if name not in [*stated, *shape["vars"], *shape["bookkeeping"]]]
