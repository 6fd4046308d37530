"""The default's loop, with children chosen by models."""

from itertools import repeat
from typing import Any, Self

import numpy as np
from pymoo.core.population import Population
from pymoo.core.result import Result

from pymoo_r2hca._breeding.parents import merits
from pymoo_r2hca._breeding.seen import Seen
from pymoo_r2hca._pymoo.designs import keys
from pymoo_r2hca._pymoo.individuals import joined
from pymoo_r2hca._pymoo.progress import progress
from pymoo_r2hca._run.budget import affordable
from pymoo_r2hca._run.search import Search
from pymoo_r2hca._run.telling import as_evaluated
from pymoo_r2hca._selection.survival import R2HCASurvival
from pymoo_r2hca._surrogate import start
from pymoo_r2hca._surrogate.coding import Coding
from pymoo_r2hca._surrogate.forecast import Tunings
from pymoo_r2hca._surrogate.planner import Planner, TooLittleData
from pymoo_r2hca._surrogate.record import Record, outputs
from pymoo_r2hca._surrogate.threads import one_thread
from pymoo_r2hca._surrogate.trust import Promise, Trust

_EVALUATIONS = 300  # where no termination is given
_REF = 1.3  # in place of "near"
_MOST_OUT = 1000  # designs that were handed out and never told
_ASKED = "r2hca_asked"  # A design as it was handed out, since a simulator may correct it.


class Modelled(Search):
    """Keeps a record of every evaluation beside the default's members, which breed as ever.

    Predictions stay in `_out`. No individual that is handed out ever holds one.
    """

    _record: Record | None = None

    def setup(self, problem: Any, *args: Any, **kwargs: Any) -> Self:
        if kwargs.get("termination", self.termination) is None:
            kwargs["termination"] = ("n_eval", _EVALUATIONS)
        return super().setup(problem, *args, **kwargs)

    def _prepare(self) -> None:
        start.refuse_permutations(self, Population.empty())
        super()._prepare()
        if not self.is_initialized:
            self._forget()

    def _forget(self) -> None:
        self._record, self._seen = None, Seen()
        self._warmed = self._started = False
        self._tunings, self._trust = Tunings(), Trust(self.problem.n_obj)
        self._out: dict[bytes | None, tuple[np.ndarray, Promise | None]] = {}

    def _generation_size(self) -> int:
        return self._batch_size()

    def _memory(self) -> Seen:
        assert self._seen is not None
        return self._seen

    def _record_for(self, designs: Population) -> Record:
        """The record. The first designs that it is asked for show what kind they are."""
        if self._record is None:
            start.refuse_permutations(self, designs)
            self._record = Record(self.problem, Coding(self.problem, designs))
        return self._record

    def next(self) -> None:
        if not self._take_in_warm_start():
            super().next()

    def infill(self) -> Population | None:
        self._take_in_warm_start()
        return super().infill()

    def _take_in_warm_start(self) -> bool:
        """Tell the evaluated part of `sampling`, so that it is never handed out."""
        self._resume()
        if self._warmed or not len(paid := start.given_designs(self)[0]):
            return False
        paid = self._checked(paid)
        self._warmed = True  # Before the callback, which may store a checkpoint.
        self.advance(infills=paid)
        return True

    def _initialize_infill(self) -> Population:
        if self._other_kind is not None:  # The last try may have been of the wrong kind.
            self._forget()
        first = self._first_designs(at_least=self._batch_size() if self._out else 0)
        return first if len(first) else super()._initialize_infill()

    def _infill(self) -> Population | None:
        if not self._started and len(first := self._first_designs()):
            self._generation.expect_first(self, len(first))
            return first
        self._started = True
        return super()._infill()

    def _first_designs(self, at_least: int = 0) -> Population:
        """The user's unevaluated designs, and as many more as the first model needs."""
        given = start.repaired(self, start.given_designs(self)[1])
        record = self._record or self._record_for(given if len(given) else self._sample(8))
        size = start.start_size(self, len(record.coding.steps)) - len(record.pop) - len(self._out)
        room = affordable(self, max(size, len(given), at_least))
        first = self._memory().take(self.problem, given, room)
        if (missing := min(max(size, at_least), room) - len(first)) > 0:
            more = start.spread_designs(self, record.coding, missing)
            first = joined(first, self._memory().take(self.problem, more, missing))
        return self._hand_out(first)

    def _hand_out(self, pop: Population, planner: Planner | None = None) -> Population:
        points = self._record_for(pop).coding.points(pop)
        promises = planner.promises(points) if planner and len(pop) else repeat(None)
        found = keys(self.problem, pop)
        self._out.update(zip(found, zip(points, promises, strict=False), strict=True))
        for member, key in zip(pop.tolist(), found, strict=True):
            member.data[_ASKED] = key
        self._out = dict(list(self._out.items())[-_MOST_OUT:])
        return pop

    def _expect(self, designs: Population) -> Population:
        return self._hand_out(super()._expect(designs))

    def _children(self, n: int) -> Population:
        chosen = ordinary = Population.empty()
        # The ordinary ones first, so that the models' choice complements them.
        if share := int(self.random_state.binomial(n, self._trust.ordinary_share())):
            ordinary = self._hand_out(super()._children(share))
        if len(ordinary) < n:
            chosen = self._chosen(n - len(ordinary))
        if missing := n - len(chosen) - len(ordinary):
            ordinary = joined(ordinary, self._hand_out(super()._children(missing)))
        return joined(chosen, ordinary)

    @one_thread()
    def _chosen(self, n: int) -> Population:
        """At most `n` children that the models expect much of. None if the data allow no model."""
        record = self._record_for(self.pop)
        out = np.vstack([record.points[:0], *(point for point, _ in self._out.values())])
        try:
            planner = Planner(self, record, self._tunings, self._trust, out, self._reference())
        except (TooLittleData, np.linalg.LinAlgError):
            self._tunings = Tunings()
            return Population.empty()
        return self._hand_out(self._memory().take(self.problem, planner.search(n), n), planner)

    def _reference(self) -> float:
        survival = self.survival
        if not isinstance(survival, R2HCASurvival) or survival._ref_point == "near":
            return _REF
        return survival._reference(self.pop_size, self.problem.n_obj, progress(self), True)

    def advance(self, infills: Any = None, **kwargs: Any) -> Any:
        self._resume()
        return super().advance(infills=self._checked(infills), **kwargs)

    def _checked(self, infills: Any) -> Any:
        """Refuse whatever the record would, before anything is counted."""
        if (infills := as_evaluated(self.problem, infills)) is not None:
            outputs(self.problem, infills)
            self._record_for(infills).coding.points(infills)
        return infills

    def _take_in(self, members: Population, children: Population) -> None:
        record = self._record_for(children)
        F = record.values[:, : self.problem.n_obj]
        front = F[record.front]
        record.add(self.problem, children)
        super()._take_in(members, children)

        ranked = np.asarray(self.pop)[np.lexsort(merits(self.pop))].tolist()
        places = {member: place / len(ranked) for place, member in enumerate(ranked, 1)}
        for row, key in enumerate(keys(self.problem, children), len(F)):
            if (key := record.pop[row].data.pop(_ASKED, key)) in self._out:
                self._trust.learn(
                    self._out.pop(key)[1],
                    record.values[row, : self.problem.n_obj],
                    places.get(record.pop[row], 0),
                    front if record.feasible[row] else front[:0],
                )

    def _set_optimum(self) -> None:
        if self._record and len(self._record.front):
            self.opt = self._record.pop[self._record.front]
        else:
            super()._set_optimum()

    def result(self) -> Result:
        res = super().result()
        if self._record:
            res.pop = self._record.pop.copy()
        return res
