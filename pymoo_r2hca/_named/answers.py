"""Checking and keeping the dict that a `NamedProblem`'s simulator returns."""

import copy
import math
import warnings
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from pymoo_r2hca._arrays.checks import unmasked
from pymoo_r2hca._engine.columns import SCALARS
from pymoo_r2hca._named.outputs import Outputs
from pymoo_r2hca._names import did_you_mean


class StatementError(ValueError):
    """The simulator and the problem's statement disagree, so no other design would do better."""


def as_number(value: object) -> float | None:
    """Convert one real number, such as a flag, a Decimal or an array of one. Text gives None."""
    try:
        value = unmasked(value).item() if isinstance(value, np.ndarray | np.generic) else value
        return None if isinstance(value, str | bytes) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None


def reports_failure(outputs: Outputs, answer: object) -> bool:
    """Whether an answer says that the simulation failed, perhaps with a message and a code."""
    if isinstance(answer, Mapping) and answer.keys().isdisjoint(outputs.needed):
        numbers = [it for it in answer.values() if not isinstance(it, str | bool | None)]
        explained = any(isinstance(it, str) for it in answer.values())
        return not numbers or (explained and len(numbers) < len(outputs.needed))
    if answer is None or answer is np.ma.masked:
        return True
    return isinstance(answer, float) and not math.isfinite(answer)


def check_answer(outputs: Outputs, answer: object) -> None:
    """Refuse an answer that has neither a number nor None for each output that is needed."""
    if not isinstance(answer, Mapping):
        raise StatementError(
            f"The outputs must be a dict with the keys {list(outputs.needed)}, or None for a "
            f"failure, not {answer!r}."
        )
    for name in outputs.needed:
        if name not in answer:
            others = [str(it) for it in answer if it not in outputs.needed]
            raise StatementError(
                f"The problem needs an output {name!r}, but the simulator returned "
                f"{list(answer)}.{did_you_mean(name, others)} If it could not be measured, "
                "return NaN or None for it."
            )
        if answer[name] is not None and as_number(answer[name]) is None:
            raise StatementError(
                f"The output {name!r} must be one number, or NaN or None for a failure, "
                f"not {answer[name]!r}."
            )


def as_pymoo(outputs: Outputs, answer: object) -> dict[str, object]:
    """Return the entries of pymoo's `out`: F, G, and a copy of the answer as "outputs"."""
    kept = dict(answer) if isinstance(answer, Mapping) else {}
    for name, value in kept.items():
        if type(value) not in SCALARS:
            kept[name] = _kept(value, name in outputs.needed)
    measured = [as_number(kept.get(name)) for name in outputs.needed]
    for name in outputs.log_scale:
        if (measured[outputs.needed[name]] or 0) < 0:
            warnings.warn(
                f"The output {name!r} is in log_scale, but a design gave a negative value. Such "
                "designs count as failed. If they are sound, take it out of log_scale.",
                RuntimeWarning,
                stacklevel=1,
            )
    F, G, _ = outputs.split(outputs.to_pymoo(np.array([measured], float))[0])
    return {"F": F, "G": G, "outputs": kept}


def _kept(value: object, is_needed: bool) -> object:
    """Make a needed output one of Python's numbers, which a log can hold, and copy any other."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = unmasked(value).item()
    if not is_needed:
        return copied(value)
    if isinstance(value, np.generic) and value.dtype.kind in "biu":
        return value.item()
    number = as_number(value)
    return value if number is None else number


def copied(value: object) -> object:
    """Return an output as it is now, since a simulator may reuse its arrays and lists."""
    with suppress(Exception):  # What cannot be copied, such as an open file, is shared.
        return copy.deepcopy(value)
    return value
