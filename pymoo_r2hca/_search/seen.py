"""A memory of designs, so that none is paid for twice."""

from collections.abc import Callable
from hashlib import blake2b

import numpy as np

from pymoo_r2hca._checkpoint import Part
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._search.batch import Batch

Source = Callable[[int], Batch]

_CAPACITY = 1_000_000  # designs in each of two lists, at 8 bytes each
_SMALLEST_RETRY = 50
# A source counts as used up after this many repeats in a row.
_PATIENCE = 300
_LAST_PATIENCE = 20  # times the designs known: uniform draws would miss one with chance e^-20
_MOST_PATIENCE = 100_000


class Seen(Part):
    """Digests of the designs that were handed out or told: at least the last million."""

    stored = {"Seen.older": "_older", "Seen.recent": "_recent"}

    def __init__(self) -> None:
        self._older = self._recent = np.zeros(0, np.uint64)  # Both are sorted.

    def take(self, space: Space, batch: Batch, n: int | None = None) -> Batch:
        """Return the batch's first `n` new designs, or all of them, and remember those."""
        keys = space.keys(batch.X)
        hashes = (blake2b(key or b"", digest_size=8).digest() for key in keys)
        digests = np.frombuffer(b"".join(hashes), "<u8")
        new = np.zeros(len(batch), bool)
        new[np.unique(digests, return_index=True)[1]] = True
        for known in (self._older, self._recent):
            new &= known.searchsorted(digests) == known.searchsorted(digests, "right")
        readable = np.array([key is not None for key in keys], bool)
        rows = np.flatnonzero(new | ~readable)[:n]
        added = np.sort(digests[rows[readable[rows]]])
        if len(added):
            if len(self._recent) >= _CAPACITY:
                self._older, self._recent = self._recent, self._recent[:0]
            self._recent = np.insert(self._recent, self._recent.searchsorted(added), added)
        return batch[rows]

    def fill(self, space: Space, n: int, *sources: Source) -> Batch:
        """Return up to `n` new designs, from each source in turn until it gives only repeats."""
        known = len(self._older) + len(self._recent)
        last = min(_PATIENCE + _LAST_PATIENCE * known, _MOST_PATIENCE)
        found = self.take(space, sources[0](n), n)
        size = max(n, _SMALLEST_RETRY)
        for source in sources:
            fruitless = 0
            patience = last if source is sources[-1] else _PATIENCE
            while len(found) < n and fruitless < patience:
                batch = source(size)
                new = self.take(space, batch, n - len(found))
                # A mating that comes back short has already tried many times.
                tries = size if len(batch) == size else max(size, _PATIENCE // 2)
                found = found + new
                fruitless = 0 if len(new) else fruitless + tries
        return found
