"""Where a pymoo algorithm's run stands, be it one of ours or a host of our survival."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from pymoo_r2hca._engine.state import Stage
from pymoo_r2hca._pymoo.progress import progress
from pymoo_r2hca._pymoo.seeds import direction_seed


def stage_of(algorithm: Any, rng: np.random.Generator, settings: Iterable[str] = ()) -> Stage:
    """If `algorithm` is None, the stage is that at the end of a run."""
    return Stage(
        rng=rng,
        pop_size=getattr(algorithm, "pop_size", 0),
        generation=getattr(algorithm, "n_gen", 0),
        progress=partial(progress, algorithm),
        seed=partial(direction_seed, algorithm),
        memory=getattr(algorithm, "data", None),
        settings={name: getattr(algorithm, name) for name in settings},
    )
