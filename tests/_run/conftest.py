from concurrent.futures import Executor, Future, ThreadPoolExecutor

import pytest

from pymoo_r2hca import R2HCAEMOA, minimize_async

KINDS = {"default": R2HCAEMOA, "paper": R2HCAEMOA.paper, "surrogate": R2HCAEMOA.surrogate}


class Inline(Executor):
    """Evaluates at once, so that a run with many workers is repeatable."""

    def submit(self, function, *args):
        future = Future()
        future.set_result(function(*args))
        return future


@pytest.fixture(params=KINDS)
def kind(request):
    return KINDS[request.param]


@pytest.fixture
def threads():
    with ThreadPoolExecutor(4) as executor:
        yield executor


@pytest.fixture
def log(tmp_path):
    return tmp_path / "run.db"


@pytest.fixture
def solve():
    def solve(problem, limit=30, algorithm=None, **options):
        limit = ("n_eval", limit) if isinstance(limit, int) else limit
        options = {"executor": Inline(), "n_workers": 4, "seed": 1} | options
        return minimize_async(problem, algorithm or R2HCAEMOA(10), limit, **options)

    return solve
