"""What a log sees of a problem, and what it does not."""

import functools
import sys
import threading
from argparse import Namespace
from collections import deque
from dataclasses import dataclass
from datetime import date, datetime
from types import ModuleType

import numpy as np
import pytest
from pymoo.core.problem import Problem

from pymoo_r2hca._description.changes import after_run, changes, updated
from pymoo_r2hca._description.settings import settings_of


@dataclass
class Material:
    density: float


def fresh(source):
    """A problem whose `_evaluate` has this body, in a script with these globals."""
    script = {
        "__name__": "__main__", "Problem": Problem, "functools": functools,
        "CONFIG": {"load": 1.0, "budget": 100}, "LOADS": [1, 2], "STEEL": Material(7.8),
        "args": Namespace(load=1, budget=100), "GRID": np.array([[1.0, 2], [3, 4]]),
        "helpers": sys.modules["helpers"], "LOCK": threading.Lock(), "CACHE": {},
    }  # fmt: skip
    exec(
        "class Solver:\n"
        "    def run(self): return CONFIG['load'] * 2\n"
        "@functools.cache\n"
        "def cached(): return LOADS\n"
        "class Own(Problem):\n"
        "    material = STEEL\n"
        "    @property\n"
        "    def factor(self): return args.load\n"
        f"    def _evaluate(self, x, out): return {source}\n",
        script,
    )
    script["problem"] = script["Own"](n_var=2, n_obj=2, xl=0, xu=1)
    return script


@pytest.fixture(autouse=True)
def helpers(monkeypatch):
    module = ModuleType("helpers")
    vars(module).update(__file__="/project/helpers.py", LOAD=1, OTHER=1)
    monkeypatch.setitem(sys.modules, "helpers", module)


def changes_after(source, setup, edit):
    (script := fresh(source)).update(date=date, datetime=datetime, deque=deque)
    exec(setup, script)
    before = settings_of(script["problem"])
    exec(edit, script)
    return changes(before, settings_of(script["problem"]))


LONG = "problem.mesh = [[i] for i in range(3000)]; problem.zeta = {'load': 1}"
CHAIN = "problem.chain = end = []\nfor _ in range(3000): end.append([]); end = end[0]"


@pytest.mark.parametrize(
    ("source", "setup", "edit", "words"),
    [
        ("CONFIG['load']", "", "CONFIG['load'] = 9", "CONFIG['load'] was 1, is now 9"),
        ("CONFIG.get('k')", "", "CONFIG['k'] = 'a'", "CONFIG['k'] was None, is now 'a'"),
        ("[it for it in LOADS]", "", "LOADS.pop()", "LOADS[1] was 2, is now not set"),
        ("GRID", "", "GRID[1, 0] = 5", "GRID[1, 0] was 3, is now 5"),
        ("helpers.LOAD", "", "helpers.LOAD = 2", "helpers.LOAD was 1, is now 2"),
        ("Solver().run()", "", "CONFIG['load'] = 9", "run.CONFIG['load'] was 1, is now 9"),
        ("cached()", "", "LOADS[0] = 7", "LOADS[0] was 1, is now 7"),
        ("0", "problem.cfg = helpers", "helpers.LOAD = 2", "problem.cfg.LOAD was 1, is now 2"),
        ("CONFIG.get('a' + x)", "", "CONFIG['ab'] = 1", "CONFIG['ab'] was not set"),
        ("g", "from math import sin as g", "from math import cos as g", "was sin, is now cos"),
        ("g", "import numpy as np; g = np.vectorize(lambda: LOADS)", "LOADS[0] = 7", "is now 7"),
        ("g", "import numpy as np; g = np.poly1d([1, 2])", "g[0] = 7", "was 2, is now 7"),
        ("g", "from scipy import sparse; g = sparse.csr_array(GRID)", "g[0, 0] = 7", "is now 7"),
        ("g", "from string import Template as T; g = T('a')", "g = T('b')", "is now 'b'"),
        ("g['s']['k']", "import configparser as c; (g := c.ConfigParser())['s'] = {'k': 1}",
         "g['s']['k'] = '2'", "g['s']['k'] was '1', is now '2'"),
        ("g", "g = functools.singledispatch(print); g.register(int, lambda x: LOADS)",
         "LOADS[0] = 7", "is now 7"),
        ("0", "", "STEEL.density = 8", "problem.material.density was 7.8, is now 8"),
        ("0", "", "args.load = 2", "args.load was 1, is now 2"),
        ("0", "", "problem.friction = 0.3", "problem.friction was not set, is now 0.3"),
        ("0", "problem.k = 1", "del problem.k", "problem.k was 1, is now not set"),
        ("0", LONG, "problem.zeta['load'] = 2", "problem.zeta['load'] was 1, is now 2"),
        ("0", LONG, "problem.mesh[-1][0] = 0", "problem.mesh was 3000 items #"),
        ("0", CHAIN, "end.append(1)", "problem.chain[0][0]"),
        ("0", "problem.d = date(2020, 1, 1)", "problem.d = date(2021, 1, 1)", "2021"),
        ("0", "problem.d = deque([1])", "problem.d[0] = 2", "was 1, is now 2"),
        ("0", "problem.a = [[1], [2]]; problem.b = {0: {0: problem.a[0]}}",
         "problem.b[0][0] = problem.a[1]", "is now the same as problem.a[1]"),
        ("0", "problem.t = 'a' * 500 + 'old'", "problem.t = 'a' * 500 + 'new'", "aold', is now …"),
        ("0", "problem.f = lambda x: 2.5 * x", "problem.f = lambda x: 3.5 * x", "is now [3.5]"),
    ],
)  # fmt: skip
def test_a_change_is_seen_and_shown_with_both_values(source, setup, edit, words):
    [change] = changes_after(source, setup, edit)
    assert words in change


@pytest.mark.parametrize(
    ("source", "setup", "edit"),
    [
        ("CONFIG['load']", "", "CONFIG['budget'] = 200"),
        ("args.load, helpers.LOAD", "", "args.budget = helpers.OTHER = 2"),
        ("CONFIG.get('load'), CONFIG.get('k', 1)", "", "CONFIG['budget'] = 200"),
        ("g['sim']['load']", "g = {'sim': CONFIG}", "CONFIG['budget'] = 200"),
        ("self.n", "n = 8", "n = 16"),
        ("T0", "import time; T0 = time.time() // 1 + 0.5", "T0 += 100"),
        ("ENV", "import os; ENV = dict(os.environ, K='1')", "del ENV['PATH']"),
        ("LOCK", "", "LOCK.acquire()"),
        ("0", "problem.t = datetime(2020, 1, 1, 0, 0, 0, 1)", "problem.t = datetime.max"),
        ("0", "problem.d = {'a': 1, 'b': 2}", "problem.d = {'b': 2, 'a': 1.0}"),
        ("0", "", "problem.xl[0] = -1"),
    ],
)
def test_what_cannot_change_a_value_is_no_change(source, setup, edit):
    assert changes_after(source, setup, edit) == []


def test_what_a_run_changes_is_no_setting_but_its_neighbours_still_are():
    def run(script, n):
        script["CACHE"].update(dict.fromkeys(range(n)))
        script["CONFIG"][f"scratch {n}"] = script["problem"].last = n

    script = fresh("CACHE, CONFIG")
    stored = settings_of(script["problem"])
    for n in (3, 300):
        run(script, n)
        stored = after_run(stored, now := settings_of(script["problem"]))
        assert not changes(stored, settings_of(fresh("CACHE, CONFIG")["problem"]))
        assert not changes(stored, now)
        stored = updated(stored, now)
    script["CONFIG"]["load"] = 2
    assert len(changes(stored, settings_of(script["problem"]))) == 1


@pytest.mark.parametrize(
    ("body", "more"),
    [("2.5 + x", ""), ("3.5 * x", ", and its list of numbers was [2.5], is now [3.5]")],
)
def test_changed_code_is_reported_without_its_digest(body, more):
    found = changes_after("0", "problem.f = lambda x: 2.5 * x", f"problem.f = lambda x: {body}")
    assert found == [f"problem.f has different code{more}"]
