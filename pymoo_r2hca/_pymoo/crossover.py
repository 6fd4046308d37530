"""The paper's crossover."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import get
from pymoo.operators.crossover.sbx import SBX

from pymoo_r2hca._checkpoint import stored_as


@stored_as("ClippedSBX")
class ClippedSBX(SBX):
    """Simulated binary crossover as in PlatEMO and the paper: unbounded, then clipped.

    pymoo's `SBX` reshapes the spread to stay inside the bounds, so its children never land on one.
    This takes the same arguments, with the paper's defaults `eta=20` and `prob=1`.
    """

    def __init__(self, *, eta: float = 20, prob: float = 1.0, **kwargs: Any) -> None:
        super().__init__(eta=eta, prob=prob, **kwargs)

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any
    ) -> np.ndarray:
        p, q = X.astype(float)
        # Each is a number, or has one entry per mating if pymoo's parameter control has set it.
        settings = get(self.eta, self.prob_var, self.prob_exch, self.prob_bin)
        eta, prob_var, prob_exch, prob_bin = (
            value.reshape(-1, 1) if isinstance(value, np.ndarray) else value for value in settings
        )
        u, swap, cross = random_state.random((3, *p.shape))
        beta = np.where(u <= 0.5, 2 * u, 1 / (2 - 2 * u)) ** (1 / (eta + 1))
        beta[swap < prob_bin * (random_state.random((len(p), 1)) < prob_exch)] *= -1
        # Written as a step away from each parent, so that uncrossed variables are copied exactly.
        step = np.where(cross < prob_var, (beta - 1) * (p - q) / 2, 0.0)
        children = np.array([p + step, q - step][: self.n_offsprings])
        return np.minimum(np.maximum(children, problem.xl), problem.xu)
