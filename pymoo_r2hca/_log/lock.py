"""Keeping a second run from writing to a log.

The system's lock is exact, but some clusters keep locks to one node, and on a network disk a backup
that closes the lock's file lifts it. So the writer also shows that it is alive, by rewriting a
small file, and keeps a token in the log, by which it notices if it has been replaced.
"""

import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock
import psutil

_BEAT = 1.0  # seconds between signs of life
_SILENCE = 20  # beats that a writer may miss before it counts as dead
_LONG_AGO = 600  # seconds, which is more than the clocks of two nodes will differ


@contextmanager
def sole_writer(path: Path) -> Iterator[dict[str, object]]:
    """Be the only run that writes to the log at `path`, or raise `RuntimeError`.

    It yields a record of this writer, with a unique token. Store that in the log, and check in each
    transaction that it is still there: a run that was suspended may have been taken for dead.
    """
    lock, alive = Path(f"{path}-lock"), Path(f"{path}-alive")
    host, pid = socket.gethostname(), os.getpid()
    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(filelock.FileLock(lock, timeout=0))
        except filelock.Timeout:
            raise _busy(path) from None
        except OSError as error:
            raise OSError(
                "log must be in a folder that can be written to, on a disk that has room and can "
                f"lock files, not {path.parent}: {error}"
            ) from None
        stack.callback(_remove, lock)
        _refuse_if_alive(path, alive, host)
        stack.enter_context(_heartbeat(alive, f"{pid}\0{host}\0{path}"))
        yield {"host": host, "pid": pid, "path": str(path), "token": uuid.uuid4().hex}


def _busy(path: Path, who: str = "") -> RuntimeError:
    return RuntimeError(
        f"Another run is writing to the log {path}{who}. Stop it, or give another path."
    )


def _remove(file: Path) -> None:
    with suppress(OSError):  # Windows removes no file that is open.
        file.unlink()


@contextmanager
def _heartbeat(alive: Path, writer: str) -> Iterator[None]:
    """Keep writing the writer's name and the time to the file `alive`, and remove it at the end."""
    over = threading.Event()

    def beat() -> None:
        # It is overwritten in place, since emptying a file makes some systems flush the disk.
        with suppress(OSError), open(os.open(alive, os.O_WRONLY | os.O_CREAT, 0o666), "wb") as file:
            file.write(os.fsencode(f"{writer}\0{time.time():.7f}"))
            file.truncate()

    def keep_beating() -> None:
        while not over.wait(_BEAT):
            beat()

    beat()
    thread = threading.Thread(target=keep_beating, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
        _remove(alive)


def _refuse_if_alive(path: Path, alive: Path, host: str) -> None:
    """Watch the last writer's signs of life, unless it is known to be dead or to be elsewhere."""
    try:
        first = alive.read_bytes()
        if alive.stat().st_mtime < time.time() - _LONG_AGO:
            return
    except FileNotFoundError:
        return
    who = ""
    with suppress(ValueError):  # The file may be half written, or from an earlier release.
        pid, its_host, its_path, _ = os.fsdecode(first).split("\0")
        who = f", as process {pid} on {its_host}"
        if its_host == host and not (its_path == str(path) and psutil.pid_exists(int(pid))):
            return
    for _ in range(5 * _SILENCE):
        time.sleep(_BEAT / 5)
        with suppress(FileNotFoundError):
            if alive.read_bytes() != first:  # Network file systems cache a file's times.
                raise _busy(path, who)
