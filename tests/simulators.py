"""Simulators that misbehave on purpose, and leave a trace of it in a folder."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
from pymoo.core.problem import ElementwiseProblem

from pymoo_r2hca._workers import processes

SEEDED_ON_IMPORT = np.random.default_rng(4)


class Traced(ElementwiseProblem):
    """Notes each call in a file, so that calls from any process can be counted."""

    def __init__(self, folder=None, delay=0.0, **kwargs):
        super().__init__(**{"n_var": 4, "n_obj": 3, "xl": 0.0, "xu": 1.0} | kwargs)
        self.folder, self.delay = folder, delay

    def note(self, name, value):
        if self.folder is not None:
            with open(Path(self.folder) / name, "a") as file:
                file.write(json.dumps(value) + "\n")

    def notes(self, name):
        path = Path(self.folder) / name
        return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []

    def calls(self):
        return list(map(tuple, self.notes("calls")))

    def misbehave(self, x):
        pass

    def _evaluate(self, x, out, *args, **kwargs):
        self.note("calls", x.tolist())
        self.note("pids", os.getpid())
        self.misbehave(x)
        time.sleep(self.delay * (0.2 + 1.6 * float(x[-1])))
        out["F"] = values(x)

    def start_programs(self):
        """A child, a child in a session of its own, and an orphan."""
        for alone in (False, True):
            self.note("pids", subprocess.Popen(["sleep", "600"], start_new_session=alone).pid)
        orphan = subprocess.check_output("sleep 600 >/dev/null 2>&1 & echo $!", shell=True)
        self.note("pids", int(orphan))

    def survivors(self, patience=0.0):
        """The noted processes that are alive, once they have had that long to go."""
        eventually(lambda: not any(map(alive, set(self.notes("pids")))), patience)
        return list(filter(alive, set(self.notes("pids"))))


def values(x):
    return np.array([x[0], x[1], 2 - x[0] - x[1]]) + (x[2] - 0.5) ** 2 + (x[3] - 0.5) ** 2


class Troubled(Traced):
    """The nth call, in whichever process, meets the nth of `troubles`."""

    def __init__(self, folder, *troubles, **kwargs):
        super().__init__(folder, **kwargs)
        self.troubles = troubles

    def misbehave(self, x):
        # By the design, so that one that is tried again meets the same.
        turn = list(dict.fromkeys(self.calls())).index(tuple(x))
        if turn < len(self.troubles) and self.troubles[turn]:
            getattr(self, self.troubles[turn])()

    def raises(self):
        raise ValueError("mesh'); DROP TABLE evaluations; -- \udcff")

    def exits(self):
        sys.exit(2)

    def crashes(self):
        os.kill(os.getpid(), 9)

    def stops(self):
        self.note("pids", subprocess.Popen(["sleep", "600"]).pid)
        os._exit(0)

    def hangs(self):
        self.start_programs()
        self.note("hung", os.getpid())
        time.sleep(600)

    def spins(self):
        self.note("hung", os.getpid())
        sum(range(10**15))  # It holds the GIL, and hears no signal.

    def meets(self):
        """Waits until a second process has had a call."""
        assert eventually(lambda: len(set(self.notes("pids"))) > 1)

    def hung(self):
        return self.notes("hung")


class Rationed(Traced):
    """Calls beyond the latest noted ration wait, so that a run cannot get ahead of the test."""

    def misbehave(self, x):
        assert eventually(lambda: len(self.calls()) <= self.notes("ration")[-1])


def time_only(hung, patch=setattr):
    """Let timeouts end only the processes whose ids `hung()` lists.

    On a busy machine a healthy call may pass any timeout that is short enough for a test. The
    result is a set that gathers the timeouts that calls have been given.
    """
    late, call, timeouts = processes._is_late, processes.Process.call, set()

    def noting(process, timeout, *args):
        timeouts.add(timeout)
        return call(process, timeout, *args)

    patch(processes.Process, "call", noting)
    patch(processes, "_is_late", lambda pid, *times: pid in hung() and late(pid, *times))
    return timeouts


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def eventually(condition, patience=120.0):
    deadline = time.monotonic() + patience
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


def designs(table):
    return list(map(tuple, table.filter(regex=r"^x\d").to_numpy()))
