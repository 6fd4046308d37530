"""What a run writes to its log, and what it takes up from it."""

import json
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from itertools import chain, count
from typing import Any

from pymoo.core.individual import Individual

from pymoo_r2hca._async.old_data import Overlap, matching_rows, out_of
from pymoo_r2hca._async.review import Review
from pymoo_r2hca._description.changes import after_run
from pymoo_r2hca._description.settings import settings_of
from pymoo_r2hca._log import lock
from pymoo_r2hca._log.database import Change, Database, as_path
from pymoo_r2hca._log.entries import as_text
from pymoo_r2hca._log.rows import Row, n_measured, read_rows
from pymoo_r2hca._named.problem import outputs_of
from pymoo_r2hca._workers.simulation import Outcome

Asked = list[tuple[int, Any]]  # designs, with their ids
Finished = list[tuple[int, Any, Outcome]]

_RESERVED = 1000  # evaluations' numbers at a time, so that none is used again after a crash
_LARGE = 100_000  # bytes in a row
_INSERT = "INSERT INTO evaluations VALUES {}"
_IN_PLACE = (
    "ON CONFLICT (asked) DO UPDATE SET (out, seconds, finished, error) = "
    "(excluded.out, excluded.seconds, excluded.finished, excluded.error)"
)


class NoLog:
    """It keeps nothing, but numbers the evaluations as a log does."""

    n_first = n_asked = _n_sent = 0

    def next_number(self) -> int:
        self._n_sent += 1
        return self._n_sent

    def __getattr__(self, name: str) -> Any:
        return lambda *args: None


class Log:
    """It writes nothing until the problem has been found fit to go on from it."""

    def __init__(self, given: str | os.PathLike[str], problem: Any, adopt: bool) -> None:
        self._path, self._problem = (path := as_path("log", given)), problem
        self._asked: list[tuple[int, str]] = []
        self._writer, self._warned_of_size = lock.new_writer(path), False
        with ExitStack() as stack:
            stack.enter_context(lock.sole_writer(path))
            if not path.exists():
                path.touch()
            self._file = stack.enter_context(closing(Database(path)))
            lock.refuse_if_alive(path, (about := self._file.about()).get("writer"))
            self._review = review = Review(path, self._file, about, problem, adopt)
            self._codec, self.ruled_out, self.notice = review.codec, review.ruled_out, review.notice
            self.n_first, self.n_asked = review.n_first, review.n_asked
            stack.enter_context(lock.heartbeat(path))
            self._claim(about.get("writer"), about.get("n_sent", self.n_asked))
            self._stack = stack.pop_all()

    def _claim(self, last_writer: Any, n_sent: int) -> None:
        self._n_sent, self._reserved = n_sent, n_sent + _RESERVED
        entries = _about(
            shape=self._codec.shape(), settings=self._review.settings, n_first=self.n_first,
            ruled_out=sorted(self.ruled_out), restated=self._review.restated,
            n_sent=self._reserved, writer=self._writer,
        )  # fmt: skip
        emptied: list[Change] = [] if self.n_asked else [("DELETE FROM unfinished", [()])]
        changes = *self._file.upgrade(), *emptied, entries
        self._file.write(*changes, check=lambda: self._expect(last_writer))

    def _expect(self, writer: Any) -> None:
        query = "SELECT value FROM about WHERE key = 'writer'"
        found = [] if self._file.empty else self._file.read(query)
        if (json.loads(found[0][0]) if found else None) != writer:
            raise RuntimeError(
                f"Another run has taken over the log {self._path}, so this one stops. Its "
                "evaluations that were still out are not logged."
            )

    def _write(self, *changes: Change) -> None:
        asked = "REPLACE INTO unfinished VALUES {}", self._asked
        self._file.write(asked, *changes, check=lambda: self._expect(self._writer))
        self._asked = []

    def text(self, x: Any) -> str:
        if isinstance(x, dict) and self._codec.learn(x):
            self._write(_about(shape=self._codec.shape()))
        return self._codec.design_text(x)

    def _out_text(self, out: dict[str, Any]) -> str:
        if len(text := self._codec.out_text(out)) > _LARGE and not self._warned_of_size:
            self._warned_of_size, parts = True, out["outputs"] if outputs_of(self._problem) else out
            warnings.warn(
                f"The output {max(parts, key=lambda name: len(as_text(parts[name])))!r} makes one "
                f"evaluation take {len(text) / 1e6:.1f} MB in the log. It is kept, but consider "
                "saving it to a file and returning that file's name.",
                stacklevel=1,
            )
        return text

    def rows(self) -> Iterator[list[Row]]:
        return read_rows(self._file, self._problem, self._codec)

    def positions(self, members: list[Individual], ids: list[int]) -> list[int]:
        """Each member's row in `read_log`'s table. One that a callback put in is below 0."""
        order = self._file.read("SELECT asked FROM evaluations ORDER BY number")
        position = {asked: i for i, (asked,) in enumerate(order)}
        # The ids spare reading the whole log. They cannot decide, as old data has others there.
        likely = {*ids, *(asked for asked in position if asked < 0)}
        rows = chain.from_iterable(read_rows(self._file, self._problem, self._codec, likely))
        found, below = matching_rows(members, rows, self._codec.design_text), count(-1, -1)
        return [next(below) if row is None else position[row.asked] for row in found]

    def bring(self, old: list[Individual]) -> tuple[list[Individual], list[Individual]]:
        """Write the old data that the log lacks.

        Returns what else the log has brought in before, and those of `old` that its own runs made.
        """
        if not (old or self._review.n_brought):
            return [], []
        overlap = Overlap(old, self.text)
        for rows in self.rows():
            overlap.add(rows)
        new = {-n: it for n, it in enumerate(overlap.new(), self._review.n_brought + 1)}
        corrected = overlap.corrected()
        self.ruled_out |= self._review.outside({asked: it.X for asked, it in new.items()})
        now, problem = time.time(), self._problem
        stored = [
            (None, asked, self.text(it.X), self._out_text(out_of(problem, it)), 0, now, None)
            for asked, it in new.items()
        ]
        ruled_out = _about(ruled_out=sorted(self.ruled_out))
        replaced = "DELETE FROM evaluations WHERE asked IN (VALUES {})", [(it,) for it in corrected]
        self._write(replaced, (_INSERT, stored), ruled_out)
        if corrected:
            warnings.warn(
                f"{len(corrected)} of the designs in sampling have other values than when they "
                f"were brought into {self._path.name}. The new values replace the old.",
                stacklevel=4,
            )
        return overlap.only_logged(), overlap.own

    def note_goals(self, goals: dict[str, float]) -> None:
        """For `Front` and `plot_progress`. A run that goes on has only the goals it is given."""
        self._write(_about(goals=goals))

    def retry_failures(self) -> None:
        self.take_back([asked for asked in self._review.failures if asked not in self.ruled_out])

    def take_back(self, ids: list[int]) -> None:
        """Make logged failures unfinished again. Those of earlier calls stay until replaced."""
        chosen, rows = "FROM evaluations WHERE asked IN (VALUES {})", [(it,) for it in ids]
        moved = f"REPLACE INTO unfinished SELECT asked, design {chosen}", rows
        recent = [(it,) for it in ids if it not in self._review.failures]
        self._write(moved, (f"DELETE {chosen}", recent))

    def unfinished(self) -> Asked:
        """Those that the problem no longer allows are dropped, since they have cost nothing."""
        stored = self._file.read("SELECT asked, design FROM unfinished ORDER BY asked")
        designs = {asked: self._codec.design(json.loads(text)) for asked, text in stored}
        if outside := self._review.outside(designs):
            self.withdraw(sorted(outside))
        return [(asked, x) for asked, x in designs.items() if asked not in outside]

    def next_number(self) -> int:
        if self._n_sent == self._reserved:
            self._write(_about(n_sent=self._reserved + _RESERVED))
            self._reserved += _RESERVED
        self._n_sent += 1
        return self._n_sent

    def begin(self, first: Asked) -> None:
        self.ask(first)
        self._write(_about(n_first=len(first)))

    def ask(self, designs: Asked) -> None:
        """They go with the next write, as to lose them would cost nothing."""
        texts = [(number, self.text(x)) for number, x in designs]
        self._asked += texts

    def flush(self) -> None:
        if self._asked:
            self._write()

    def withdraw(self, ids: list[int]) -> None:
        self._write(_withdrawn(ids))

    def finish(self, results: Finished) -> None:
        """A design's new row takes the place of its old one, unless it has measured less."""
        now, failures = time.time(), self._review.failures
        rows = [
            (
                None, number, self.text(x), self._out_text(it.out), it.seconds, now,
                it.error and it.error.encode(errors="backslashreplace").decode(),
            )
            for number, x, it in results
            if number not in failures or n_measured(it.out) >= failures[number]
        ]  # fmt: skip
        inserted = f"{_INSERT} {_IN_PLACE}", rows
        self._write(inserted, _withdrawn([number for number, *_ in results]))

    def close(self) -> None:
        with self._stack, suppress(OSError, RuntimeError):
            kept = self._review.settings
            with suppress(RuntimeError):  # A thread may be changing the problem.
                kept = after_run(kept, settings_of(self._problem))
            self._write(_about(settings=kept, n_sent=self._n_sent, writer=None))


def _about(**values: Any) -> Change:
    return "REPLACE INTO about VALUES {}", [(key, json.dumps(it)) for key, it in values.items()]


def _withdrawn(ids: list[int]) -> Change:
    return "DELETE FROM unfinished WHERE asked IN (VALUES {})", [(number,) for number in ids]
