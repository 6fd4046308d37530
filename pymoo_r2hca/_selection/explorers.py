"""The search for other regions of the variables that do as well as the members' own.

An *explorer* is a small local search from a random design. It tries to match the objectives of one
good member, the *target*. If it does, it walks towards the nearest region's centre, a few variables
at a time. If all can move without making it worse, its region was known. If a valley of worse
designs bars the way, it has found a new one. This extends Ursem's hill-valley test.
"""

from dataclasses import dataclass

import numpy as np

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._constants import spread
from pymoo_r2hca._indicators.front_kernels import ends, rescale
from pymoo_r2hca._indicators.tails import with_zeros_near
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.breeding import as_designs, can_breed
from pymoo_r2hca._search.parts import Proposer, State
from pymoo_r2hca._selection.alternatives import differences, distances
from pymoo_r2hca._selection.regions import Regions

_INFEASIBLE = 1000.0  # A level above that of any design that is worth comparing.
_STARTS = 20  # Random designs, of which an explorer starts at the furthest from earlier ones.
_FROM_MEMBERS = 10  # One explorer in so many starts from a member instead.
_SUCCESS_RATE = 0.2  # Rechenberg's rule keeps the steps at the size that succeeds this often.
_DAMPING = 4  # So many successes beyond that rate make the steps e times as long.
_STRIDES = 0.35, 0.55  # A walk's steps, as shares of the way. They should land in any valley.


@stored_as("Explorer")
@dataclass(eq=False)
class Explorer:
    """One local search. A design's *level* is how far it is from the target: lower is better."""

    place: Batch  # The one design at which it stands.
    landmark: Batch  # Where it stood when its level last fell by enough to count.
    goal: Batch  # The centre that it walks towards. This is empty while it still descends.
    free: np.ndarray  # The columns that have moved towards that centre without meeting a valley.
    step: float = spread.FIRST_STEP
    idle: int = 0  # Its evaluated children since it last made progress.
    n_barred: int = 0  # Those among them that met a valley on the way to the centre.
    n_unheard: int = 0  # Its children since one was evaluated. Repeats of known designs never are.

    def origin(self, key: int) -> str:
        """Return the mark on its children. Late ones of its descent are no steps of its walk."""
        return f"{'walker' if self.goal else 'explorer'} {key}/"


def _least(batch: Batch, values: np.ndarray) -> Batch:
    """Return the one design that has the least value, apart from the user's individuals."""
    return batch[values.argmin(axis=0, keepdims=True)].detached()


class Explorers(Proposer):
    """Runs a few explorers at a time, and gives `regions` the centres that they find."""

    stored = {
        "Explorers.explorers": "_explorers",
        "Explorers.starts": "_starts",
        "Explorers.scale": "_scale",
        "Explorers.target": "_target",
        "Explorers.settled": "_settled",
        "Explorers.matched": "_matched",
    }

    def __init__(self, regions: Regions, empty: Batch) -> None:
        self._regions = regions
        self._explorers: dict[int, Explorer] = {}  # Each goes by its row in `_starts`.
        self._starts = empty.X
        self._scale = empty.F  # The front's two ends when the target was chosen.
        self._target = np.zeros(0)  # On that scale.
        self._settled = np.inf  # The share of the run from which explorers may aim at the target.
        self._matched: tuple[bool, ...] = ()  # For each explorer, whether it came near enough.

    def limits(self, state: State) -> tuple[float, float]:
        is_time = self._settled <= state.progress() < spread.EXPLORING[1]
        if not (is_time and self._regions.centres and can_breed(state)):
            return 0.0, 0.0
        # Where a local search seldom gets near the front, the members need the budget more.
        hope = min((1 + 2 * sum(self._matched)) / (1 + len(self._matched)), 1)
        return spread.EXPLORER_SHARE * hope, spread.EXPLORER_SHARE * hope

    def _levels(self, batch: Batch) -> np.ndarray:
        """Return by how much designs miss the target, as the root of a mean square."""
        points = rescale(with_zeros_near(batch.F), *self._scale)
        # They aim a little beyond the target, so that a better design has a lower level.
        misses = (points - self._target + spread.NEARLY).clip(-_INFEASIBLE, _INFEASIBLE)
        levels = np.sqrt((misses**2).mean(axis=1)) - spread.NEARLY
        levels = np.where(batch.feasible, levels, _INFEASIBLE * (1 + batch.violation))
        return np.where(batch.failed(), np.inf, levels)

    def _follow_members(self, state: State) -> None:
        """Choose a target and the first centre, and do so again if the front changes its size."""
        regions, front = self._regions, state.members.best()
        if not front.feasible.any():
            return
        # Under goals, only the anchors still show the whole front's size.
        anchors = (state.memory or {}).get("r2hca_anchors", front.F)
        scale = np.array(ends(with_zeros_near(np.vstack([front.F, anchors]))))
        if len(self._target):
            old, new = np.ptp(self._scale, axis=0), np.ptp(scale, axis=0)
            if np.mean(np.maximum(old, new) > 2 * np.minimum(old, new)) > 0.5:
                regions.forget()
        if not (regions.centres and len(self._target)):
            compromise = _least(front, rescale(front.F, *scale).max(axis=1))
            regions.centres = regions.centres or compromise  # A log may have given them.
            self._scale, self._target = scale, rescale(regions.centres.F, *scale)[0].clip(0, 1)
            self._explorers, self._settled = {}, spread.SETTLING * state.progress()

    def _improve_centre(self, designs: Batch) -> None:
        """While there is only one region, let the best of these designs in it be its centre."""
        both = self._regions.centres + designs
        if len(self._regions.centres) == 1:
            self._regions.centres = _least(both, self._levels(both))

    def propose(self, state: State, n: int) -> Batch:
        explorers = self._explorers.items()
        self._explorers = {key: it for key, it in explorers if not self._has_ended(state, it)}
        # Each gets about as many children in a generation as Hansen's CMA-ES would.
        brood = 4 + 3 * np.log(state.space.width)
        while len(self._explorers) < max(round(state.share * state.pop_size / brood), 1):
            self._add_explorer(state)
        counts = state.rng.multinomial(n, np.full(len(self._explorers), 1 / len(self._explorers)))
        children = state.empty
        for (key, explorer), count in zip(self._explorers.items(), counts.tolist(), strict=True):
            if count:
                X = (_towards_goal if explorer.goal else _mutated)(state, explorer, count)
                new = as_designs(state, X, children, state.siblings)
                children += new.replace(origins=new.origins + explorer.origin(key))
                explorer.n_unheard += count
        return children

    def _add_explorer(self, state: State) -> None:
        # The members may already lie in several regions, so now and then one is the start.
        drawn = (
            state.operators.sample(_STARTS) if len(self._starts) % _FROM_MEMBERS else state.empty
        )
        drawn = drawn or state.members.designs()
        known = np.vstack([self._regions.centres.X, self._starts[-_STARTS:]])
        start = _least(drawn, -distances(state.space, drawn.X, known).min(axis=1))
        free = np.zeros(state.space.width, bool)
        self._explorers[len(self._starts)] = Explorer(start, start, state.empty, free)
        self._starts = np.vstack([self._starts, start.X])

    def _has_ended(self, state: State, explorer: Explorer) -> bool:
        """Return whether the explorer is done. It may begin its walk, or found a region, here."""
        space, centres, X = state.space, self._regions.centres, explorer.place.X
        least, per_variable = spread.PATIENCE
        patience = least + per_variable * space.width
        is_stuck = explorer.idle > patience or explorer.n_unheard > 10 * patience
        if not explorer.goal:
            if not is_stuck:
                return False
            [level] = self._levels(explorer.place)
            self._matched += (bool(level < spread.NEARLY),)
            if not self._matched[-1]:
                return True
            explorer.landmark = explorer.place
        centre = centres[distances(space, X, centres.X).argmin(axis=1)]
        if not np.array_equal(centre.X, explorer.goal.X):
            explorer.goal, explorer.free = centre, np.zeros(space.width, bool)
            explorer.idle = explorer.n_barred = explorer.n_unheard = 0
            is_stuck = False
        if (explorer.free | (differences(space, X, centre.X[0]) < spread.SAME_PLACE)).all():
            self._improve_centre(explorer.landmark)
            return True
        if is_stuck and explorer.n_barred > explorer.idle / 4:
            self._regions.add(explorer.place, state.pop_size)
        return is_stuck

    def observe(self, state: State, children: Batch) -> None:
        first, last = spread.EXPLORING
        if first <= state.progress() < last and state.generation_over:
            self._follow_members(state)
        if not (self._regions.centres and len(self._target) and state.progress() < last):
            return
        origins, children = children.origins.tolist(), state.judged(children)
        self._improve_centre(children[np.array([self.name not in it for it in origins])])
        self._target = self._target + min(self._levels(children).min(), 0)  # The front has moved.
        for key, explorer in self._explorers.items():
            own = children[np.array([explorer.origin(key) in it for it in origins])]
            if not own:
                continue
            explorer.idle += len(own)
            explorer.n_unheard = 0
            if explorer.goal:
                self._walk(state, explorer, own)
            else:
                self._descend(state, explorer, own)

    def _descend(self, state: State, explorer: Explorer, children: Batch) -> None:
        levels = self._levels(children)
        level, earlier = self._levels(explorer.place + explorer.landmark)
        if level < np.inf:
            n_steps = len(levels) / (1 + state.space.whole.any())  # The others are mutations.
            surplus = np.count_nonzero(levels < level) - _SUCCESS_RATE * n_steps
            explorer.step = min(explorer.step * np.exp(surplus / _DAMPING), spread.FIRST_STEP)
        if levels.min() <= level:
            explorer.place = _least(children, levels)
        if levels.min() < earlier - spread.PRECISION:
            explorer.landmark, explorer.idle = explorer.place, 0

    def _walk(self, state: State, explorer: Explorer, children: Batch) -> None:
        """Note which columns can move, and take on the goal's values in those if that is as good.

        Centres then differ only where they must, so a variable without effect decides no region.
        """
        ranges, place, goal = np.ptp(self._scale, axis=0), explorer.place, explorer.goal
        noise = np.mean(state.deviations / np.where(ranges > 0, ranges, 1))
        ceiling = self._levels(explorer.landmark + goal).max() + spread.PRECISION + 2 * noise
        passed = children[self._levels(children) <= ceiling]
        explorer.n_barred += len(children) - len(passed)
        places = place + passed
        left = differences(state.space, places.X, goal.X[0])
        nearest = left.sum(axis=1).argmin()
        explorer.place = places[nearest : nearest + 1].detached()
        free = explorer.free | (left[nearest] < (1 - _STRIDES[0] / 2) * left[0])
        if (free != explorer.free).any():
            explorer.free, explorer.idle, explorer.n_barred = free, 0, 0


def _mutated(state: State, explorer: Explorer, n: int) -> np.ndarray:
    """Return Gaussian steps. Half also have the usual mutation in their discrete variables."""
    space, X = state.space, explorer.place.X.repeat(n, axis=0)
    if space.whole.any():
        changes = space.whole & (state.rng.random((n, 1)) < 0.5)
        X = np.where(changes, state.operators.vary(explorer.place, n), X)
    low, high = np.asarray(space.bounds)
    X += space.ordered * explorer.step * (high - low) * state.rng.normal(size=X.shape)
    return X.clip(low, high)


def _towards_goal(state: State, explorer: Explorer, n: int) -> np.ndarray:
    """Return steps in all columns, in some, or in one. Free columns go the whole way."""
    space, rng, X, goal = state.space, state.rng, explorer.place.X, explorer.goal.X
    steps = rng.uniform(*_STRIDES, (n, 1)) * (goal - X)
    steps = np.where(space.whole, np.sign(steps) * np.ceil(abs(steps)), steps)
    # Columns that are still far from the goal are likelier to be drawn first.
    draws = rng.random(steps.shape) / (differences(space, X, goal[0]) * ~explorer.free + 1e-12)
    counts = rng.choice([0, 1, int(rng.integers(space.width)) + 1, space.width], (n, 1))
    is_moved = draws.argsort(axis=1).argsort(axis=1) < counts
    for columns, _ in space.tuples.values():  # A tuple changes as a whole.
        is_moved[:, columns] = is_moved[:, columns].any(axis=1, keepdims=True)
    moved = np.where(is_moved, np.where(space.ordered, X + steps, goal), X)
    return np.where(explorer.free, goal, moved)
