"""The algorithm's side: any number of designs at any time, with the budget kept exactly."""

from typing import Any

import numpy as np
from pymoo.core.population import Population

from pymoo_r2hca._pymoo.progress import evaluations_left
from pymoo_r2hca._surrogate.search import Modelled
from pymoo_r2hca._surrogate.start import given_designs


class Feed:
    """Call `begin` or `resume`, and then `ask` and `tell` in any order."""

    def __init__(self, algorithm: Any) -> None:
        self.algorithm = algorithm
        self._first = self._told = 0
        self._stopped = False

    def begin(self) -> Population:
        """The first designs. A warm start is told at once."""
        if (first := self.algorithm.ask()) is None:
            return Population.empty()
        paid = np.array([member.F is None or np.size(member.F) > 0 for member in first], bool)
        if paid.any():
            self.algorithm.tell(first[paid])
        self._count_from(int((~paid).sum()))
        return first[~paid]

    def resume(self, n_first: int, n_asked: int) -> None:
        """Be ready to hear again what an earlier call found. It began with `n_first` designs."""
        algorithm = self.algorithm
        # The same seed would bring the same designs again.
        rng = algorithm.random_state
        algorithm.random_state = np.random.default_rng([rng.integers(2**63), n_asked])
        algorithm._initialize()
        if len(paid := given_designs(algorithm)[0]):
            if isinstance(algorithm, Modelled):
                algorithm._take_in_warm_start()
            else:
                algorithm._generation.expect_first(algorithm, len(paid))
                algorithm.tell(paid)
        if n_first:
            algorithm._generation.expect_first(algorithm, n_first)
        algorithm._bill.open(algorithm, Population.empty())
        self._count_from(n_first)

    def _count_from(self, n_first: int) -> None:
        self._first, self._told = n_first, len(self.algorithm.pop)

    def left(self) -> float:
        """How many more evaluations the termination allows, counting those that are out."""
        algorithm = self.algorithm
        # A tolerance that was met stays met, whatever the last few designs bring.
        self._stopped |= not algorithm.has_next() or algorithm.termination.force_termination
        return 0 if self._stopped else evaluations_left(algorithm)

    def ask(self, n: int) -> Population:
        """At most `n` designs. None if no new one can be found, at least for now."""
        algorithm = self.algorithm
        # The first few to come back would otherwise be the parents of all.
        if 2 * self._told < self._first and callable(algorithm.initialization.sampling):
            designs = algorithm._expect(algorithm._sample(n))
        else:
            designs = algorithm._children(n) if algorithm.is_initialized else Population.empty()
        for member in designs.tolist():
            member.data["n_gen"] = member.data["n_iter"] = algorithm.n_iter
        return designs

    def tell(self, pop: Population) -> None:
        """A generation at a time, so that callbacks and limits see each."""
        algorithm = self.algorithm
        self._told += len(pop)
        while len(pop):
            n = max(algorithm._generation_size() - algorithm._generation.children, 1)
            if algorithm.evaluator.callback is not None:
                algorithm.evaluator.callback(pop[:n])
            algorithm.tell(pop[:n])
            self.left()
            pop = pop[n:]

    def end(self) -> Any:
        algorithm = self.algorithm
        if algorithm.has_next() and algorithm.is_initialized:  # In the middle of a generation.
            algorithm.termination.terminate()
            algorithm.tell(None)
        res = algorithm.result()
        res.algorithm = algorithm
        return res
