"""Between the engine's batches and pymoo's populations.

Most children are dropped at once, and to make them individuals would cost more than to judge them.
So a design gets its individual only when somebody needs one. From then on the user may change the
individual, so it is read again before the design is used.
"""

import copy
from contextlib import suppress

import numpy as np
from pymoo.core.population import Population

from pymoo_r2hca._engine import Batch, Budget, Engine
from pymoo_r2hca._pymoo.individuals import from_designs, objectives, population, read, write

# An individual carries its run's token and its id, since it may be copied and its X corrected.
_MARK = "_r2hca_id"


def to_population(engine: Engine, batch: Batch) -> Population:
    """Each design's individual, which is made now if it has none."""
    extras = batch.extras.tolist()
    if missing := [row for row, it in enumerate(extras) if it.individual is None]:
        new = batch[np.array(missing)]
        own, encoded = new.extras.tolist(), np.array([it.design is None for it in new.extras])
        pop = from_designs(engine.space.decode(np.where(encoded[:, None], new.X, 0)))
        write(pop[~encoded], "X", [copy.copy(it.design) for it in new.extras[~encoded]])
        known = np.array([bool(it.outputs) for it in own])
        for name in "FGH":
            if (values := getattr(new, name)[known]).size:
                write(pop[known], name, map(np.ndarray.copy, values))
        for member, it in zip(pop.tolist(), own, strict=True):
            member.data, member.evaluated, it.individual = it.data, set(it.outputs), member
    members = [it.individual for it in extras]
    for member, number in zip(members, batch.ids.tolist(), strict=True):
        vars(member)[_MARK] = engine.token, number
    return population(members)


def unevaluated(engine: Engine, pop: Population) -> Batch:
    """The designs of `pop` alone. To read its violations now would make pymoo cache them."""
    designs, members = read(pop, "X"), pop.tolist()
    batch = engine.empty.of(engine.space.encode(designs))
    for extras, member, design in zip(batch.extras.tolist(), members, designs, strict=True):
        extras.individual, extras.data, extras.design = member, member.data, design
    marks = [getattr(member, _MARK, (None, 0)) for member in members]
    return batch.replace(ids=np.array([n * (token == engine.token) for token, n in marks], int))


def evaluated(engine: Engine, pop: Population) -> Batch:
    """All that `pop` holds. NaN stands for values that are missing."""
    _, *widths = engine.empty.widths()
    tables = {key: _table(pop, key, n) for key, n in zip("FGH", widths, strict=True) if n}
    return unevaluated(engine, pop).replace(**tables, **_standing(pop, any(widths[1:])))


def without_designs(pop: Population, constrained: bool) -> Batch:
    """The objectives and standing of a population whose problem may be unknown."""
    batch = Batch.new(np.zeros((len(pop), 0)), 0)
    return batch.replace(F=objectives(pop), **_standing(pop, constrained))


def _table(pop: Population, name: str, width: int) -> np.ndarray:
    values = read(pop, name)
    with suppress(ValueError):
        return np.array(values, float).reshape(len(pop), width)
    return np.array([np.ravel(it) if np.size(it) == width else [np.nan] * width for it in values])


def _standing(pop: Population, constrained: bool) -> dict[str, np.ndarray]:
    members = pop.tolist()
    data = [member.data for member in members]  # Those that a callback has put in have no labels.
    found = {key: np.array([it.get(key, 0) for it in data], float) for key in ("rank", "crowding")}
    if constrained:
        found["violation"] = np.array([member.CV for member in members], float).reshape(len(pop))
        allowed = np.array([member.config.get("cv_eps", 0.0) for member in members], float)
        # A failure in the first population makes pymoo's adaptive threshold NaN.
        found["feasible"] = found["violation"] <= np.fmax(allowed, 0.0)
    return found


def current(engine: Engine, batch: Batch) -> Batch:
    """The batch as its individuals now have it, after callbacks and constraint handlers."""
    if not (rows := [row for row, it in enumerate(batch.extras.tolist()) if it.individual]):
        return batch
    fresh = evaluated(engine, to_population(engine, batch[np.array(rows)]))
    order = np.arange(len(batch))
    order[rows] = len(batch) + np.arange(len(rows))
    return fresh if len(rows) == len(batch) else (batch + fresh)[order]


def affordable(batch: Batch, budget: Budget) -> Batch:
    """The batch without the unevaluated designs that would pass the next `n_eval` limit."""
    unpaid = [not (it.individual and it.individual.evaluated) for it in batch.extras.tolist()]
    beyond = np.flatnonzero(unpaid)[budget.allows(len(batch)) :]
    return batch[np.delete(np.arange(len(batch)), beyond)]


def date(batch: Batch, generation: int) -> None:
    """Label designs with the generation of their birth, as pymoo does."""
    for extras in batch.extras.tolist():
        extras.data["n_gen"] = extras.data["n_iter"] = generation
