"""Old pickles open although the private modules or classes that they name have gone."""

import lzma
import pickle
import sys
from types import ModuleType

import numpy as np
import pytest
from support import DATA

from pymoo_r2hca._checkpoint import old

pytest.importorskip("numpy._core", reason="NumPy 2 made these pickles")

PACKAGES = "pymoo_r2hca", "pymoo_r2hca.problems", "pymoo_r2hca.rivals"


def checkpoints(release):
    data = lzma.decompress((DATA / f"pickles-{release}.pkl.xz").read_bytes())
    found = pickle.loads(data)["checkpoints"]
    return {name: it["data"] for name, it in found.items() if "subclass" not in name}


def opened(data):
    """A checkpoint's members, pending and archived designs, counts and kind of survival."""
    algorithm, _ = pickle.loads(data)
    engine = algorithm._engine
    batches = [engine.pending, engine.archive.batch if engine.archive else engine.empty]
    members = None if algorithm.pop is None else algorithm.pop.get("X", "F")
    return members, [it.X for it in batches], vars(engine.generation), type(algorithm.survival)


@pytest.mark.parametrize("release", ["0.3.0", "0.4.0"])
@pytest.mark.parametrize("gone", ["the modules", "their classes"])
def test_every_checkpoint_opens_as_it_does_now(release, gone, monkeypatch):
    stored = {name: it for name, it in checkpoints(release).items() if not name.startswith("host")}
    expected = {name: opened(data) for name, data in stored.items()}
    for package in PACKAGES:
        for path in (f"{package}.{name}" for name in old._MODULES[package].split()):
            # Python takes None in `sys.modules` to mean that a module does not exist.
            module = None if gone == "the modules" else ModuleType(path)
            monkeypatch.setitem(sys.modules, path, module)
        old.answer_for_old_modules(package)
    np.testing.assert_equal({name: opened(data) for name, data in stored.items()}, expected)
