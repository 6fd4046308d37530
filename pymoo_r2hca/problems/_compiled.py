"""Compiled versions of DTLZ1-4 and WFG1-9 at the paper's sizes, for variables from 0 to 1."""

from math import cos, floor, pi, sin

import numpy as np
from pymoo.core.problem import Problem

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca.problems._benchmark import Benchmark


@kernel
def _fold(along: np.ndarray, across: np.ndarray, f: np.ndarray) -> None:
    """Fill `f` with the products of `along` up to each variable, times `across` at that one."""
    product = 1.0
    for j in range(len(along)):
        f[len(along) - j] = product * across[j]
        product *= along[j]
    f[0] = product


@kernel
def dtlz(number: int, m: int, X: np.ndarray) -> np.ndarray:
    """Return the m objectives of the DTLZ problem with this number, for each row of X."""
    F = np.empty((len(X), m))
    along, across = np.empty(m - 1), np.empty(m - 1)
    is_multimodal = number in (1, 3)
    for row in range(len(X)):
        x = X[row]
        g = 0.0
        for value in x[m - 1 :]:
            g += (value - 0.5) ** 2
            if is_multimodal:
                g += 1 - cos(20 * pi * (value - 0.5))
        if is_multimodal:
            g *= 100
        for j in range(m - 1):
            if number == 1:
                along[j], across[j] = x[j], 1 - x[j]
            else:
                angle = (x[j] ** 100.0 if number == 4 else x[j]) * pi / 2
                along[j], across[j] = cos(angle), sin(angle)
        _fold(along, across, F[row])
        for i in range(m):
            F[row, i] *= (0.5 if number == 1 else 1.0) * (1 + g)
    return F


# WFG's transformations follow, with the constants that its nine problems use. The names in their
# docstrings are those of Huband and others, who defined the suite.


@kernel
def _unit(y: float) -> float:
    return min(max(y, 0.0), 1.0)


@kernel
def _linear(y: float) -> float:
    """Return s_linear, which moves the optimum to 0.35."""
    return _unit(abs(y - 0.35) / abs(floor(0.35 - y) + 0.35))


@kernel
def _flat(y: float) -> float:
    """Return b_flat, rounded to six decimals as in the class WFG1."""
    if y < 0.75:
        y = 0.8 - 0.8 * (0.75 - y) / 0.75
    else:
        y = 0.8 + (1 - 0.8) * max(y - 0.85, 0.0) / (1 - 0.85)
    return np.rint(_unit(y) * 1e6) / 1e6


@kernel
def _deceptive(y: float) -> float:
    """Return s_decept, whose optimum lies in a narrow well."""
    a, b, c = 0.35, 0.001, 0.05
    left = floor(y - a + b) * (1 - c + (a - b) / b) / (a - b)
    right = floor(a + b - y) * (1 - c + (1 - a - b) / b) / (1 - a - b)
    return _unit(1 + (abs(y - a) - b) * (left + right + 1 / b))


@kernel
def _multimodal(y: float, hill: float) -> float:
    """Return s_multi, with hills of this size between its local optima."""
    away = abs(y - 0.35) / (2 * (floor(0.35 - y) + 0.35))
    return _unit((1 + cos(122 * pi * (0.5 - away)) + 4 * hill * away**2) / (hill + 2))


@kernel
def _biased(y: float, others: np.ndarray) -> float:
    """Return b_param, a power of y that depends on the mean of the other variables."""
    a = 0.98 / 49.98
    mean = others.mean()
    return _unit(y ** (0.02 + 49.98 * (a - (1 - 2 * mean) * abs(floor(0.5 - mean) + a))))


@kernel
def _entangled(y: np.ndarray) -> float:
    """Return r_nonsep of an even number of variables, which are all linked."""
    total = 0.0
    for i in range(len(y)):
        total += y[i]
        for j in range(i):
            total += 2 * abs(y[i] - y[j])
    return _unit(total / (len(y) / 2 * (1 + len(y))))


@kernel
def _transform(number: int, k: int, x: np.ndarray, y: np.ndarray) -> float:
    """Fill `y`, whose first k entries are then the position, and return the distance."""
    n = len(x)
    for i in range(n):
        value = x[i]
        if (number == 7 and i < k) or (number == 9 and i < n - 1):
            value = _biased(value, x[i + 1 :])
        elif number == 8 and i >= k:
            value = _biased(value, x[:i])
        if number == 4:
            value = _multimodal(value, 10.0)
        elif number == 5 or (number == 9 and i < k):
            value = _deceptive(value)
        elif number == 9:
            value = _multimodal(value, 95.0)
        elif i >= k:
            value = _linear(value)
        if number == 1:
            value = (_flat(value) if i >= k else value) ** 0.02
        y[i] = value
    if number in (6, 9):
        return _entangled(y[k:])
    in_pairs = number in (2, 3)
    total = weights = 0.0
    for i in range(k, n, 2 if in_pairs else 1):
        weight = i + 1.0 if number == 1 else 1.0
        total += weight * (_entangled(y[i : i + 2]) if in_pairs else y[i])
        weights += weight
    return _unit(total / weights)


@kernel
def wfg(number: int, m: int, X: np.ndarray) -> np.ndarray:
    """Return the m objectives of the WFG problem with this number, for each row of X."""
    F = np.empty((len(X), m))
    y = np.empty(X.shape[1])
    along, across = np.empty(m - 1), np.empty(m - 1)
    for row in range(len(X)):
        distance = _transform(number, m - 1, X[row], y)
        for j in range(m - 1):
            x = (distance if number == 3 and j > 0 else 1.0) * (y[j] - 0.5) + 0.5
            if number == 3:
                along[j], across[j] = x, 1 - x
            elif number > 3:
                along[j], across[j] = sin(x * pi / 2), cos(x * pi / 2)
            else:
                along[j], across[j] = 1 - cos(x * pi / 2), 1 - sin(x * pi / 2)
        if number == 1:
            across[0] = _unit(1 - y[0] - cos(10 * pi * y[0] + pi / 2) / (10 * pi))
        elif number == 2:
            across[0] = _unit(1 - y[0] * cos(5 * pi * y[0]) ** 2)
        _fold(along, across, F[row])
        for i in range(m):
            F[row, i] = distance + 2 * (i + 1) * F[row, i]
    return F


@stored_as("Compiled")
class Compiled(Benchmark, Problem):
    """A compiled copy of a DTLZ or WFG problem from `get_problem`, equal to it up to rounding."""

    def __init__(self, original: Problem) -> None:
        super().__init__(
            original.n_var, original.n_obj, xl=original.xl, xu=original.xu, vtype=float
        )
        self.original = original
        self.budget = original.budget

    def _front(self, minus: bool) -> np.ndarray:
        return self.original._front(minus)

    def _placement(self, minus: bool) -> tuple[float, np.ndarray]:
        return self.original._placement(minus)

    def name(self) -> str:
        return self.original.name()

    def _evaluate(self, x: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        family = wfg if self.name().startswith("WFG") else dtlz
        unit = np.ascontiguousarray(np.asarray(x, float) / self.original.xu)
        out["F"] = family(int(self.name()[-1]), self.n_obj, unit)
