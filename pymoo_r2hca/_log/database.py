"""The log's SQLite file: its format, and errors in a user's words.

It keeps a rollback journal. A write-ahead log would be quicker, but it does not work on the network
file systems of clusters, and after a crash it holds evaluations outside the one file.
"""

import json
import os
import sqlite3
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

FORMAT = 3
_APPLICATION = int.from_bytes(b"R2HC")
_TABLES = (
    "CREATE TABLE about (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE unfinished (asked INTEGER PRIMARY KEY, design TEXT NOT NULL)",
    """CREATE TABLE evaluations (
        number INTEGER PRIMARY KEY, asked INTEGER NOT NULL UNIQUE, design TEXT NOT NULL,
        out TEXT NOT NULL, seconds REAL NOT NULL, finished REAL NOT NULL, error TEXT
    )""",
)
_WAIT = 0.5  # seconds inside SQLite, where Ctrl-C is not heard
_WARN_AFTER = 60  # such waits

Change = tuple[str, list[tuple[Any, ...]]]  # A statement, and its values for each time it runs.


def as_path(name: str, given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise TypeError(f'{name} must be the path of a file, such as "run.db", not {given!r}.')
    path = Path(given).expanduser().resolve()
    if path.is_dir():
        raise IsADirectoryError(f"{name} must be a file, but {path} is a folder.")
    return path


def existing(name: str, given: object) -> Path:
    path = as_path(name, given)
    if not path.exists():
        raise FileNotFoundError(f"{name} must be a log of minimize_async, but there is no {path}.")
    return path


class Database:
    """A connection to a log or an empty file. Anything else is refused before it is written to."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._explained():  # Not by a URI, in which SQLite refuses a Windows share's host.
            self._connection = sqlite3.connect(path, timeout=_WAIT, isolation_level=None)
        try:
            self.empty = self._check()
        except BaseException:
            self.close()
            raise

    def _check(self) -> bool:
        self.read("BEGIN")  # No writer can change the file's size before the commit.
        [(application, version, page_size, n_tables)] = self.read(
            "SELECT *, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version, pragma_page_size"
        )
        size = self._path.stat().st_size
        self.read("COMMIT")
        # SQLite takes a file of one byte for an empty database.
        empty = not (application or n_tables or size == 1)
        if application != _APPLICATION and not empty:
            raise self._not_a_log()
        if size % page_size:  # SQLite would fill up the last page with zeros.
            raise self._damaged("it has been cut short")
        if version > FORMAT:
            raise ValueError(
                f"The log {self._path} has format {version}, but this pymoo_r2hca reads up to "
                f"format {FORMAT}. Upgrade pymoo_r2hca to open it."
            )
        self.format = version
        self.read("PRAGMA synchronous = EXTRA")  # The journal's removal is the commit.
        self.read("PRAGMA fullfsync = ON")  # macOS
        return empty

    def _not_a_log(self) -> ValueError:
        return ValueError(
            f"{self._path} is not an evaluation log, and was left as it is. Give another path."
        )

    def _damaged(self, cause: object) -> ValueError:
        return ValueError(
            f"The log {self._path} is damaged ({cause}). Restore a copy, or try the sqlite3 "
            "program's .recover command."
        )

    def about(self) -> dict[str, Any]:
        rows = [] if self.empty else self.read("SELECT key, value FROM about")
        return {key: json.loads(text) for key, text in rows}

    def upgrade(self) -> list[Change]:
        """Return the changes that mark the present format. Earlier ones had the same tables."""
        marks = f"PRAGMA application_id = {_APPLICATION}", f"PRAGMA user_version = {FORMAT}"
        return [(statement, [()]) for statement in (*marks, *_TABLES * self.empty)]

    def write(self, *changes: Change, check: Callable[[], None] = lambda: None) -> None:
        """Make all the changes or none, and sync them to the disk. `check` may raise to stop it."""
        try:
            self.read("BEGIN EXCLUSIVE")
            check()
            for statement, rows in changes:
                with self._explained():
                    if rows == [()]:
                        self._connection.execute(statement)
                    else:
                        self._connection.executemany(statement, rows)
            self.read("COMMIT")
            self.empty = False
        finally:
            if self._connection.in_transaction:
                with self._explained():
                    self._connection.rollback()

    def read(self, statement: str, *values: object) -> list[Any]:
        """Run a statement. It waits while the file is locked, as giving up would lose work."""
        for tries in count(1):
            with self._explained():
                try:
                    return self._connection.execute(statement, values).fetchall()
                except sqlite3.OperationalError as error:
                    if error.sqlite_errorcode % 256 != sqlite3.SQLITE_BUSY:
                        raise
            if tries == _WARN_AFTER:
                warnings.warn(f"Waiting for another program to release {self._path}.", stacklevel=1)
        raise AssertionError

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0) % 256
            if code == sqlite3.SQLITE_NOTADB:
                raise self._not_a_log() from None
            if code == sqlite3.SQLITE_CORRUPT:
                raise self._damaged(error) from None
            raise OSError(
                f"The log {self._path} cannot be used: {error}. What it held is intact. Check for "
                "a full disk, a quota or a permission, and then repeat the call."
            ) from error

    def close(self) -> None:
        self._connection.close()
