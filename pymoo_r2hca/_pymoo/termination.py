"""Reading a run's limits, and how far it has come, from pymoo's termination objects."""

import copy
import time
from collections.abc import Iterator
from functools import partial
from math import ceil, inf

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination
from pymoo.termination.robust import RobustTermination
from pymoo.util.misc import termination_from_tuple

from pymoo_r2hca._checks import check_count
from pymoo_r2hca._constants import default
from pymoo_r2hca._search.parts import Budget, Generation

_PROGRESS = "r2hca_progress"  # A key of `algorithm.data`.


def _parts(termination: Termination) -> list[Termination]:
    return [*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())]


def evaluation_limits(termination: Termination) -> Iterator[int]:
    """Yield every finite `n_eval` limit, however deeply it is nested."""
    if isinstance(termination, MaximumFunctionCallTermination):
        if termination.n_max_evals not in (None, inf):
            yield ceil(termination.n_max_evals)
    else:
        for part in _parts(termination):
            yield from evaluation_limits(part)


def evaluations_left(
    algorithm: Algorithm, termination: Termination, generation: Generation
) -> float:
    """Return how many more may be told before a limit is met, if that is known."""
    parts = _parts(termination)
    if parts:
        combine = max if isinstance(termination, TerminateIfAll) else min
        return combine(evaluations_left(algorithm, part, generation) for part in parts)
    limit = next(evaluation_limits(termination), None)
    if limit:
        return limit - algorithm.evaluator.n_eval
    if isinstance(termination, MaximumGenerationTermination) and termination.n_max_gen:
        generations = float(np.ceil(termination.n_max_gen)) - algorithm.n_gen + 1
        return generations * generation.size - generation.children
    if isinstance(termination, TimeBasedTermination):
        late = time.time() - algorithm.start_time >= termination.max_time
        return 0 if late and algorithm.is_initialized else inf  # There must be some result.
    return 0 if termination.has_terminated() else inf


def progress(algorithm: Algorithm) -> float:
    """Return the share of the run that is over, from 0 to 1. It never falls."""
    if getattr(algorithm, "termination", None) is None:
        return 1.0
    share = max(_share(algorithm.termination, algorithm), algorithm.data.get(_PROGRESS, 0))
    algorithm.data[_PROGRESS] = share = min(share, 1.0)
    return share


def budget_of(algorithm: Algorithm) -> Budget:
    termination = algorithm.termination
    share = partial(_share, termination, algorithm, open_ended=False)
    return Budget(algorithm.evaluator.n_eval, list(evaluation_limits(termination)), share)


def _share(termination: Termination, algorithm: Algorithm, open_ended: bool = True) -> float:
    """Return the share of a limit that is spent. With none, it is a guess if `open_ended`, or 0."""
    generation = algorithm.n_gen or 0
    parts = _parts(termination)
    if parts:
        combine = min if isinstance(termination, TerminateIfAll) else max
        return combine(_share(part, algorithm, open_ended) for part in parts)
    limit = next(evaluation_limits(termination), None)
    if limit:
        # An evaluator that counts nothing means that the user evaluates elsewhere.
        return (algorithm.evaluator.n_eval or generation * len(algorithm.pop)) / limit
    if isinstance(termination, MaximumGenerationTermination) and (
        termination.n_max_gen not in (None, 0, inf)
    ):
        return generation / termination.n_max_gen
    if isinstance(termination, TimeBasedTermination) and 0 < termination.max_time < inf:
        return (time.time() - algorithm.start_time) / termination.max_time
    if not open_ended:
        return 0.0
    share = generation / default.OPEN_ENDED_GENERATIONS
    if isinstance(termination, RobustTermination):
        # It stops once a whole window has met the tolerance, so the streak is a countdown.
        window = termination.history
        streak = next((i for i, met in enumerate(reversed(window)) if met < 1), len(window))
        share = max(share, streak / (window.size or inf))
    return share


def check_budgets(termination: Termination) -> None:
    for limit in evaluation_limits(termination):
        check_count("The termination's n_eval", limit)


def as_termination(given: object) -> Termination:
    """Return a copy of anything that `minimize` takes as a termination."""
    message = (
        f'termination must be a limit such as ("n_eval", 5000), or a pymoo one, not {given!r}.'
    )
    try:
        termination = termination_from_tuple(copy.deepcopy(given))
    except Exception as error:  # pymoo raises plain ones.
        raise ValueError(message) from error
    if not isinstance(termination, Termination):
        raise TypeError(message)
    check_budgets(termination)
    return termination


def set_limit(algorithm: Algorithm, termination: Termination) -> None:
    """Put `termination` in force as if it had been there when the last generation ended."""
    algorithm.termination = termination
    # The new limit sets the pace, since a short trial that is extended still needs an opening.
    algorithm.data.pop(_PROGRESS, None)
    if not algorithm.is_initialized:
        return
    algorithm.n_iter -= 1
    try:
        termination.update(algorithm)
    finally:
        algorithm.n_iter += 1
