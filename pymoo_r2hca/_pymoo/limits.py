"""Giving a new limit to a run that is under way."""

import copy
import inspect
import warnings
from typing import Any

from pymoo.core.termination import Termination
from pymoo.optimize import minimize
from pymoo.util.misc import termination_from_tuple

from pymoo_r2hca._arrays.checks import check_count
from pymoo_r2hca._pymoo.progress import evaluation_limits, forget_progress, stated_limits


def check_budgets(termination: Termination) -> None:
    for limit in evaluation_limits(termination):
        check_count("The termination's n_eval", limit)


def as_termination(given: Any) -> Termination:
    """A copy of anything that `minimize` takes as a termination."""
    problem = (
        f'termination must be a limit such as ("n_eval", 5000), or a pymoo one, not {given!r}.'
    )
    try:
        termination = termination_from_tuple(copy.deepcopy(given))
    except Exception as error:  # pymoo raises plain ones.
        raise ValueError(problem) from error
    if not isinstance(termination, Termination):
        raise TypeError(problem)
    check_budgets(termination)
    return termination


def set_limit(algorithm: Any, termination: Termination) -> None:
    """Put `termination` in force as if it had been there when the last generation ended."""
    algorithm.termination = termination
    forget_progress(algorithm)
    if not algorithm.is_initialized:
        return
    algorithm.n_iter -= 1
    try:
        termination.update(algorithm)
    finally:
        algorithm.n_iter += 1
    if termination.has_terminated():
        warnings.warn(
            f"This run has already met that limit, at {algorithm.n_iter - 1} generations and "
            f"{algorithm.evaluator.n_eval} evaluations. Limits count from the start of the run.",
            stacklevel=4,
        )


def warn_if_limit_is_dropped(algorithm: Any) -> None:
    """Call from `run`. `minimize` ignores its termination if the algorithm is already set up.

    It does not pass the termination on either, so its frame is the only place to see it.
    """
    frame, level = inspect.currentframe(), 1
    while frame and (level == 1 or frame.f_code.co_name == "run"):  # Subclasses may wrap `run`.
        frame, level = frame.f_back, level + 1
    if frame is None or frame.f_code is not minimize.__code__:
        return
    given, passed_on = frame.f_locals.get("termination"), frame.f_locals.get("kwargs", ())
    if given is None or "termination" in passed_on:
        return
    same = stated_limits(termination_from_tuple(given)) == stated_limits(algorithm.termination)
    if not (same and algorithm.has_next()):
        warnings.warn(
            "minimize ignores its termination for a run that has started or finished. "
            "To go on under a new limit, call algorithm.run_until(termination).",
            stacklevel=level + 1,
        )
