"""The goals by which a source's designs are judged: the user's, or those of its run."""

import os
from typing import Any

import numpy as np
from pymoo.core.result import Result

from pymoo_r2hca._arrays.goals import ScaledGoals
from pymoo_r2hca._arrays.tails import front_ends
from pymoo_r2hca._log.table import logged_goals
from pymoo_r2hca._named.goals import Objectives, check_goals
from pymoo_r2hca._pymoo.goals import goals_of_result


def values(goals: Any, source: Any, objectives: Objectives) -> np.ndarray | None:
    """The goals as a row of F. If they are None, a result or a log's path knows its run's."""
    if goals is not None:
        return objectives.values(check_goals(goals))
    stated = logged_goals(source) if isinstance(source, str | os.PathLike) else {}
    stated = goals_of_result(source).stated if isinstance(source, Result) else stated
    names, plain = objectives.names, Objectives.of(None, len(objectives.names)).names
    if not stated.keys() <= set(plain):
        return objectives.values({name: stated.get(name) for name in names})
    # A plain problem's are in F's terms. The front may have renamed its columns, or reordered them.
    return objectives.values([stated.get(it) for it in (names if {*names} == {*plain} else plain)])


def scaled(goals: Any, source: Any, objectives: Objectives, F: np.ndarray) -> ScaledGoals | None:
    """A run that had goals has left the rest of the front, but it knows that front's scale."""
    if (found := values(goals, source, objectives)) is None:
        return None
    same = isinstance(source, Result) and np.array_equal(source.F, F)
    return ScaledGoals(found, *(same and goals_of_result(source).ends) or front_ends(F))
