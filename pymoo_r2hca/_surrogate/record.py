"""Everything that a run has evaluated."""

from typing import Any

import numpy as np
from pymoo.core.population import Population

from pymoo_r2hca._arrays.kernels.dominance import front_numbers
from pymoo_r2hca._arrays.tails import find_tails
from pymoo_r2hca._pickles import stored
from pymoo_r2hca._pymoo.individuals import joined, read
from pymoo_r2hca._selection.ranking import standing
from pymoo_r2hca._surrogate.coding import Coding

_WINDOW = 250  # designs in a fit, whose cost is cubic


@stored
class Record:
    """The individuals in order, their points, their F, G and H side by side, and the front."""

    def __init__(self, problem: Any, coding: Coding) -> None:
        self.coding, self._n_obj = coding, problem.n_obj
        self.pop = Population.empty()
        self.points = np.zeros((0, len(coding.steps)))
        self.values = outputs(problem, self.pop)  # A failure is NaN throughout.
        self.feasible = np.zeros(0, bool)
        self.front = np.zeros(0, int)  # the feasible rows that none dominates
        self.usual: np.ndarray | None = None  # as `past` in `find_tails`

    def add(self, problem: Any, pop: Population) -> None:
        values, groups = outputs(problem, pop), standing(problem, pop)
        values[groups.failed] = np.nan
        values[~np.isfinite(values).all(axis=1)] = np.nan
        # pymoo's adaptive handlers call some violations feasible for a while.
        feasible = np.isfinite(values[:, 0]) & (pop.get("CV")[:, 0] <= 0)
        new = len(self.pop) + np.flatnonzero(feasible)
        self.points = np.concatenate([self.points, self.coding.points(pop)])
        self.pop = joined(self.pop, pop)
        self.values = np.concatenate([self.values, values])
        self.feasible = np.concatenate([self.feasible, feasible])

        # Only the new rows are compared with the rest, so that a long run does not slow down.
        F = self.values[:, : self._n_obj]
        for row in new[front_numbers(F[new]) == 0]:
            old = F[self.front]
            better, worse = (F[row] < old).any(axis=1), (F[row] > old).any(axis=1)
            if not (worse & ~better).any():
                self.front = np.append(self.front[worse | ~better], row)

    def window(self, rng: np.random.Generator) -> np.ndarray:
        """The rows to model: up to half are drawn from the front, and the rest are the latest."""
        priority = np.arange(len(self.pop))
        priority[rng.permutation(self.front)[: _WINDOW // 2]] += len(self.pop)
        return np.sort(np.argsort(priority)[-_WINDOW:])

    def sound(self, rows: np.ndarray) -> np.ndarray:
        """Which values of these rows a model should follow: no failures, and no penalties."""
        sound = np.isfinite(self.values[rows])
        if len(finite := self.values[rows][known := sound.all(axis=1)]):
            # Models crowd designs on a front's faces. Without the past, the rest would look wild.
            tails = find_tails(finite, len(finite), self.usual)
            plain, self.usual = tails.press(finite) == finite, tails.past
            plain[:, self._n_obj :] |= finite[:, self._n_obj :] <= 0  # A constraint that holds.
            sound[known] = plain
        return sound


def outputs(problem: Any, pop: Population) -> np.ndarray:
    """Each design's F, G and H in one row."""
    widths = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    values, at = np.full((len(pop), sum(widths.values())), np.nan), 0
    for key, width in widths.items():
        for row, part in zip(values, read(pop, key) if width else [], strict=False):
            if np.size(part) == width:
                row[at : at + width] = np.ravel(part)
            elif np.isfinite(row[: problem.n_obj]).all():
                raise ValueError(
                    f"Each evaluated design needs its {width} values of {key}, since they are "
                    f"modelled: set {key} beside F, or set F to NaN for a failure."
                )
        at += width
    return values
