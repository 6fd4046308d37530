"""A search for first designs, where random ones hardly ever meet the limits on known outputs."""

import numpy as np

from pymoo_r2hca._problem.rules import RuledSpace

# These bound the time that the search takes. It costs no evaluation.
_FEWEST_CLIMBERS = 20
_PATIENCE = 30  # moves for each variable, in which some climber must come nearer to the limits
_MOST_MOVES = 20_000


def climb(space: RuledSpace, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows of `n` designs and their violations, which are 0 if the search succeeded.

    Each climber starts at a random design, and takes any move that leaves it no further from the
    limits. They are independent, so they end far apart. Those that arrive early walk on inside.
    """
    X = space.sample(max(n + n // 2, _FEWEST_CLIMBERS), rng)
    violation = space.violation(X)
    idle = 0
    for _ in range(_MOST_MOVES):
        if np.count_nonzero(violation == 0) >= n or idle > _PATIENCE * space.width:
            break
        moved = _moved(space, X, rng)
        found = space.violation(moved)
        idle = 0 if (found < 0.99 * violation).any() else idle + 1
        is_taken = found <= violation
        X[is_taken], violation[is_taken] = moved[is_taken], found[is_taken]
    best = violation.argsort(kind="stable")[:n]
    return X[best], violation[best]


def _moved(space: RuledSpace, X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Change one or two variables of each row, by anything up to their whole range."""
    low, high = np.asarray(space.bounds)
    rows = np.arange(len(X))
    X = X.copy()
    sizes = rng.random(len(X)) ** 4
    for chosen in (rows, rows[rng.random(len(X)) < 0.5]):
        j = rng.integers(space.width, size=len(chosen))
        steps = rng.normal(size=len(j)) * sizes[chosen] * (high - low)[j]
        steps = np.copysign(np.maximum(abs(steps), space.step_sizes[j]), steps)
        drawn = rng.uniform(low[j] - 0.5, high[j] + 0.5)
        new = np.where(space.ordered[j], X[chosen, j] + steps, drawn)
        # A move past a bound is reflected, or the designs would gather on the bounds.
        new = (2 * new.clip(low[j], high[j]) - new).clip(low[j], high[j])
        X[chosen, j] = np.where(space.in_tuples[j], X[chosen, j], new)
        for columns, variable in space.tuples.values():
            own = chosen[(columns.start <= j) & (j < columns.stop)]
            X[own, columns] = variable.mutated(X[own, columns], rng)
    return space.repair(X)
