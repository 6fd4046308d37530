"""Designs for a `NamedProblem` that were evaluated earlier, perhaps under another statement."""

from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_r2hca._named.outputs import Outputs, StatementError
from pymoo_r2hca._named.problem import outputs_of, ruled_space
from pymoo_r2hca._named.space import BY_HAND
from pymoo_r2hca._pymoo.individuals import population, read
from pymoo_r2hca._pymoo.rules import NONE_GIVEN_ALLOWED, warn_of_left_out


def restated(problem: Any, sampling: Any) -> Any:
    """The sampling with F and G worked out anew, and without what the problem now rules out."""
    if (outputs := outputs_of(problem)) is None or not isinstance(sampling, Population):
        return sampling
    space = ruled_space(problem)
    designs = space.as_given(read(sampling, "X"))
    allowed, members = space.allows(space.encode(designs), BY_HAND), []
    for member, design, kept in zip(sampling.tolist(), designs, allowed, strict=True):
        if "outputs" not in member.data:
            members.append(member)
        elif kept:
            members.append(_judged(outputs, member, design))
    if len(sampling) and not members:
        raise ValueError(NONE_GIVEN_ALLOWED)
    if len(members) < len(sampling):
        warn_of_left_out(len(sampling) - len(members))
    return population(members)


def _judged(outputs: Outputs, member: Individual, design: dict[str, Any]) -> Individual:
    measured = member.data["outputs"]
    if np.isfinite(member.F).all() and not outputs.is_failure(measured):
        try:
            outputs.check(measured)
        except StatementError as error:
            error.add_note('That design is in sampling. To evaluate it again, pass pop.get("X").')
            raise
    new = Individual(X=design, **outputs.as_pymoo(measured))
    new.evaluated.update("FGH")
    return new
