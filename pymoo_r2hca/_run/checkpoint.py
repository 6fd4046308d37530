"""The pickled form of an algorithm.

Changing what an attribute holds needs a new `FORMAT`, and a migration in `unpack`. A new attribute
needs only a default on its class that keeps the old behaviour.
"""

import copy
from typing import Any

from pymoo_r2hca._run.budget import Generation
from pymoo_r2hca._run.result import Failures

FORMAT = 2


def pack(attributes: dict[str, Any]) -> dict[str, Any]:
    state = {**attributes, "_format": FORMAT}
    if getattr(state["display"], "progress", None) is not None:
        state["display"] = copy.copy(state["display"])
        state["display"].progress = None  # pymoo's bar holds a generator.
    # pymoo's Archive is an array subclass, and pickling drops its settings.
    state["_archive_settings"] = getattr(state["archive"], "__dict__", None)
    return state


def unpack(state: dict[str, Any]) -> dict[str, Any]:
    state = dict(state)
    if (found := state.pop("_format", None)) not in range(1, FORMAT + 1):
        raise ValueError(
            f"This checkpoint has format {found}, but this pymoo_r2hca reads up to format "
            f"{FORMAT}. Upgrade pymoo_r2hca to open it."
        )
    if found == 1:
        _from_format_1(state)
    if settings := state.pop("_archive_settings"):
        vars(state["archive"]).update(settings)
    return state


def _from_format_1(state: dict[str, Any]) -> None:
    state["_generation"] = Generation(state.pop("_children"), state.pop("_generation_over"))
    state["_failures"] = Failures(state.pop("_n_failed"), not state.pop("_found_finite"))
