"""Moving between pymoo's populations and arrays, without its cost per individual."""

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population


def population(individuals: list[Individual]) -> Population:
    return np.fromiter(individuals, object, len(individuals)).view(Population)


def joined(*parts: np.ndarray) -> Population:
    return np.concatenate(parts).view(Population)


def from_designs(X: np.ndarray) -> Population:
    """What `Population.new(X=X)` gives."""
    blank = vars(Individual())
    config, individuals = blank["config"], []
    inequalities, equalities = config["cv_ieq"], config["cv_eq"]
    # Copies: a view would keep the whole batch alive for as long as one child survives.
    for x in map(np.ndarray.copy, X):
        individual = object.__new__(Individual)
        individual.__dict__ = state = blank.copy()
        state["_X"], state["data"], state["evaluated"] = x, {}, set()
        state["config"] = own = config.copy()
        own["cv_ieq"], own["cv_eq"] = inequalities.copy(), equalities.copy()
        individuals.append(individual)
    return population(individuals)


def designs(pop: Population) -> np.ndarray:
    return np.array([individual.X for individual in pop.tolist()])


def objectives(pop: Population) -> np.ndarray:
    """F as contiguous float64, whatever was set by hand."""
    return np.array([individual.F for individual in pop.tolist()], dtype=np.float64)
