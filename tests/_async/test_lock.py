"""One writer at a time, even where the system's lock does not hold."""

import json
import shutil
import sqlite3
import time
from contextlib import closing, nullcontext

import pytest
from simulators import Traced

from pymoo_r2hca import current_evaluation, read_log
from pymoo_r2hca._log import lock


@pytest.fixture(autouse=True)
def no_system_lock(monkeypatch):
    monkeypatch.setattr(lock, "sole_writer", lambda path: nullcontext())
    monkeypatch.setattr(lock, "_BEAT", 0.02)


def name_as_writer(log, **changes):
    with closing(sqlite3.connect(log)) as connection:
        writer = json.dumps(lock.new_writer(log) | changes)
        connection.execute("REPLACE INTO about VALUES ('writer', ?)", [writer])
        connection.commit()


@pytest.mark.parametrize("host", [None, "node-2"])
def test_a_second_writer_is_refused(solve, log, monkeypatch, host):
    monkeypatch.setattr(lock, "_SILENCE", 3000)

    def intrude(algorithm):
        if host:
            monkeypatch.setattr(lock.socket, "gethostname", lambda: host)
        log.with_name("run.db-alive").unlink(missing_ok=True)  # As a tidy person might.
        for _ in range(2):
            with pytest.raises(RuntimeError, match=r"Another run is writing.*as process"):
                solve(Traced(), log=log)

    solve(Traced(), 10, log=log, callback=intrude)
    assert len(read_log(log)) == 10 and list(log.parent.iterdir()) == [log]


def test_a_backup_can_go_on_beside_its_original(solve, log, tmp_path_factory, monkeypatch):
    copy = tmp_path_factory.mktemp("backup") / "copy"

    def back_up(algorithm):
        shutil.copytree(log.parent, copy)
        monkeypatch.setattr(lock, "_last_beat", None)  # It need not even wait.
        solve(Traced(), 20, log=copy / "run.db")

    solve(Traced(), 10, log=log, callback=back_up)
    assert len(read_log(copy / "run.db")) == 20


def test_a_writer_that_died_on_another_node_is_replaced(solve, log):
    solve(Traced(), 10, log=log)
    name_as_writer(log, host="node-2")
    log.with_name("run.db-alive").write_text(str(time.time()))
    solve(Traced(), 20, log=log)
    assert len(read_log(log)) == 20


def test_a_writer_that_has_been_replaced_says_so_and_writes_no_more(solve, log):
    with pytest.raises(RuntimeError, match="taken over"):
        solve(Traced(), 30, log=log, n_workers=1, callback=lambda _: name_as_writer(log))
    assert len(read_log(log)) == 10


def test_no_number_is_used_again_after_a_crash(solve, log, tmp_path_factory, monkeypatch):
    class Numbered(Traced):
        def misbehave(self, x):
            self.note("numbers", current_evaluation().number)
            if current_evaluation().number == 7:
                shutil.copy(log, crashed)

    monkeypatch.setattr("pymoo_r2hca._async.log._RESERVED", 5)
    crashed = tmp_path_factory.mktemp("crash") / "run.db"
    solve(problem := Numbered(log.parent), 7, log=log)
    solve(problem, 12, log=crashed)
    assert problem.notes("numbers")[6:8] == [7, 11]
