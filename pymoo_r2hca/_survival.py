"""R2HCA selection as a pymoo survival."""

from __future__ import annotations  # So that `help` shows types as they are written.

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import (
    check_choice,
    check_flag,
    check_memory,
    check_number,
    check_objectives,
)
from pymoo_r2hca._indicators.directions import (
    check_directions,
    count_of,
    default_count,
    paper_ref_point,
    ray_directions,
)
from pymoo_r2hca._problem.goals import Goals, check_goals
from pymoo_r2hca._pymoo.adapter import EngineAlgorithm
from pymoo_r2hca._pymoo.goals import warn_of_missed_goals
from pymoo_r2hca._pymoo.survival import ArraySurvival
from pymoo_r2hca._pymoo.termination import progress
from pymoo_r2hca._search.parts import Choice, Stage
from pymoo_r2hca._selection.goals import TowardsGoals
from pymoo_r2hca._selection.scaling import check_ref_point, check_schedule, moving_ref_point
from pymoo_r2hca._selection.strategies import PerGeneration, PerStep, Step

RefPoint = float | str | Callable[[float], float]
SETTINGS = ("directions", "sobol", "ref_point", "opening", "scaling", "anchor")


@stored_as("R2HCASurvival")
class R2HCASurvival(ArraySurvival):
    """A pymoo survival that keeps the members with the largest estimated hypervolume contributions.

    It works as the `survival` of pymoo's NSGA2, NSGA3, UNSGA3, SMSEMOA, SPEA2, RVEA, NSDE, NSDER,
    GDE3, OmniOptimizer, DNSGA2, KGB and MixedVariableGA, but not of CTAEA. It reads the run's
    progress from the algorithm that calls it. Without one, it acts as at the end of a run.

    Args:
        goals: The values hoped for: a number or None for each column of F, or a dict in a
            `NamedProblem`'s names and signs. After the opening, survivors close in on them. With
            None, they cover the whole front.
        directions: The rays along which contributions are estimated: their number, or a K×m array
            of non-negative rows. With None, the number grows during the run.
        sobol: Draw weighted directions from a Sobol sequence and fit them to each member's box,
            rather than use the paper's uniform random ones.
        ref_point: The hypervolume's reference point, on a scale where the front spans 0 to 1. Give
            a number above 1, or a function from progress (0 to 1) to such a number. Or give "fixed"
            for the paper's 1 + 1/H, "near" for a point that suits inverted fronts too, or "moving"
            for one that starts far out and closes in on "near".
        opening: The first share of the run, during which each objective's extreme members are kept
            even if they are dominated, and a slight lead does not make up for a great loss.
        scaling: "generation" scales the objectives once for each batch. "step" scales them for each
            child, as the paper does, and "none" is the paper's selection without any scaling.
        anchor: Let extreme members hold the scale after they have left, until some member matches
            them. It needs `scaling="generation"` and an algorithm. Turn it off if the objectives
            change during the run.

    Raises:
        TypeError, ValueError: If an argument is of the wrong kind, or out of range.

    Example:
        >>> from pymoo.algorithms.moo.nsga2 import NSGA2
        >>> from pymoo.optimize import minimize
        >>> from pymoo_r2hca import R2HCASurvival
        >>> from pymoo_r2hca.problems import get_problem
        >>> algorithm = NSGA2(10, survival=R2HCASurvival())
        >>> minimize(get_problem("re41"), algorithm, ("n_eval", 30)).pop.get("F").shape
        (10, 4)
    """

    _anchor = False  # For version 0.1's pickles, which lack it.
    opt: Population | None = None  # The last survivors' best front, for NSGA3 and NSDER.

    def __init__(
        self,
        *,
        goals: Goals | None = None,
        directions: int | ArrayLike | None = None,
        sobol: bool = True,
        ref_point: RefPoint = "near",
        opening: float = 0.15,
        scaling: str = "generation",
        anchor: bool = True,
    ) -> None:
        super().__init__()
        if callable(ref_point):
            check_schedule(ref_point)
        elif not (isinstance(ref_point, str) and ref_point in ("near", "moving", "fixed")):
            ref_point = check_ref_point(ref_point)
        self._directions = None if directions is None else check_directions(directions)
        self._sobol = check_flag("sobol", sobol)
        self._ref_point = ref_point
        self._opening = check_number("opening", opening, 0, 1)
        self._scaling = check_choice("scaling", scaling, ("generation", "step", "none"))
        self._anchor = check_flag("anchor", anchor)
        self._goals = check_goals(goals)
        self._strategy = PerGeneration() if scaling == "generation" else PerStep(scaling == "step")

    def do(self, problem: Problem, pop: Population, *args: object, **kwargs: object) -> Population:
        """Select from an evaluated population, as any pymoo survival does.

        Args:
            problem: The problem that the members belong to.
            pop: The members to select from.
            **kwargs: pymoo's `n_survive`, `return_indices`, `algorithm` and `random_state`. `ideal`
                and `nadir` are accepted and ignored, since the survival finds its own scale.

        Returns:
            The survivors, each with a `rank` and a `crowding`, or with `return_indices` their rows.

        Raises:
            TypeError: If it is given two populations, as CTAEA gives them.

        Example:
            >>> import numpy as np
            >>> from pymoo.core.population import Population
            >>> from pymoo.core.problem import Problem
            >>> from pymoo_r2hca import R2HCASurvival
            >>> pop = Population.new(F=np.array([[1.0, 4.0], [5.0, 5.0], [4.0, 1.0]]))
            >>> sorted(R2HCASurvival().do(Problem(n_obj=2), pop, n_survive=2).get("F").tolist())
            [[1.0, 4.0], [4.0, 1.0]]
        """
        if args and isinstance(args[0], Population):
            algorithm = kwargs.get("algorithm")
            host = type(algorithm).__name__ if algorithm else "This algorithm"
            raise TypeError(
                f"{host} cannot take survival=R2HCASurvival(), because its survival must keep two "
                "populations. Use R2HCAEMOA, or one of NSGA2, NSGA3, UNSGA3, SMSEMOA, SPEA2, RVEA, "
                "NSDE, NSDER, GDE3, OmniOptimizer, DNSGA2, KGB and MixedVariableGA."
            )
        return super().do(problem, pop, *args, **kwargs)

    def adapt(self) -> None:
        """Do nothing. RVEA calls this to refit its directions, and ours always follow the scale."""

    def _do(self, problem: Problem, pop: Population, *args: object, **kwargs: Any) -> Population:
        survivors = super()._do(problem, pop, *args, **kwargs)
        algorithm = kwargs.get("algorithm")
        if not isinstance(algorithm, EngineAlgorithm) and len(survivors):
            self.opt = survivors[[member.data["rank"] == 0 for member in survivors.tolist()]]
            if algorithm is not None:  # An archive must not relabel its algorithm's members.
                _label_for_tournaments(survivors)
                if self._goals and progress(algorithm) >= 1:  # A host has no other sign of its end.
                    warn_of_missed_goals(algorithm, self.opt)
        return survivors

    def _select(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        if stage.goals is None:
            return self._by_rays(F, n_survive, n_parents, stage)
        towards_goals = TowardsGoals(self._by_rays, stage.goals, self._opening, self._anchor)
        return towards_goals.select(F, n_survive, n_parents, stage)

    def _by_rays(self, F: np.ndarray, n_survive: int, n_parents: int, stage: Stage) -> Choice:
        n_obj = F.shape[1]
        share = stage.progress()
        check_size(self, n_survive, n_obj)
        directions = default_count(n_obj, share) if self._directions is None else self._directions
        anchored = self._anchor and self._scaling == "generation" and stage.memory is not None
        step = Step(
            directions=ray_directions(directions, n_obj, stage.seed(), self._sobol),
            ref=self._reference(n_survive, n_obj, share, anchored),
            opening=share < self._opening,
            constrained=stage.constrained,
            zoom=self._sobol and isinstance(directions, int),
            anchored=anchored,
            memory={} if stage.memory is None else stage.memory,
            keep_ends=stage.goals is None,
        )
        return self._strategy.select(F, n_survive, n_parents, step)

    def _chosen_ref_point(self, n_obj: int, stage: Stage) -> float | None:
        if self._ref_point == "near":
            return None
        return self._reference(stage.pop_size, n_obj, stage.progress(), True)

    def _reference(self, size: int, n_obj: int, share: float, anchored: bool) -> float:
        if callable(self._ref_point):
            return check_ref_point(self._ref_point(share))
        if self._ref_point == "moving":
            return moving_ref_point(size, n_obj, share, anchored)
        if self._ref_point == "near":  # Where the moving one ends.
            return moving_ref_point(size, n_obj, 1.0, anchored)
        if self._ref_point == "fixed":
            return paper_ref_point(size, n_obj)
        return float(self._ref_point)


def _label_for_tournaments(survivors: Population) -> None:
    """Give survivors the labels that SPEA2's and UNSGA3's tournaments read. The lower wins."""
    labels = [member.data for member in survivors.tolist()]
    merits = [(data["rank"], -data["crowding"]) for data in labels]
    places = {merit: place for place, merit in enumerate(sorted(set(merits)))}
    for data, merit in zip(labels, merits, strict=True):
        data["SPEA_F"] = data["dist_to_niche"] = places[merit]


def with_goals(survival: Survival, goals: object) -> R2HCASurvival:
    """Return a copy of the survival that has these goals."""
    if not isinstance(survival, R2HCASurvival):
        raise TypeError(f"goals need R2HCASurvival as the survival, not {type(survival).__name__}.")
    new = copy.copy(survival)
    new._goals = check_goals(goals)
    return new


def check_size(survival: R2HCASurvival, size: int, n_obj: int | None = None) -> None:
    """Refuse what does not fit the problem, or the memory."""
    directions = survival._directions
    if n_obj is not None:
        check_objectives("F", n_obj)
        if isinstance(directions, np.ndarray) and directions.shape[1] != n_obj:
            check_directions(directions, n_obj)
    count = default_count(n_obj or 2, 1.0) if directions is None else count_of(directions)
    fix = "Use fewer directions or a smaller pop_size."
    if isinstance(survival._strategy, PerStep):
        fix += " The default, R2HCAEMOA(), keeps no tensor and needs far less."
    check_memory(
        f"pop_size={size} with {count} directions",
        survival._strategy.n_bytes(size, count) + 32 * count * (n_obj or 2),
        fix,
    )
