"""Repeated evaluations of the same designs, and what they show of noise and glitches."""

from typing import NamedTuple

import numpy as np

from pymoo_r2hca._constants import noise
from pymoo_r2hca._models.suspects import far_ahead

_LATEST = 200  # readings, which show an output's spread
_ROUNDING = 1e-9  # of a value, or of an output's range


class Summary(NamedTuple):
    """The readings of some designs, with a row for each design and a column for each output."""

    n: np.ndarray
    mean: np.ndarray  # It is NaN without a reading, and exact if all are equal.
    scatter: np.ndarray  # The root of the sum of squared differences from the mean.


class Readings:
    """Values by design, with NaN for those that are not to be used.

    Designs are numbered in the order of their first readings, and `design` has each row's number.
    """

    def __init__(self, X: np.ndarray, values: np.ndarray) -> None:
        self.values, self.design = values[:0], np.zeros(0, int)
        self._numbers: dict[bytes, int] = {}
        self.add(X, values)

    def add(self, X: np.ndarray, values: np.ndarray) -> None:
        numbers = [self._numbers.setdefault(key, len(self._numbers)) for key in keys_of(X)]
        self.design = np.concatenate([self.design, np.array(numbers, int)])
        self.values = np.concatenate([self.values, values])

    def numbers(self, X: np.ndarray) -> np.ndarray:
        """Return each design's number, or -1 if it has no reading."""
        return np.array([self._numbers.get(key, -1) for key in keys_of(X)], int)

    def repeated(self) -> np.ndarray:
        """Return the numbers of the designs that have several readings."""
        return np.flatnonzero(np.bincount(self.design) > 1)

    def summary(self, designs: np.ndarray) -> Summary:
        distinct, order = np.unique(designs, return_inverse=True)
        rows = np.flatnonzero(np.isin(self.design, distinct, kind="table"))
        rows = rows[self.design[rows].argsort(kind="stable")]
        values, group = self.values[rows], distinct.searchsorted(self.design[rows])
        starts = np.flatnonzero(np.diff(group, prepend=-1))
        count = np.add.reduceat(~np.isnan(values), starts, dtype=float)
        least = np.fmin.reduceat(values, starts)
        excess = np.add.reduceat(np.nan_to_num(values - least[group]), starts)
        mean = least + excess / np.maximum(count, 1)
        scatter = np.hypot.reduceat(np.nan_to_num(abs(values - mean[group])), starts)
        return Summary(count[order], mean[order], scatter[order])

    def disagreements(self) -> np.ndarray:
        """Return, for each repeated design, the outputs that differ beyond their last digits."""
        _, mean, scatter = self.summary(self.repeated())
        if not scatter.any():
            return scatter > 0
        latest = self.values[-_LATEST:]
        distances = abs(latest - _median(latest))
        spread = noise.NEGLIGIBLE * np.nan_to_num(_median(distances))
        return scatter > spread + _ROUNDING * np.fmax(abs(mean), np.fmax.reduce(distances))

    def comparable(self) -> np.ndarray:
        """Return, for each repeated design, the outputs that have more than one reading."""
        return self.summary(self.repeated()).n > 1

    def mostly_exact(self) -> np.ndarray:
        """Return the outputs that are exact but for an occasional spike, such as a slow start.

        Many of their repeats agree, although different designs hardly ever do, as counts would.
        """
        n_compared = self.comparable().sum(axis=0)
        n_agree = n_compared - self.disagreements().sum(axis=0)
        is_often = n_agree >= np.maximum(noise.AGREEING_SHARE * n_compared, noise.AGREEING_DESIGNS)
        if not is_often.any():
            return is_often
        firsts = np.unique(self.design, return_index=True)[1][-_LATEST:]
        ties = np.diff(np.sort(self.values[firsts], axis=0), axis=0) == 0
        return is_often & (ties.sum(axis=0) < noise.TIED_SHARE * len(ties))

    def drop_copies(self) -> None:
        """Set the repeats to NaN if they are few and all agree, since they may be pasted rows."""
        if len(self.repeated()) < noise.AGREEING_DESIGNS and not self.disagreements().any():
            first = np.unique(self.design, return_index=True)[1][self.design]
            is_copy = (self.values == self.values[first]) & (first < np.arange(len(first)))[:, None]
            self.values = np.where(is_copy, np.nan, self.values)

    def drop_glitches(self, n_obj: int, others_agreed: bool = False) -> list[int]:
        """Set the readings that repeats have refuted to NaN, and return their rows.

        An objective counts as exact if some design's repeats agree in it. `others_agreed` says that
        earlier repeats, which are not among these readings, have agreed in all.
        """
        differs = self.disagreements()
        if not differs.any():
            return []
        is_exact = others_agreed | (self.comparable() & ~differs).any(axis=0)
        glitches = self._far_from_their_repeats(is_exact[:n_obj])
        self.values = self._without(glitches)
        return glitches + self._drop_lucky_firsts(n_obj)

    def _without(self, rows: list[int]) -> np.ndarray:
        values = self.values.copy()
        values[rows] = np.nan
        return values

    def _far_from_their_repeats(self, is_exact: np.ndarray) -> list[int]:
        """Return the rows that are far too good in an exact objective, unlike a repeat of them."""
        F = self.values[:, : len(is_exact)]
        rows = np.flatnonzero(~np.isnan(F).any(axis=1))
        is_ahead = (far_ahead(F[rows], noise.LEAD) & is_exact).any(axis=1)
        is_refuted = is_ahead & np.isin(self.design[rows], self.design[rows[~is_ahead]])
        return rows[is_refuted].tolist()

    def _drop_lucky_firsts(self, n_obj: int) -> list[int]:
        """Drop first readings that are better than two or more later ones, if all else agrees."""
        original, glitches = self.values, []
        for design in self.repeated()[self.disagreements().any(axis=1)]:
            first, *later = np.flatnonzero(self.design == design).tolist()
            if len(later) < 2 or (original[first] > original[later[0]])[:n_obj].any():
                return []
            glitches.append(first)
        self.values = self._without(glitches)
        if self.disagreements().any():
            self.values, glitches = original, []
        return glitches


def _median(values: np.ndarray) -> np.ndarray:
    """Return each column's median without NaN. NumPy's own function is several times slower."""
    middle = np.count_nonzero(~np.isnan(values), axis=0) // 2
    return np.sort(values, axis=0)[middle, np.arange(values.shape[1])]


def keys_of(X: np.ndarray) -> list[bytes]:
    """Return the bytes of each row, which equal designs have in common."""
    rows = np.add(X, 0.0, order="C")  # Adding 0 turns -0 into 0.
    return rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel().tolist()
