"""The names under which any problem's evaluations are kept and shown."""

from dataclasses import dataclass

from pymoo.core.problem import Problem
from pymoo.core.variable import Variable

from pymoo_r2hca._named.outputs import Outputs, numbered
from pymoo_r2hca._named.problem import is_named, outputs_of


@dataclass(frozen=True)
class Schema:
    """A problem's variables and outputs. Those of an ordinary one are called x1, f1, g1 and h1.

    A schema that was read from a file or made up for bare arrays has no `problem`, and may know
    its `variables` only by name.
    """

    variables: dict[str, Variable | None]
    outputs: Outputs
    is_named: bool = False  # Whether a simulator returns the outputs by name, and not as F and G.
    problem: Problem | None = None


def schema_of(problem: Problem) -> Schema:
    variables = getattr(problem, "vars", None) or dict.fromkeys(numbered("x", problem.n_var))
    return Schema(dict(variables), outputs_of(problem), is_named(problem), problem)
