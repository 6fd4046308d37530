"""The goals by which a source's designs are judged: the user's, or those of its run."""

from pathlib import Path

import numpy as np
from pymoo.core.result import Result

from pymoo_r2hca import _sources
from pymoo_r2hca._arrays.goals import ScaledGoals
from pymoo_r2hca._arrays.tails import front_ends
from pymoo_r2hca._log.reading import logged_goals
from pymoo_r2hca._named.goals import Goals, check_goals, goals_as_row
from pymoo_r2hca._named.outputs import Outputs, numbered
from pymoo_r2hca._pymoo.goals import goals_of_result


def values(goals: Goals | None, source: object, outputs: Outputs) -> np.ndarray | None:
    """The goals as a row of F. If they are None, a result or a log's path knows its run's."""
    if goals is not None:
        return goals_as_row(outputs, check_goals(goals))
    path: Path | None = _sources.as_file("X", source)
    stated = logged_goals(path) if path and _sources.is_log(path) else {}
    stated = goals_of_result(source).stated if isinstance(source, Result) else stated
    names, plain = outputs.objectives, numbered("f", len(outputs.objectives))
    if not stated.keys() <= set(plain):
        return goals_as_row(outputs, {name: stated.get(name) for name in names})
    # A plain problem's are in F's terms. The front may have renamed its columns, or reordered them.
    order = names if set(names) == set(plain) else plain
    return goals_as_row(outputs, [stated.get(name) for name in order])


def scaled(
    goals: Goals | None, source: object, outputs: Outputs, F: np.ndarray
) -> ScaledGoals | None:
    """A run that had goals has left the rest of the front, but it knows that front's scale."""
    found = values(goals, source, outputs)
    if found is None:
        return None
    ran = source.F if isinstance(source, Result) else None
    same = ran is not None and not set(map(bytes, F)).isdisjoint(map(bytes, ran))  # The same terms.
    return ScaledGoals(found, *(same and goals_of_result(source).ends) or front_ends(F))
