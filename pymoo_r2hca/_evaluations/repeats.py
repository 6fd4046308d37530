"""Learning whether stored values still hold, by evaluating a few known designs again.

This sees whatever can change a result: code, input files, the environment and external programs.
"""

import hashlib
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Callable
from decimal import Decimal
from math import ceil, log
from types import ModuleType

import cloudpickle
import numpy as np

from pymoo_r2hca._constants import noise
from pymoo_r2hca._evaluations.record import Evaluations, as_designs, space_of
from pymoo_r2hca._indicators.front_kernels import non_dominated
from pymoo_r2hca._models.suspects import suspect
from pymoo_r2hca._problem.space import NamedSpace, Space

Evaluate = Callable[[np.ndarray], Evaluations]  # It evaluates designs, side by side if it can.

CHEAP = 3.0  # seconds for one evaluation, below which several designs are always checked
_UNLIKELY = 1e-3
_TRIES = 5  # evaluations of one design
_DEVIATIONS = 5  # standard deviations of those, by which noise may explain a difference
_ACROSS = 5  # designs that are spread over the front, beside the best in as many objectives
_FEWEST_DESIGNS = 8  # in a wide check
_MOST_DESIGNS = 50  # Beyond these, only the front's own options are checked.
_FEW_VALUES = 12  # A whole-numbered variable with no more than these may stand for materials.


class SimulatorChanged(ValueError):
    """A known design now gives other values. The message says which."""


class SimulatorFails(RuntimeError):
    """A design that worked now fails again and again."""


def unlikely_streak(n_failed: int, n_sound: int) -> int:
    """Return how many failures in a row would be unlikely, by Laplace's rule of succession."""
    return ceil(log(_UNLIKELY) / log((n_failed + 1) / (n_failed + n_sound + 2)))


def check_values(
    known: Evaluations, evaluate: Evaluate, widely: bool, rounded: np.ndarray | bool = False
) -> None:
    """Evaluate known designs again, and raise if neither noise nor rounding explains their values.

    Args:
        known: The stored evaluations, under the schema of the present problem.
        evaluate: The present simulator.
        widely: Check designs across the front and the options, and not only one.
        rounded: Which rows come from a table, in which people round designs and outputs.

    Raises:
        SimulatorChanged: With the design's number, and an output's old and new value.
        SimulatorFails: If a design that worked no longer does.
    """
    usable = known.eligible & ~known.failed
    if usable.any():
        usable[usable] = space_of(known).admits(known.designs[usable])
    if not usable.any():
        return
    rounded = np.broadcast_to(rounded, len(known))
    rows = _telling_rows(known, np.flatnonzero(usable), rounded)
    streak = unlikely_streak(int(known.failed.sum()), len(known))
    repeats = _Repeats(known[rows], evaluate, rounded[rows])
    chosen = repeats.across_front_and_options()
    chosen = chosen if widely else chosen[:1]
    repeats.add(chosen)
    repeats.add([row for row in chosen if repeats.unexplained(row).any()])
    for row in chosen:
        differs = repeats.settle(row)
        if repeats.samples(row).size:
            if differs.any():
                repeats.confirm(row, differs)
        elif streak <= _TRIES:
            raise SimulatorFails(f"Design {repeats.number(row)} worked before, and now fails.")


def _telling_rows(known: Evaluations, rows: np.ndarray, is_old: np.ndarray) -> np.ndarray:
    """Return those of `rows` whose stored values a new evaluation should reproduce.

    Each design gives only its last reading, since an earlier one may have been a glitch. A run's
    unrepeated result that may be a glitch is left out, since the run itself will repeat it.
    """
    space = space_of(known)
    keys = space.keys(space.encode(known.designs[rows]))
    counts = Counter(keys)
    is_unrepeated = np.array([counts[key] == 1 for key in keys]) & ~is_old[rows]
    is_left = is_unrepeated & suspect(known.F[rows], noise.LEAD, most=1)
    latest = {key or row: row for key, row in zip(keys, rows.tolist(), strict=True)}
    return np.setdiff1d(list(latest.values()), rows[is_left])


class _Repeats:
    """New evaluations of known designs, and how far they explain the stored values."""

    def __init__(self, rows: Evaluations, evaluate: Evaluate, rounded: np.ndarray) -> None:
        self._rows, self._evaluate, self._rounded = rows, evaluate, rounded
        self._space, self._old = space_of(rows), rows.measured
        self._X = np.nan_to_num(self._space.encode(rows.designs))
        self._new: dict[int, list[np.ndarray]] = defaultdict(list)  # The outputs, by row.
        self._tries: Counter[int] = Counter()  # These include the failures.
        self._rng = np.random.default_rng(0)

    def number(self, row: int) -> str:
        return repr(self._rows.numbers[row : row + 1].tolist()[0])

    def across_front_and_options(self) -> list[int]:
        """Choose the rows to check. The first is the front's latest design."""
        rows, space, X = self._rows, self._space, self._X
        front = np.flatnonzero(rows.feasible | ~rows.feasible.any())[::-1]
        front = front[non_dominated(rows.F[front])]
        by_first_objective = front[rows.F[front, 0].argsort()]
        spread = by_first_objective[np.linspace(0, len(front) - 1, _ACROSS).astype(int)]
        chosen = [front[0], *front[rows.F[front].argmin(axis=0)][:_ACROSS], *spread]
        order = np.concatenate([front, np.arange(len(rows))[::-1]])
        for j in np.flatnonzero(space.whole & ~space.in_tuples):
            values, places = np.unique(X[order, j], return_index=True)
            if len(values) <= _FEW_VALUES or not space.ordered[j]:
                places = np.sort(places[~np.isin(values, X[chosen, j])])
                room = max(_MOST_DESIGNS - len(chosen), np.count_nonzero(places < len(front)))
                chosen += order[places[:room]].tolist()
        n_chosen = max(len(set(chosen)), _FEWEST_DESIGNS)
        return list(dict.fromkeys(map(int, [*chosen, *order])))[:n_chosen]

    def add(self, rows: list[int]) -> None:
        """Evaluate these rows once more."""
        if not rows:
            return
        designs = []
        for row in rows:
            designs.append(self._design(row))
            self._tries[row] += 1
        found = self._evaluate(as_designs(designs))
        for row, measured, failed in zip(rows, found.measured, found.failed, strict=True):
            if not failed:
                self._new[row].append(measured)

    def _design(self, row: int) -> object:
        """Return a row's design. After the first try, draw one of those that round to it."""
        space, design, shake = self._space, self._rows.designs[row], self._tries[row]
        if not self._rounded[row] or space.bounds is None:
            return design
        X = space.encode([design])[0]
        if shake:
            errors = _rounding_of_design(space, design, X)
            X = (X + self._rng.uniform(-1, 1, space.width) * errors).clip(*space.bounds)
        if isinstance(space, NamedSpace):
            return space.to_repeat(design, X)  # Rounded terms miss their sum.
        return X if shake and space.dtype is float and np.isfinite(X).all() else design

    def samples(self, row: int) -> np.ndarray:
        """Return the outputs of each new evaluation of a row that has not failed."""
        return np.reshape(self._new[row], (-1, self._old.shape[1]))

    def _slack(self, row: int) -> np.ndarray:
        """Allow for another processor's last digits, and for a table's rounding."""
        sizes = np.nan_to_num(abs(self._old[-1000:]), posinf=0)
        own = np.nan_to_num(abs(self._old[row]), posinf=0)
        spread = np.ptp(sizes, axis=0)
        slack = 1e-6 * np.minimum(own, spread) + 1e-9 * own + 1e-12 * np.median(sizes, axis=0)
        if self._rounded[row]:
            slack += np.minimum(list(map(_rounding, own)), 0.05 * sizes.max(axis=0))
        return slack

    def unexplained(self, row: int) -> np.ndarray:
        """Return which of a row's old outputs lie further from the new ones than those scatter."""
        old, new, slack = self._old[row], self.samples(row), self._slack(row)
        explained = np.zeros(len(old), bool)
        with np.errstate(invalid="ignore"):  # An output with a limit may be infinite.
            # A few repeats may agree by chance, so the other designs' scatter counts too.
            others = [np.std(it, axis=0, ddof=1) for it in self._new.values() if len(it) > 1]
            usual = np.median(others, axis=0) if len(others) > 2 else 0
            for n in range(1, len(new) + 1):
                room = _DEVIATIONS * np.fmax(new[:n].std(axis=0, ddof=1), usual) if n > 1 else 0
                explained |= abs(new[:n].mean(axis=0) - old) <= slack + room
                explained |= new[n - 1] == old
        return ~explained

    def settle(self, row: int) -> np.ndarray:
        """Evaluate a row until its old outputs are explained, or return those that never are."""
        while self._tries[row] < _TRIES:
            n = self._tries[row]
            if n and not self.unexplained(row).any():
                break
            self.add([row] * (1 if n < 2 else _TRIES - n))
        return self.unexplained(row)

    def confirm(self, row: int, differs: np.ndarray) -> None:
        """Raise if a difference is beyond doubt, or if most designs nearby show it too.

        A design is on the front partly by luck, which its neighbours do not share. And counts can
        agree with each other by chance, so equal repeats prove only a difference of several steps.
        """
        old, new = self._old[row], self.samples(row)
        with np.errstate(invalid="ignore"):
            gaps = np.diff(np.sort(np.vstack([self._old[-1000:], new[:1]]), axis=0), axis=0)
            step = np.where(gaps > self._slack(row), gaps, np.inf).min(axis=0)
            exact = (len(new) == _TRIES) & (np.ptp(new, axis=0) <= self._slack(row))
            changed = differs & exact & (abs(new[0] - old) > 2.5 * step)
        if not changed.any():
            neighbours = self._neighbours(row)
            votes = sum(self.settle(it) & (self.samples(it).size > 0) for it in neighbours)
            changed = differs & (2 * votes > len(neighbours) if neighbours else True)
        names = list(self._rows.schema.outputs.needed)
        for j in np.flatnonzero(changed):
            raise SimulatorChanged(
                f"Design {self.number(row)} had {names[j]} = {old[j]:.9g}, and now gives "
                f"{np.median(new[:, j]):.9g}."
            )

    def _neighbours(self, row: int) -> list[int]:
        """Return the three nearest rows, with those first that have the same options."""
        spans = np.ptp(self._X, axis=0)
        steps = abs(self._X - self._X[row]) / np.where(spans > 0, spans, 1)
        distances = np.where(self._space.ordered, steps, len(spans) * (steps > 0)).sum(axis=1)
        return [it for it in distances.argsort()[:4].tolist() if it != row][:3]


def _rounding(value: float) -> float:
    """Return half a unit in a number's last digit that is not 0."""
    return 0.5 * 10.0 ** int(Decimal(f"{value:.14g}").normalize().as_tuple().exponent)


def _rounding_of_design(space: Space, design: object, row: np.ndarray) -> np.ndarray:
    """Return how far each encoded real variable may be off, up to 1% of its range."""
    if isinstance(design, dict):
        shifted = {name: it + _rounding(it) for name, it in design.items() if isinstance(it, float)}
        moved = space.encode([design | shifted])[0]
    else:
        moved = row + [_rounding(it) for it in np.nan_to_num(row)]
    errors = np.fmin(abs(moved - row), 0.01 * np.ptp(np.asarray(space.bounds), axis=0))
    return np.where(space.whole, 0, errors)


def check_old_data(old: Evaluations, evaluate: Evaluate) -> None:
    """Refuse a warm start whose values the present simulator contradicts."""
    fix = "To believe them unchecked, give the algorithm trust_sampling=True."
    try:
        check_values(old, evaluate, widely=True, rounded=True)
    except SimulatorChanged as change:
        raise SimulatorChanged(
            f"The values in sampling differ from those of this simulator. {change} To evaluate "
            f"those designs again, give only their variables. {fix}"
        ) from None
    except SimulatorFails as failure:
        raise SimulatorFails(f"The values in sampling cannot be checked. {failure} {fix}") from None


_CLASS_ID = re.compile(rb"[0-9a-f]{32}")  # cloudpickle gives each class another in each process.


def digest(thing: object) -> str | None:
    """Return a short hash of an object, with all of the user's own code and data that it can reach.

    It is too short to give a secret away. An object that cannot be pickled has none.
    """
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [it for name, it in list(sys.modules.items()) if name not in registered]
    modules = list({it.__name__: it for it in modules if _is_users(it)}.values())
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return hashlib.sha256(_CLASS_ID.sub(b"", cloudpickle.dumps(thing))).hexdigest()[:8]
    except Exception:  # It holds a lock or a connection, say.
        return None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _is_users(module: object) -> bool:
    if type(module) is not ModuleType or sys.modules.get(module.__name__) is not module:
        return False
    file, package = vars(module).get("__file__"), module.__name__.partition(".")[0]
    is_ours = package in ("pymoo_r2hca", "pymoo") or package in sys.stdlib_module_names
    return bool(file) and not is_ours and not re.search("(site|dist)-packages", str(file))
