"""Moving between pymoo's populations and arrays, without its cost per individual."""

from collections.abc import Iterable
from copy import copy
from operator import attrgetter
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population


def population(individuals: list[Individual]) -> Population:
    return np.fromiter(individuals, object, len(individuals)).view(Population)


def from_designs(X: np.ndarray) -> Population:
    """What `Population.new(X=X)` gives."""
    blank = vars(Individual())
    config, individuals = blank["config"], []
    inequalities, equalities = config["cv_ieq"], config["cv_eq"]
    # Copies: a view would keep the whole batch alive for as long as one child survives.
    for x in map(copy, X) if X.dtype == object else map(np.ndarray.copy, X):
        individual = object.__new__(Individual)
        individual.__dict__ = state = blank.copy()
        state["_X"], state["data"], state["evaluated"] = x, {}, set()
        state["config"] = own = config.copy()
        own["cv_ieq"], own["cv_eq"] = inequalities.copy(), equalities.copy()
        individuals.append(individual)
    return population(individuals)


def _field(members: list[Individual], name: str) -> str:
    """Where X, F, G or H is kept. Its property only passes it on, unless a subclass's does more."""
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


def objectives(pop: Population) -> np.ndarray:
    """F as contiguous float64, whatever was set by hand."""
    return np.array(read(pop, "F"), dtype=np.float64)


def has_values(pop: Population) -> np.ndarray:
    """Which individuals have been given an F. None counts, as it stands for a failure."""
    return np.array([F is None or np.size(F) > 0 for F in read(pop, "F")], bool)


def listed_designs(sampling: Any, given: Population) -> Population:
    """Return the designs of `given`, and of a sampling that is a list of them."""
    if not (callable(sampling) or isinstance(sampling, Population)):
        sampling = from_designs(np.atleast_2d(sampling))
    return given if callable(sampling) else population([*given, *sampling])
