"""GFM-MOEA's model of the front, the surface on which the sum of a[j] * x[j] ** p[j] is 1."""

import numpy as np

from pymoo_r2hca._arrays.kernels.jit import kernel
from pymoo_r2hca.rivals._common_kernels import track_two_nearest

_MOST_STEPS = 1000
_LEAST_PARAMETER = 1e-3
_MOST_DAMPING = 1e8
_FARTHEST = 60.0  # the logarithm of the largest stretch


@kernel(_nrt=False, fastmath={"reassoc"})
def _inner(a: np.ndarray, b: np.ndarray, n: int) -> float:
    total = 0.0
    for i in range(n):
        total += a[i] * b[i]
    return total


@kernel(_nrt=False)
def _linearise(logs: np.ndarray, model: np.ndarray, table: np.ndarray) -> float:
    """Fill `table` with the derivatives by a and by p, then the residuals; return their square."""
    m, n = logs.shape
    for i in range(n):
        table[2 * m, i] = -1.0
    for j in range(m):
        a, p = model[j], model[m + j]
        for i in range(n):
            table[j, i] = np.exp(p * logs[j, i])
        for i in range(n):
            table[m + j, i] = a * table[j, i] * logs[j, i]
            table[2 * m, i] += a * table[j, i]
    return _inner(table[2 * m], table[2 * m], n)


@kernel(_nrt=False)
def _solve(normal: np.ndarray, damping: float, factor: np.ndarray) -> None:
    """Solve the damped normal equations by Cholesky's method, into the last row of `factor`.

    The right-hand side is the last row of `normal`. A singular system gives NaN.
    """
    size = normal.shape[1]
    for k in range(size):
        factor[k, k] = np.sqrt(normal[k, k] + damping - _inner(factor[k], factor[k], k))
        for i in range(k + 1, size + 1):
            factor[i, k] = (normal[i, k] - _inner(factor[i], factor[k], k)) / factor[k, k]
    for k in range(size - 1, -1, -1):
        factor[size, k] /= factor[k, k]
        for i in range(k):
            factor[size, i] -= factor[k, i] * factor[size, k]


@kernel
def fit(logs: np.ndarray) -> np.ndarray:
    """Levenberg-Marquardt from a = p = 1, given ln x with a column per point. Returns a, then p."""
    size, n = 2 * len(logs), logs.shape[1]
    model, trial = np.full(size, 1.0), np.empty(size)
    table = np.empty((size + 1, n))
    normal, factor = np.empty((size + 1, size)), np.empty((size + 1, size))
    error = _linearise(logs, model, table)
    damping = 1.0
    for _ in range(_MOST_STEPS):
        for i in range(size + 1):
            for k in range(min(i + 1, size)):
                normal[i, k] = _inner(table[i], table[k], n)
        while True:
            _solve(normal, damping, factor)
            allowed = True
            for k in range(size):
                trial[k] = model[k] - factor[size, k]
                allowed &= trial[k] > _LEAST_PARAMETER
            trial_error = _linearise(logs, trial, table) if allowed else np.inf
            if trial_error < error:
                break
            if damping > _MOST_DAMPING:
                return model
            damping *= 1.1
        model, trial, error = trial, model, trial_error
        damping /= 1.1
    return model


@kernel
def log_stretch(terms: np.ndarray, p: np.ndarray) -> np.ndarray:
    """For each row of ln(a * x ** p), the ln t at which t * x lies on the surface; 0 if x is 0.

    The logarithm of the sum is convex and increasing in ln t, so Newton's method cannot miss.
    """
    result = np.zeros(len(terms))
    for i in range(len(terms)):
        s = 0.0
        for _ in range(100):
            top = -np.inf
            for j in range(len(p)):
                top = max(top, terms[i, j] + p[j] * s)
            if top == -np.inf:
                break
            total = slope = 0.0
            for j in range(len(p)):
                share = np.exp(terms[i, j] + p[j] * s - top)
                total += share
                slope += share * p[j]
            before = s
            s = min(max(s - (top + np.log(total)) * total / slope, -_FARTHEST), _FARTHEST)
            if abs(s - before) < 1e-9:  # The error left is about the square of this.
                break
        result[i] = s
    return result


@kernel
def thin_by_score(
    D: np.ndarray, convergence: np.ndarray, theta: float, tier: np.ndarray, n_remove: int
) -> tuple[np.ndarray, np.ndarray]:
    """Remove, one at a time, the point of the lowest tier that has the lowest score.

    D holds the distances between projections, infinite on its diagonal. Returns the order of
    removal, and the scores among those left.
    """
    n = len(D)
    removed = np.empty(n_remove, np.int64)
    alive = np.full(n, True)
    nearest = np.full((n, 2), -1)
    score = np.empty(n)
    for step in range(n_remove + 1):
        track_two_nearest(D, alive, nearest)
        worst = -1
        for s in range(n):
            if not alive[s]:
                continue
            first, second = nearest[s, 0], nearest[s, 1]
            crowding = D[s, first] if first >= 0 else 0.0
            crowding += 0.1 * D[s, second] if second >= 0 else 0.0
            score[s] = theta * convergence[s] + (1 - theta) * crowding
            if (
                worst < 0
                or tier[s] < tier[worst]
                or (tier[s] == tier[worst] and score[s] < score[worst])
            ):
                worst = s
        if step < n_remove:
            removed[step], alive[worst] = worst, False
    return removed, score
