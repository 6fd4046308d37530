"""What a problem says of its own front."""

from typing import Any

import numpy as np

from pymoo_r2hca._arrays.checks import as_floats


def truth_of(name: str, problem: Any) -> dict[str, np.ndarray]:
    """Whichever of "ideal", "nadir" and "front" the problem states itself.

    pymoo's own methods are never called: they may download, take 60 GB or sample without a seed.
    """

    def ask(method: str, *sources: str) -> np.ndarray | None:
        owners = (
            next(kind for kind in type(problem).__mro__ if source in vars(kind))
            for source in (method, *sources)
        )
        if all(kind.__module__.split(".")[0] == "pymoo" for kind in owners):
            return None
        value = getattr(problem, method)()
        if value is None:
            return None
        array = as_floats(f"{method}() of problem {name!r}", value)
        shaped = array.ndim == 1 + len(sources) and array.shape[-1] == problem.n_obj
        if not (shaped and array.size and np.isfinite(array).all()):
            raise ValueError(
                f"{method}() of problem {name!r} must give None or finite points of "
                f"{problem.n_obj} objectives, not this array of shape {array.shape}."
            )
        return array

    truth = {
        "ideal": ask("ideal_point"),
        "nadir": ask("nadir_point"),
        "front": ask("pareto_front", "_calc_pareto_front"),
    }
    return {key: value for key, value in truth.items() if value is not None}
