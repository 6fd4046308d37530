"""Designs that were evaluated earlier, perhaps under another statement of the problem."""

import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.result import Result

from pymoo_r2hca._extras import is_table
from pymoo_r2hca._log.rows import logged_individuals
from pymoo_r2hca._named.outputs import Outputs
from pymoo_r2hca._named.problem import outputs_of, ruled_space, space_for
from pymoo_r2hca._named.space import RuledSpace
from pymoo_r2hca._named.strays import warn_of_left_out
from pymoo_r2hca._pymoo.individuals import has_values, population, read
from pymoo_r2hca._pymoo.outputs import as_evaluated


class OldData(NamedTuple):
    pop: Population
    admitted: np.ndarray  # The rows that the problem allows, or that are yet to be evaluated.
    usable: np.ndarray  # Those of them that have sound values, counting each design once.
    is_population: bool  # Whether it was given in the form that pymoo takes.


def as_result(res: Result) -> Result:
    """A result with nothing but its designs, which is cheap to copy."""
    members = [*(() if res.pop is None else res.pop), *(() if res.opt is None else res.opt)]
    bare = Result()
    bare.pop = population(list({id(member): member for member in members}.values()))
    return bare


def is_by_position(problem: Any, sampling: Any) -> bool:
    if not is_table(sampling):
        return False
    from pymoo_r2hca._sheets import population as sheets

    return sheets.is_by_position(sampling, problem)


def read_old_data(problem: Any, source: Any, argument: str = "sampling") -> OldData:
    """From a population, a result, a log's path or a table, judged as the problem now stands."""
    members, rows = _members(problem, source, argument)
    if (outputs := outputs_of(problem)) is not None:
        members = _judged(outputs, members, argument)
        for member in (it for it in members if not isinstance(it.X, dict)):
            ruled_space(problem).check(member.X)
    pop = population(members)
    paid, admitted = has_values(pop), np.ones(len(pop), bool)
    usable = admitted.copy()
    if paid.any():
        _check_sizes(problem, pop[paid], argument)
        designs = read(as_evaluated(problem, pop[paid]), "X")
        space = space_for(problem, designs[0])
        if isinstance(space, RuledSpace):
            space.check_variables(designs)
        admitted[paid] = space.admits(designs)
        warn_of_left_out(argument, space, designs, admitted[paid], np.compress(paid, rows).tolist())
        keys = space.keys(space.encode(designs))
        last = {key: i for i, key in enumerate(keys)}
        usable[paid] = [
            np.isfinite(_values(member)).all() and (key is None or last[key] == i)
            for i, (key, member) in enumerate(zip(keys, pop[paid].tolist(), strict=True))
        ]
    if outputs is not None and len(tidy := pop[paid & admitted]):
        for member, x in zip(tidy, ruled_space(problem).as_given(read(tidy, "X")), strict=True):
            member.X = x
    return OldData(pop, admitted, admitted & usable, isinstance(source, Population))


def _members(problem: Any, source: Any, argument: str) -> tuple[list[Individual], list[Any]]:
    if is_table(source):
        from pymoo_r2hca._sheets.population import individuals_in

        return individuals_in(argument, source, problem)
    if isinstance(source, str | PathLike):
        members = logged_individuals(argument, source, problem)
    else:
        members = (as_result(source).pop if isinstance(source, Result) else source).tolist()
    return members, list(range(len(members)))


def _values(member: Individual) -> np.ndarray:
    parts = (it for it in (member.F, member.G, member.H) if it is not None)
    return np.concatenate([np.ravel(np.array(it, float)) for it in parts])


def _judged(outputs: Outputs, members: list[Individual], argument: str) -> list[Individual]:
    """The members with F and G worked out anew from their outputs."""
    answers = [it.data["outputs"] for it in members if "outputs" in it.data]
    answers = [it for it in answers if not outputs.is_failure(it)]
    for answer in answers:
        if not isinstance(answer, Mapping):
            outputs.check(answer)
    lacking = [name for name in outputs.needed if not any(name in it for it in answers)]
    if lacking and answers:
        warnings.warn(
            f"No design in {argument} has the output {lacking[0]!r}, so none can be in the "
            "result. To evaluate them again, give the designs alone.",
            stacklevel=1,
        )
    judged = []
    for member in members:
        if "outputs" in member.data:
            member = Individual(X=member.X, **outputs.as_pymoo(member.data["outputs"]))
            member.evaluated.update("FGH")
        judged.append(member)
    return judged


def _check_sizes(problem: Any, paid: Population, argument: str) -> None:
    for member in paid.tolist():
        numbers = isinstance(member.X, np.ndarray) and member.X.dtype != object
        sizes = {"n_var": np.size(member.X) if numbers and problem.n_var > 0 else 0}
        sizes |= {"n_obj": np.size(member.F), "n_ieq_constr": np.size(member.G)}
        for name, size in sizes.items():
            sound = name == "n_var" or np.isfinite(np.array(member.F, float)).any()
            if sound and size and size != getattr(problem, name):
                raise ValueError(
                    f"{argument} is from a problem with {name}={size}, but this one has "
                    f"{getattr(problem, name)}. To evaluate designs again, give them alone."
                )
