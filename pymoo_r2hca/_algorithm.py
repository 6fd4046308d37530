"""R2HCA-EMOA as a pymoo algorithm: the default, the published one, and one for slow simulators."""

from __future__ import annotations  # So that `help` shows types as they are written.

from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.infill import InfillCriterion
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.result import Result
from pymoo.core.sampling import Sampling
from pymoo.core.selection import Selection
from pymoo.core.survival import Survival
from pymoo.core.termination import NoTermination, Termination
from pymoo.operators.crossover.sbx import SBX
from pymoo.util.display.output import Output

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import check_choice, check_count, check_flag, check_noisy
from pymoo_r2hca._constants import default
from pymoo_r2hca._modes import SPREADS, assemble
from pymoo_r2hca._problem.goals import Goals
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._pymoo.base import BaseAlgorithm
from pymoo_r2hca._pymoo.checks import check_for_surrogate
from pymoo_r2hca._pymoo.defaults import ClippedSBX, has_default_variation
from pymoo_r2hca._pymoo.goals import (
    check_against,
    expect_new_result,
    note_goals,
    warn_of_missed_goals,
)
from pymoo_r2hca._pymoo.parents import DistinctParents, GuidedParents
from pymoo_r2hca._pymoo.survival import CopiedChoice
from pymoo_r2hca._pymoo.termination import as_termination
from pymoo_r2hca._search.batch import Batch
from pymoo_r2hca._search.engine import Engine
from pymoo_r2hca._survival import SETTINGS, R2HCASurvival, RefPoint, check_size, with_goals

_SURROGATE_EVALUATIONS = 300  # where no termination is given


@stored_as("R2HCAEMOA")
class R2HCAEMOA(BaseAlgorithm):
    """A many-objective optimiser that keeps the designs with the most estimated hypervolume.

    Give it to pymoo's `minimize`, or to `minimize_async`. The result's `X` and `F` are the
    feasible, non-dominated members, and `Front(res)` offers all such designs that the run tried.

    The method is that of K. Shang and H. Ishibuchi, "A New Hypervolume-based Evolutionary Algorithm
    for Many-objective Optimization", IEEE Transactions on Evolutionary Computation 24(5), 2020.
    These defaults improve on it, so use `R2HCAEMOA.paper()` for work that cites it. For fewer than
    about 1,000 evaluations, use `R2HCAEMOA.surrogate()`.

    Args:
        pop_size: The number of members, and of children in a generation.
        goals: The values hoped for. The result meets them, or comes as near as it can. Give a dict
            in a `NamedProblem`'s names and signs, or a number or None for each column of F.
        spread: Which designs to return. "hypervolume" favours good compromises. "even" covers the
            whole front evenly. "designs" keeps a front in each distinct region of the variables
            that is nearly as good as the best.
        directions: The number of rays that estimate each contribution, or a K×m array of their
            directions. With None there are 64 or 128, and up to 1,024 late in the run.
        sobol: Draw weighted Sobol directions and fit them to each member, in place of uniform ones.
        ref_point: The corner from which volume is measured, where the front spans 0 to 1. Give a
            number above 1, or a function from the run's progress (0 to 1) to one. "near" suits
            most fronts, "fixed" is the paper's, and "moving" starts far out and ends as "near".
        opening: The first share of the run, in which each objective's extreme members are kept.
        scaling: Scale the objectives once per "generation", at each "step" as the paper does, or
            not at all with "none".
        anchor: Let past extremes hold the scale. Turn it off if the objectives change in the run.
        noisy: Whether the simulator is stochastic, so that designs must be judged by estimates.
            With None the run finds out, by evaluating up to five designs twice.
        scouts: Under constraints, let a second population that ignores them breed some children.
        n_offsprings: The number of children in a batch. With None it is `pop_size`.
        sampling: How to make the first designs, or those designs. With None they are random. It
            also takes old data: an evaluated population, a result, a DataFrame with the problem's
            names, or the path of a log, CSV file or workbook. A few of those are evaluated again.
        trust_sampling: Believe the old data without evaluating any of them again.
        selection: How to choose parents. With None, one wins a tournament, and later in the run
            the other is usually its neighbour.
        crossover, mutation: With None, SBX and PM with eta=20, or what suits the variables, compete
            with other ways of breeding. Those that you give are used alone.
        repair, mating: As in pymoo.
        eliminate_duplicates: As in pymoo. If it is on, no discrete design is bred twice in a run.
        survival: Replaces the `R2HCASurvival` that is made from `directions` to `anchor`.
        output: The table that `verbose=True` prints.
        **kwargs: The keywords of pymoo's `Algorithm`, such as `callback`, `archive` and `seed`.

    Raises:
        TypeError: If an argument has the wrong type, or a keyword is unknown.
        ValueError: If a value is out of range, settings conflict, or they would need over 4 GB.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> from pymoo_r2hca import R2HCAEMOA
        >>> problem = get_problem("dtlz2", n_var=10, n_obj=5)
        >>> res = minimize(problem, R2HCAEMOA(pop_size=20), ("n_eval", 1000), seed=1)
        >>> res.F.shape[1], res.algorithm.evaluator.n_eval
        (5, 1000)
    """

    survival: Survival
    spread = "hypervolume"  # Older pickles lack it.
    _engine_mode = "default"  # Or "paper" or "surrogate".

    def __init__(
        self,
        pop_size: int = 100,
        *,
        goals: Goals | None = None,
        spread: str = "hypervolume",
        directions: int | ArrayLike | None = None,
        sobol: bool = True,
        ref_point: RefPoint = "near",
        opening: float = 0.15,
        scaling: str = "generation",
        anchor: bool = True,
        noisy: bool | None = None,
        scouts: bool = True,
        n_offsprings: int | None = None,
        sampling: Sampling | ArrayLike | Result | PathLike[str] | None = None,
        trust_sampling: bool = False,
        selection: Selection | None = None,
        crossover: Crossover | dict | None = None,
        mutation: Mutation | dict | None = None,
        repair: Repair | None = None,
        mating: InfillCriterion | None = None,
        eliminate_duplicates: bool | DuplicateElimination | None = True,
        survival: Survival | None = None,
        output: Output | None = None,
        **kwargs: object,
    ) -> None:
        values = directions, sobol, ref_point, opening, scaling, anchor
        settings: dict[str, Any] = dict(zip(SETTINGS, values, strict=True))
        if survival is None:
            survival = R2HCASurvival(**settings)
        else:
            usual = R2HCASurvival.__init__.__kwdefaults__ or {}
            _refuse_beside_survival(
                [name for name in settings if not np.array_equal(settings[name], usual[name])]
            )
        if goals is not None:
            survival = with_goals(survival, goals)
        self.spread, self.noisy, self.scouts = spread, noisy, scouts
        super().__init__(
            pop_size, n_offsprings=n_offsprings, sampling=sampling, selection=selection,
            crossover=crossover, mutation=mutation, repair=repair, mating=mating,
            eliminate_duplicates=eliminate_duplicates, survival=survival, output=output,
            trust_sampling=trust_sampling, **kwargs,
        )  # fmt: skip

    @classmethod
    def paper(cls, pop_size: int = 100, *, normalize: bool = True, **kwargs: Any) -> Self:
        """Return the algorithm as Shang and Ishibuchi published it.

        It breeds by SBX and PM alone. Unlike the default, it does not cross infeasible regions,
        withstand penalty values, look for noise or remember the designs that it has tried.

        Args:
            pop_size: The number of members.
            normalize: With False, the objectives are not scaled, as in the paper's Table III.
            **kwargs: The constructor's arguments. Here the defaults are `directions=100`,
                `sobol=False`, `ref_point="fixed"`, `opening=0`, `scaling="step"`, `anchor=False`,
                `scouts=False`, `noisy=False`, `n_offsprings=1` and `eliminate_duplicates=False`.
                Changing any but `directions` departs from the paper. With more offspring, it
                evaluates in batches and still inserts the children one by one.

        Example:
            >>> from pymoo_r2hca import R2HCAEMOA
            >>> R2HCAEMOA.paper().n_offsprings
            1
        """
        kwargs = {name: value for name, value in kwargs.items() if value is not None}
        normalize = check_flag("normalize", normalize)
        if not normalize and kwargs.setdefault("scaling", "none") != "none":
            raise ValueError("normalize=False cannot be combined with scaling: give only one.")
        published: dict[str, Any] = {
            "n_offsprings": 1,
            "selection": DistinctParents(),
            "eliminate_duplicates": False,
            "scouts": False,
            "noisy": False,
        }
        if "survival" in kwargs:
            _refuse_beside_survival([name for name in SETTINGS if name in kwargs])
        else:
            published |= {
                "directions": 100, "sobol": False, "ref_point": "fixed", "opening": 0,
                "scaling": "step", "anchor": False,
            }  # fmt: skip
        algorithm = cls(pop_size, **published | kwargs)
        if not kwargs.keys() & {"crossover", "mating"}:
            algorithm.mating.crossover = algorithm._default(ClippedSBX(n_offsprings=1))
        algorithm._engine_mode = "paper"
        algorithm._check_settings()
        return algorithm

    @classmethod
    def surrogate(cls, pop_size: int = 20, *, n_offsprings: int = 5, **kwargs: Any) -> Self:
        """Return the algorithm for slow simulators, in which cheap models choose what to evaluate.

        Its `res.X` and `res.F` are all the feasible, non-dominated designs, and `res.pop` holds
        every evaluation. Without a termination, it stops after 300 evaluations.

        Args:
            pop_size: The number of designs from which candidates are bred.
            n_offsprings: The number of designs in a batch. Each batch is a generation.
            **kwargs: The constructor's other arguments, except `spread`.

        Example:
            >>> from pymoo.optimize import minimize
            >>> from pymoo.problems import get_problem
            >>> from pymoo_r2hca import R2HCAEMOA
            >>> res = minimize(get_problem("zdt1", n_var=3), R2HCAEMOA.surrogate(), ("n_eval", 20))
            >>> len(res.pop)
            20
        """
        algorithm = cls(pop_size, **kwargs)
        algorithm.n_offsprings = check_count("n_offsprings", n_offsprings)
        algorithm._engine_mode = "surrogate"
        algorithm._check_settings()
        return algorithm

    def setup(self, problem: Problem, *args: object, **kwargs: object) -> Self:
        if self._engine_mode == "surrogate" and kwargs.get("termination", self.termination) is None:
            kwargs["termination"] = ("n_eval", _SURROGATE_EVALUATIONS)
        return super().setup(problem, *args, **kwargs)

    def run_until(self, termination: Termination | tuple, *, goals: Goals | None = None) -> Result:
        """Go on with a finished, stored or interrupted run, under a new limit.

        `minimize` cannot do this, since it ignores the termination of a run that has started.

        Args:
            termination: As in `minimize`. It counts from the start of the run, so after 1,000
                evaluations, `("n_eval", 1500)` makes 500 more. If it is already met, it warns.
            goals: These replace the run's goals. None keeps them, and `{}` drops them.

        Returns:
            The result of the whole run. The algorithm itself is changed, and not copied.

        Example:
            >>> from pymoo.optimize import minimize
            >>> from pymoo.problems import get_problem
            >>> from pymoo_r2hca import R2HCAEMOA
            >>> res = minimize(get_problem("zdt1"), R2HCAEMOA(20), ("n_eval", 100))
            >>> res.algorithm.run_until(("n_eval", 150)).algorithm.evaluator.n_eval
            150
        """
        termination = as_termination(termination)  # A mistake here or below must change nothing.
        if goals is not None and self.problem is not None:
            survival = with_goals(self.survival, goals)
            check_against(survival, self.problem)
            self.survival = survival
        expect_new_result(self)
        return super().run_until(termination)

    def result(self) -> Result:
        res = super().result()
        note_goals(res, self)
        if isinstance(self.termination, NoTermination) or not self.has_next():
            warn_of_missed_goals(self, res.opt)
        return res

    def _default_selection(self) -> GuidedParents:
        return GuidedParents()

    def _default_crossover(self) -> SBX:
        return SBX(prob=1.0, eta=default.ETA)

    def _check_settings(self) -> None:
        if isinstance(self.survival, R2HCASurvival):
            n_obj = getattr(self.problem, "n_obj", None)
            check_size(self.survival, check_count("pop_size", self.pop_size), n_obj)
        super()._check_settings()
        self.noisy = check_noisy(self.noisy)
        self.scouts = check_flag("scouts", self.scouts)
        if check_choice("spread", self.spread, SPREADS) == "hypervolume":
            return
        setting = f'spread="{self.spread}"'
        if self._engine_mode != "default":
            raise ValueError(
                f"R2HCAEMOA.{self._engine_mode}() cannot take {setting}, since it chooses by "
                f"hypervolume alone. Use R2HCAEMOA({setting}), where pop_size=20 suits a small "
                "budget."
            )
        if self.spread == "designs" and not isinstance(self.survival, R2HCASurvival):
            raise TypeError(f"{setting} needs R2HCASurvival as the survival. Leave survival out.")
        if self.spread == "designs" and not has_default_variation(self):
            raise ValueError(
                f"{setting} searches by moves of its own, which might break the rules that your "
                "operators keep. Leave out crossover, mutation and mating, and state any rules by "
                "repair or a NamedProblem."
            )

    def _prepare(self) -> None:
        for name in vars(self).keys() & {*SETTINGS, "goals"}:  # `minimize` makes them attributes.
            raise TypeError(f"{name} would be ignored here. Give it to R2HCAEMOA({name}=...).")
        for name in vars(self).keys() & {"log", "n_workers", "executor"}:
            raise TypeError(f"{name} would be ignored here. Use minimize_async, which takes it.")
        check_against(self.survival, self.problem)
        expect_new_result(self)
        super()._prepare()

    def _assemble(self, space: Space, empty: Batch) -> Engine:
        needed = self.scouts and self.problem.has_constraints()
        possible = isinstance(self.survival, R2HCASurvival)
        scouts = CopiedChoice(self.survival) if needed and possible else None
        return assemble(self._engine_mode, space, empty, self.noisy, scouts, self.spread)

    def _check_designs(self, batch: Batch, told: bool) -> None:
        super()._check_designs(batch, told)
        if self._engine_mode == "surrogate":
            check_for_surrogate(self, self._engine.space, batch, told)


def _refuse_beside_survival(names: list[str]) -> None:
    if names:
        raise ValueError(
            f"{', '.join(names)} cannot be combined with survival: "
            "pass them to R2HCASurvival(...) instead."
        )
