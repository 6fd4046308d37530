"""Telling a broken environment from bad designs.

After a streak of failures that is unlikely at the run's rate, a design that is known to work is
evaluated again, as a control. If it works, the designs were bad. If it works only on a new worker,
the old one was broken. If it goes on failing, so would everything else.
"""

from collections.abc import Callable
from enum import Enum, auto
from itertools import count, takewhile
from typing import NamedTuple

from pymoo_r2hca._evaluations.members import out_has_failed as has_failed
from pymoo_r2hca._evaluations.repeats import unlikely_streak
from pymoo_r2hca._workers.simulation import Outcome
from pymoo_r2hca._workers.workers import Workers

CONTROL = 0  # Its id, which no design has.
_SHORTEST = 3  # failures in a streak


class Verdict(Enum):
    BAD_DESIGNS = auto()
    BROKEN_WORKER = auto()
    OUTAGE = auto()


class _Failure(NamedTuple):
    key: int
    x: object


class OutageDetector:
    """Sees each outcome, and sends a control design after an unlikely streak of failures.

    While a control is out, it holds failures back and rests their workers' slots. A failure is
    *suspect* until its slot next succeeds, or until there is a verdict.
    """

    def __init__(self, workers: Workers, next_number: Callable[[], int]) -> None:
        self._workers, self._next_number = workers, next_number
        self.known_good: object = None
        self.n_failed = self.n_sound = 0
        self.held: set[int] = set()
        self._suspects: dict[int, _Failure] = {}  # By the evaluation's number.
        self._by_slot: dict[int, list[int]] = {}  # Those numbers.
        self._retried: set[int] = set()
        self._n_unexplained = 0  # Refunded failures that a new worker did not cure at once.
        self._slot = self._n_controls = self._most_controls = 0

    def add(self, key: int, x: object, outcome: Outcome) -> None:
        number, slot = outcome.evaluation
        if not has_failed(outcome.out):
            self.n_sound, self.known_good = self.n_sound + 1, x
            for earlier in () if self.held else self._by_slot.pop(slot, ()):
                del self._suspects[earlier]
            return
        self.n_failed += 1
        self._suspects[number] = _Failure(key, x)
        self._by_slot.setdefault(slot, []).append(number)
        if self.known_good is None:
            return
        # One worker may have broken, or all of them at once.
        streak = max(len(self._by_slot[slot]), self._in_a_row(number))
        if not self.held and streak < max(self._unlikely(self.n_failed - streak), _SHORTEST):
            return
        self._workers.resting.add(slot)
        if not self.held:
            # A simulator may fail at random, so the controls must be as unlikely to fail.
            self._slot, self._n_controls = slot, 0
            self._most_controls = max(self._unlikely(self.n_failed), 2)
            self._send_control()
        self.held.add(key)

    def _unlikely(self, n_failed: int) -> int:
        return unlikely_streak(n_failed + self._n_unexplained, self.n_sound)

    def _in_a_row(self, number: int) -> int:
        """Count the failures around this one in the order of sending. They often finish early."""
        sides = (takewhile(self._suspects.__contains__, count(number, step)) for step in (-1, 1))
        return sum(len(list(side)) for side in sides) - 1

    def _send_control(self) -> None:
        self._n_controls += 1
        self._workers.submit(CONTROL, self.known_good, self._next_number(), self._slot)

    def judge(self, control: Outcome) -> Verdict | None:
        """Return the verdict from a control's outcome, or None if another control has been sent."""
        if not has_failed(control.out):
            return Verdict.BAD_DESIGNS if self._n_controls == 1 else Verdict.BROKEN_WORKER
        if self._n_controls == self._most_controls:
            return Verdict.OUTAGE
        self._workers.to_renew |= {self._slot} if self._n_controls == 1 else set()
        self._send_control()
        return None

    def settle(self, verdict: Verdict) -> dict[int, object]:
        """End the inquiry, and return the designs that were not to blame, by their ids."""
        innocent = dict(self._suspects[number] for number in sorted(self._suspects))
        if verdict is Verdict.BAD_DESIGNS:
            innocent = {}
        elif verdict is Verdict.BROKEN_WORKER:
            self._workers.to_renew |= self._by_slot.keys() - {self._slot}
            # A design that begins a streak for the second time is what breaks the workers.
            first = {self._suspects[numbers[0]].key for numbers in self._by_slot.values()}
            innocent = {key: x for key, x in innocent.items() if key not in first & self._retried}
            self._retried |= first
            self._n_unexplained += len(innocent) * (self._n_controls > 2)
        self.n_failed -= len(innocent)
        self._suspects, self._by_slot, self.held = {}, {}, set()
        self._workers.resting.clear()
        return innocent
