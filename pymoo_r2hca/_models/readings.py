"""Repeated evaluations of the same designs, and what they show of noise and glitches."""

from typing import NamedTuple

import numpy as np

from pymoo_r2hca._constants import noise
from pymoo_r2hca._indicators.front_kernels import min_max, non_dominated
from pymoo_r2hca._indicators.tails import with_zeros_near

_ENOUGH = 10  # results. Among fewer, one is often far ahead by chance.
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

    def mostly_exact(self) -> np.ndarray:
        """Return the outputs that are exact but for an occasional spike, such as a slow start.

        Many of their repeats agree, although different designs hardly ever do, as counts would.
        """
        agree = ~self.disagreements()
        is_often = agree.sum(axis=0) >= max(
            noise.AGREEING_SHARE * len(agree), noise.AGREEING_DESIGNS
        )
        if not is_often.any():
            return is_often
        firsts = np.unique(self.design, return_index=True)[1][-_LATEST:]
        ties = np.diff(np.sort(self.values[firsts], axis=0), axis=0) == 0
        return is_often & (ties.sum(axis=0) < noise.TIED_SHARE * len(ties))

    def drop_glitches(self, n_obj: int, others_agreed: bool = False) -> list[int]:
        """If glitches explain every disagreement, set them to NaN and return their rows.

        A glitch is a first reading that is better than two or more later ones, which agree. If
        other designs' repeats agree, it is also any suspect reading beside an ordinary one.
        """
        original, glitches = self.values, []
        F, differs = original[:, :n_obj], self.disagreements().any(axis=1)
        is_suspect = np.zeros(len(F), bool)
        if differs.any() and (others_agreed or not differs.all()):
            is_suspect = suspect(F, noise.LEAD)
        for design in self.repeated()[differs]:
            rows = np.flatnonzero(self.design == design)
            if is_suspect[rows].any() and not is_suspect[rows].all():
                glitches += rows[is_suspect[rows]].tolist()
            elif len(rows) > 2 and not (F[rows[0]] > F[rows[1]]).any():
                glitches.append(int(rows[0]))
            else:
                return []
        self.values = original.copy()
        self.values[glitches] = np.nan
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


def most_dominant(F: np.ndarray) -> np.ndarray:
    """Return the rows in the order of their mean scaled objective, best first."""
    return min_max(F).sum(axis=1).argsort(kind="stable")


def suspect(F: np.ndarray, lead: float, most: int | None = None) -> np.ndarray:
    """Return which rows may be glitches, in all objectives or in one. Rows with NaN are not."""
    found = ~np.isnan(F).any(axis=1)
    sound = F[found]
    found[found] = astonishing(sound) | far_ahead(sound, lead, most).any(axis=1)
    return found


def astonishing(F: np.ndarray) -> np.ndarray:
    """Return which rows have a result that dominates nearly the whole front of the others."""
    if not len(F):
        return np.zeros(0, bool)
    best = F[most_dominant(F)[0]]
    is_best = (best == F).all(axis=1)
    if (best <= F).all(axis=1).mean() < noise.ASTONISHING_SHARE / 2:  # This spares most sorting.
        return is_best & False
    front = F[~is_best][non_dominated(F[~is_best], repeats=False)]
    n_dominated = np.count_nonzero((best <= front).all(axis=1))
    return is_best & (
        n_dominated >= max(noise.ASTONISHING_SHARE * len(front), noise.ASTONISHING_FRONT)
    )


def far_ahead(F: np.ndarray, lead: float, most: int | None = None) -> np.ndarray:
    """Return which values are better than the rest of their column, by `lead` times its range.

    Glitches can hide each other, so a tenth of the rows may share a lead, or `most` if fewer.
    """
    if len(F) < _ENOUGH:
        return np.zeros(F.shape, bool)
    F = with_zeros_near(F) / 2  # A range must not overflow.
    ordered = np.sort(F, axis=0)
    most = min(most or len(F), len(F) // _ENOUGH)
    leaders, followers = ordered[:most], ordered[1 : most + 1]
    ranges = ordered[-1] - followers
    is_far = (followers - leaders) / lead > ranges
    if not is_far.any():
        return np.zeros(F.shape, bool)
    # The first gap counts. Beside a constant rest, no lead can be called large.
    return np.fmin.reduce(np.where(is_far & (ranges > 0), leaders, np.nan)) >= F
