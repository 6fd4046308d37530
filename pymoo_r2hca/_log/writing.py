"""Writing a record to a log."""

import json
import re
import warnings
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import numpy as np

from pymoo_r2hca._evaluations.record import Evaluations
from pymoo_r2hca._log import lock
from pymoo_r2hca._log.database import Change, Database
from pymoo_r2hca._log.entries import as_text
from pymoo_r2hca._log.reading import as_record, codec_for, stored_rows
from pymoo_r2hca._problem.named import Schema
from pymoo_r2hca._text import masked, masker

_RESERVED = 1000  # evaluations' numbers at a time, so that none is used again after a crash
_LARGE = 100_000  # bytes in a row
_JSON_STRING = re.compile(r'("(?:[^"\\]|\\.)*+")(:?)')  # A colon follows a key.
_SHORTEST_IN_RESULT = 8  # characters in a secret. A result's "true" or "none" must stay as it is.

# A design that is evaluated again keeps its row.
_INSERT = """
INSERT INTO evaluations VALUES (NULL, ?, ?, ?, ?, ?, ?) ON CONFLICT (asked) DO UPDATE
SET out = excluded.out, seconds = excluded.seconds, finished = excluded.finished,
    error = excluded.error
"""
_ASK = "REPLACE INTO unfinished VALUES (?, ?)"
_WITHDRAW = "DELETE FROM unfinished WHERE asked = ?"


class Log:
    """A log that one run has to itself. Nothing is written to it before `claim` is called."""

    def __init__(self, path: Path, schema: Schema) -> None:
        self.path = path
        self._asked: list[tuple[int, str]] = []
        self._is_claimed = self._has_warned = False
        self._n_rows = 0
        # For each failure and each row of old data, by id: its number, and how many outputs a
        # replacement must have. A retry that measures less must not erase what is known.
        self._replaceable: dict[int, tuple[int, int]] = {}
        with ExitStack() as stack:
            self._writer = stack.enter_context(lock.sole_writer(path))
            if not path.exists():
                path.touch()
            self._file = stack.enter_context(closing(Database(path)))
            self.about = self._file.about()
            is_used = not self._file.empty and self._file.read("SELECT 1 FROM evaluations LIMIT 1")
            self.codec = codec_for(path, self.about["shape"] if is_used else None, schema)
            self._stack = stack.pop_all()

    def evaluations(self) -> Evaluations:
        """Return what the log holds. Call this before writing to one that has rows."""
        rows = as_record(stored_rows(self._file), self.about, self.codec)
        self._numbers(rows)
        return rows

    def _numbers(self, rows: Evaluations) -> np.ndarray:
        """Return the numbers of rows that have just been read or written."""
        numbers = []
        for asked, failed, n_measured in zip(*_summaries(rows), strict=True):
            number, most = self._replaceable.get(asked, (self._n_rows, 0))
            self._n_rows = max(self._n_rows, number + 1)
            if failed or asked < 0:
                self._replaceable[asked] = number, max(most, n_measured) if asked > 0 else 0
            numbers.append(number)
        return np.array(numbers, int)

    def unfinished(self) -> dict[int, object]:
        """Return the designs that are waiting to be evaluated, or evaluated again, by their ids."""
        query = "SELECT asked, design FROM unfinished ORDER BY asked"
        stored = {} if self._file.empty else dict(self._file.read(query))
        designs = self.codec.designs([json.loads(text) for text in stored.values()])
        return dict(zip(stored, designs, strict=True))

    def claim(self, n_asked: int) -> None:
        """Name this run as the writer, and reserve numbers for its evaluations."""
        self._n_sent = self.about.get("n_sent", n_asked)
        self._reserved = self._n_sent + _RESERVED
        changes = self._file.upgrade() if self._file.empty else []
        changes.append(_about({"n_sent": self._reserved, "writer": self._writer}))
        last_writer = self.about.get("writer")
        self._file.write(*changes, check=lambda: self._expect(last_writer))
        self._is_claimed = True

    def accept(self, **about: object) -> None:
        """Bring the log to the present format and schema, and note `about`."""
        if "settings" in self.about:
            self._erase_secrets()
        self._write(*self._file.upgrade(), _about(about | {"shape": self.codec.shape()}))

    def _erase_secrets(self) -> None:
        """Formats 1 and 2 stored the simulator's settings as text, and errors as they came."""
        self._file.read("PRAGMA secure_delete = ON")  # From now on, deleted text is overwritten.
        self._file.read("VACUUM")  # This drops the free pages, which hold earlier settings.
        errors = self._file.read("SELECT error, asked FROM evaluations WHERE error NOT NULL")
        masked_errors = [(masked(error), asked) for error, asked in errors]
        self._write(
            ("UPDATE evaluations SET error = ? WHERE asked = ?", masked_errors),
            ("DELETE FROM about WHERE key = ?", [("settings",)]),
        )

    def _expect(self, writer: object) -> None:
        query = "SELECT value FROM about WHERE key = 'writer'"
        found = [] if self._file.empty else self._file.read(query)
        if (json.loads(found[0][0]) if found else None) != writer:
            raise RuntimeError(
                f"Another run has taken over the log {self.path}, so this one stops. Its "
                "evaluations that were still out are not logged."
            )

    def _write(self, *changes: Change) -> None:
        self._file.write((_ASK, self._asked), *changes, check=lambda: self._expect(self._writer))
        self._asked = []

    def note(self, **about: object) -> None:
        self._write(_about(about))

    def next_number(self) -> int:
        """Return a number for `current_evaluation` that this log has never used."""
        if self._n_sent == self._reserved:
            self.note(n_sent=self._reserved + _RESERVED)
            self._reserved += _RESERVED
        self._n_sent += 1
        return self._n_sent

    def ask(self, designs: dict[int, object]) -> None:
        """Note designs as unfinished with the next write, since to lose them would cost nothing."""
        texts = [(asked, self._design_text(design)) for asked, design in designs.items()]
        self._asked += texts

    def flush(self) -> None:
        if self._asked:
            self._write()

    def withdraw(self, ids: Iterable[int]) -> None:
        self._write((_WITHDRAW, [(asked,) for asked in ids]))

    def write(self, rows: Evaluations, **about: object) -> np.ndarray:
        """Put evaluations on the disk, with their notes, and return their permanent numbers."""
        notes = rows.notes
        ids, failed, n_measured = _summaries(rows)
        proposed = map(self._design_text, notes.get("proposed", rows.designs))
        corrected = map(self._design_text, rows.designs)
        values = zip(*rows.schema.outputs.split(rows.values), strict=True)
        in_failure, in_result = masker(), masker(_SHORTEST_IN_RESULT)
        stored = []
        for row, others in enumerate(rows.other_outputs()):
            out = dict(zip("FGH", next(values), strict=True))
            out |= _without_secrets(others, in_failure if failed[row] else in_result)
            design, corrected_design = next(proposed), next(corrected)
            if corrected_design != design:
                out["X"] = json.loads(corrected_design)
            error = notes["error"][row]
            error = error and error.encode(errors="backslashreplace").decode()
            times = float(notes["seconds"][row]), float(notes["finished"][row])
            if n_measured[row] >= self._replaceable.get(ids[row], (0, 0))[1]:
                stored.append((ids[row], design, self._out_text(out), *times, error))
        self._write((_INSERT, stored), (_WITHDRAW, [(asked,) for asked in ids]), _about(about))
        return self._numbers(rows)

    def _design_text(self, design: object) -> str:
        if self.codec.learn(design):
            self.note(shape=self.codec.shape())
        return self.codec.design_text(design)

    def _out_text(self, out: dict) -> str:
        text = as_text(out)
        if len(text) > _LARGE and not self._has_warned:
            self._has_warned = True
            parts = out["outputs"] if self.codec.schema.is_named else out
            warnings.warn(
                f"The output {max(parts, key=lambda name: len(as_text(parts[name])))!r} makes one "
                f"evaluation take {len(text) / 1e6:.1f} MB in the log. It is kept, but consider "
                "saving it to a file and returning that file's name.",
                stacklevel=1,
            )
        return text

    def close(self) -> None:
        with self._stack, suppress(OSError, RuntimeError):
            if self._is_claimed:
                self.note(n_sent=self._n_sent, writer=None)


def _without_secrets(outputs: dict, mask: Callable[[str], str]) -> dict:
    """Return outputs as the log stores them, with secrets masked in all their text but names."""

    def clean(match: re.Match[str]) -> str:
        return match[0] if match[2] else json.dumps(mask(json.loads(match[1])))

    return json.loads(_JSON_STRING.sub(clean, as_text(outputs)))


def _summaries(rows: Evaluations) -> list[list[int]]:
    """Return each row's id, whether it has failed, and how many needed outputs it has."""
    columns = rows.notes["asked"], rows.failed, np.isfinite(rows.measured).sum(axis=1)
    return [column.tolist() for column in columns]


def _about(values: dict[str, object]) -> Change:
    rows = [(key, json.dumps(value)) for key, value in values.items()]
    return "REPLACE INTO about VALUES (?, ?)", rows
