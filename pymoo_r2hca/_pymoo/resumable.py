"""Stopping a run, storing it, and going on with it.

A checkpoint is a dict of the algorithm's attributes, in which `_parts` takes the engine's place.
That maps the names in each `Part.stored` to plain values. Copies keep the engine itself.

A new attribute needs only a default on its class that keeps the old behaviour. One that is renamed,
or changes what it holds, must be converted in `_from_checkpoint`.
"""

import copy
import copyreg
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.population import Population
from pymoo.core.result import Result
from pymoo.core.termination import Termination
from pymoo.util.display.display import Display

from pymoo_r2hca._checkpoint import stored_as, stored_attributes
from pymoo_r2hca._checkpoint.old import to_format_4
from pymoo_r2hca._pymoo.individuals import evaluated, unevaluated
from pymoo_r2hca._pymoo.termination import as_termination, set_limit
from pymoo_r2hca._search.engine import Engine

FORMAT = 4


@stored_as("Pause")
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
    _parts: dict[str, Any]  # A loaded run has these until its engine has been rebuilt.

    def run(self) -> Result:
        """Go on until the termination is met."""
        if self.termination is not None and not self.has_next():
            warnings.warn(
                f"This run has already met its limit, at {self.evaluator.n_eval} evaluations. "
                "Limits count from the start of the run, and minimize ignores a new one. To go on "
                "under a higher limit, call algorithm.run_until(termination).",
                stacklevel=3,
            )
        try:
            return super().run()
        finally:
            self._pause = self._paused()

    def run_until(self, termination: Termination | tuple) -> Result:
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
        """Return the pause that the run is in, or one that begins now, or None if unstarted."""
        if self._pause and self._pause.start_time == self.start_time:
            return self._pause
        return None if self.start_time is None else Pause(self.start_time, time.time())

    def _get_ready(self) -> None:
        """Finish the generation that a checkpoint or an exception has left open."""
        if self._left_open:
            self._left_open = False
            self.n_iter += 1
            self._fill_archive()

    def _fill_archive(self) -> None:
        if self.archive is not None and self.off is not None:
            self.archive: Population = self.archive.add(self.off)

    def _resume(self) -> None:
        self._get_ready()
        if self._pause is None:
            return
        # pymoo leaves these three out of the copies in `history`.
        self.history: list[Algorithm] = [] if self.history is None else self.history
        self.callback: Callback = Callback() if self.callback is None else self.callback
        self.display: Display = Display(self.output) if self.display is None else self.display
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

    def finalize(self) -> object:
        self._pause = self._paused()
        return super().finalize()

    def result(self) -> Result:
        res = super().result()
        pause = self._paused()
        if pause:
            res.end_time, res.exec_time = pause.end_time, pause.end_time - pause.start_time
        return res

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = vars(self) | {"_pause": self._paused()}
        state["_left_open"], state["_closing"] = self._left_open or self._closing, False
        if getattr(self.display, "progress", None) is not None:
            state["display"] = copy.copy(self.display)
            state["display"].progress = None  # pymoo's bar holds a generator.
        # pymoo's Archive is an array subclass, and pickling drops its settings.
        return state | {"_archive_settings": getattr(self.archive, "__dict__", None)}

    def __copy__(self) -> Self:
        new = object.__new__(type(self))
        new.__setstate__(self.__getstate__())
        return new

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        memo[id(self)] = new = object.__new__(type(self))
        new.__setstate__(copy.deepcopy(self.__getstate__(), memo))
        return new

    def __reduce__(self) -> tuple[object, ...]:
        checkpoint = _to_checkpoint(self.__getstate__())
        return copyreg.__newobj__, (type(self),), checkpoint  # type: ignore[attr-defined]

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if "_format" in state:  # A copy's state has none.
            _from_checkpoint(self, state)
        settings = state.pop("_archive_settings", None)
        if settings:
            vars(state["archive"]).update(settings)
        self.__dict__.update(state)
        # The engine is rebuilt now, before the user can change the problem. But if the problem
        # holds this algorithm, pickle may not have filled it yet, and the first use must do it.
        with suppress(AttributeError):
            self._engine  # noqa: B018

    def _new_engine(self) -> Engine:
        """Return an engine for the problem as it now stands."""
        raise NotImplementedError

    @cached_property
    def _engine(self) -> Engine:
        """A loaded run's engine, made anew and given the stored values. Other runs assign one."""
        values = self._parts
        engine = self._new_engine()
        for name, part, attribute in stored_attributes(engine):
            if name in values:
                setattr(part, attribute, _as_held(engine, name, values[name]))
        # Format 3 kept its engine while a callback changed the bounds or the options.
        engine.space.rewind(values.get("Engine.first_bounds"), values.get("NamedSpace.options", {}))
        del self._parts
        return engine


def _to_checkpoint(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return an algorithm's attributes as a pickle holds them. Copies do not come through here."""
    state = attributes | {"_format": FORMAT}
    if "_engine" in state:
        found = stored_attributes(state.pop("_engine"))
        state["_parts"] = {name: getattr(part, attribute) for name, part, attribute in found}
    return state


def _from_checkpoint(algorithm: ResumableAlgorithm, state: dict[str, Any]) -> None:
    """Change what a pickle of any format holds into the attributes that are used today."""
    found = state.pop("_format")
    if found > FORMAT:
        raise ValueError(
            f"This checkpoint has format {found}, but this pymoo_r2hca reads up to format "
            f"{FORMAT}. Upgrade pymoo_r2hca to open it."
        )
    if found < 4:
        to_format_4(algorithm, state, found)


def _as_held(engine: Engine, name: str, value: object) -> object:
    """Return a stored value as the engine holds it, with a batch in place of a population."""
    if not isinstance(value, Population):
        return value
    if name != "Engine.pending":
        return evaluated(engine, value)
    engine.skip_ids(len(value))
    return unevaluated(engine, value).replace(ids=np.arange(len(value)) + 1)
