"""Children by the algorithm's own mating: SBX and PM, unless the user has given other operators."""

from pymoo_r2hca._engine import Batch, Proposer, State


class Genetic(Proposer):
    """Selection, crossover and mutation, as in any genetic algorithm of pymoo."""

    name = "genetic"

    def propose(self, state: State, n: int) -> Batch:
        return state.operators.mate(state.members, n, state.siblings)
