"""What every survival here shares: feasible members first, then by violation, and failures last."""

from collections.abc import Callable

import numpy as np

from pymoo_r2hca._engine import Batch, Choice, Stage

# From finite F, how many rows to keep, and how many of the first rows were members before.
Chooser = Callable[[np.ndarray, int, int, Stage], Choice]


def choose_feasible_first(
    choose: Chooser, batch: Batch, n_survive: int, n_parents: int, stage: Stage
) -> Choice:
    """Let `choose` pick among the feasible rows. If they are too few, others rank behind them."""
    feasible, infeasible, failed = batch.standing()
    rows, rank, crowding = feasible[:0], feasible[:0], np.zeros(0)
    if len(feasible) and n_survive:
        F = batch.F if len(feasible) == len(batch) else batch.F[feasible]
        n_parents = int(feasible.searchsorted(n_parents))
        rows, rank, crowding = choose(F, min(n_survive, len(F)), n_parents, stage)
        rows = feasible[rows]
    if len(rows) < n_survive:
        # The newest failures stay, so that a population of nothing else keeps moving.
        rest = np.concatenate([infeasible, failed[::-1]])[: n_survive - len(rows)]
        rows = np.concatenate([rows, rest])
        rank = np.concatenate([rank, rank.max(initial=-1) + 1 + np.arange(len(rest))])
        crowding = np.concatenate([crowding, np.zeros(len(rest))])
    return rows, rank, crowding
