"""The base class of R2HCA-EMOA and its rivals: arguments, default operators and warm starts."""

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DefaultDuplicateElimination, DuplicateElimination
from pymoo.core.initialization import Initialization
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
    is_among,
)
from pymoo_r2hca._pymoo.display import FrontOutput
from pymoo_r2hca._pymoo.evaluation import ArrayEvaluator
from pymoo_r2hca._pymoo.individuals import from_designs, population
from pymoo_r2hca._pymoo.parents import DistinctParents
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
    _old_source: object = None  # The sampling's old data, kept in case `setup` is called again.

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
        super().__init__(
            pop_size=pop_size,
            sampling=DefaultSampling() if sampling is None else as_sampling(sampling),
            survival=survival or self._default_survival(),
            eliminate_duplicates=eliminate_duplicates,
            repair=given["repair"],
            output=given["output"] or FrontOutput(),
            **kwargs,
        )
        self._or_default(sampling, self.initialization.sampling)
        self.mating = given["mating"] or DefaultMating(
            self._or_default(given["selection"], self._default_selection()),
            self._or_default(given["crossover"], self._default_crossover()),
            self._or_default(given["mutation"], PM(prob=1.0, eta=default.ETA)),
            repair=self.repair,
            eliminate_duplicates=self.eliminate_duplicates,
        )
        self.n_offsprings = n_offsprings  # None follows pop_size, which `minimize` may still set.
        self.trust_sampling = check_flag("trust_sampling", trust_sampling)
        self.tournament_type = "comp_by_dom_and_crowding"  # Read by pymoo's binary_tournament.
        self._check_sizes()

    def _or_default(self, given: Operator | None, ours: Operator) -> Operator:
        """Return the user's operator, or else ours, which is then noted as a default."""
        if given is None:
            self._defaults.append(ours)
        return ours if given is None else given

    def _default_survival(self) -> Survival | None:
        return None

    def _default_selection(self) -> Selection:
        return DistinctParents()

    def _default_crossover(self) -> Crossover:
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
        self.n_offsprings = self._batch_size()
        if self.is_initialized:
            return
        start = self.initialization
        if is_among(start.sampling, self._defaults):
            start.sampling = self._or_default(None, DefaultSampling())
        holders: list[Algorithm | Initialization | Mating] = [self, start, self.mating]
        for holder in holders:
            test: DuplicateElimination = getattr(holder, "eliminate_duplicates", None)
            if type(test) is DefaultDuplicateElimination:
                holder.eliminate_duplicates = DefaultDuplicates(test.epsilon, func=test.func)
        self._take_warm_start()
        examples = population([*from_designs(self._old_data().designs[:1]), *self._given])
        if isinstance(start.sampling, np.ndarray) and not (len(start.sampling) or len(examples)):
            raise ValueError("sampling is empty. Give at least one design, or leave it out.")
        found = takes_dicts(self, self._defaults, examples)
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
        rows, is_population = read_for(problem, source, "sampling"), isinstance(source, Population)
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
        may_fill = has_default_variation(self.mating, self._defaults)
        if not usable.any() or (may_fill and not (is_population and usable.all())):
            self._given, start.sampling = to_evaluate, self._or_default(None, DefaultSampling())
        else:
            self._given, start.sampling = population([]), to_evaluate

    def _post_advance(self) -> None:
        self._old_source = None
        super()._post_advance()

    def _new_engine(self) -> Engine:
        problem = self.problem
        space = space_for(problem, {} if self._takes_dicts else None)
        if isinstance(space, NamedSpace):
            check_for_dicts(problem, space, self.mating, self._defaults)
        else:
            check_for_arrays(problem, space, self.initialization.sampling, self.mating)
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
