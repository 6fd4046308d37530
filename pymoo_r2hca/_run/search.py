"""What the default adds to the loop for problems that are not clean benchmarks."""

from contextlib import nullcontext
from typing import Any

from pymoo.core.population import Population

from pymoo_r2hca._arrays.checks import check_flag
from pymoo_r2hca._breeding.differential import DifferentialSteps
from pymoo_r2hca._breeding.seen import Seen, Source, repeats_matter
from pymoo_r2hca._pymoo.individuals import joined
from pymoo_r2hca._run.frame import Frame
from pymoo_r2hca._selection.noise import Noise
from pymoo_r2hca._selection.scouts import Scouts
from pymoo_r2hca._selection.survival import R2HCASurvival


class Search(Frame):
    """A `Frame` with four parts. Paper mode and the pickles of 0.2 go without them."""

    noisy = scouts = False
    _steps: DifferentialSteps | None = None
    _seen: Seen | None = None
    _scouting: Scouts | None = None
    _noise: Noise | None = None

    def __init__(self, pop_size: int, *, noisy: bool, scouts: bool, **kwargs: Any) -> None:
        super().__init__(pop_size, **kwargs)
        self.noisy, self.scouts = check_flag("noisy", noisy), check_flag("scouts", scouts)
        self._steps, self._seen = DifferentialSteps(), Seen()

    def _prepare(self) -> None:
        super()._prepare()
        if not self.is_initialized:  # `minimize` may have set the flags, and `setup` may be redone.
            self._noise = Noise() if check_flag("noisy", self.noisy) else None
            scouts = check_flag("scouts", self.scouts) and self.problem.has_constraints()
            ours = isinstance(self.survival, R2HCASurvival)
            self._scouting = Scouts(self.survival) if scouts and ours else None
            self._steps, self._seen = self._steps and DifferentialSteps(), self._seen and Seen()

    def _memory(self) -> Seen | None:
        return self._seen if self._seen and not self._noise and repeats_matter(self) else None

    def _initialize_infill(self) -> Population:
        first, seen = super()._initialize_infill(), self._memory()
        if seen is None or not callable(self.initialization.sampling):
            return first
        first = seen.take(self.problem, first, len(first))
        return first if len(first) else super()._initialize_infill()

    def _children(self, n: int) -> Population:
        if seen := self._memory():
            sample: Source | None = self._sample if callable(self.initialization.sampling) else None
            return seen.fill(self.problem, n, super()._children, sample)
        if self._noise and len(again := self._noise.repeats(self, n)):
            return joined(super()._children(n - len(again)), again) if len(again) < n else again
        return super()._children(n)

    def _expect(self, designs: Population) -> Population:
        seen = self._memory()
        return seen.take(self.problem, designs, len(designs)) if seen else designs

    def _breed(self, n: int) -> Population:
        share = self._scouting.share() if self._scouting else 0
        away = int(self.random_state.binomial(n, share)) if share else 0
        if not (self._scouting and away):
            return self._breed_from(self.pop, n)
        scouted = self._breed_from(self._scouting.pop, away)
        if len(scouted) == n:
            return scouted
        return joined(self._breed_from(self.pop, n - len(scouted)), scouted)

    def _breed_from(self, pop: Population, n: int) -> Population:
        if self._steps:
            return self._steps.breed(self, pop, n)
        return self.mating.do(self.problem, pop, n, algorithm=self, random_state=self.random_state)

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._take_in(infills[:0], infills)

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        if infills is not None:
            self._take_in(self.pop, infills)
            if self._steps:
                self._steps.learn(self.problem, infills, self.pop)

    def _take_in(self, members: Population, children: Population) -> None:
        if seen := self._memory():
            seen.add(self.problem, children)
        if self._noise:
            children = self._noise.take_in(self.problem, members, children)
        both = joined(members, children)
        with self._noise.estimates(self.problem, both) if self._noise else nullcontext():
            self._survive(both)
            if self._scouting and len(children):
                self._scouting.update(self, children)
