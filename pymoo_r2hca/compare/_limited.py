"""A run under a time limit. It gets its own process, since compiled code cannot be interrupted."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import cloudpickle

from pymoo_r2hca.compare._run import Failure, Run, Task, attempt, warm_up

_CHILD = "import sys; from pymoo_r2hca.compare._limited import serve; serve(sys.argv[1])"


def attempt_within(task: Task, time_limit: float | None) -> Run | Failure:
    if time_limit is None:
        return attempt(task)
    # The child must find the modules that the user's classes come from.
    env = os.environ | {"PYTHONPATH": os.pathsep.join(os.path.abspath(p) for p in sys.path)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "task").write_bytes(cloudpickle.dumps(task))
        command = [sys.executable, "-c", _CHILD, name]
        with subprocess.Popen(command, stdin=subprocess.PIPE, env=env) as child:
            try:
                # Starting Python and compiling do not count against the limit.
                while child.poll() is None and not (folder / "started").exists():
                    time.sleep(0.01)
                child.wait(time_limit)
            except subprocess.TimeoutExpired:
                pass
            finally:
                ended = child.poll() is not None
                child.kill()
        if (folder / "outcome").exists():
            return cloudpickle.loads((folder / "outcome").read_bytes())
    if ended:
        return Failure(f"Its process ended with status {child.returncode}.")
    return Failure(f"It passed the time limit of {time_limit:g} s.", timed_out=True)


def serve(name: str) -> None:
    """The child's side."""

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    folder = Path(name)
    task = cloudpickle.loads((folder / "task").read_bytes())
    warm_up(task.algorithm.__class__)
    (folder / "started").touch()
    (folder / "partial").write_bytes(cloudpickle.dumps(attempt(task)))
    (folder / "partial").replace(folder / "outcome")
