"""Selection by exact hypervolume contributions, which SMS-EMOA and FV-MOEA share."""

import warnings
from copy import copy

import numpy as np

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._indicators.directions import paper_ref_point
from pymoo_r2hca._indicators.front_kernels import front_numbers, min_max
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._indicators.lane_kernels import larger, smaller
from pymoo_r2hca._pymoo.base import BaseAlgorithm
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca._search.parts import Choice, Stage
from pymoo_r2hca.rivals._kernels import split

_MOST_PRACTICAL = 7  # Runs with more objectives get a warning.
_ROUNDING = 1e-9  # This is a generous bound on the relative error of a sum of volumes.
_FEW = 8  # For so few rows, inclusion and exclusion is quicker than splitting a box further.
_CANCELLED = 1e-4  # A difference below this share of its terms has lost too many digits.


class Ledger:
    """The contributions of scaled points, kept up to date as points come and go.

    Updates leave rounding errors, so close calls are settled by computing afresh. Decisions thus
    depend on the points alone, and not on how the ledger came by them.
    """

    def __init__(self, points: np.ndarray, ref: float) -> None:
        self.points, self.ref = points, ref
        self.alive = np.ones(len(points), bool)
        self.values = self._volumes(points.min(axis=0))[:-1]
        self.doubt = _ROUNDING * self.values  # This bounds each value's rounding error.

    def _volumes(self, corner: np.ndarray) -> np.ndarray:
        return sole_volumes(self.points, self.alive, corner, self.ref)

    def _afresh(self, row: int) -> float:
        """Compute one row's contribution from the points alone."""
        self.alive[row] = False
        value = self._volumes(self.points[row])[-1]
        self.alive[row] = True
        return value

    def least(self) -> int:
        """Return the row that contributes least, or the first of them if there are several."""
        close = np.flatnonzero(self.values - self.doubt <= (self.values + self.doubt).min())
        if len(close) == 1:
            return int(close[0])
        values = []
        for row in close.tolist():
            values.append(self._afresh(row))
            if values[-1] == 0:
                break
        return int(close[np.argmin(values)])

    def remove(self, row: int) -> None:
        """Remove a row, and give each other row the volume that only those two shared."""
        self.alive[row] = False
        gains = self._volumes(self.points[row])[:-1]
        self.values += gains
        self.doubt += _ROUNDING * gains
        self.values[row] = np.inf

    def joined_by(self, point: np.ndarray) -> "Ledger":
        """Return a new ledger of the living rows, followed by `point`."""
        volumes = self._volumes(point)
        rows = np.flatnonzero(self.alive)
        losses, own = volumes[rows], volumes[-1]
        joined = copy(self)
        joined.points = np.vstack([self.points[rows], point])
        joined.alive = np.ones(len(rows) + 1, bool)
        joined.values = np.append(self.values[rows] - losses, own)
        joined.doubt = np.append(self.doubt[rows] + _ROUNDING * losses, _ROUNDING * own)
        return joined


@stored_as("ExactSurvival")
class ExactSurvival(ArraySurvival):
    """Scales the set once, then thins its last front by exact contributions."""

    def _thin(self, points: np.ndarray, ref: float, n_remove: int) -> list[int]:
        """Return the order in which scaled points go."""
        if len(points) == 1:
            return [0]
        ledger = Ledger(points, ref)
        removed = [ledger.least()]
        while len(removed) < n_remove:
            ledger.remove(removed[-1])
            removed.append(ledger.least())
        return removed

    def _select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        rank = front_numbers(F)
        keep, last, excess = split(rank, n_survive)
        if excess:
            ref = paper_ref_point(n_survive, F.shape[1])
            keep[last[self._thin(min_max(F)[last], ref, excess)]] = False
        rows = np.flatnonzero(keep)
        return rows, rank[rows], np.zeros(len(rows))


class ExactAlgorithm(BaseAlgorithm):
    """The base class of the exact rivals, which warns where they would take too long."""

    _default_survival = ExactSurvival

    def _prepare(self) -> None:
        super()._prepare()
        if self.problem.n_obj > _MOST_PRACTICAL:
            warnings.warn(
                f"{type(self).__name__} computes exact hypervolumes, whose cost grows "
                f"exponentially with the number of objectives: with {self.problem.n_obj} a run may "
                f"take minutes to days. Above {_MOST_PRACTICAL}, consider R2HCAEMOA or HypE.",
                RuntimeWarning,
                stacklevel=2,
            )


@kernel(_nrt=False, fastmath={"reassoc"})
def _uncovered(sides: np.ndarray, n: int, base: int, work: np.ndarray) -> float:
    """Return the volume of box `base` outside the others of the first n, or -1 if inaccurate.

    All boxes share a corner, and `sides` has a row for each. `work` is scratch space.
    """
    m = sides.shape[1]
    for i in range(n):
        covers = i != base
        for j in range(m):
            covers &= sides[i, j] >= sides[base, j]
        if covers:
            return 0.0
    # One signed term for each subset of the boxes: the volume that they have in common.
    terms, side = work[0], work[1]
    terms[0] = 1.0
    size = np.uint64(1)
    for _ in range(n - 1 if base < n else n):
        for s in range(size):
            terms[size + s] = -terms[s]
        size += size
    for j in range(m):
        side[0] = sides[base, j]
        size = np.uint64(1)
        for i in range(n):
            if i != base:
                length = sides[i, j]
                for s in range(size):
                    side[size + s] = smaller(side[s], length)
                size += size
        for s in range(size):
            terms[s] *= side[s]
    total = 0.0
    for s in range(size):
        total += terms[s]
    return total if total >= _CANCELLED * terms[0] else -1.0


@kernel
def sole_volumes(F: np.ndarray, alive: np.ndarray, corner: np.ndarray, ref: float) -> np.ndarray:
    """Return the volume that each living row alone dominates in the box from `corner` to `ref`.

    One more entry follows: the volume that none dominates. With a point that is not living as the
    corner, that is its contribution, and the others are what each row would lose to it.

    The box is split around its largest point, the pivot, again and again. Every volume is a sum of
    positive parts, so even a tiny one has about ten correct digits.
    """
    n, m = F.shape
    volumes = np.zeros(n + 1)
    # There is one box for each depth. Each split uses up a row, so n + 2 depths are enough.
    low, high = np.empty((n + 2, m)), np.empty((n + 2, m))
    inside = np.empty((n + 2, n), np.uint32)  # These rows dominate part of the box.
    count = np.zeros(n + 2, np.int64)  # There are so many of them.
    owner = np.full(n + 2, n)  # This row dominates all of the box. It is n if none does.
    pivot = np.full(n + 2, -1)
    axis = np.full(n + 2, m)  # The next part is cut off along this axis.
    sides = np.empty((_FEW + 1, m))
    shares = np.empty(_FEW + 1)
    work = np.empty((2, 2**_FEW))

    # Depth 0 is a stand-in whose only part is the whole box.
    for j in range(m):
        low[0, j], high[0, j] = corner[j], ref
    for s in range(n):
        inside[0, count[0]] = s
        count[0] += alive[s]

    depth = 0
    while depth >= 0:
        part = depth + 1
        cut = axis[depth]
        splitter = pivot[depth]
        while cut < m and F[splitter, cut] <= low[depth, cut]:
            cut += 1
        axis[depth] = cut + 1
        # What is left after m cuts lies behind the pivot, and counts only if nobody else has it.
        if cut > m or (cut == m and owner[depth] < n):
            depth -= 1
            continue
        for j in range(m):
            low[part, j], high[part, j] = low[depth, j], high[depth, j]
        if cut < m:
            high[part, cut] = low[depth, cut] = F[splitter, cut]

        # Keep the rows that reach into the new part.
        found = 0
        edge = min(cut, m - 1)
        limit = high[part, edge]
        for i in range(count[depth]):
            row = inside[depth, i]
            inside[part, found] = row
            found += F[row, edge] < limit

        # A row that covers the whole part owns it. Of the others, the largest is the next pivot.
        holder = owner[depth]
        kept = 0
        largest = -1.0
        for i in range(found):
            row = inside[part, i]
            volume = 1.0
            covers = True
            for j in range(m):
                volume *= high[part, j] - larger(F[row, j], low[part, j])
                covers &= F[row, j] <= low[part, j]
            if covers:
                if holder < n:
                    holder = -1
                    break
                holder = np.int64(row)
            else:
                inside[part, kept] = row
                kept += 1
                if volume > largest:
                    largest, pivot[part] = volume, row
        if holder < 0:  # Two rows dominate all of this part.
            continue

        # With few rows left, the part's volumes are found at once. Otherwise it is split in turn.
        settled = kept <= _FEW
        if settled:
            for j in range(m):
                sides[kept, j] = high[part, j] - low[part, j]
                for i in range(kept):
                    sides[i, j] = high[part, j] - larger(F[inside[part, i], j], low[part, j])
            # Row `kept` is the box itself. In a box that has an owner, no other row is alone.
            first = 0 if holder == n else kept
            for i in range(kept, first - 1, -1):
                shares[i] = _uncovered(sides, kept, i, work)
                if shares[i] < 0:
                    settled = False
                    break
            if settled:
                volumes[holder] += shares[kept]
                for i in range(first, kept):
                    volumes[inside[part, i]] += shares[i]
        if not settled:
            count[part] = kept
            owner[part] = holder
            axis[part] = 0
            depth = part
    return volumes
