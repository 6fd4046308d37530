"""Evaluating a batch."""

from itertools import repeat
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_r2hca._breeding.defaults import swap
from pymoo_r2hca._pickles import stored
from pymoo_r2hca._pymoo.individuals import designs, write
from pymoo_r2hca._run.outputs import vetted


def evaluate(algorithm: Any, batch: Population) -> None:
    problem, evaluator = algorithm.problem, algorithm.evaluator
    # Ours vets outputs itself, and any other subclass may need the problem as it is.
    problem = vetted(problem) if type(evaluator) is Evaluator else problem
    evaluator.eval(problem, batch, algorithm=algorithm)


def try_both_kinds(algorithm: Any) -> None:
    """Evaluate the first batch as the likelier of dicts and arrays and, failing that, the other.

    A problem that is given the wrong kind fails as soon as it looks up a variable.
    """
    errors, bits = [], algorithm.random_state.bit_generator
    for _ in range(2):
        state = bits.state
        try:
            return algorithm._evaluate_pending()
        except (LookupError, TypeError, AttributeError, ValueError) as error:
            errors.append(error)
            bits.state, algorithm._pending = state, None
            algorithm._other_kind = swap(algorithm, algorithm._other_kind)
    errors[0].add_note(
        "The problem has vars and array bounds, so designs were tried both as dicts and as arrays. "
        f"The other kind gave {errors[1]!r}. To choose, pass sampling=MixedVariableSampling() or "
        "sampling=FloatRandomSampling()."
    )
    raise errors[0]


@stored
class ArrayEvaluator(Evaluator):
    """pymoo's `Evaluator` with less bookkeeping per individual. It takes untidy outputs too."""

    def eval(self, problem: Problem, pop: Any, *args: Any, **kwargs: Any) -> Any:
        fresh = isinstance(pop, Population) and not any(m.evaluated for m in pop.tolist())
        if fresh and not args:
            kwargs["skip_already_evaluated"] = False  # pymoo's test for it is slow.
        return super().eval(problem, pop, *args, **kwargs)

    def _eval(
        self, problem: Problem, pop: Population, evaluate_values_of: list[str], **kwargs: Any
    ) -> None:
        assign(pop, outputs_of(problem, designs(pop), evaluate_values_of, **kwargs))


def outputs_of(problem: Problem, X: np.ndarray, names: list[str], **kwargs: Any) -> dict[str, Any]:
    return vetted(problem).evaluate(X, return_values_of=names, return_as_dictionary=True, **kwargs)


def assign(pop: Population, out: dict[str, Any]) -> None:
    for key, values in out.items():
        if (
            key in ("F", "G", "H")
            and isinstance(values, np.ndarray)
            and values.ndim == 2
            and len(values) == len(pop)
        ):
            # Copies, so that one survivor does not keep its whole batch alive.
            rows = map(np.ndarray.copy, values) if values.size else repeat(np.zeros(0))
            write(pop, key, rows)
        elif values is not None:
            pop.set(key, values)
    for member in pop.tolist():
        member.evaluated.update(out)
