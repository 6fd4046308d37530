"""Numba's cache."""

from support import python


def test_runs_with_nowhere_to_cache_and_imports_nothing_optional():
    python("""
import sys
from numba.core import caching

def read_only(self):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = read_only
import pymoo_r2hca
from pymoo.optimize import minimize
from pymoo.problems import get_problem
assert isinstance(pymoo_r2hca._rays.kernels.thin._thin._cache, caching.NullCache)
for mode in (pymoo_r2hca.R2HCAEMOA, pymoo_r2hca.R2HCAEMOA.paper):
    assert len(minimize(get_problem("dtlz2"), mode(10), ("n_gen", 6)).pop) == 10
optional = ["pymoo_r2hca.problems", "pymoo_r2hca.rivals", "pymoo_r2hca.compare", "pandas", "dask"]
assert not sys.modules.keys() & set(optional)
""")
