"""Judging the designs of a stochastic simulator by estimates, and not by their luck."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pymoo.core.population import Population

from pymoo_r2hca._arrays.smoothing import smooth
from pymoo_r2hca._arrays.tails import find_tails
from pymoo_r2hca._pickles import stored
from pymoo_r2hca._pymoo.designs import coordinates, keys
from pymoo_r2hca._pymoo.individuals import joined, objectives
from pymoo_r2hca._selection.ranking import standing

_REPEATED = 0.05  # of the evaluations, to measure the noise
_FIT = 500  # designs in one fit, whose cost is cubic
_JUDGED = 300  # of those at most. The rest are the latest others.
_MEMORY = 0.97  # of the noise's measure, per repeat


@stored
class Noise:
    """The mean values of the latest designs, and how much a repeated evaluation differs."""

    def __init__(self) -> None:
        self._means: dict[bytes, tuple[int, np.ndarray]] = {}  # With their counts, latest last.
        self._scatter: Any = 0.0  # the root of a sum of squares, for each objective
        self._repeats = 0.0

    def repeats(self, algorithm: Any, n: int) -> Population:
        """Of `n` children, those that evaluate a feasible member again."""
        rng, pop = algorithm.random_state, algorithm.pop
        feasible = standing(algorithm.problem, pop).feasible
        rows = rng.permutation(feasible)[: rng.binomial(n, _REPEATED)]
        return Population.new(X=[member.X.copy() for member in pop[rows]]) if len(rows) else pop[:0]

    def take_in(self, problem: Any, members: Population, children: Population) -> Population:
        """Record the children, and return them without the repeats of feasible members."""
        both = joined(members, children)
        found, usable = keys(problem, both), _usable(problem, both)
        feasible = standing(problem, both).feasible
        seated = {found[row] for row in feasible if row < len(members) and usable[row]}
        for row in np.flatnonzero(usable):
            if (key := found[row]) is not None and (row >= len(members) or key not in self._means):
                self._record(key, np.array(both[row].F, float))
        latest = {*list(self._means)[-_FIT:], *found}
        self._means = {key: mean for key, mean in self._means.items() if key in latest}
        return children[[key is None or key not in seated for key in found[len(members) :]]]

    def _record(self, key: bytes, F: np.ndarray) -> None:
        count, mean = self._means.pop(key, (0, F))
        if count:
            surprise = (F - mean) * (count / (count + 1)) ** 0.5
            self._scatter = np.hypot(self._scatter * _MEMORY**0.5, surprise)
            self._repeats = self._repeats * _MEMORY + 1
        self._means[key] = count + 1, mean + (F - mean) / (count + 1)

    @contextmanager
    def estimates(self, problem: Any, pop: Population) -> Iterator[None]:
        """Within this, and only here, the members of `pop` hold estimates in place of their F."""
        found = keys(problem, pop)
        rows = [row for row in np.flatnonzero(_usable(problem, pop)) if found[row] in self._means]
        judged: list[Any] = [found[row] for row in rows]
        estimates = self._estimate(problem, list(dict.fromkeys(judged)))
        members = pop[rows].tolist()
        measured = [member.F for member in members]
        try:
            for member, key in zip(members, judged, strict=True):
                member.F = estimates[key]
            yield
        finally:
            for member, F in zip(members, measured, strict=True):
                member.F = F

    def _estimate(self, problem: Any, judged: list[bytes]) -> dict[bytes, np.ndarray]:
        if len(set(map(len, self._means))) > 1:  # Designs of many lengths have no distances.
            return {key: self._means[key][1] for key in judged}
        noise = self._scatter / self._repeats**0.5 if self._repeats else np.inf
        estimates: dict[bytes, np.ndarray] = {}
        for start in range(0, len(judged), _JUDGED):
            part = judged[start : start + _JUDGED]
            fitted = list(dict.fromkeys([*part, *reversed(self._means)]))[:_FIT]
            counts, means = map(np.array, zip(*map(self._means.__getitem__, fitted), strict=True))
            smoothed = smooth(coordinates(problem, fitted), means, counts, np.asarray(noise))
            estimates.update(zip(part, map(np.copy, smoothed), strict=False))
        return estimates


def _usable(problem: Any, pop: Population) -> np.ndarray:
    """Neither a failure nor a penalty, which would spread to its neighbours' estimates."""
    usable = np.ones(len(pop), bool)
    usable[standing(problem, pop).failed] = False
    if usable.any():
        F = objectives(pop)[usable]
        usable[usable] = (find_tails(F, len(F)).press(F) == F).all(axis=1)
    return usable
