"""What 0.1 and 0.2 pickled. Never regenerate those files: they stand for users' own."""

import lzma
import pickle
import time

import numpy as np
import pytest
from pymoo.operators.crossover.sbx import SBX
from support import ALGORITHMS, DATA, assert_same, distance, python, run

import pymoo_r2hca
from pymoo_r2hca import R2HCAEMOA, R2HCASurvival, problems

# Pickles made by 0.2.0, by name. Its algorithms have 8 members, on DTLZ2 with 3 objectives.
RELEASED = pickle.loads(lzma.decompress((DATA / "pickles-0.2.0.pkl.xz").read_bytes()))


def released(name):
    pytest.importorskip("numpy._core", reason="NumPy 2 made these pickles")
    return pickle.loads(RELEASED[name])


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_checkpoint_in_format_1_resumes(name):
    algorithm, X, F, spent = pickle.loads((DATA / "checkpoints-format-1.pkl").read_bytes())[name]
    np.testing.assert_equal(algorithm.pop.get("X", "F"), (X, F))
    assert algorithm.evaluator.n_eval == spent < 600
    res = algorithm.run()
    assert algorithm.evaluator.n_eval == 600
    assert distance(res.X) < distance(X)
    assert "r2hca_anchors" not in algorithm.data


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_checkpoint_between_ask_and_tell_resumes(name):
    algorithm, children = released(f"asked {name}")
    before = algorithm.pop.get("X")
    algorithm.tell(algorithm.evaluator.eval(algorithm.problem, children))
    res = algorithm.run()
    assert algorithm.evaluator.n_eval == 200
    assert distance(res.X, 3) < distance(before, 3)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_an_unused_algorithm_runs_as_a_new_one(name):
    new = ALGORITHMS[name](8)
    if name == "default":  # It keeps the settings that it was made with.
        new = R2HCAEMOA(8, ref_point="moving", noisy=False, crossover=SBX(prob=1.0, eta=20))
    assert_same(run(released(f"new {name}")), run(new))


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_result_opens_with_its_history(name):
    res = released(f"result {name}")
    np.testing.assert_allclose(res.problem.evaluate(res.X), res.F)
    assert [entry.n_gen for entry in res.history] == list(range(1, res.algorithm.n_gen))
    assert_same(res.history[-1], res)
    for algorithm in (res.history[0], res.algorithm):
        assert algorithm.run_until(("n_eval", 70)).algorithm.evaluator.n_eval == 70


def test_a_time_limit_goes_on_from_where_it_was(monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1e10)
    algorithm = released("timed")  # It had an hour, and used a fraction of a second.
    algorithm.next()
    assert algorithm.has_next()
    assert 0 < algorithm.result().exec_time < 1


@pytest.mark.parametrize("name", [name for name in RELEASED if name.startswith("host")])
def test_a_host_of_the_survival_resumes(name):
    host = released(name)
    before = host.pop.get("X")
    assert type(host.survival) is R2HCASurvival
    assert distance(host.run().X, 3) < distance(before, 3)
    assert host.evaluator.n_eval == 200


def test_public_names_and_problems_open():
    for name, thing in released("public").items():
        assert thing is getattr(pymoo_r2hca, name)
    for name, problem in released("problems").items():
        new = problems.get_problem(name, problem.n_obj)
        np.testing.assert_array_equal(problem.evaluate(new.xu), new.evaluate(new.xu))


@pytest.mark.parametrize(
    ("name", "thing"),
    [
        ("_kernels.tensor", "Slots"),
        ("_breeding", "DefaultMating"),
        ("_pickles", "ExactSurvival"),
        ("_pickles", "WFG4"),
    ],
)
def test_a_pickle_may_be_what_first_imports_the_package(name, thing):
    data = f"cpymoo_r2hca.{name}\n{thing}\n.".encode()
    assert python(f"import pickle; print(pickle.loads({data!r}).__name__)").strip() == thing
