"""Keeping the time that a run spends stored or stopped out of its run time."""

import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Pause:
    """The clock of a run that is stored, copied or stopped.

    pymoo measures time from `start_time`, so going on moves that forward by the pause's length.
    """

    start_time: float
    end_time: float

    @classmethod
    def of(cls, start_time: float | None, pause: "Pause | None") -> "Pause | None":
        """The pause that a run is in, or else one that begins now. None if it has not started."""
        if start_time is None:
            return None
        return pause if pause and pause.start_time == start_time else cls(start_time, time.time())

    def moved(self, start_time: float | None) -> float | None:
        """The start time with which to go on. One that the user has set since stays as it is."""
        unchanged = start_time == self.start_time
        return self.start_time + time.time() - self.end_time if unchanged else start_time
