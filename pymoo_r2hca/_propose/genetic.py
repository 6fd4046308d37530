"""Children by the algorithm's own mating: SBX and PM, unless the user has given other operators."""

import numpy as np

from pymoo_r2hca._engine import Batch, State
from pymoo_r2hca._propose.breeder import Breeder


class Genetic(Breeder):
    """Selection, crossover and mutation, as in any genetic algorithm of pymoo."""

    name = "genetic"
    handicap = 1.0

    def rows(self, state: State, n: int) -> np.ndarray:
        return state.operators.vary(state.members, n)

    def limits(self, state: State) -> tuple[float, float]:
        return 0.0, 1.0

    def propose(self, state: State, n: int) -> Batch:
        return state.operators.mate(state.members, n, state.siblings)
