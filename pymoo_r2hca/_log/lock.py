"""Keeping a second run from writing to a log.

The system's lock is exact, but it is lost when anything in the process closes the lock's file, as a
backup does, and some clusters keep locks to one node. So the writer also names itself in the log,
and shows that it is alive by rewriting a small file.
"""

import os
import socket
import sqlite3
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_BEAT = 1.0  # seconds between signs of life
_SILENCE = 20  # beats that a writer may miss before it counts as dead
_LONG_AGO = 600  # seconds, which is more than the clocks of two nodes will differ


def _busy(path: Path, who: str = "") -> RuntimeError:
    return RuntimeError(
        f"Another run is writing to the log {path}{who}. Stop it, or give another path."
    )


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Holds a lock on a file beside `path`, which the system lifts however the process ends.

    SQLite's own lock works on every platform and between threads, and a fork does not inherit it.
    """
    lock = path.with_name(f"{path.name}-lock")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(lock, timeout=0, isolation_level=None)
    except (OSError, sqlite3.Error) as error:
        raise OSError(
            f"log must be in a folder that can be written to, not {path.parent}."
        ) from error
    try:
        before = lock.stat()
        connection.execute("PRAGMA journal_mode = OFF")
        connection.execute("BEGIN EXCLUSIVE")
        if not os.path.samestat(before, lock.stat()):  # Its last holder has just removed it.
            raise FileNotFoundError
    except (FileNotFoundError, sqlite3.Error) as error:
        connection.close()
        if getattr(error, "sqlite_errorcode", sqlite3.SQLITE_BUSY) != sqlite3.SQLITE_BUSY:
            raise OSError(
                f"log must be on a disk that has room and can lock files: {error}"
            ) from None
        raise _busy(path) from None
    try:
        yield
    finally:
        if os.name == "posix":  # Windows removes no file that is open.
            lock.unlink(missing_ok=True)
        connection.close()


def new_writer(path: Path) -> dict[str, Any]:
    where = {"host": socket.gethostname(), "pid": os.getpid(), "path": str(path)}
    return where | {"token": uuid.uuid4().hex}


def _sign_of_life(path: Path) -> Path:
    return path.with_name(f"{path.name}-alive")


@contextmanager
def heartbeat(path: Path) -> Iterator[None]:
    file, over = _sign_of_life(path), threading.Event()

    def beat() -> None:
        while True:
            # It is overwritten in place, since emptying a file makes some systems flush the disk.
            with suppress(OSError), open(os.open(file, os.O_WRONLY | os.O_CREAT, 0o666), "w") as it:
                it.write(f"{time.time():.7f}")
            if over.wait(_BEAT):
                return

    (thread := threading.Thread(target=beat, daemon=True)).start()
    try:
        yield
    finally:
        over.set()
        thread.join()
        with suppress(OSError):
            file.unlink()


def refuse_if_alive(path: Path, writer: dict[str, Any] | None) -> None:
    """`writer` is the one that the log names. It may have been killed, or the log may be a copy."""
    if writer is None:
        return
    if writer["host"] == socket.gethostname() and not _is_here(path, writer):
        return
    first = _last_beat(path)
    if first and first < time.time() - _LONG_AGO:
        return
    for _ in range(5 * _SILENCE):
        time.sleep(_BEAT / 5)
        if (latest := _last_beat(path)) and latest != first:
            raise _busy(path, f", as process {writer['pid']} on {writer['host']}")


def _is_here(path: Path, writer: dict[str, Any]) -> bool:
    """Whether a writer on this machine may still have the log. Windows never loses its lock."""
    try:
        if os.name != "posix" or not path.samefile(writer["path"]):
            return False
        os.kill(writer["pid"], 0)  # This sends no signal.
    except OSError as error:
        return isinstance(error, PermissionError)  # It is another user's.
    return True


def _last_beat(path: Path) -> float | None:
    """It is read from the file's contents, since network file systems cache its times."""
    with suppress(OSError, ValueError):
        return float(_sign_of_life(path).read_text())
    return None
