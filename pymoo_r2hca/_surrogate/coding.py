"""Designs of any kind of variable as points of the unit cube, and back."""

from numbers import Real as Number
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_r2hca._pickles import stored
from pymoo_r2hca._pymoo.individuals import from_designs, read


def cannot_model(what: str) -> ValueError:
    return ValueError(
        f"R2HCAEMOA.surrogate() cannot model {what}. Use the default, R2HCAEMOA(), with the same "
        "operators; pop_size=20 suits a small budget."
    )


@stored
class Coding:
    """A design's *point* has an entry from 0 to 1 for each variable that is not fixed.

    Integers, binaries and choices lie on `steps` equal steps; reals have 0 steps. A model's
    *inputs* are the same, but a choice has a column per option, since options have no order.
    """

    def __init__(self, problem: Any, examples: Population) -> None:
        self._vars = dict(problem.vars) if isinstance(examples[0].X, dict) else None
        if self._vars is not None:
            ranges = [_range(name, variable) for name, variable in self._vars.items()]
            low, high, whole, unordered = map(np.array, zip(*ranges, strict=True))
        else:
            self._width, self._dtype = np.size(examples[0].X), _dtype(problem.vtype)
            low, high = _bounds(problem, self._numbers(examples))
            whole = np.full(self._width, self._dtype is not float)
            unordered = np.zeros(self._width, bool)
        self._whole = whole
        self._low = np.where(whole, np.ceil(low), low).astype(float)
        self._high = np.where(whole, np.floor(high), high).astype(float)
        self._free = self._high > self._low
        self._span = (self._high - self._low)[self._free]
        self.steps = np.where(whole[self._free], self._span, 0)
        self.unordered = unordered[self._free] & (self.steps > 1)

    def points(self, pop: Population) -> np.ndarray:
        return (self._numbers(pop) - self._low)[:, self._free] / self._span

    def _numbers(self, pop: Population) -> np.ndarray:
        designs = read(pop, "X")
        if self._vars is not None:
            named = self._vars.items()
            rows = [[_number(name, variable, x) for name, variable in named] for x in designs]
            return np.array(rows, float).reshape(len(pop), len(named))
        if {np.shape(x) for x in designs} - {(self._width,)}:
            raise cannot_model("designs that are not rows of one length")
        X = np.array(designs).reshape(len(pop), self._width)
        if X.dtype.kind not in "biuf" and not all(isinstance(v, Number | np.bool_) for v in X.flat):
            raise cannot_model("variables that are not numbers")
        return X.astype(float)

    def designs(self, points: np.ndarray) -> Population:
        X = np.tile(self._low, (len(points), 1))
        X[:, self._free] += points * self._span
        X = np.clip(np.where(self._whole, np.rint(X), X), self._low, self._high)
        if self._vars is None:
            return from_designs(X.astype(self._dtype))
        named = self._vars.items()
        return Population.new(
            X=[
                {name: _value(var, x) for (name, var), x in zip(named, row, strict=True)}
                for row in X.tolist()
            ]
        )

    def real_inputs(self) -> np.ndarray:
        return np.flatnonzero(self.steps[~self.unordered] == 0)

    def inputs(self, points: np.ndarray) -> np.ndarray:
        options = [
            np.rint(points[:, [j]] * self.steps[j]) == np.arange(self.steps[j] + 1)
            for j in np.flatnonzero(self.unordered)
        ]
        return np.hstack([points[:, ~self.unordered], *options])


def _dtype(vtype: Any) -> type:
    if vtype in (bool, np.bool_):
        return bool
    return int if isinstance(vtype, type) and issubclass(vtype, int | np.integer) else float


def _bounds(problem: Any, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    bounds = problem.xl, problem.xu
    if {*map(np.shape, bounds)} == {X.shape[1:]} and np.isfinite(bounds).all():
        return bounds
    if _dtype(problem.vtype) is bool:
        return np.zeros(X.shape[1]), np.ones(X.shape[1])
    low, high = X.min(axis=0), X.max(axis=0)  # Only a user's operators breed: any scale will do.
    return low, np.where(high > low, high, low + 1)


def _range(name: str, variable: Any) -> tuple[float, float, bool, bool]:
    """A variable's ends, whether it is whole, and whether it has no order."""
    if isinstance(variable, Choice):
        return 0, len(variable.options) - 1, True, True
    if isinstance(variable, Binary):
        return 0, 1, True, False
    if isinstance(variable, Real | Integer):
        return variable.lb, variable.ub, isinstance(variable, Integer), False
    raise cannot_model(f"the variable {name!r}, which is not Real, Integer, Binary or Choice")


def _number(name: str, variable: Any, design: dict[str, Any]) -> Any:
    if name not in design:
        raise ValueError(f"A design has no variable {name!r}. Give it all of problem.vars.")
    value = design[name]
    if not isinstance(variable, Choice):
        return value
    for i, option in enumerate(variable.options):
        if option is value or np.all(option == value):
            return i
    for i, option in enumerate(variable.options):  # pymoo turns options of mixed types into text.
        if str(option) == str(value):
            return i
    raise ValueError(f"A design has {name}={value!r}, which is not among that variable's options.")


def _value(variable: Any, number: float) -> Any:
    if isinstance(variable, Choice):
        return variable.options[int(number)]
    return bool(number) if isinstance(variable, Binary) else variable.vtype(number)
