"""Ctrl-C is no error, so it ends with one line and not with a traceback."""

import sys
from typing import Any


class _Hook:
    """Takes the place of `sys.excepthook`, and passes every other exception on to it."""

    def __init__(self) -> None:
        self._previous = sys.excepthook

    def __call__(self, kind: Any, error: BaseException, traceback: Any) -> None:
        if kind is KeyboardInterrupt and hasattr(error, "_render_traceback_"):
            print(error, file=sys.stderr)
        else:
            self._previous(kind, error, traceback)


def in_one_line(interruption: KeyboardInterrupt, log: Any) -> KeyboardInterrupt:
    """It stays a `KeyboardInterrupt`, which programs catch and shells know by its exit status."""
    line = f"Interrupted. What has finished is in {log}. To go on, repeat the same call."
    if log is None:
        line = 'Interrupted. To be able to go on after this, give minimize_async log="run.db".'
    interruption.args = (line,)
    vars(interruption)["_render_traceback_"] = [line].copy  # This is what a notebook shows.
    if not isinstance(sys.excepthook, _Hook):
        sys.excepthook = _Hook()
    return interruption.with_traceback(None)
