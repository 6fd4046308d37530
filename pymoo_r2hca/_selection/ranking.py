"""What every survival here shares: feasible members first, then by violation, failures last."""

from typing import Any, NamedTuple

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival

from pymoo_r2hca._pymoo.individuals import objectives

_PLAIN_ARRAYS = (np.ndarray, np.memmap)


class Standing(NamedTuple):
    """A population's objectives, and its rows in three groups."""

    F: np.ndarray
    feasible: np.ndarray
    infeasible: np.ndarray  # least violation first
    failed: np.ndarray  # NaN or infinity in an objective or in the violation


def standing(problem: Problem | None, pop: Population) -> Standing:
    """Group a population. Nothing is cached: callbacks and constraint handlers change values."""
    F = objectives(pop)
    finite = np.isfinite(F)
    rows = np.arange(len(F))
    if problem is None or not problem.has_constraints():
        if finite.all():
            return Standing(F, rows, rows[:0], rows[:0])
        sound = finite.all(axis=1)
        return Standing(F, rows[sound], rows[:0], rows[~sound])
    members = pop.tolist()
    violation = np.array([member.CV for member in members], dtype=float).reshape(len(F))
    allowed = np.array([member.config.get("cv_eps", 0.0) for member in members])
    sound = finite.all(axis=1) & np.isfinite(violation)
    # A failure in the first population makes pymoo's adaptive threshold NaN.
    feasible = violation <= np.fmax(allowed, 0.0)
    infeasible = rows[sound & ~feasible]
    infeasible = infeasible[np.argsort(violation[infeasible], kind="stable")]
    return Standing(F, rows[sound & feasible], infeasible, rows[~sound])


class ArraySurvival(Survival):
    """A survival that leaves subclasses only the choice among finite, feasible rows.

    Every survivor gets a `rank` (lower wins) and a `crowding` (higher wins) for tournaments.
    Infeasible and failed survivors rank behind all others, in order.
    """

    def __init__(self) -> None:
        super().__init__(filter_infeasible=False)  # pymoo's filter lets NaN through.

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Loaded arrays may be read-only, or views of the checkpoint file.
        arrays = {name: value for name, value in state.items() if type(value) in _PLAIN_ARRAYS}
        self.__dict__.update(state | {name: np.array(value) for name, value in arrays.items()})

    def _select(
        self, F: np.ndarray, n_survive: int, n_parents: int, algorithm: Any, random_state: Any
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the `n_survive` rows of F to keep, and the rank and crowding of each of those.

        1 <= n_survive <= len(F). The first `n_parents` rows (possibly none, or all) were in the
        population before; `algorithm` may be None.
        """
        raise NotImplementedError

    def _do(
        self,
        problem: Problem,
        pop: Population,
        *args: Any,
        n_survive: int,
        algorithm: Any = None,
        random_state: Any = None,
        **kwargs: Any,
    ) -> Population:
        if n_survive < 0:
            raise ValueError(f"n_survive must be at least 0, not {n_survive}.")
        F, feasible, infeasible, failed = standing(problem, pop)
        rows, rank, crowding = feasible[:0], feasible[:0], np.zeros(0)
        if len(feasible) and n_survive:
            parents = getattr(algorithm, "pop", None)
            n_parents = int(feasible.searchsorted(len(pop if parents is None else parents)))
            F = F if len(feasible) == len(F) else F[feasible]
            rows, rank, crowding = self._select(
                F, min(n_survive, len(F)), n_parents, algorithm, random_state
            )
            rows = feasible[rows]
        if len(rows) < n_survive:
            # The newest failures stay, so that a population of nothing else keeps moving.
            rest = np.concatenate([infeasible, failed[::-1]])[: n_survive - len(rows)]
            rows = np.concatenate([rows, rest])
            rank = np.concatenate([rank, rank.max(initial=-1) + 1 + np.arange(len(rest))])
            crowding = np.concatenate([crowding, np.zeros(len(rest))])
        survivors = pop[rows]
        label(survivors, rank, crowding)
        return survivors


def label(pop: Population, rank: np.ndarray, crowding: np.ndarray) -> None:
    for member, a, b in zip(pop.tolist(), rank.tolist(), crowding.tolist(), strict=True):
        data = member.data
        data["rank"], data["crowding"] = a, b
