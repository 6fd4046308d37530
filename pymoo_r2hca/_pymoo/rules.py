"""Making new designs obey the rules of their space, whichever operator has made them."""

import copy
import warnings
from collections.abc import Callable

import numpy as np
from pymoo.core.population import Population

from pymoo_r2hca._engine import Batch, NamedSpace, Space
from pymoo_r2hca._named.strays import LEFT_OUT
from pymoo_r2hca._pymoo.batches import unencoded_designs
from pymoo_r2hca._pymoo.individuals import has_values, population

_MOST_TRIES = 100_000
_LARGEST_DRAW = 1000  # pymoo's test for duplicates compares all pairs.
_FIX = (
    "Check that allowed returns True for a good design, narrow the bounds, or state an equality "
    "with sums, since no random design meets one."
)
NONE_ALLOWED = f"None of {_MOST_TRIES:,} random designs is allowed. {_FIX}"
NONE_GIVEN_ALLOWED = (
    "None of the designs in sampling is allowed and within bounds. Give others, or leave it out."
)


def check_designs(space: Space, batch: Batch) -> None:
    """Rules can be kept only for designs that the space can encode."""
    if space.has_rules and isinstance(space, NamedSpace):
        for design in unencoded_designs(batch):
            space.check(design)


def obey(space: Space, batch: Batch) -> Batch:
    """The designs repaired, without those that are refused. Evaluated ones stay as they are."""
    if not (space.has_rules and isinstance(space, NamedSpace) and batch):
        return batch
    check_designs(space, batch)
    X, paid = space.repair(batch.X), np.zeros(len(batch), bool)
    for row in batch.with_extras("individual"):
        member = batch.extras[row]["individual"]
        paid[row] = has_values(population([member]))[0] or "outputs" in member.data
        if not paid[row]:
            member.X = space.tidied(member.X, X[row])
    X[paid], kept = batch.X[paid], paid.copy()
    kept[~paid] = space.allows(X[~paid])
    return batch.replace(X=X)[kept]


def obey_given(space: Space, batch: Batch) -> Batch:
    """The same for designs that the user has listed, who is told if any are left out."""
    kept = obey(space, batch)
    kept = kept[space.contains(kept.X)]
    if n := len(batch) - len(kept):
        warnings.warn(f"{n} of the designs in sampling {LEFT_OUT}.", stacklevel=1)
    return kept


def enough(space: Space, draw: Callable[[int], Batch], n: int) -> Batch:
    """`n` designs from `draw`, which is called again for those that are refused."""
    drawn = draw(n)
    found, tries = obey(space, drawn), len(drawn)
    if len(found) == len(drawn):
        return found
    while len(found) < n and tries < _MOST_TRIES and drawn:
        drawn = draw(min(tries, _LARGEST_DRAW))
        found, tries = found + obey(space, drawn), tries + len(drawn)
    if len(found) < n and drawn:
        warnings.warn(
            f"Almost no design is allowed: {_MOST_TRIES:,} tries did not fill a batch. {_FIX}",
            RuntimeWarning,
            stacklevel=1,
        )
    return found[:n]


def completed(space: Space, pop: Population) -> Population:
    """The members as parents for pymoo's matings, which look up every variable."""
    if not (space.has_rules and isinstance(space, NamedSpace)):
        return pop
    parents = [copy.copy(member) for member in pop.tolist()]
    for parent in parents:
        parent.X = space.complete(parent.X)
    return population(parents)
