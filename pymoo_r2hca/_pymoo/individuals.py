"""Converting between pymoo's populations and the engine's batches.

Most children are dropped at once, and to make them individuals would cost more than to judge them.
So a design gets its individual only when somebody needs one. From then on the user may change the
individual, so it is read again before the design is used.
"""

import copy
from collections.abc import Collection, Iterable
from contextlib import suppress
from math import isnan
from operator import attrgetter
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_r2hca._evaluations.members import as_table
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.engine import Engine
from pymoo_r2hca._search.parts import Budget


def population(individuals: Collection[Individual]) -> Population:
    return np.fromiter(individuals, object, len(individuals)).view(Population)


def from_designs(X: np.ndarray) -> Population:
    """Return what `Population.new(X=X)` does, but several times more quickly."""
    blank = vars(Individual())
    config, individuals = blank["config"], []
    inequalities, equalities = config["cv_ieq"], config["cv_eq"]
    # Copies: a view would keep the whole batch alive for as long as one child survives.
    for x in map(copy.copy, X) if X.dtype == object else map(np.ndarray.copy, X):
        individual = object.__new__(Individual)
        individual.__dict__ = state = blank.copy()
        state["_X"] = x
        state["data"] = {}
        state["evaluated"] = set()
        state["config"] = own = config.copy()
        own["cv_ieq"] = inequalities.copy()
        own["cv_eq"] = equalities.copy()
        individuals.append(individual)
    return population(individuals)


def _field(members: list[Individual], name: str) -> str:
    """Return the attribute behind X, F, G or H, which is quicker to use than its property."""
    return f"_{name}" if set(map(type, members)) == {Individual} else name


def read(pop: Population, name: str) -> list[Any]:
    members = pop.tolist()
    return list(map(attrgetter(_field(members, name)), members))


def write(pop: Population, name: str, values: Iterable[Any]) -> None:
    members = pop.tolist()
    field = _field(members, name)
    for member, value in zip(members, values, strict=False):
        setattr(member, field, value)


def designs(pop: Population) -> np.ndarray:
    return np.array(read(pop, "X"))


def has_values(pop: Population) -> np.ndarray:
    """Return which individuals have been given an F. None counts, as it stands for a failure."""
    return np.array([F is None or np.size(F) > 0 for F in read(pop, "F")], bool)


def to_population(engine: Engine, batch: Batch) -> Population:
    """Return each design's individual, which is made now if it has none."""
    extras = batch.extras.tolist()
    token = engine.token
    missing = [row for row, it in enumerate(extras) if "individual" not in it]
    if missing:
        _make_individuals(engine, batch if len(missing) == len(batch) else batch[np.array(missing)])
    members = [it["individual"] for it in extras]
    for member, number in zip(members, batch.ids.tolist(), strict=True):
        member.r2hca_id = token, number  # It may be copied, and a simulator may correct its X.
    return population(members)


def _make_individuals(engine: Engine, batch: Batch) -> None:
    pop = from_designs(engine.space.decode(np.where(np.isnan(batch.X), 0, batch.X)))
    known = batch.born.nonzero()[0]
    for name in "FGH":
        values = getattr(batch, name)[known]
        if values.size:
            write(pop[known], name, map(np.ndarray.copy, values))
    for member, extras, born in zip(pop.tolist(), batch.extras, batch.born.tolist(), strict=True):
        if born:
            member.data = {"n_gen": born, "n_iter": born} | extras.get("outputs", {})
            member.evaluated = {"F", "G", "H", *extras.pop("outputs", ())}
        original = extras.get("original")
        if original:
            member.X = copy.copy(original.X)
            if born:
                member.data |= original.data
        extras["individual"] = member
    label(batch)


def label(batch: Batch, overwrite: bool = True) -> None:
    """Write the batch's `rank` and `crowding` on the individuals that it has."""
    rank, crowding = batch.rank.tolist(), batch.crowding.tolist()
    for row in batch.with_extras("individual"):
        data = batch.extras[row]["individual"].data
        if not isnan(rank[row]) and (overwrite or "rank" not in data):
            data["rank"] = int(rank[row])
            data["crowding"] = crowding[row]


def unevaluated(engine: Engine, pop: Population) -> Batch:
    """Return a batch of the designs alone. Reading violations now would make pymoo cache them."""
    batch = engine.empty.of(engine.space.encode(read(pop, "X")))
    members = pop.tolist()
    for extras, member in zip(batch.extras.tolist(), members, strict=True):
        extras["individual"] = member
    marks = [getattr(member, "r2hca_id", (None, 0)) for member in members]
    ids = [number if token == engine.token else 0 for token, number in marks]
    return batch.replace(ids=np.array(ids, int))


def evaluated(engine: Engine, pop: Population, designs: Batch | None = None) -> Batch:
    """Return a population as a batch, with NaN for missing values. Its `designs` may be known."""
    widths = engine.empty.counts()
    tables = {key: as_table(read(pop, key), n) for key, n in zip("FGH", widths, strict=True) if n}
    return (designs or unevaluated(engine, pop)).replace(
        **tables, **_labels_and_violations(pop, any(widths[1:]))
    )


def without_designs(pop: Population, constrained: bool) -> Batch:
    """Return a batch with only the objectives, labels and violations of a population."""
    batch = Batch.new(np.zeros((len(pop), 0)), 0)
    F = np.array(read(pop, "F"), float)
    return batch.replace(F=F, **_labels_and_violations(pop, constrained))


def _labels_and_violations(pop: Population, constrained: bool) -> dict[str, np.ndarray]:
    members = pop.tolist()
    data = [member.data for member in members]  # Those that a callback has put in have no labels.
    found = dict.fromkeys(("rank", "crowding"), np.zeros(len(pop)))
    for key in found:
        with suppress(ValueError, TypeError):  # A child may have an output of that name.
            found[key] = np.array([it.get(key, 0) for it in data], float).reshape(len(pop))
    if constrained:
        found["violation"] = np.array([member.CV for member in members], float).reshape(len(pop))
        allowed = np.array([member.config.get("cv_eps", 0.0) for member in members], float)
        # A failure in the first population makes pymoo's adaptive threshold NaN.
        found["feasible"] = found["violation"] <= np.fmax(allowed, 0.0)
    return found


def as_edited(engine: Engine, batch: Batch) -> Batch:
    """Return the batch as its individuals now have it, after callbacks and constraint handlers."""
    rows = batch.with_extras("individual")
    if not rows:
        return batch
    if len(rows) == len(batch):
        pop = population([extras["individual"] for extras in batch.extras.tolist()])
        return evaluated(engine, pop, batch.replace(X=engine.space.encode(read(pop, "X"))))
    order = np.arange(len(batch))
    order[rows] = len(batch) + np.arange(len(rows))
    return (batch + as_edited(engine, batch[np.array(rows)]))[order]


def unencoded_designs(batch: Batch) -> list[Any]:
    """Return the designs for which the space found no numbers."""
    extras = [] if batch.is_numeric() else batch.extras[np.isnan(batch.X).any(axis=1)]
    return [(it.get("individual") or it["original"]).X for it in extras]


def affordable(batch: Batch, budget: Budget) -> Batch:
    """Return the batch without the unevaluated designs that would pass the next `n_eval` limit."""
    unpaid = [not getattr(it.get("individual"), "evaluated", None) for it in batch.extras.tolist()]
    beyond = np.flatnonzero(unpaid)[budget.allows(len(batch)) :]
    return batch[np.delete(np.arange(len(batch)), beyond)]


def set_generation(pop: Population, generation: int) -> None:
    """Label individuals with the generation of their birth, as pymoo does."""
    for member in pop.tolist():
        member.data["n_gen"] = member.data["n_iter"] = generation
