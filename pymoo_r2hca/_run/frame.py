"""What R2HCA-EMOA and its rivals are built on."""

from typing import Any

from pymoo.core.survival import Survival
from pymoo.operators.sampling.rnd import FloatRandomSampling

from pymoo_r2hca._arrays.checks import check_count, check_kind, check_memory, check_objectives
from pymoo_r2hca._breeding.crossover import ClippedSBX
from pymoo_r2hca._breeding.defaults import default_mutation, fit_operators
from pymoo_r2hca._breeding.mating import ArrayMating
from pymoo_r2hca._breeding.parents import DistinctParents
from pymoo_r2hca._pickles import stored
from pymoo_r2hca._run.arguments import as_elimination, as_sampling, check_keywords, check_operators
from pymoo_r2hca._run.display import FrontOutput
from pymoo_r2hca._run.evaluation import ArrayEvaluator
from pymoo_r2hca._run.loop import Loop


@stored
class Frame(Loop):
    """The loop, with checked arguments and default operators.

    Subclasses may override `_default_survival`, `_default_selection` and `_default_crossover`,
    which are used where none is given.
    """

    def __init__(
        self,
        pop_size: int = 100,
        *,
        n_offsprings: int | None = None,
        sampling: Any = None,
        selection: Any = None,
        crossover: Any = None,
        mutation: Any = None,
        repair: Any = None,
        mating: Any = None,
        eliminate_duplicates: Any = None,
        survival: Survival | None = None,
        output: Any = None,
        **kwargs: Any,
    ) -> None:
        check_keywords(type(self).__name__, kwargs)
        check_operators(
            selection=selection, crossover=crossover, mutation=mutation, repair=repair,
            mating=mating, sampling=sampling, output=output,
        )  # fmt: skip
        check_kind("survival", survival, Survival, "R2HCASurvival()")
        if kwargs.get("evaluator") is None:
            kwargs["evaluator"] = ArrayEvaluator()

        self._defaults: list[Any] = []
        super().__init__(
            pop_size=pop_size,
            sampling=self._or_default(as_sampling(sampling), FloatRandomSampling()),
            survival=self._default_survival() if survival is None else survival,
            eliminate_duplicates=as_elimination(eliminate_duplicates),
            repair=repair,
            output=FrontOutput() if output is None else output,
            **kwargs,
        )
        own_mating = ArrayMating(
            self._or_default(selection, self._default_selection()),
            self._or_default(crossover, self._default_crossover()),
            self._or_default(mutation, default_mutation()),
            repair=self.repair,
            eliminate_duplicates=self.eliminate_duplicates,
        )
        self.mating = self._or_default(mating, own_mating)
        self.n_offsprings = n_offsprings  # None follows pop_size, which `minimize` may still set.
        self.tournament_type = "comp_by_dom_and_crowding"  # Read by pymoo's binary_tournament.
        self._check_sizes()

    def _or_default(self, given: Any, default: Any) -> Any:
        if given is None:
            self._defaults.append(default)
        return default if given is None else given

    def _default_survival(self) -> Survival | None:
        return None

    def _default_selection(self) -> Any:
        return DistinctParents()

    def _default_crossover(self) -> Any:
        return ClippedSBX()

    def _check_sizes(self) -> None:
        self.pop_size: int = check_count("pop_size", self.pop_size)
        if self.n_offsprings is not None:
            self.n_offsprings = check_count("n_offsprings", self.n_offsprings)
        # pymoo's test for duplicates, and most rivals, hold matrices of all pairs.
        size = self.pop_size + self._batch_size()
        what = f"pop_size={self.pop_size} with n_offsprings={size - self.pop_size}"
        check_memory(what, 8 * size**2, "Make them smaller.")

    def _prepare(self) -> None:
        self._check_sizes()
        check_objectives("problem", self.problem.n_obj)
        super()._prepare()
        self._other_kind = fit_operators(self)
        self.n_offsprings = self._batch_size()
