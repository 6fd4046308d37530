"""What a run keeps in its log, and how it knows the log for its own."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from typing import Any

from pymoo_r2hca._description import describe_problem, differences
from pymoo_r2hca._store import entries
from pymoo_r2hca._store.database import Change, Database, as_path, sole_writer
from pymoo_r2hca._workers.simulation import Outcome

Asked = list[tuple[int, Any]]  # designs, with their numbers
Finished = list[tuple[int, Any, Outcome]]


class Log:
    def __init__(self, given: str | os.PathLike[str], problem: Any, adopt: bool) -> None:
        self._path, self._problem = as_path("log", given), problem
        self._settings = describe_problem(problem)
        self._asked: list[tuple[int, str]] = []
        with ExitStack() as stack:
            stack.enter_context(sole_writer(self._path))
            if not self._path.exists():
                self._path.touch()
            self._file = stack.enter_context(closing(Database(self._path)))
            self._open(adopt)
            self._stack = stack.pop_all()

    def _open(self, adopt: bool) -> None:
        file, shape = self._file, entries.shape_of(self._problem)
        if file.empty:
            file.create(_about(shape=shape, settings=self._settings, n_first=0))
        about = {key: json.loads(text) for key, text in file.read("SELECT key, value FROM about")}
        [(n_finished, last)] = file.read("SELECT count(*), max(asked) FROM evaluations")
        [(last_out,)] = file.read("SELECT max(asked) FROM unfinished")
        self.n_first, self.n_asked = about["n_first"], max(last or 0, last_out or 0)

        old, new = _flat(about["shape"]), _flat(shape)
        missing = dict.fromkeys(old | new, "missing")
        reshaped = differences(missing | old, missing | new)
        changed = differences(about["settings"], self._settings)
        if not n_finished:  # Nothing was paid for, so it may as well begin again.
            self.n_asked = 0
            file.write(("DELETE FROM unfinished", [()]), _about(shape=shape))
        elif reshaped or (changed and not adopt):
            fix = "" if reshaped else " If its values still hold, pass adopt_log=True once."
            what = "; ".join(change[:200] for change in (reshaped or changed)[:3])
            raise ValueError(
                f"The log {self._path} is from another problem: {what}. Give another path.{fix}"
            )
        if changed or not n_finished:
            file.write(_about(settings=self._settings))
        else:
            self._settings = about["settings"]

    def finished(self, size: int) -> Iterator[list[tuple[Any, dict[str, Any]]]]:
        """Designs and their outputs in the order that they were told, `size` at a time."""
        query = "SELECT number, design, out FROM evaluations WHERE number > ? ORDER BY 1 LIMIT ?"
        last = 0
        while rows := self._file.read(query, last, size):
            last = rows[-1][0]
            yield [(self._design(x), entries.out_from(self._problem, out)) for _, x, out in rows]

    def unfinished(self) -> Asked:
        rows = self._file.read("SELECT asked, design FROM unfinished ORDER BY asked")
        return [(number, self._design(x)) for number, x in rows]

    def _design(self, text: str) -> Any:
        return entries.design_from(self._problem, json.loads(text))

    def begin(self, first: Asked) -> None:
        self.ask(first)
        self._write(_about(n_first=len(first)))

    def ask(self, designs: Asked) -> None:
        """They go with the next write, as to lose them would cost nothing."""
        self._asked += [(number, entries.design_text(self._problem, x)) for number, x in designs]

    def flush(self) -> None:
        if self._asked:
            self._write()

    def _write(self, *changes: Change) -> None:
        self._file.write(("REPLACE INTO unfinished VALUES {}", self._asked), *changes)
        self._asked = []

    def withdraw(self, numbers: list[int]) -> None:
        self._write(_withdrawn(numbers))

    def finish(self, results: Finished) -> None:
        """One that is already there stays as it is, so an interrupted call may be repeated."""
        problem, now = self._problem, time.time()
        rows = [
            (
                None, number, entries.design_text(problem, x), entries.out_text(problem, it.out),
                it.seconds, now, it.error and it.error.encode(errors="backslashreplace").decode(),
            )
            for number, x, it in results
        ]  # fmt: skip
        insert = "INSERT INTO evaluations VALUES {} ON CONFLICT DO NOTHING"
        self._write((insert, rows), _withdrawn([number for number, *_ in results]))

    def close(self) -> None:
        with self._stack, suppress(OSError, RuntimeError):  # A thread may be changing the problem.
            # What changed during the run, such as a count of calls, is no setting.
            now = describe_problem(self._problem)
            kept = {path: it for path, it in self._settings.items() if now.get(path, it) == it}
            if kept != self._settings:
                self._file.write(_about(settings=kept))


class NoLog:
    n_first = n_asked = 0

    def __getattr__(self, name: str) -> Any:
        return lambda *args: None


def _flat(shape: dict[str, Any]) -> dict[str, str]:
    """With an entry for each variable, so that their order does not count and a change is named."""
    each = {f"the variable {name!r}": it for name, it in shape.get("vars", {}).items()}
    rest = {key: it for key, it in shape.items() if key not in ("vars", "options")}
    each |= {
        f"the list of options of {k!r}": it for k, it in shape.get("options", {}).items() if it
    }
    return {key: json.dumps(it) for key, it in (rest | each).items()}


def _about(**values: Any) -> Change:
    return "REPLACE INTO about VALUES {}", [(key, json.dumps(it)) for key, it in values.items()]


def _withdrawn(numbers: list[int]) -> Change:
    return "DELETE FROM unfinished WHERE asked IN (VALUES {})", [(number,) for number in numbers]
