"""Adaptive operator selection: each proposer's share of the children follows its recent success."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from pymoo_r2hca._constants import default
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.kernels import places
from pymoo_r2hca._search.parts import Proposer, State

Measure = Callable[[State, Batch], np.ndarray]  # It gives each child a success of 0 or more.


def squared_places(population: Batch, children: Batch) -> np.ndarray:
    """Return the square of each child's place in the population: 1 if best, and 0 if absent.

    To count mere survival would favour tiny changes, which often survive and gain nothing.
    """
    ranked = population.ids[np.lexsort((population.crowding, -population.rank))]
    return places(ranked, children.ids) ** 2


def fading(state: State, children: Batch) -> float:
    """Return the weight that a record of the past keeps when these children are added to it."""
    return default.SUCCESS_MEMORY ** (len(children) / state.pop_size)


class Portfolio(Proposer):
    """Shares each batch among proposers. It is a proposer too, so portfolios can be nested.

    A proposer's share is in proportion to a power of its children's recent mean success over its
    handicap, within its `limits`. The first proposer makes whatever the others do not. Success is
    `squared_places` or, with further `measures`, the geometric mean of all.
    """

    def __init__(self, name: str, proposers: list[Proposer], measures: Sequence[Measure] = ()):
        self.name, self.proposers, self._measures = name, proposers, measures
        # For each proposer, its children and their success by each measure. Older ones count less.
        self.record = np.zeros((len(proposers), 2 + len(measures)))
        # A record is of no use to a portfolio of other proposers, so its name lists them.
        self.stored = {f"Portfolio {name} of {[it.name for it in proposers]}": "record"}

    def shares(self, state: State) -> list[float]:
        limits = [proposer.limits(state) for proposer in self.proposers]
        rates = zip(self.proposers, self._mean_success(), limits, strict=True)
        weights = [
            (rate / it.handicap) ** default.SHARPNESS * (most > 0) for it, rate, (_, most) in rates
        ]
        pairs = zip(weights[1:], limits[1:], strict=True)
        shares = [min(max(weight / sum(weights), least), most) for weight, (least, most) in pairs]
        shares = [share / max(sum(shares), 1) for share in shares]
        return [max(1 - sum(shares), 0.0), *shares]

    def _mean_success(self) -> list[float]:
        """Return each proposer's mean success, as a multiple of that of all children."""
        children, *measures = self.record.T.tolist()
        means = [1.0] * len(self.proposers)
        # A measure by which nobody has succeeded says nothing.
        measures = [sums for sums in measures if sum(sums) > 1e-100]
        for sums in measures:
            usual = sum(sums) / sum(children)
            for i, (success, n) in enumerate(zip(sums, children, strict=True)):
                mean = (success / usual + default.PRIOR_CHILDREN) / (n + default.PRIOR_CHILDREN)
                means[i] *= mean ** (1 / len(measures))
        return means

    def propose(self, state: State, n: int) -> Batch:
        shares = self.shares(state)
        # Those without a share cost no random number, so they leave the run as it would be.
        active = [i for i, share in enumerate(shares) if share or not i]
        counts = state.rng.multinomial(n, [shares[i] for i in active]).tolist()

        def more(children: Batch, i: int, size: int) -> Batch:
            if not size:
                return children
            own = state.replace(siblings=state.siblings + children, share=shares[i])
            new = self.proposers[i].propose(own, size)
            return children + new.replace(origins=f"{self.proposers[i].name}/" + new.origins)

        children = more(state.empty, 0, counts[0])
        first_has_more = len(children) == counts[0]
        for i, size in zip(active[1:], counts[1:], strict=True):
            children = more(children, i, size)
        return more(children, 0, n - len(children)) if first_has_more else children

    def observe(self, state: State, children: Batch) -> None:
        others = [measure(state, children) for measure in self._measures]
        among_members = squared_places(state.members, children)
        origins = children.origins.tolist()
        memory = fading(state, children)
        records = []
        for proposer in self.proposers:
            proposer.observe(state, children)
            made = {path: float(proposer.name in path.split("/")) for path in set(origins)}
            own = np.fromiter(map(made.get, origins), float)
            apart = proposer.population(state)
            placed = among_members if apart is state.members else squared_places(apart, children)
            records.append([own.dot(it) for it in (own, placed, *others)])
        self.record = memory * self.record + records


class WithoutRepeats(Proposer):
    """Asks another proposer until it has enough new designs. If that finds none, it samples."""

    def __init__(self, proposer: Proposer) -> None:
        self.proposer, self.name = proposer, proposer.name

    def propose(self, state: State, n: int) -> Batch:
        if state.seen is None:
            return self.proposer.propose(state, n)
        sampling = [state.operators.sample] if state.operators.can_sample else []
        return state.seen.fill(state.space, n, partial(self.proposer.propose, state), *sampling)

    def observe(self, state: State, children: Batch) -> None:
        self.proposer.observe(state, children)
