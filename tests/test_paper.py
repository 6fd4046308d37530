"""Paper mode against the authors' program (github.com/HisaoLabSUSTC/R2HCA-EMOA).

The traces record which member that program removed at each step, under GNU Octave 7.3.
"""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_r2hca import R2HCAEMOA

TRACES = ["dtlz2-m3", "wfg4-m5", "minus-dtlz2-m10"]


def started(name):
    """The trace, and an algorithm that holds its first population. X is a member's number."""
    trace = json.loads((Path(__file__).parent / "data" / f"{name}.json").read_text())
    n, m = np.shape(trace["initial"])
    algorithm = R2HCAEMOA.paper(n, directions=trace["directions"])
    algorithm.setup(Problem(n_var=1, n_obj=m, xl=0, xu=1e6), termination=("n_gen", 1000), seed=1)
    algorithm.tell(algorithm.ask().set("X", np.arange(n)[:, None] + 0.0, "F", trace["initial"]))
    return trace, algorithm


def members(algorithm):
    return {member.X[0] for member in algorithm.pop.tolist()}


@pytest.mark.parametrize("name", TRACES)
@pytest.mark.parametrize("pickled", [False, True])
def test_removes_what_the_authors_program_removed(name, pickled):
    trace, algorithm = started(name)
    steps = zip(trace["children"], trace["removed"], strict=True)
    after = members(algorithm)
    for number, (child, removed) in enumerate(steps, len(trace["initial"])):
        if pickled and number % 23 == 0:
            algorithm = pickle.loads(pickle.dumps(algorithm))
        before = after | {number}
        algorithm.tell(algorithm.ask().set("X", np.array([[number + 0.0]]), "F", np.array([child])))
        after = members(algorithm)
        assert before - after == {removed}, f"child {number}"


@pytest.mark.parametrize("name", TRACES)
def test_a_batch_is_inserted_one_by_one(name):
    trace, algorithm = started(name)
    numbers = np.arange(len(trace["initial"]) + len(trace["children"]))
    X = numbers[len(trace["initial"]) :, None] + 0.0
    algorithm.tell(Population.new(X=X, F=np.array(trace["children"])))
    assert members(algorithm) == set(numbers) - set(trace["removed"])
