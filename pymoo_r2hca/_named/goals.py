"""Goals as a user states them, and as values of F."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np

from pymoo_r2hca._escaping import as_text
from pymoo_r2hca._named.problem import outputs_of
from pymoo_r2hca._names import by_name

Goals = Sequence[float | None] | np.ndarray | Mapping[str, float | None]
Checked = list[float | None] | dict[str, float | None]


def check_goals(goals: Any) -> Checked | None:
    """A copy with floats, and with None for no opinion. Names and lengths need the objectives."""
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


def _check_goal(place: str, value: Any) -> float | None:
    if isinstance(value, bool) or not isinstance(value, Real | None):
        raise TypeError(f"goals[{place}] must be a number, or None for no opinion, not {value!r}.")
    if value is None or math.isnan(value):  # An array of floats has NaN for None.
        return None
    if math.isinf(value):
        raise ValueError(f"goals[{place}] must be finite, or None for no opinion, not {value}.")
    return float(value)


class Objectives(NamedTuple):
    """The names of F's columns, and those that it holds negated or as logarithms."""

    names: Sequence[str]
    maximise: Sequence[str] = ()
    log_scale: Sequence[str] = ()

    @classmethod
    def of(cls, problem: Any, n_obj: int) -> Self:
        if outputs := outputs_of(problem):
            return cls(outputs.objectives, outputs.maximise, outputs.log_scale)
        return cls([f"f{j + 1}" for j in range(n_obj)])

    def values(self, goals: Checked | None) -> np.ndarray | None:
        """The goals as a row of F, which is infinite where there is none. None if there is none."""
        if isinstance(goals, dict):
            given = by_name("goals", goals, self.names)
            goals = [self._as_minimised(name, given.get(name)) for name in self.names]
        if goals is not None and len(goals) != len(self.names):
            raise ValueError(
                f"goals must have a number or None for each of the {len(self.names)} objectives, "
                f"not {len(goals)} values."
            )
        found = np.array([math.inf if it is None else it for it in goals or ()])
        return found if np.isfinite(found).any() else None

    def _as_minimised(self, name: str, value: float | None) -> float | None:
        if value is None:
            return None
        if name in self.log_scale and value <= 0:
            raise ValueError(f"goals[{name!r}] must be above 0, since it is in log_scale.")
        value = math.log10(value) if name in self.log_scale else value
        return -value if name in self.maximise else value

    def stated(self, row: Iterable[float]) -> dict[str, float]:
        """The finite values of a row of F, in the user's signs and units."""
        found = {name: float(it) for name, it in zip(self.names, row, strict=True) if it < math.inf}
        found = {name: 0.0 - it if name in self.maximise else it for name, it in found.items()}
        # The digits beyond these are the logarithm's rounding error.
        return found | {
            it: float(f"{10 ** found[it]:.13g}") for it in self.log_scale if it in found
        }

    def shortfalls(self, row: np.ndarray, goals: np.ndarray) -> list[str]:
        """For each goal that a row misses, such as "mass is 12.5, 2.5 above its goal of 10"."""
        found, hoped = self.stated(row), self.stated(np.where(row > goals, goals, math.inf))
        return [
            f"{as_text(name)} is {found[name]:.6g}, {float(f'{abs(found[name] - goal):.3g}'):g} "
            f"{'below' if name in self.maximise else 'above'} its goal of {goal:.6g}"
            for name, goal in hoped.items()
        ]
