"""Ray arithmetic for paper mode, in float64. Equation numbers are Shang and Ishibuchi's.

A ray starts at a point, and ends at the reference box or at a *blocker*, which is another member
whose dominated region it enters. A point's `lengths` hold one entry per direction. The directions'
inverses are laid out objective by objective (m×K), so that every inner loop runs over K and
vectorises.

`_nrt=False` drops reference counting, which would cost as much as these short loops.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pymoo_r2hca._indicators.front_kernels import front_numbers, rescale
from pymoo_r2hca._indicators.jit import kernel
from pymoo_r2hca._indicators.lane_kernels import larger, smaller


class Rays(NamedTuple):
    """Directions, and working space for the kernels below. Not to be shared between threads."""

    inverse: np.ndarray  # m×K
    trial: np.ndarray  # K, for callers
    spare: np.ndarray  # K, overwritten by `shorten` and `score`


@kernel(_nrt=False)
def _misalignment(raw: np.ndarray) -> int:
    """Return the bytes before the next cache line. Outside a kernel this is far slower to find."""
    return int(-np.int64(raw.ctypes.data) % 64)


def aligned(shape: tuple[int, ...], dtype: type, fill: ArrayLike = 0) -> np.ndarray:
    """Return an array that starts on a cache line. Vector loads that straddle two cost double."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    offset = _misalignment(raw)
    array: np.ndarray = raw[offset : offset + size].view(dtype).reshape(shape)
    array[...] = fill
    return array


def make_rays(directions: np.ndarray) -> Rays:
    """Lay out K×m positive directions for the kernels."""
    inverse = 1 / directions.T
    row = inverse.shape[1:]
    return Rays(aligned(inverse.shape, float, inverse), aligned(row, float), aligned(row, float))


@kernel(_nrt=False)
def start(point: np.ndarray, ref: np.ndarray, rays: Rays, lengths: np.ndarray) -> None:
    """Set the lengths at which rays from `point` leave the reference box (eq. 4)."""
    for k in range(len(lengths)):
        lengths[k] = np.inf
    for j in range(len(point)):
        gap, inverse = larger(ref[j] - point[j], 0.0), rays.inverse[j]
        for k in range(len(lengths)):
            lengths[k] = smaller(lengths[k], gap * inverse[k])


@kernel(_nrt=False)
def shorten(point: np.ndarray, blocker: np.ndarray, rays: Rays, lengths: np.ndarray) -> None:
    """Cut the rays from `point` where they enter the region that `blocker` dominates (eq. 2)."""
    meetings = rays.spare
    for k in range(len(lengths)):
        meetings[k] = 0.0
    for j in range(len(point)):
        gap, inverse = blocker[j] - point[j], rays.inverse[j]
        if gap > 0:  # Only an objective in which the blocker is worse can delay the meeting.
            for k in range(len(lengths)):
                meetings[k] = larger(meetings[k], gap * inverse[k])
    _lower(lengths, meetings)


@kernel(_nrt=False, fastmath={"reassoc"})
def _total(values: np.ndarray) -> float:
    total = 0.0
    for k in range(len(values)):
        total += values[k]
    return total


@kernel(_nrt=False)
def score(lengths: np.ndarray, rays: Rays) -> float:
    """Return the m-th root of R2HCA (eq. 1), which ranks alike and cannot overflow or vanish."""
    m, power, longest = len(rays.inverse), rays.spare, 0.0
    for k in range(len(lengths)):
        longest = larger(longest, lengths[k])
    if longest < np.finfo(lengths.dtype).tiny:
        return 0.0
    # Shorter rays add under 2^-100 of the longest, and would make slow subnormal numbers.
    scale, floor = 1 / longest, 2.0 ** (-100.0 / m)
    for k in range(len(lengths)):
        power[k] = larger(lengths[k] * scale, floor)
    bit = 1
    while 4 * bit <= m:
        bit *= 2
    while bit:  # Square and multiply, along the bits of m.
        if m & bit:
            for k in range(len(lengths)):
                power[k] *= power[k] * larger(lengths[k] * scale, floor)
        else:
            for k in range(len(lengths)):
                power[k] *= power[k]
        bit //= 2
    return (_total(power) / len(lengths)) ** (1.0 / m) / scale


# The published selection: N+1 slots, and a utility tensor that is updated one child at a time.
#
# `blocked[s, a]` holds g(a | s, λ) for every direction λ, at the scale that was in force when the
# younger of the two members arrived. The rest of `Tensor` only saves work: the paper takes the
# minimum over blockers afresh at every step, which gives the same result.


class Slots(NamedTuple):
    """The N members, and a free slot for the next child. They determine the tensor exactly."""

    F: np.ndarray  # (N+1)×m
    low: np.ndarray  # (N+1)×m: the scale at which each member arrived
    high: np.ndarray
    arrival: np.ndarray  # rises with each child; -1 marks the free slot


class Tensor(NamedTuple):
    """The paper's utility tensor, and what is kept from step to step to save work."""

    blocked: np.ndarray  # (N+1)×(N+1)×K
    nearest: np.ndarray  # (N+1)×K: the minimum over seated blockers
    lengths: np.ndarray  # (N+1)×K: the same, cut at the reference point
    scores: np.ndarray
    known: np.ndarray  # whether a slot's lengths and score hold at the present scale
    frame: np.ndarray  # 3×m: the low, high and reference point at which they were found
    one_front: np.ndarray  # one flag: the members are known to be mutually non-dominated


def make_slots(F: np.ndarray, normalize: bool) -> Slots:
    """Give each row of F a slot, on the scale of those rows, and leave the last slot free."""
    n, m = F.shape
    low, high = (F.min(axis=0), F.max(axis=0)) if normalize else (np.zeros(m), np.ones(m))
    arrival = np.append(np.zeros(n, np.int64), -1)
    return Slots(
        np.vstack([F, F[:1]]), np.tile(low, (n + 1, 1)), np.tile(high, (n + 1, 1)), arrival
    )


def make_tensor(slots: Slots, rays: Rays) -> Tensor:
    n, m = slots.F.shape
    count = len(rays.spare)
    tensor = Tensor(
        blocked=np.full((n, n, count), np.inf),
        nearest=np.full((n, count), np.inf),
        lengths=np.zeros((n, count)),
        scores=np.zeros(n),
        known=np.zeros(n, bool),
        frame=np.zeros((3, m)),
        one_front=np.zeros(1, bool),
    )
    _fill(slots, tensor, rays)
    return tensor


@kernel(_nrt=False)
def _compare(columns: np.ndarray, point: np.ndarray, relation: np.ndarray) -> None:
    """Relate `point` to every column: 1 if it dominates, 2 if it is dominated, else 0 or 3."""
    for a in range(len(relation)):
        relation[a] = 0
    for j in range(len(point)):
        value, others = point[j], columns[j]
        for a in range(len(relation)):
            relation[a] |= (value < others[a]) + 2 * (value > others[a])


@kernel(_nrt=False, forceinline=True)
def _write(s: int, a: int, points: np.ndarray, tensor: Tensor, rays: Rays) -> None:
    """Set the lengths at which member a blocks the rays from member s."""
    entry = tensor.blocked[s, a]
    for k in range(len(entry)):
        entry[k] = np.inf
    shorten(points[s], points[a], rays, entry)


@kernel(_nrt=False, forceinline=True)
def _lower(lengths: np.ndarray, limit: np.ndarray) -> None:
    for k in range(len(lengths)):
        lengths[k] = smaller(lengths[k], limit[k])


@kernel
def _fill(slots: Slots, tensor: Tensor, rays: Rays) -> None:
    """Write the entries of each pair of members, on the scale at which the younger one arrived."""
    for s in range(len(slots.F)):
        points = rescale(slots.F, slots.low[s], slots.high[s])
        for a in range(len(points)):
            if a != s and 0 <= slots.arrival[a] <= slots.arrival[s]:
                for one, other in ((s, a), (a, s)):
                    _write(one, other, points, tensor, rays)
                    _lower(tensor.nearest[one], tensor.blocked[one, other])


@kernel(_nrt=False)
def _write_child(child: int, points: np.ndarray, tensor: Tensor, rays: Rays) -> None:
    """Make the paper's partial update, of only the entries in which the child takes part."""
    nearest = tensor.nearest[child]
    for k in range(len(nearest)):
        nearest[k] = np.inf
    for s in range(len(points)):
        if s != child:
            _write(s, child, points, tensor, rays)
            _write(child, s, points, tensor, rays)
            _lower(nearest, tensor.blocked[child, s])


@kernel(_nrt=False)
def _score_all(child: int, points: np.ndarray, tensor: Tensor, rays: Rays, out: np.ndarray) -> None:
    """Score every slot when all are in one front, reusing what the child leaves unchanged."""
    cut = rays.trial
    tensor.known[child] = False
    for s in range(len(points)):
        lengths, limit = tensor.lengths[s], tensor.blocked[s, child]
        if not tensor.known[s]:
            start(points[s], tensor.frame[2], rays, lengths)
            _lower(lengths, tensor.nearest[s])
            tensor.scores[s], tensor.known[s] = score(lengths, rays), True
        shortened = False
        for k in range(len(cut)):
            cut[k] = smaller(lengths[k], limit[k])
            shortened |= limit[k] < lengths[k]
        out[s] = score(cut, rays) if shortened else tensor.scores[s]


@kernel(_nrt=False)
def _score_some(
    last: np.ndarray, points: np.ndarray, tensor: Tensor, rays: Rays, out: np.ndarray
) -> None:
    """Score the `last` front, with only each other as blockers: the paper's sub-tensor."""
    for s in range(len(points)):
        if last[s]:
            start(points[s], tensor.frame[2], rays, rays.trial)
            for a in range(len(points)):
                if last[a]:
                    _lower(rays.trial, tensor.blocked[s, a])
            out[s] = score(rays.trial, rays)


@kernel(_nrt=False)
def _replace(child: int, loser: int, tensor: Tensor) -> None:
    """Bring `nearest` up to date, rescanning only the rays that the loser was blocking."""
    n = len(tensor.nearest)
    for s in range(n):
        if s == loser:
            continue
        nearest, gone = tensor.nearest[s], tensor.blocked[s, loser]
        new = tensor.blocked[s, child]
        changed = False
        for k in range(len(nearest)):
            changed |= smaller(gone[k], new[k]) <= nearest[k]
        if changed:
            tensor.known[s] = False
            _lower(nearest, new)
            for k in range(len(nearest)):
                if gone[k] == nearest[k]:
                    nearest[k] = np.inf
                    for a in range(n):
                        if a != loser:
                            nearest[k] = smaller(nearest[k], tensor.blocked[s, a, k])


@kernel(_nrt=False)
def _set_frame(
    child: int, ref: float, normalize: bool, columns: np.ndarray, slots: Slots, tensor: Tensor
) -> None:
    """Set the child's scale from all N+1 members, and forget the known scores if it has moved.

    Without scaling, the reference point is `ref` times the maximum, as in the authors' program.
    """
    moved = False
    for j in range(len(columns)):
        low, high = np.inf, -np.inf
        for s in range(columns.shape[1]):
            low, high = smaller(low, columns[j, s]), larger(high, columns[j, s])
        frame = (low, high, ref) if normalize else (0.0, 1.0, high + (ref - 1) * abs(high))
        slots.low[child, j], slots.high[child, j] = frame[0], frame[1]
        for i in range(3):
            moved |= tensor.frame[i, j] != frame[i]
            tensor.frame[i, j] = frame[i]
    for s in range(len(tensor.known)):
        tensor.known[s] &= not moved


@kernel(_nrt=False)
def _mark_last(rank: np.ndarray, columns: np.ndarray, n_protect: int, last: np.ndarray) -> int:
    """Mark the last front in `last`, and return its size.

    Up to `n_protect` members that have the largest value of an objective are left out of it, by
    giving them the rank -1.
    """
    for j in range(len(columns)):
        if not n_protect:
            break
        top = 0
        for s in range(len(rank)):
            top = s if columns[j, s] > columns[j, top] else top
        if rank[top] >= 0:
            rank[top] = -1
            n_protect -= 1
    worst, size = 0, 0
    for s in range(len(rank)):
        worst = max(worst, rank[s])
    for s in range(len(rank)):
        last[s] = rank[s] == worst
        size += last[s]
    return size


@kernel
def insert(
    children: np.ndarray,
    ref: float,
    normalize: bool,
    n_protect: int,
    slots: Slots,
    tensor: Tensor,
    rays: Rays,
    who: np.ndarray,
) -> np.ndarray:
    """Let each child in, and the least contributor of the last front out.

    `who` labels the slots; child i is labelled N + i. Returns the scores of the last step,
    infinite outside its last front.
    """
    n, m = slots.F.shape
    columns = np.empty((m, n))  # This follows `slots.F.T`, for the loops that vectorise.
    scores, relation, last = np.empty(n), np.empty(n, np.int64), np.empty(n, np.bool_)
    child = newest = 0  # These become the free slot, and the latest arrival.
    for s in range(n):
        child = s if slots.arrival[s] < 0 else child
        newest = max(newest, slots.arrival[s])
        for j in range(m):
            columns[j, s] = slots.F[s, j]

    for i in range(len(children)):
        for j in range(m):
            slots.F[child, j] = columns[j, child] = children[i, j]
        _compare(columns, children[i], relation)
        beats = beaten = False
        for s in range(n):
            beats |= relation[s] == 1
            beaten |= relation[s] == 2
            scores[s], relation[s] = np.inf, 0
        if tensor.one_front[0] and beaten and not n_protect:
            continue  # It is the last front by itself.
        is_one_front = tensor.one_front[0] and not beats and not beaten
        rank = relation if is_one_front else front_numbers(slots.F)  # `relation` is now all 0.
        dominated = 0
        for s in range(n):
            dominated += rank[s] > 0
        size = _mark_last(rank, columns, n_protect, last)

        _set_frame(child, ref, normalize, columns, slots, tensor)
        points = rescale(slots.F, slots.low[child], slots.high[child])
        _write_child(child, points, tensor, rays)
        if size == n:
            _score_all(child, points, tensor, rays, scores)
        else:
            _score_some(last, points, tensor, rays, scores)

        loser = -1
        for s in range(n):
            if last[s] and (loser < 0 or scores[s] < scores[loser]):
                loser = s
        tensor.one_front[0] = dominated == (rank[loser] > 0)  # None is dominated but the loser.
        if loser != child:
            _replace(child, loser, tensor)
            tensor.known[child] = False
            newest += 1
            slots.arrival[child] = newest
            slots.arrival[loser] = -1
            who[child] = n - 1 + i
            child = loser
    return scores
