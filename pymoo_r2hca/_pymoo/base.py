"""What R2HCA-EMOA and its rivals are built on."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.survival import Survival
from pymoo.operators.sampling.rnd import FloatRandomSampling

from pymoo_r2hca import _sources
from pymoo_r2hca._arrays.checks import (
    check_count,
    check_flag,
    check_kind,
    check_memory,
    check_objectives,
)
from pymoo_r2hca._engine import Batch, Engine, NamedSpace, Space
from pymoo_r2hca._evaluations.record import ACCEPTED, PENDING, REJECTED, as_old_data
from pymoo_r2hca._named.problem import NamedProblem, ruled_space
from pymoo_r2hca._named.violations import on_common_scale
from pymoo_r2hca._propose.genetic import Genetic
from pymoo_r2hca._pymoo import arguments
from pymoo_r2hca._pymoo.adapter import EngineAlgorithm, old_data, replace_record, restart_engine
from pymoo_r2hca._pymoo.crossover import ClippedSBX
from pymoo_r2hca._pymoo.defaults import (
    Parts,
    default_mutation,
    fit_operators,
    has_default_variation,
    swap,
)
from pymoo_r2hca._pymoo.display import FrontOutput
from pymoo_r2hca._pymoo.evaluation import ArrayEvaluator
from pymoo_r2hca._pymoo.individuals import from_designs, population
from pymoo_r2hca._pymoo.limits import check_budgets
from pymoo_r2hca._pymoo.operators import ArrayMating
from pymoo_r2hca._pymoo.parents import DistinctParents
from pymoo_r2hca._pymoo.variables import check_problem_size, takes_dicts
from pymoo_r2hca._pymoo.variation import check_mating

BOTH_KINDS_FAILED = (
    "The problem has vars and array bounds, so designs were tried both as dicts and as arrays. To "
    "choose, pass sampling=MixedVariableSampling() or sampling=FloatRandomSampling()."
)


class BaseAlgorithm(EngineAlgorithm):
    """A genetic algorithm on the engine, with checked arguments and default operators.

    Subclasses may override `_default_survival`, `_default_selection` and `_default_crossover`,
    which are used where none is given, and `_assemble`, to choose the engine's parts.
    """

    # The operators for the other kind of design, until it is known if designs are dicts or arrays.
    _other_kind: Parts | None = None
    _old_source: Any = None  # The sampling's old data, kept in case `setup` is called again.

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
        trust_sampling: bool = False,
        **kwargs: Any,
    ) -> None:
        arguments.check_keywords(type(self).__name__, kwargs)
        arguments.check_operators(
            selection=selection, crossover=crossover, mutation=mutation, repair=repair,
            mating=mating, sampling=sampling, output=output,
        )  # fmt: skip
        check_kind("survival", survival, Survival, "R2HCASurvival()")
        if kwargs.get("evaluator") is None:
            kwargs["evaluator"] = ArrayEvaluator()

        super().__init__(
            pop_size=pop_size,
            sampling=FloatRandomSampling() if sampling is None else arguments.as_sampling(sampling),
            survival=self._default_survival() if survival is None else survival,
            eliminate_duplicates=arguments.as_elimination(eliminate_duplicates),
            repair=repair,
            output=FrontOutput() if output is None else output,
            **kwargs,
        )
        self._or_default(sampling, self.initialization.sampling)
        own_mating = ArrayMating(
            self._or_default(selection, self._default_selection()),
            self._or_default(crossover, self._default_crossover()),
            self._or_default(mutation, default_mutation()),
            repair=self.repair,
            eliminate_duplicates=self.eliminate_duplicates,
        )
        self.mating = self._or_default(mating, own_mating)
        self.n_offsprings = n_offsprings  # None follows pop_size, which `minimize` may still set.
        self.trust_sampling = check_flag("trust_sampling", trust_sampling)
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
        check_problem_size(self.problem)
        check_budgets(self.termination)
        if not self.is_initialized:
            self._take_warm_start()
        self._other_kind = fit_operators(self, self._defaults, self._examples())
        self.n_offsprings = self._batch_size()

    def _take_warm_start(self) -> None:
        """Put old data in the record, beside a random sampling that makes up for what they lack.

        Where that may not be done, the usable designs are the whole start, as they are in pymoo.
        """
        start, problem = self.initialization, self.problem
        source = start.sampling if self._old_source is None else self._old_source
        if _sources.is_by_position(source, problem):
            source = start.sampling = np.array(source)
        if type(source) is np.ndarray and isinstance(problem, NamedProblem):
            source = from_designs(source.ravel().astype(object))
        if callable(source) or type(source) is np.ndarray:
            return
        rows = _sources.read_for(problem, source, "sampling")
        is_population, pending = isinstance(source, Population), rows.status == PENDING
        pending |= (
            (rows.status == ACCEPTED) & ~rows.failed & np.isnan(rows.values).any(axis=1)
        )  # It lacks G or H.
        to_evaluate = source[pending] if is_population else from_designs(rows.designs[pending])
        if pending.all() and (len(rows) or is_population):
            start.sampling = to_evaluate
            return
        self._old_source = source
        replace_record(self, as_old_data(rows[~pending]))
        if is_population and not rows.schema.is_named:
            self._originals = source[~pending]
        usable = (rows.status != REJECTED) & ~rows.failed
        # Random designs might break the rules that a user's own operators keep.
        may_fill = has_default_variation(self.mating, self._defaults)
        if not usable.any() or (may_fill and not (is_population and usable.all())):
            self._given, start.sampling = to_evaluate, self._or_default(None, FloatRandomSampling())
        else:
            self._given, start.sampling = population([]), to_evaluate

    def _examples(self) -> Population:
        """Return some designs of the warm start, which show whether they are dicts or arrays."""
        old = () if self.is_initialized else from_designs(old_data(self).designs[:1])
        return population([*old, *self._given])

    def _post_advance(self) -> None:
        self._old_source = None
        super()._post_advance()

    def _new_engine(self, bounds: np.ndarray | None = None) -> Engine:
        problem, named = self.problem, isinstance(self.problem, NamedProblem)
        kind = NamedSpace if takes_dicts(self, self._defaults, self._examples()) else Space
        space = ruled_space(problem) if named else kind(problem)
        if bounds is not None:
            space.bounds = bounds
        check_mating(space, problem, self.mating)
        counts = problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr
        engine = self._assemble(space, Batch.new(np.zeros((0, space.width)), *counts))
        if named:
            engine.weigh = on_common_scale
        return engine

    def _assemble(self, space: Space, empty: Batch) -> Engine:
        return Engine(space, empty, Genetic())

    def _evaluate_next(self) -> Batch:
        """A problem that is given the wrong kind of design fails as it looks up a variable."""
        if self._other_kind is None or self.is_initialized:
            return super()._evaluate_next()
        errors, bits = [], self.random_state.bit_generator
        for _ in range(2):
            state = bits.state
            try:
                return super()._evaluate_next()
            except (LookupError, TypeError, AttributeError, ValueError) as error:
                if self.evaluator.n_eval:  # Some designs worked, so they are of the right kind.
                    raise
                errors.append(error)
                bits.state = state
                switch_kind(self)
        errors[0].add_note(f"{BOTH_KINDS_FAILED} The other kind gave {errors[1]!r}.")
        raise errors[0]


def switch_kind(algorithm: BaseAlgorithm) -> bool:
    """Start again with dicts in place of arrays, or the reverse, if the problem may take either."""
    if algorithm._other_kind is None or algorithm.is_initialized:
        return False
    algorithm._other_kind = swap(algorithm, algorithm._other_kind)
    restart_engine(algorithm)
    return True
