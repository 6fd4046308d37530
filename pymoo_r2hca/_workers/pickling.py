"""Sending problems, designs and outputs between processes."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Generic, TypeVar

import cloudpickle
import numpy as np

T = TypeVar("T")


class Parcel(Generic[T]):
    """Holds a value that is pickled only if it leaves this process, and then by cloudpickle.

    It is not unpickled until `open` is called, so a value that cannot be loaded raises an ordinary
    error there, and does not break the executor that carries it.
    """

    has_travelled = False

    def __init__(self, value: T) -> None:
        self._value = value

    @cached_property
    def pickled(self) -> bytes:
        return cloudpickle.dumps(self._value)

    def __getstate__(self) -> dict[str, object]:
        return {"pickled": self.pickled, "has_travelled": True}

    def open(self) -> T:
        """Return the value itself in the process that made it, and a new copy in any other."""
        return cloudpickle.loads(self.pickled) if self.has_travelled else self._value


class PickledOutput:
    """One output on its way back from a worker, with its `repr` in case it cannot be loaded."""

    def __init__(self, value: object) -> None:
        self._text = _repr(value)
        self._pickled = b""
        with suppress(Exception):
            self._pickled = cloudpickle.dumps(value)

    def open(self) -> object:
        with suppress(Exception):
            return cloudpickle.loads(self._pickled)
        return self._text


def received(value: object) -> object:
    """Return an output as the run keeps it: its `repr` if it cannot be loaded or holds itself."""
    if isinstance(value, PickledOutput):
        value = value.open()
    try:
        json.dumps(value, skipkeys=True, default=id)  # This looks for circular references.
    except (ValueError, RecursionError):
        return _repr(value)
    return value


def _repr(value: object) -> str:
    with suppress(Exception):
        return repr(value)
    return object.__repr__(value)


def map_outputs(convert: Callable[[object], object], out: dict, top: bool = True) -> dict:
    """Convert each output by itself, including those in a `NamedProblem`'s dict of outputs.

    Only the dicts directly in `out`, which is the `top`, are opened in this way.
    """
    converted = out.copy()
    for name, value in out.items():
        if top and type(value) is dict:
            converted[name] = map_outputs(convert, value, top=False)
        elif not (type(value) is np.ndarray and value.dtype == float):  # These are always safe.
            converted[name] = convert(value)
    return converted


def check_portable(what: str, value: object, way_out: str) -> None:
    """Raise a `TypeError`, which suggests `way_out`, if the value cannot be pickled."""
    try:
        cloudpickle.dumps(value)
    except Exception as error:
        raise TypeError(
            f"{what} cannot be sent to another process ({error}). Open files, locks and pools "
            f"only when they are used, or {way_out}."
        ) from error
