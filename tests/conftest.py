import gc
import os

import pytest
from alive_progress import config_handler

# Before NumPy loads: tests run side by side, and small arrays gain nothing from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

from support import ALGORITHMS, MODES, N

from pymoo_r2hca._log.database import Database


def pytest_collection_finish():
    """Otherwise each full garbage collection walks every test and every imported module."""
    gc.freeze()


@pytest.fixture(autouse=True)
def forget_stdout():
    """pymoo's progress bar keeps the first stdout that it sees, which `capsys` later closes."""
    yield
    config_handler.reset()


@pytest.fixture(autouse=True)
def unsynced_logs(request, monkeypatch):
    """Spare each evaluation the wait for the disk, which only a power cut would show."""
    open_log = Database.__init__

    def open_unsynced(self, path):
        open_log(self, path)
        self.read("PRAGMA synchronous = OFF")

    if "synced_logs" not in request.fixturenames:
        monkeypatch.setattr(Database, "__init__", open_unsynced)


@pytest.fixture
def synced_logs():
    """A test that asks for this writes its logs as a user's run does."""


@pytest.fixture(params=MODES)
def mode(request):
    """The default, and paper mode."""
    return MODES[request.param]


@pytest.fixture(params=ALGORITHMS)
def make(request):
    """Both modes and every rival, with a small population."""
    return lambda pop_size=N, **kwargs: ALGORITHMS[request.param](pop_size, **kwargs)
