"""An algorithm's `pop`, `off` and `opt`, which are built from batches when somebody looks."""

from typing import Any, NamedTuple

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_r2hca._engine.batch import Batch
from pymoo_r2hca._engine.engine import Engine
from pymoo_r2hca._pymoo.batches import current, evaluated, to_population


class _Shown(NamedTuple):
    population: Any
    source: Batch | None  # It is out of date once this batch has been replaced.


class Views:
    """Keeps each population that was built or assigned until the batch behind it is replaced."""

    def __init__(self) -> None:
        self._sources: dict[str, Batch | None] = {
            "off": None,
            "opt": None,
        }  # `pop` has the members.
        self._shown: dict[str, _Shown] = {}

    def __copy__(self) -> "Views":
        twin = Views()
        twin._sources, twin._shown = dict(self._sources), dict(self._shown)
        return twin

    def _source(self, name: str, engine: Engine | None) -> Batch | None:
        if name != "pop":
            return self._sources[name]
        return None if engine is None else engine.members

    def _valid(self, name: str, engine: Engine | None) -> _Shown | None:
        shown = self._shown.get(name)
        return shown if shown and shown.source is self._source(name, engine) else None

    def get(self, name: str, engine: Engine | None) -> Any:
        if shown := self._valid(name, engine):
            return shown.population
        if engine is None or (source := self._source(name, engine)) is None:
            return None
        pop = to_population(engine.space, source)
        if name == "opt" and not len(pop):
            # pymoo's terminations need an optimum, and pass over an infeasible one.
            failed = self.get("pop", engine)[0]
            pop = Population.create(Individual(X=failed.X, F=failed.F, CV=np.array([1e300])))
        self._shown[name] = _Shown(pop, source)
        return pop

    def set(self, name: str, engine: Engine | None, pop: Any) -> None:
        if name != "pop":
            self._sources[name] = None
        self._shown[name] = _Shown(pop, self._source(name, engine))

    def show(self, name: str, batch: Batch | None) -> None:
        """Put a batch behind `off` or `opt`."""
        self._sources[name] = batch
        self._shown.pop(name, None)

    def size(self, name: str) -> int | None:
        """The length of `off` or `opt`, without building it. None if there is none."""
        shown = self._valid(name, None)
        held = shown.population if shown else self._sources[name]
        return None if held is None else len(held)

    def read_members(self, engine: Engine) -> None:
        """Give the engine whatever the user has made of `pop` and of its individuals."""
        shown = self._valid("pop", engine)
        if shown is None or shown.population is None:
            engine.members = current(engine.space, engine.members)
        else:
            pop = Population(shown.population) if type(shown.population) is list else shown[0]
            engine.members = evaluated(engine.space, engine.empty, pop, like=engine.members)
        if shown:
            self.set("pop", engine, shown.population)
