"""Numba's cache."""

import importlib
import os
import pkgutil
import shutil
from pathlib import Path

import pytest
from support import python

import pymoo_r2hca
from pymoo_r2hca._indicators.jit import kernel_files

PACKAGE = Path(pymoo_r2hca.__file__).parent


def test_kernels_compile_with_nowhere_to_cache():
    python("""
import numpy as np
from numba.core import caching

def read_only(self):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = read_only
from pymoo_r2hca._indicators import front_kernels, ray_kernels
assert isinstance(ray_kernels._thin._cache, caching.NullCache)
assert front_kernels.is_dominated(np.array([[1.0, 1], [0, 0]]), 0)
""")


def test_a_run_imports_nothing_optional():
    python("""
import sys
import pymoo_r2hca
from pymoo.optimize import minimize
from pymoo.problems import get_problem
assert "scipy.stats" not in sys.modules
for mode in (pymoo_r2hca.R2HCAEMOA, pymoo_r2hca.R2HCAEMOA.paper):
    assert len(minimize(get_problem("dtlz2"), mode(10), ("n_gen", 6)).pop) == 10
optional = ["pymoo_r2hca.problems", "pymoo_r2hca.rivals", "pymoo_r2hca.compare", "pandas", "dask"]
assert not sys.modules.keys() & set(optional)
""")


def test_a_change_to_a_called_kernel_reaches_its_cached_caller(tmp_path):
    package = shutil.copytree(
        PACKAGE, tmp_path / PACKAGE.name, ignore=shutil.ignore_patterns("__pycache__")
    )
    code = f"""
import sys
sys.path.insert(0, {str(tmp_path)!r})
from pymoo_r2hca._search.outer import outer
print(outer(), len(outer.stats.cache_hits))
"""
    start = "from pymoo_r2hca._indicators.jit import kernel\n"
    (package / "_search/outer.py").write_text(
        f"{start}from pymoo_r2hca._indicators.inner_kernels import inner\n"
        "@kernel\ndef outer(): return inner()"
    )
    inner = package / "_indicators/inner_kernels.py"
    inner.write_text(f"{start}@kernel\ndef inner(): return 1")
    assert python(code).split() == ["1", "0"]
    with (package / "_algorithm.py").open("a") as file:
        file.write("# Not a kernel, so the cache holds.")
    assert python(code).split() == ["1", "1"]
    inner.write_text(f"{start}@kernel\ndef inner(): return 22")
    assert python(code).split() == ["22", "0"]


def test_a_kernel_calls_only_those_whose_changes_renew_its_cache():
    shared, n_calls = set(map(str, kernel_files())), 0
    for found in pkgutil.walk_packages([str(PACKAGE)], "pymoo_r2hca."):
        names = vars(importlib.import_module(found.name))
        for caller in (it.py_func for it in names.values() if hasattr(it, "py_func")):
            for callee in map(caller.__globals__.get, caller.__code__.co_names):
                if hasattr(callee, "py_func"):
                    n_calls += 1
                    own = caller.__code__.co_filename
                    assert callee.py_func.__code__.co_filename in shared | {own}, caller
    assert n_calls > 20


@pytest.mark.parametrize("terminal", [True, False])
def test_compiling_is_announced_once_and_only_on_a_terminal(terminal, tmp_path, monkeypatch):
    code = f"""
import sys, numpy as np
from pymoo_r2hca._indicators.front_kernels import is_dominated
stream = dict(write=sys.stdout.write, flush=int, isatty=lambda _: {terminal})
sys.stderr = type("Stream", (), stream)()
is_dominated(np.eye(2), 0), is_dominated(np.eye(2, dtype=int), 0)
"""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert [python(code).count("compiling") for _ in range(1 + terminal)] == [1, 0][not terminal :]


@pytest.mark.skipif(os.name != "posix", reason="It limits the size of files.")
def test_a_cache_that_cannot_be_filled_stops_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    code = """
import resource, numpy as np
from pymoo_r2hca._indicators.front_kernels import is_dominated
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
print(is_dominated(np.array([[1.0, 1], [0, 0]]), 0))
"""
    assert python(code).split() == ["True"]


def test_a_damaged_file_in_the_cache_costs_one_compilation(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    code = f"""
from pathlib import Path
from pymoo_r2hca._indicators.jit import kernel

def answer():
    return 42

def hits():
    answer.__qualname__ = "answer"
    compiled = kernel(answer)
    assert compiled() == 42
    return len(compiled.stats.cache_hits)

assert [hits(), hits()] == [0, 1]
for pattern in ("*.nbi", "*.nbc"):
    for n_bytes in (0, 30):
        [file] = Path({str(tmp_path)!r}).rglob(pattern)
        file.write_bytes(file.read_bytes()[:n_bytes])
        assert [hits(), hits()] == [0, 1]
"""
    (script := tmp_path / "script.py").write_text(code)  # Numba caches only functions in files.
    python(f"import runpy; runpy.run_path({str(script)!r}, run_name='__main__')")
