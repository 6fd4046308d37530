"""A memory of designs, so that none is paid for twice."""

from collections.abc import Callable
from hashlib import blake2b
from typing import Any

import numpy as np
from pymoo.core.duplicate import NoDuplicateElimination
from pymoo.core.population import Population

from pymoo_r2hca._breeding.mating import ArrayMating
from pymoo_r2hca._pickles import stored
from pymoo_r2hca._pymoo.designs import keys
from pymoo_r2hca._pymoo.individuals import joined

Source = Callable[[int], Population]

_CAPACITY = 1_000_000  # designs in each of two lists, at 8 bytes each
_SMALLEST_RETRY = 50
# Repeats in a row, after which a source counts as used up.
_BREEDING_PATIENCE = 300
_LAST_PATIENCE = 20  # times the designs known: uniform draws would miss one with chance e^-20
_MOST_PATIENCE = 100_000


def repeats_matter(algorithm: Any) -> bool:
    """False if the user allows repeats, or stock operators on real variables make next to none."""
    mating = algorithm.mating
    if type(algorithm.eliminate_duplicates) is NoDuplicateElimination:
        return False
    if not (isinstance(mating, ArrayMating) and mating._works_on_arrays()):
        return True
    return algorithm.pop is not None and any(
        np.asarray(member.X).dtype.kind != "f" for member in algorithm.pop[:1]
    )


@stored
class Seen:
    """Digests of the designs that were handed out or told: at least the last million."""

    def __init__(self) -> None:
        self._older = self._recent = np.zeros(0, np.uint64)  # Sorted.

    def add(self, problem: Any, pop: Population) -> None:
        self.take(problem, pop, len(pop))

    def take(self, problem: Any, pop: Population, n: int) -> Population:
        """The first `n` new designs of `pop`, which are known from now on."""
        found = keys(problem, pop)
        # Adding 0 turns -0, which rounding makes, into 0.
        hashes = (
            blake2b((np.frombuffer(key or b"") + 0).data, digest_size=8).digest() for key in found
        )
        digests = np.frombuffer(b"".join(hashes), "<u8")
        new = np.zeros(len(pop), bool)
        new[np.unique(digests, return_index=True)[1]] = True
        for known in (self._older, self._recent):
            new &= known.searchsorted(digests) == known.searchsorted(digests, "right")
        readable = np.array([key is not None for key in found], bool)
        rows = np.flatnonzero(new | ~readable)[:n]
        if len(added := np.sort(digests[rows[readable[rows]]])):
            if len(self._recent) >= _CAPACITY:
                self._older, self._recent = self._recent, self._recent[:0]
            self._recent = np.insert(self._recent, self._recent.searchsorted(added), added)
        return pop[rows]

    def fill(self, problem: Any, n: int, breed: Source, sample: Source | None) -> Population:
        """`n` new designs, sampled once breeding finds no more. Fewer if the space has run out."""
        known = len(self._older) + len(self._recent)
        last = min(_BREEDING_PATIENCE + _LAST_PATIENCE * known, _MOST_PATIENCE)
        sources = (
            [(breed, last)] if sample is None else [(breed, _BREEDING_PATIENCE), (sample, last)]
        )
        found, size = Population.empty(), n
        for source, patience in sources:
            fruitless = 0
            while len(found) < n and fruitless < patience:
                batch = source(size)
                new = self.take(problem, batch, n - len(found))
                # A mating that comes back short has already tried many times.
                tries = size if len(batch) == size else max(size, _BREEDING_PATIENCE // 2)
                found, fruitless = joined(found, new), 0 if len(new) else fruitless + tries
                size = max(n, _SMALLEST_RETRY)
        return found
