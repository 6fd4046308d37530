"""Between the engine's batches and pymoo's populations.

Most children are dropped at once, and to make them individuals would cost more than to judge them.
So a design gets its individual only when somebody needs one. From then on the user may change the
individual, so it is read again before the design is used.
"""

import copy
from contextlib import suppress
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_r2hca._engine.batch import Batch, Extras
from pymoo_r2hca._engine.budget import Budget
from pymoo_r2hca._engine.space import Space
from pymoo_r2hca._pymoo.individuals import from_designs, objectives, population, read, write

_ID = "r2hca_id"  # An individual carries its id while it is out, as a simulator may correct its X.


def with_individuals(batch: Batch) -> np.ndarray:
    """The rows whose designs have an individual."""
    extras = batch.extras.tolist()
    return np.array([row for row, it in enumerate(extras) if it.individual is not None], int)


def to_population(space: Space, batch: Batch) -> Population:
    """Each design's individual, which is made now if it has none."""
    extras = batch.extras.tolist()
    if missing := [row for row, it in enumerate(extras) if it.individual is None]:
        new = batch[np.array(missing)]
        pop = from_designs(space.decode(new.X))
        for member, own in zip(pop.tolist(), new.extras.tolist(), strict=True):
            member.data, member.evaluated = own.data, set(own.outputs)
        evaluated = np.array([bool(own.outputs) for own in new.extras.tolist()])
        for name in "FGH":
            if (values := getattr(new, name)[evaluated]).size:
                write(pop[evaluated], name, map(np.ndarray.copy, values))
        for member, own in zip(pop.tolist(), new.extras.tolist(), strict=True):
            own.individual = member  # Last, since another thread may be looking.
    return population([it.individual for it in extras])


def unevaluated(space: Space, empty: Batch, pop: Population) -> Batch:
    """The designs of `pop` alone. To read its violations now would make pymoo cache them."""
    batch, members = empty.of(space.encode(read(pop, "X"))), pop.tolist()
    for extras, member in zip(batch.extras.tolist(), members, strict=True):
        extras.individual, extras.data = member, member.data
    return batch.replace(ids=np.array([member.data.get(_ID, 0) for member in members], int))


def evaluated(space: Space, empty: Batch, pop: Population, like: Batch | None = None) -> Batch:
    """All that `pop` holds. Individuals that `like` has too keep their ids, origins and notes."""
    if like is not None and pop.tolist() == [extras.individual for extras in like.extras.tolist()]:
        batch = like.replace(X=space.encode(read(pop, "X")))
    else:
        batch = unevaluated(space, empty, pop)
        if like is not None and len(like):
            known = {id(extras.individual): row for row, extras in enumerate(like.extras.tolist())}
            rows = np.array([known.get(id(member), -1) for member in pop.tolist()], int)
            names = "ids", "origins", "extras"
            pairs = {name: (getattr(like, name)[rows], getattr(batch, name)) for name in names}
            batch = batch.replace(**{k: np.where(rows >= 0, *pair) for k, pair in pairs.items()})
    tables = {name: _table(pop, name, getattr(empty, name).shape[1]) for name in "FGH"}
    constrained = empty.G.shape[1] or empty.H.shape[1]
    return batch.replace(**tables, **_labels(pop), **_violations(pop) if constrained else {})


def without_designs(pop: Population, constrained: bool) -> Batch:
    """The values and labels of a population whose problem may be unknown."""
    batch = Batch.new(np.zeros((len(pop), 0)), 0).replace(F=objectives(pop), **_labels(pop))
    return batch.replace(**_violations(pop)) if constrained else batch


def _table(pop: Population, name: str, width: int) -> np.ndarray:
    """NaN stands for what is missing."""
    if width:
        values = read(pop, name)
        with suppress(ValueError):
            return np.array(values, float).reshape(len(pop), width)
        rows = [np.ravel(row) if np.size(row) == width else [np.nan] * width for row in values]
        return np.array(rows, float)
    return np.zeros((len(pop), 0))


def _labels(pop: Population) -> dict[str, np.ndarray]:
    # A member that a callback has put in has not been judged yet.
    data = [member.data for member in pop.tolist()]
    return {key: np.array([it.get(key, 0) for it in data], float) for key in ("rank", "crowding")}


def _violations(pop: Population) -> dict[str, np.ndarray]:
    members = pop.tolist()
    violation = np.array([member.CV for member in members], float).reshape(len(pop))
    allowed = np.array([member.config.get("cv_eps", 0.0) for member in members], float)
    # A failure in the first population makes pymoo's adaptive threshold NaN.
    return {"violation": violation, "feasible": violation <= np.fmax(allowed, 0.0)}


def current(space: Space, batch: Batch) -> Batch:
    """The batch as its individuals now have it, after callbacks and constraint handlers."""
    if not len(rows := with_individuals(batch)):
        return batch
    if len(rows) == len(batch):
        return evaluated(space, batch, to_population(space, batch), like=batch)
    order = np.arange(len(batch))
    order[rows] = len(batch) + np.arange(len(rows))
    return (batch + current(space, batch[rows]))[order]


def copies(batch: Batch) -> Batch:
    """The same designs, unevaluated. Those that have individuals keep their exact form."""
    new = batch.of(batch.X)
    for row in with_individuals(batch):
        extras = new.extras[row]
        extras.individual = Individual(X=copy.copy(batch.extras[row].individual.X))
        extras.data = extras.individual.data
    return new


def stand_ins(batch: Batch) -> Batch:
    """The batch with individuals of its own, so that its values and labels disturb no member's."""
    extras = [Extras() for _ in range(len(batch))]
    for row, (new, old) in enumerate(zip(extras, batch.extras.tolist(), strict=True)):
        new.data, new.outputs = old.data.copy(), old.outputs or tuple("FGH")
        if old.individual is not None:
            new.individual = member = copy.copy(old.individual)
            member.data, member.CV = new.data, batch.violation[[row]]
            member.F, member.G, member.H = (it[row].copy() for it in (batch.F, batch.G, batch.H))
    label(batch := batch.replace(extras=np.fromiter(extras, object, len(extras))))
    return batch


def label(batch: Batch) -> None:
    """Put `rank` and `crowding` where the designs' individuals have them, or will."""
    labels = zip(batch.extras.tolist(), batch.rank.tolist(), batch.crowding.tolist(), strict=True)
    for extras, rank, crowding in labels:
        data = (extras.individual or extras).data
        data["rank"], data["crowding"] = rank, crowding


def affordable(batch: Batch, budget: Budget) -> Batch:
    """The batch without the unevaluated designs that would pass the next `n_eval` limit."""
    unpaid = [not (it.individual and it.individual.evaluated) for it in batch.extras.tolist()]
    beyond = np.flatnonzero(unpaid)[budget.allows(len(batch)) :]
    return batch[np.delete(np.arange(len(batch)), beyond)]


def date(batch: Batch, generation: int) -> None:
    """Label designs with the generation of their birth, as pymoo does."""
    for extras in batch.extras.tolist():
        extras.data["n_gen"] = extras.data["n_iter"] = generation


def mark_as_pending(space: Space, batch: Batch) -> Population:
    """The individuals of a batch that leaves the algorithm, each with its id."""
    pop = to_population(space, batch)
    for member, number in zip(pop.tolist(), batch.ids.tolist(), strict=True):
        member.data[_ID] = number
    return pop


def unmark(pop: Any) -> None:
    for member in pop:
        member.data.pop(_ID, None)
