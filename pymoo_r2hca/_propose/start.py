"""A first population that also looks where uniform designs never do."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pymoo_r2hca._engine import Batch, Start, State
from pymoo_r2hca._propose.breeder import as_designs

_SHARE = 0.2  # of the designs. With more, problems that cannot use them begin to suffer.

Change = Callable[[State, np.ndarray], np.ndarray]  # It turns uniform rows into other rows.


class VariedStart(Start):
    """Each of the `changes` takes a share of the random designs. The rest stay uniform."""

    def __init__(self, changes: list[Change]) -> None:
        self._changes = changes

    def initial(self, state: State) -> Batch:
        operators = state.operators
        ours = operators.are_defaults and operators.is_default_sampling
        return operators.initial(state.budget, partial(self._sample, state) if ours else None)

    def _sample(self, state: State, n: int) -> Batch:
        uniform, varied = state.operators.sample(n), state.empty
        size = int(_SHARE * len(uniform))
        for change in self._changes if size else ():
            X = uniform.X[: len(uniform) - len(varied)][-size:]
            varied += as_designs(state, change(state, X), uniform, varied)
        return uniform[: len(uniform) - len(varied)] + varied
