"""One writer at a time, even where the system's lock does not hold."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, nullcontext

import pytest
from simulators import Traced, eventually

from pymoo_r2hca import current_evaluation, read_log
from pymoo_r2hca._log import lock


@pytest.fixture
def no_system_lock(monkeypatch):
    monkeypatch.setattr(lock.filelock, "FileLock", lambda *args, **kwargs: nullcontext())
    monkeypatch.setattr(lock, "_BEAT", 0.02)


def wait_for_a_beat(log):
    alive = log.with_name("run.db-alive")
    assert eventually(lambda: alive.exists() and alive.read_bytes())


def name_another_writer(log):
    with closing(sqlite3.connect(log)) as connection:
        writer = json.dumps({"host": "node-2", "pid": 1, "path": str(log), "token": "other"})
        connection.execute("REPLACE INTO about VALUES ('writer', ?)", [writer])
        connection.commit()


@pytest.mark.parametrize("host", [None, "node-2"])
def test_a_second_writer_is_refused(solve, log, monkeypatch, no_system_lock, host):
    monkeypatch.setattr(lock, "_SILENCE", 3000)

    def intrude(algorithm):
        if host:
            monkeypatch.setattr(lock.socket, "gethostname", lambda: host)
        log.with_name("run.db-alive").unlink(missing_ok=True)  # As a tidy person might.
        wait_for_a_beat(log)
        for _ in range(2):
            with pytest.raises(RuntimeError, match=r"Another run is writing.*as process"):
                solve(Traced(), log=log)

    solve(Traced(), 10, log=log, callback=intrude)
    assert len(read_log(log)) == 10 and list(log.parent.iterdir()) == [log]


def test_a_backup_can_go_on_beside_its_original(solve, log, tmp_path_factory, monkeypatch):
    copy = tmp_path_factory.mktemp("backup") / "copy"

    def back_up(algorithm):
        shutil.copytree(log.parent, copy)
        monkeypatch.setattr(lock, "_SILENCE", None)  # It need not even wait.
        solve(Traced(), 20, log=copy / "run.db")

    solve(Traced(), 10, log=log, callback=back_up)
    assert len(read_log(copy / "run.db")) == 20


@pytest.mark.parametrize("sign", ["1\0node-2\0run.db\0001.0", "1798719648.0", ""])
def test_a_writer_that_died_on_another_node_is_replaced(solve, log, no_system_lock, sign):
    solve(Traced(), 10, log=log)
    name_another_writer(log)
    log.with_name("run.db-alive").write_text(sign)
    solve(Traced(), 20, log=log)
    assert len(read_log(log)) == 20


def test_a_writer_that_died_long_ago_is_not_waited_for(log, monkeypatch):
    monkeypatch.setattr(lock, "_SILENCE", None)
    log.with_name("run.db-alive").touch()
    os.utime(log.with_name("run.db-alive"), (time.time() - 700,) * 2)
    with lock.sole_writer(log) as writer:
        assert writer["pid"] == os.getpid()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="The system cannot fork.")
def test_a_fork_that_outlives_a_killed_writer_does_not_keep_the_lock(log, monkeypatch):
    monkeypatch.setattr(lock, "_SILENCE", None)  # There is no need to wait either.
    code = f"""
import os, pathlib, sys
from pymoo_r2hca._log import lock
with lock.sole_writer(pathlib.Path({str(log)!r})):
    if os.fork() == 0:
        print(flush=True)
        sys.stdin.read()
    os._exit(0)
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as killed:
        assert killed.stdout.readline() and killed.wait(120) == 0
        with lock.sole_writer(log), pytest.raises(RuntimeError, match="Another run"):
            lock.sole_writer(log).__enter__()


def test_a_writer_that_has_been_replaced_says_so_and_writes_no_more(solve, log):
    with pytest.raises(RuntimeError, match="taken over"):
        solve(Traced(), 30, log=log, n_workers=1, callback=lambda _: name_another_writer(log))
    assert len(read_log(log)) == 10


def test_no_number_is_used_again_after_a_crash(solve, log, tmp_path_factory, monkeypatch):
    class Numbered(Traced):
        def misbehave(self, x):
            self.note("numbers", current_evaluation().number)
            if current_evaluation().number == 7:
                shutil.copy(log, crashed)

    monkeypatch.setattr("pymoo_r2hca._log.writing._RESERVED", 5)
    crashed = tmp_path_factory.mktemp("crash") / "run.db"
    solve(problem := Numbered(log.parent), 7, log=log)
    solve(problem, 12, log=crashed)
    assert problem.notes("numbers")[6:8] == [7, 11]
