"""Points of the unit cube for the models to judge.

A variable has `steps` equal steps from 0 to 1, or 0 steps if it is real.
"""

import numpy as np

_STEPPED, _CROSSED = 0.3, 0.3  # of the children. The rest are mutated only, in more variables.


def evenly(uniform: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Uniform numbers as points in which each step is as likely. Rounding would halve the ends."""
    level = np.minimum(np.floor(uniform * (steps + 1)), steps)
    return np.where(steps > 0, level / np.maximum(steps, 1), uniform)


def vary(
    parents: np.ndarray,
    mates: np.ndarray,
    n: int,
    steps: np.ndarray,
    unordered: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """`n` children. They cost little, so they are bolder than the default's.

    They are clipped, since the optima of real problems often lie on bounds.
    """
    size = n, parents.shape[1]
    base, (a, b) = rng.choice(parents, n), rng.choice(mates, (2, n))
    kind, share = rng.random((2, n, 1))
    stepped, crossed = kind < _STEPPED, kind > 1 - _CROSSED
    points = base + (stepped & ~unordered) * rng.uniform(0.1, 0.8, (n, 1)) * (a - b)
    points = np.where(crossed & (rng.random(size) < 0.6 * share), a, points)

    rate = np.where(stepped | crossed, 1 / size[1], np.maximum(share**2, 1.5 / size[1]))
    mutated = rng.random(size) < rate
    # Half are as wide as the mates lie, so that a front in a small part of the bounds is refined.
    unit = np.where(rng.random((n, 1)) < 0.5, 3 * mates.std(axis=0), 1)
    moves = rng.normal(size=size) * unit * 10 ** rng.uniform(-1.7, -0.3, (n, 1))
    # A whole number moves by at least one, and a binary or a choice is drawn afresh.
    least = np.where(steps > 0, 1 / np.maximum(steps, 1), 0)
    points += mutated * np.copysign(np.maximum(abs(moves), least), moves)
    drawn = mutated & (unordered | (steps == 1))
    points = np.clip(np.where(drawn, evenly(rng.random(size), steps), points), 0, 1)
    return np.where(steps > 0, np.rint(points * steps) / np.maximum(steps, 1), points)
