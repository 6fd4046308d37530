"""What an algorithm holds, how that follows the user's changes, and how it is copied and stored.

A checkpoint is a dict of the algorithm's attributes, in which `_parts` takes the engine's place.
That maps the names in each `Part.stored` to plain values. Copies keep the engine itself.

A new attribute needs only a default on its class that keeps the old behaviour. One that is renamed,
or changes what it holds, must be converted in `__setstate__`.
"""

import copy
import copyreg
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_r2hca._checkpoint import stored_as, stored_attributes
from pymoo_r2hca._checkpoint.old import to_format_4
from pymoo_r2hca._evaluations.history import Record, has_new_objectives
from pymoo_r2hca._pymoo.individuals import (
    as_edited,
    evaluated,
    population,
    to_population,
    unevaluated,
)
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.engine import Engine

FORMAT = 4


@stored_as("Pause")
@dataclass(frozen=True)
class Pause:
    """The clock of a run that is stored, copied or stopped."""

    start_time: float
    end_time: float


class _OnDemand:
    """An attribute such as `pop`, which holds a batch until somebody reads it.

    It then becomes a pymoo population. Most generations are never looked at, and save that cost.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, algorithm: GeneticAlgorithm, owner: type | None = None) -> Population:
        name = self._name
        held = None if algorithm is None else algorithm._populations.get(name)
        if not isinstance(held, Batch):
            return held
        if name != "pop":
            # `opt` and `off` share individuals with `pop`, which gives them rank and crowding.
            algorithm.pop  # noqa: B018
        engine = algorithm._engine
        pop = to_population(engine, engine.selection.spread.best(held) if name == "opt" else held)
        if name == "opt" and not len(pop):
            # pymoo's terminations need an optimum, and pass over an infeasible one.
            failed = to_population(engine, held[:1])[0]
            pop = population([Individual(X=failed.X, F=failed.F, CV=np.array([1e300]))])
        if algorithm._populations[name] is held:  # Another thread may have moved on.
            algorithm._populations[name] = pop
        return pop

    def __set__(self, algorithm: object, value: Population | Batch | None) -> None:
        vars(algorithm).setdefault("_populations", {})[self._name] = value


class ResumableAlgorithm(GeneticAlgorithm):
    """A pymoo algorithm that holds an `Engine`, and can be copied or pickled at any point."""

    pop, off, opt = _OnDemand("pop"), _OnDemand("off"), _OnDemand("opt")
    _populations: dict[str, Population | Batch | None]  # This is what those three hold.
    _parts: dict[str, Any]  # A loaded run has these until its engine has been rebuilt.
    _evaluating: np.ndarray | None = None  # The ids of the pending designs that `next` is to tell.
    _closing = False  # Whether it is inside `_post_advance`, as it is during a callback.
    _left_open = False  # Whether it was copied or interrupted there, before `n_iter` was raised.
    _pause: Pause | None = None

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

    @cached_property
    def _record(self) -> Record:
        """The run's evaluations. A checkpoint before format 4 has only the designs that it kept."""
        self._record = record = Record()  # It is set at once, since the next step may clear it.
        if self.is_initialized:
            engine = self._updated_engine()
            kept = engine.selection.recalled(engine.kept())
            record.add_batch(self.problem, engine, kept.replace(ids=abs(kept.ids)))
        return record

    # Keeping the engine in step with what the user's code has changed.

    def _make_populations(self) -> None:
        """Turn the batches behind `pop`, `off` and `opt` into populations, which need no engine."""
        self.pop, self.off, self.opt = self.pop, self.off, self.opt

    def _restart_engine(self) -> None:
        """Make a new engine, which will know only the population."""
        self._make_populations()
        self._engine = self._new_engine()
        self._evaluating = None

    def _fitted_engine(self) -> Engine:
        """Return the engine, which is made anew if the problem's statement has changed at all."""
        old, problem = self._engine, self.problem
        if old.empty.counts() != (problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr):
            self._record.clear()
        elif old.space.fits(problem):
            return old
        self._restart_engine()
        new, pop = self._engine, self.pop

        def convert(batch: Batch) -> Batch:
            is_pop = batch is old.members and pop is not None
            return evaluated(new, population(pop) if is_pop else to_population(old, batch))

        new.take_over(old, convert)
        if self.is_initialized:
            self.pop = new.members
        return new

    def _updated_engine(self, reread: bool = False) -> Engine:
        """Return the engine, with the members that `pop` now has.

        With `reread`, it also heeds individuals that were handed out in earlier generations.
        """
        engine = self._fitted_engine()
        before, held = engine.members, self._populations["pop"]
        if isinstance(held, Batch):
            members = as_edited(engine, held) if reread else before
        else:
            members = before if held is None else evaluated(engine, population(held))
        if members is not before:
            engine.replace_members(members)
            if self.is_initialized and has_new_objectives(before, members):
                self._record.clear()
                engine.selection.believe(members)
        return engine

    # Copying and pickling.

    def _paused(self) -> Pause | None:
        """Return the pause that the run is in, or one that begins now, or None if unstarted."""
        if self._pause and self._pause.start_time == self.start_time:
            return self._pause
        return None if self.start_time is None else Pause(self.start_time, time.time())

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = vars(self) | {
            "_pause": self._paused(),
            "_left_open": self._left_open or self._closing,
            "_closing": False,
            # pymoo's Archive is an array subclass, and pickling drops its settings.
            "_archive_settings": getattr(self.archive, "__dict__", None),
        }
        # A shallow copy of the algorithm must keep its own members.
        for name in state.keys() & {"_populations", "_engine"}:
            state[name] = copy.copy(state[name])
        if getattr(self.display, "progress", None) is not None:
            state["display"] = copy.copy(self.display)
            state["display"].progress = None  # pymoo's bar holds a generator.
        return state

    def __copy__(self) -> Self:
        new = object.__new__(type(self))
        new.__setstate__(self.__getstate__())
        return new

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        memo[id(self)] = new = object.__new__(type(self))
        new.__setstate__(copy.deepcopy(self.__getstate__(), memo))
        return new

    def __reduce__(self) -> tuple[object, ...]:
        """Return the checkpoint that a pickle holds. Copies do not come through here."""
        if self.problem is None:  # The user has taken it out, and `pop` must do without.
            self._make_populations()
        elif "_engine" in vars(self):  # Loading will rebuild it from the problem as it now stands.
            self._fitted_engine()
        state = self.__getstate__() | {"_format": FORMAT}
        if "_engine" in state:
            found = stored_attributes(state.pop("_engine"))
            state["_parts"] = {name: getattr(part, attribute) for name, part, attribute in found}
        return copyreg.__newobj__, (type(self),), state  # type: ignore[attr-defined]

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        found = state.pop("_format", FORMAT)  # A copy's state has none.
        if found > FORMAT:
            raise ValueError(
                f"This checkpoint has format {found}, but this pymoo_r2hca reads up to format "
                f"{FORMAT}. Upgrade pymoo_r2hca to open it."
            )
        if found < 4:
            to_format_4(self, state, found)
        settings = state.pop("_archive_settings", None)
        if settings:
            vars(state["archive"]).update(settings)
        self.__dict__.update(state)
        # The engine is rebuilt now, before the user can change the problem. But if the problem
        # holds this algorithm, pickle may not have filled it yet, and the first use must do it.
        with suppress(AttributeError):
            self._engine  # noqa: B018


def _as_held(engine: Engine, name: str, value: object) -> object:
    """Return a stored value as the engine holds it. Formats 1 and 2 had populations for batches."""
    if not isinstance(value, Population):
        return value
    if name != "Engine.pending":
        return evaluated(engine, value)
    engine.skip_ids(len(value))
    return unevaluated(engine, value).replace(ids=np.arange(len(value)) + 1)
