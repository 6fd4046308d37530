"""The pickled form of an algorithm.

Changing what an attribute holds needs a new `FORMAT`, and a migration in `unpack`. A new attribute
needs only a default on its class that keeps the old behaviour.
"""

import copy
from typing import Any

from pymoo.core.callback import Callback
from pymoo.util.display.display import Display

from pymoo_r2hca._pymoo.progress import seconds_spent
from pymoo_r2hca._run.budget import Bill, Generation, Pause
from pymoo_r2hca._run.result import Failures

FORMAT = 2


def pack(algorithm: Any) -> dict[str, Any]:
    state = vars(algorithm) | {"_format": FORMAT, "_pause": Pause.of(algorithm), "_closing": False}
    state["_left_open"] |= algorithm._closing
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


def complete_history_entry(algorithm: Any) -> None:
    """Replace what pymoo leaves out of the copies in `history`, so that one can go on."""
    if algorithm.history is None:
        algorithm.history = []
    if algorithm.callback is None:
        algorithm.callback = Callback()
    if algorithm.display is None:
        algorithm.display = Display(algorithm.output)


def _from_format_1(state: dict[str, Any]) -> None:
    start, spent = state["start_time"], getattr(state["evaluator"], "n_eval", 0)
    children, over = state.pop("_children"), state.pop("_generation_over")
    if start is not None and not state["is_initialized"]:
        children = state["pop_size"] - 1  # The first batch is out, and its size was not kept.
    # A batch may have been evaluated and not yet told. Counting it twice would be the worse error.
    total = spent - max(state["pop_size"], state["n_offsprings"] or 0)
    state["_generation"] = Generation(children, over, began=total)
    state["_bill"] = Bill(None if start is None else total)
    state["_failures"] = Failures(state.pop("_n_failed"), not state.pop("_found_finite"))
    # It did not record when it was stored. Only a time limit knows how long it had run.
    state["_pause"] = start and Pause(start, start + seconds_spent(state["termination"]))
