"""Stopping a run, storing it, and going on with it.

A new attribute needs only a default on its class that keeps the old behaviour. To change what an
attribute holds needs a new `FORMAT`, and a step in `_store/migration.py`.
"""

import copy
import time
from dataclasses import dataclass
from typing import Any

from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.callback import Callback
from pymoo.core.result import Result
from pymoo.core.termination import Termination
from pymoo.util.display.display import Display

from pymoo_r2hca._pymoo.limits import as_termination, set_limit, warn_if_limit_is_dropped

FORMAT = 3


@dataclass(frozen=True)
class Pause:
    """The clock of a run that is stored, copied or stopped."""

    start_time: float
    end_time: float


class ResumableAlgorithm(GeneticAlgorithm):
    """A pymoo algorithm that can be pickled or interrupted anywhere, in a callback too."""

    _closing = False  # It is inside `_post_advance`.
    _left_open = False  # It was copied or interrupted there, before `n_iter` was raised.
    _pause: Pause | None = None

    def run(self) -> Result:
        """Go on until the termination is met."""
        warn_if_limit_is_dropped(self)
        try:
            return super().run()
        finally:
            self._pause = self._paused()

    def run_until(self, termination: Any) -> Result:
        """Go on with a finished, stored or interrupted run, under a new limit.

        `termination` is as in `minimize`, and counts from the start of the run: after 1,000
        evaluations, `("n_eval", 1500)` makes 500 more.
        """
        return self._go_on(as_termination(termination))

    def _go_on(self, termination: Termination) -> Result:
        if self.problem is None:
            raise RuntimeError("This algorithm has no run to go on with: start it with minimize.")
        self._resume()
        set_limit(self, termination)
        res = self.run()
        res.algorithm = self
        return res

    def _paused(self) -> Pause | None:
        """The pause that the run is in, or else one that begins now. None before the start."""
        if self._pause and self._pause.start_time == self.start_time:
            return self._pause
        return None if self.start_time is None else Pause(self.start_time, time.time())

    def _mend(self) -> None:
        """Finish the generation that a checkpoint or an exception has left open."""
        if self._left_open:
            self._left_open = False
            self.n_iter += 1
            self._fill_archive()

    def _fill_archive(self) -> None:
        if self.archive is not None and self.off is not None:
            self.archive: Any = self.archive.add(self.off)

    def _resume(self) -> None:
        self._mend()
        if self._pause is None:
            return
        # pymoo leaves these three out of the copies in `history`.
        self.history: list[Any] = [] if self.history is None else self.history
        self.callback: Any = Callback() if self.callback is None else self.callback
        self.display: Any = Display(self.output) if self.display is None else self.display
        # pymoo measures time from `start_time`. One that the user has set since stays as it is.
        if self.start_time == self._pause.start_time:
            self.start_time += time.time() - self._pause.end_time
        self._pause = None

    def _post_advance(self) -> None:
        self._closing = True
        try:
            super()._post_advance()
        except BaseException:
            self._left_open = True
            raise
        finally:
            self._closing = False

    def finalize(self) -> Any:
        self._pause = self._paused()
        return super().finalize()

    def result(self) -> Result:
        res = super().result()
        if pause := self._paused():
            res.end_time, res.exec_time = pause.end_time, pause.end_time - pause.start_time
        return res

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = vars(self) | {"_format": FORMAT, "_pause": self._paused()}
        state["_left_open"], state["_closing"] = self._left_open or self._closing, False
        if getattr(self.display, "progress", None) is not None:
            state["display"] = copy.copy(self.display)
            state["display"].progress = None  # pymoo's bar holds a generator.
        # pymoo's Archive is an array subclass, and pickling drops its settings.
        return state | {"_archive_settings": getattr(self.archive, "__dict__", None)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if (found := state.pop("_format", None)) not in range(1, FORMAT + 1):
            raise ValueError(
                f"This checkpoint has format {found}, but this pymoo_r2hca reads up to format "
                f"{FORMAT}. Upgrade pymoo_r2hca to open it."
            )
        if settings := state.pop("_archive_settings"):
            vars(state["archive"]).update(settings)
        if found == FORMAT:
            self.__dict__.update(state)
        else:
            from pymoo_r2hca._store.migration import migrate  # It knows every algorithm's parts.

            migrate(self, state, found)
