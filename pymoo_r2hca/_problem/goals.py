"""Goals as a user states them, and as values of F."""

import math
from collections.abc import Mapping, Sequence
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np

from pymoo_r2hca._checks import by_name
from pymoo_r2hca._problem.outputs import Outputs
from pymoo_r2hca._text import as_text

Goals = Sequence[float | None] | np.ndarray | Mapping[str, float | None]
Checked = list[float | None] | dict[str, float | None]


def check_goals(goals: Any) -> Checked | None:
    """Return a copy with floats, and None for no opinion. Names and lengths are checked later."""
    if goals is None:
        return None
    # A Series counts as a dict if its index holds names.
    named = hasattr(goals, "items") and any(isinstance(name, str) for name, _ in goals.items())
    if isinstance(goals, Mapping) and not all(isinstance(name, str) for name in goals):
        raise TypeError(f"The keys of goals must be names, such as 'f1', not {list(goals)}.")
    if named or isinstance(goals, Mapping):
        return {name: _check_goal(repr(name), value) for name, value in goals.items()}
    if isinstance(goals, str | bytes | set | frozenset) or not np.iterable(goals):
        raise TypeError(
            "goals must have a number or None for each objective, or be a dict by name such as "
            f"{{'cost': 4}}, not {goals!r}."
        )
    return [_check_goal(str(i), value) for i, value in enumerate(goals)]


def _check_goal(place: str, value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, Real | None):
        raise TypeError(f"goals[{place}] must be a number, or None for no opinion, not {value!r}.")
    if value is None or math.isnan(value):  # An array of floats has NaN for None.
        return None
    if math.isinf(value):
        raise ValueError(f"goals[{place}] must be finite, or None for no opinion, not {value}.")
    return float(value)


def goals_as_row(outputs: Outputs, goals: Checked | None) -> np.ndarray | None:
    """Return the goals as a row of F, with infinity for no opinion, or None if there is no goal."""
    if isinstance(goals, dict):
        given = by_name("goals", goals, outputs.objectives)
        for name in outputs.log_scale:
            value = given.get(name)
            if value is not None and value <= 0:
                raise ValueError(f"goals[{name!r}] must be above 0, since it is in log_scale.")
        measured = np.array([[given.get(name) for name in outputs.needed]], float)
        row = outputs.split(outputs.to_pymoo(measured)[0])[0]
    elif goals is None or len(goals) == len(outputs.objectives):
        row = np.array(goals, float)
    else:
        raise ValueError(
            f"goals must have a number or None for each of the {len(outputs.objectives)} "
            f"objectives, not {len(goals)} values."
        )
    return None if np.isnan(row).all() else np.where(np.isnan(row), np.inf, row)


def as_stated(outputs: Outputs, row: np.ndarray) -> dict[str, float]:
    """Return the finite values of a row of F by name, in the user's signs and units."""
    values = np.append(row, np.full(sum(outputs.counts[1:]), np.nan))
    measured = outputs.from_pymoo(values[None])
    names = compress(outputs.objectives, np.isfinite(row))
    # Any further digits are the rounding error of a logarithm.
    digits = dict.fromkeys(outputs.log_scale, 13)
    return {name: float(f"{measured[name][0]:.{digits.get(name, 17)}g}") for name in names}


def shortfalls(outputs: Outputs, row: np.ndarray, goals: np.ndarray) -> list[str]:
    """Describe each goal that a row of F misses: "mass is 12.5, 2.5 above its goal of 10"."""
    found = as_stated(outputs, row)
    hoped = as_stated(outputs, np.where(row > goals, goals, math.inf))
    return [
        f"{as_text(name)} is {found[name]:.6g}, {float(f'{abs(found[name] - goal):.3g}'):g} "
        f"{'below' if name in outputs.maximise else 'above'} its goal of {goal:.6g}"
        for name, goal in hoped.items()
    ]
