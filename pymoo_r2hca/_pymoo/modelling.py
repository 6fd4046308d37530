"""Refusing what the surrogate cannot model, before it costs an evaluation."""

from typing import Any

import numpy as np
from pymoo.operators.crossover.erx import EdgeRecombinationCrossover
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling

from pymoo_r2hca._engine import Batch, NamedSpace, Space
from pymoo_r2hca._pymoo.batches import unencoded_designs

_PERMUTING = (
    PermutationRandomSampling, OrderCrossover, EdgeRecombinationCrossover, InversionMutation,
)  # fmt: skip


def _cannot_model(what: str) -> ValueError:
    return ValueError(
        f"R2HCAEMOA.surrogate() cannot model {what}. Use the default, R2HCAEMOA(), with the same "
        "operators; pop_size=20 suits a small budget."
    )


def check_modelled_operators(sampling: Any, mating: Any) -> None:
    operators = [sampling, *(getattr(mating, name, None) for name in ("crossover", "mutation"))]
    if any(isinstance(operator, _PERMUTING) for operator in operators):
        raise _cannot_model("permutations")


def refuse_permutations(space: Space, X: np.ndarray) -> None:
    """Under a user's own operators, only the first designs can show that they are permutations."""
    items = np.sort(X, axis=1)
    many = len(X) > 3 and space.width > 2 and not isinstance(space, NamedSpace)
    if many and (items == items[0]).all() and (np.diff(items[0]) > 0).all():
        raise _cannot_model("permutations")


def check_modelled_designs(space: Space, batch: Batch) -> None:
    columns = space.columns if isinstance(space, NamedSpace) else {}
    for name, column in columns.items():
        if column.kind is None:
            raise _cannot_model(
                f"the variable {name!r}, which is not Real, Integer, Binary or Choice"
            )
    for design in unencoded_designs(batch)[:1]:
        if isinstance(space, NamedSpace):
            space.check(design)
        sized = np.shape(design) == (space.width,)
        what = "variables that are not numbers" if sized else "designs of different lengths"
        raise _cannot_model(what)


def check_modelled_constraints(batch: Batch) -> None:
    """A constraint's NaN makes the violation NaN too, so one that does not was never set."""
    for key, values in (("G", batch.G), ("H", batch.H)):
        if np.isnan(values[~batch.failed()]).any():
            raise ValueError(
                f"Each evaluated design needs its {values.shape[1]} values of {key}, since they "
                f"are modelled: set {key} beside F, or set F to NaN for a failure."
            )
