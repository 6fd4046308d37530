"""The progress that selection reads from a termination."""

import time

import pytest
from pymoo.core.termination import TerminateIfAll
from pymoo.termination import get_termination
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.termination.ftol import MultiObjectiveSpaceTermination
from pymoo.termination.robust import RobustTermination
from support import Altered, dtlz2, run

from pymoo_r2hca import R2HCAEMOA


def shares(termination, problem=None, **kwargs):
    """The progress that selection saw, generation by generation."""
    seen = []
    algorithm = R2HCAEMOA(10, ref_point=lambda share: seen.append(share) or 2, **kwargs)
    seen.clear()
    run(algorithm, problem or dtlz2(3), termination)
    return seen


def test_progress_follows_the_limits():
    assert shares(("n_eval", 40)) == shares(("n_gen", 4)) == [0.25, 0.5, 0.75, 1]
    both = TerminateIfAll(get_termination("n_gen", 2), get_termination("n_eval", 40))
    assert shares(both) == [0.25, 0.5, 0.75, 1]


def test_progress_follows_a_time_limit(monkeypatch):
    problem = Altered(m=3)
    monkeypatch.setattr(time, "time", lambda: 1000.0 + len(problem.batches))  # A second a batch.
    assert shares(("time", 4), problem) == [0.25, 0.5, 0.75, 1]


@pytest.mark.parametrize(
    "termination",
    [
        None,
        RobustTermination(MultiObjectiveSpaceTermination(tol=0.5), period=10),
        DefaultMultiObjectiveTermination(ftol=0.2, period=5),
    ],
)
def test_progress_rises_and_brings_the_reference_point_home(termination):
    seen = shares(termination)
    assert seen == sorted(seen)
    assert seen[-1] >= 0.5


def test_run_until_takes_its_pace_from_the_new_limit():
    seen = []
    res = run(R2HCAEMOA(10, ref_point=lambda share: seen.append(share) or 2), None, ("n_gen", 2))
    seen.clear()
    res.algorithm.run_until(("n_gen", 5))
    assert seen == [0.6, 0.8, 1]
