"""The pickled form of an algorithm.

A new attribute needs only a default on its class that keeps the old behaviour. To change what an
attribute holds needs a new `FORMAT`, and a step in `_store/migration.py`.
"""

import copy
from typing import Any

from pymoo.core.callback import Callback
from pymoo.util.display.display import Display

FORMAT = 3


def pack(state: dict[str, Any]) -> dict[str, Any]:
    """An algorithm's attributes, without what pymoo's own parts cannot pickle."""
    state = state | {"_format": FORMAT}
    if getattr(state["display"], "progress", None) is not None:
        state["display"] = copy.copy(state["display"])
        state["display"].progress = None  # pymoo's bar holds a generator.
    # pymoo's Archive is an array subclass, and pickling drops its settings.
    state["_archive_settings"] = getattr(state["archive"], "__dict__", None)
    return state


def unpack(algorithm: Any, state: dict[str, Any]) -> None:
    state = dict(state)
    if (found := state.pop("_format", None)) not in range(1, FORMAT + 1):
        raise ValueError(
            f"This checkpoint has format {found}, but this pymoo_r2hca reads up to format "
            f"{FORMAT}. Upgrade pymoo_r2hca to open it."
        )
    if settings := state.pop("_archive_settings"):
        vars(state["archive"]).update(settings)
    if found == FORMAT:
        vars(algorithm).update(state)
    else:
        from pymoo_r2hca._store.migration import migrate  # It knows every algorithm's parts.

        migrate(algorithm, state, found)


def complete_history_entry(algorithm: Any) -> None:
    """Replace what pymoo leaves out of the copies in `history`, so that one can go on."""
    if algorithm.history is None:
        algorithm.history = []
    if algorithm.callback is None:
        algorithm.callback = Callback()
    if algorithm.display is None:
        algorithm.display = Display(algorithm.output)
