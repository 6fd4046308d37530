"""The pickled form of an algorithm.

Changing what an attribute holds needs a new `FORMAT`, and a migration in `unpack`. A new attribute
needs only a default on its class that keeps the old behaviour.
"""

import copy
from typing import Any

FORMAT = 1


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
    if (found := state.pop("_format", None)) != FORMAT:
        raise ValueError(
            f"This checkpoint has format {found}, but this pymoo_r2hca reads up to format "
            f"{FORMAT}. Upgrade pymoo_r2hca to open it."
        )
    if settings := state.pop("_archive_settings"):
        vars(state["archive"]).update(settings)
    return state
