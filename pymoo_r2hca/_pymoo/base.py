"""The base class of R2HCA-EMOA and its rivals: arguments, default operators and warm starts."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DefaultDuplicateElimination, DuplicateElimination
from pymoo.core.mating import Mating
from pymoo.core.operator import Operator
from pymoo.core.population import Population
from pymoo.core.selection import Selection
from pymoo.core.survival import Survival
from pymoo.operators.mutation.pm import PM

from pymoo_r2hca._checks import check_count, check_flag, check_kind, check_memory, check_objectives
from pymoo_r2hca._constants import default
from pymoo_r2hca._evaluations.record import ACCEPTED, PENDING, REJECTED, as_old_data
from pymoo_r2hca._problem.named import NamedProblem, space_for
from pymoo_r2hca._problem.space import NamedSpace, Space
from pymoo_r2hca._pymoo.adapter import EngineAlgorithm
from pymoo_r2hca._pymoo.checks import (
    as_sampling,
    check_for_arrays,
    check_for_dicts,
    check_keywords,
    check_operators,
    check_problem_size,
    takes_dicts,
)
from pymoo_r2hca._pymoo.defaults import (
    ClippedSBX,
    DefaultDuplicates,
    DefaultMating,
    DefaultSampling,
    has_default_variation,
    is_default,
)
from pymoo_r2hca._pymoo.display import FrontOutput
from pymoo_r2hca._pymoo.evaluation import ArrayEvaluator, EvaluationCount
from pymoo_r2hca._pymoo.individuals import from_designs, population
from pymoo_r2hca._pymoo.parents import DistinctParents
from pymoo_r2hca._pymoo.survival import DIRECTION_SEED
from pymoo_r2hca._pymoo.termination import check_budgets
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.breeding import Genetic
from pymoo_r2hca._search.engine import Engine
from pymoo_r2hca._sources import is_by_position, read_for

BOTH_KINDS_FAILED = (
    "The problem has vars and array bounds, so designs were tried both as dicts and as arrays. To "
    "choose, pass sampling=MixedVariableSampling() or sampling=FloatRandomSampling()."
)


class BaseAlgorithm(EngineAlgorithm):
    """A genetic algorithm on the engine, with checked arguments and default operators.

    Subclasses may override `_default_survival`, `_default_selection` and `_default_crossover`,
    which are used where none is given, and `_assemble`, to choose the engine's parts.
    """

    _takes_dicts = False  # Whether the problem's designs are dicts, and not arrays.
    _is_guessing = False  # Whether that is only a guess, which the first evaluations will test.

    def __init__(
        self,
        pop_size: int = 100,
        *,
        n_offsprings: int | None = None,
        sampling: object = None,
        eliminate_duplicates: bool | DuplicateElimination | None = None,
        survival: Survival | None = None,
        trust_sampling: bool = False,
        **kwargs: object,
    ) -> None:
        names = "selection", "crossover", "mutation", "repair", "mating", "output"
        given = {name: kwargs.pop(name, None) for name in names}
        check_keywords(type(self).__name__, kwargs)
        check_operators(**given)
        check_kind("survival", survival, Survival, "R2HCASurvival()")
        if isinstance(eliminate_duplicates, bool | np.bool_ | None):
            eliminate_duplicates = bool(eliminate_duplicates)
        else:
            check_kind("eliminate_duplicates", eliminate_duplicates, DuplicateElimination, "True")
        kwargs["evaluator"] = kwargs.get("evaluator") or ArrayEvaluator()
        self._defaults: list[Operator] = []  # The operators that we chose, as the user gave none.
        self._evaluation_count = EvaluationCount()
        if sampling is None:
            sampling = self._default(DefaultSampling())
        super().__init__(
            pop_size=pop_size,
            sampling=as_sampling(sampling),
            survival=survival or self._default_survival(),
            eliminate_duplicates=eliminate_duplicates,
            repair=given["repair"],
            output=given["output"] or FrontOutput(),
            **kwargs,
        )
        self.mating: Mating = given["mating"] or DefaultMating(
            given["selection"] or self._default_selection(),
            given["crossover"] or self._default(self._default_crossover()),
            given["mutation"] or self._default(PM(prob=1.0, eta=default.ETA)),
            repair=self.repair,
            eliminate_duplicates=self.eliminate_duplicates,
        )
        self.n_offsprings = n_offsprings  # None follows pop_size, which `minimize` may still set.
        self.trust_sampling = check_flag("trust_sampling", trust_sampling)
        self.tournament_type = "comp_by_dom_and_crowding"  # Read by pymoo's binary_tournament.
        self._check_settings()

    def _default(self, operator: Operator) -> Operator:
        """Note that this operator is our choice and not the user's, and return it."""
        self._defaults.append(operator)
        return operator

    def _default_survival(self) -> Survival | None:
        return None

    def _default_selection(self) -> Selection:
        return DistinctParents()

    def _default_crossover(self) -> Crossover:
        return ClippedSBX()

    def _check_settings(self) -> None:
        """Check the settings. This is done again in `setup`, since `minimize` can change them."""
        self.pop_size: int = check_count("pop_size", self.pop_size)
        if self.n_offsprings is not None:
            self.n_offsprings = check_count("n_offsprings", self.n_offsprings)
        # pymoo's test for duplicates, and most rivals, hold matrices of all pairs.
        size = self.pop_size + self._batch_size()
        what = f"pop_size={self.pop_size} with n_offsprings={size - self.pop_size}"
        check_memory(what, 8 * size**2, "Make them smaller.")

    def _prepare(self) -> None:
        check_objectives("problem", self.problem.n_obj)
        self._check_settings()
        check_problem_size(self.problem)
        check_budgets(self.termination)
        self.n_offsprings = self._batch_size()
        if self.is_initialized:
            return
        self.data.pop(DIRECTION_SEED, None)  # `setup` may be called again, with another seed.
        start = self.initialization
        if is_default(self, start.sampling):  # An old pickle's may suit only one kind of variable.
            start.sampling = self._default(DefaultSampling())
        for holder in (self, start, self.mating):
            test: Any = getattr(holder, "eliminate_duplicates", None)
            if type(test) is DefaultDuplicateElimination:  # It cannot compare dicts.
                holder.eliminate_duplicates = DefaultDuplicates(test.epsilon, func=test.func)
        self._take_warm_start()
        examples = population([*from_designs(self._old_data().designs[:1]), *self._given])
        if isinstance(start.sampling, np.ndarray) and not (len(start.sampling) or len(examples)):
            raise ValueError("sampling is empty. Give at least one design, or leave it out.")
        found = takes_dicts(self, examples)
        self._is_guessing = found is None
        self._takes_dicts = self.problem.elementwise if found is None else found
        if self._takes_dicts and type(start.sampling) is np.ndarray:
            start.sampling = Population.new(X=start.sampling.ravel())  # It is not one design.

    def _take_warm_start(self) -> None:
        """Put old data in the record, beside a random sampling that makes up for what they lack.

        Where that may not be done, the usable designs are the whole start, as they are in pymoo.
        """
        start, problem = self.initialization, self.problem
        source: Any = start.sampling if self._old_source is None else self._old_source
        if is_by_position(source, problem):
            source = start.sampling = np.array(source)
        if type(source) is np.ndarray and isinstance(problem, NamedProblem):
            source = from_designs(source.ravel().astype(object))
        if callable(source) or type(source) is np.ndarray:
            return
        rows = read_for(problem, source, "sampling")
        is_population = isinstance(source, Population)
        lacks_limits = (rows.status == ACCEPTED) & ~rows.failed & np.isnan(rows.values).any(axis=1)
        pending = (rows.status == PENDING) | lacks_limits
        to_evaluate = source[pending] if is_population else from_designs(rows.designs[pending])
        if pending.all() and (len(rows) or is_population):
            start.sampling = to_evaluate
            return
        self._old_source = source
        self._replace_record(as_old_data(rows[~pending]))
        if is_population and not rows.schema.is_named:
            self._originals = source[~pending]
        usable = (rows.status != REJECTED) & ~rows.failed
        # Random designs might break the rules that a user's own operators keep.
        may_fill = has_default_variation(self)
        if not usable.any() or (may_fill and not (is_population and usable.all())):
            self._given = to_evaluate
            start.sampling = self._default(DefaultSampling())
        else:
            self._given = population([])
            start.sampling = to_evaluate

    def _new_engine(self) -> Engine:
        problem = self.problem
        space = space_for(problem, {} if self._takes_dicts else None)
        if isinstance(space, NamedSpace):
            check_for_dicts(self, space)
        else:
            check_for_arrays(self, space)
        counts = problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr
        return self._assemble(space, Batch.new(np.zeros((0, space.width)), *counts))

    def _assemble(self, space: Space, empty: Batch) -> Engine:
        return Engine(space, empty, Genetic())

    def _switch_kind(self) -> bool:
        """Start again with dicts in place of arrays, or the reverse, if it was only a guess."""
        if self.is_initialized or not self._is_guessing:
            return False
        self._takes_dicts = not self._takes_dicts
        self._restart_engine()
        return True

    def _evaluate_next(self) -> Batch:
        """Evaluate a batch. If dicts were wrongly guessed for arrays, or the reverse, swap them."""
        errors: list[Exception] = []
        while len(errors) < 2:
            try:
                return super()._evaluate_next()
            except (LookupError, TypeError, AttributeError, ValueError) as error:
                # If some designs have worked, they are of the right kind.
                if self.evaluator.n_eval or not self._switch_kind():
                    raise
                errors.append(error)
        errors[0].add_note(f"{BOTH_KINDS_FAILED} The other kind gave {errors[1]!r}.")
        raise errors[0]
