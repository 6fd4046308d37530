"""What 0.3.0 pickled. Never regenerate that file: it stands for users' own."""

import lzma
import pickle
from importlib import import_module

import numpy as np
import pytest
from support import ALGORITHMS, DATA, assert_same, part, run

from pymoo_r2hca import R2HCAEMOA, problems
from pymoo_r2hca._search.scouts import Scouts
from pymoo_r2hca._surrogate.proposer import Surrogate

pytest.importorskip("numpy._core", reason="NumPy 2 made these pickles")
pytestmark = pytest.mark.filterwarnings("ignore:.*NaN or infinity")

STORED = pickle.loads(lzma.decompress((DATA / "pickles-0.3.0.pkl.xz").read_bytes()))
# Each has its pickle, its members, and the evaluations with which 0.3.0 ended it.
CHECKPOINTS = STORED["checkpoints"]
MODES = ALGORITHMS | {"surrogate": R2HCAEMOA.surrogate}


def checkpoint(name):
    return pickle.loads(CHECKPOINTS[name]["data"])


def other(name):
    return pickle.loads(STORED["others"][name])


@pytest.mark.parametrize("name", CHECKPOINTS)
@pytest.mark.parametrize("stored_again", [False, True])
def test_a_checkpoint_opens_with_its_members_and_runs_to_its_end(name, stored_again):
    expected, (algorithm, asked) = CHECKPOINTS[name], checkpoint(name)
    if stored_again and "wrapped" not in name:
        algorithm = pickle.loads(pickle.dumps(algorithm))
    np.testing.assert_equal(
        None if algorithm.pop is None else algorithm.pop.get("X", "F"), expected["members"]
    )
    if asked is not None:
        algorithm.tell(algorithm.evaluator.eval(algorithm.problem, asked))
    res = algorithm.run()
    res.algorithm = algorithm
    assert algorithm.evaluator.n_eval == expected["n_eval"]
    assert len(res.F) and not algorithm.has_next()


def test_the_default_keeps_its_scouts_and_the_means_of_repeats():
    algorithm, _ = checkpoint("default, constrained")
    assert 2 <= len(part(algorithm, Scouts).scouts) <= 4
    assert not part(algorithm, Scouts).scouts.feasible.all()
    noise = checkpoint("default, noisy")[0]._engine.selection
    assert max(count for count, _ in noise._old_means.values()) > 1


@pytest.mark.parametrize("name", ["default, integer", "default, mixed", "default, noisy and mixed"])
def test_old_designs_are_still_recognised(name):
    algorithm, _ = checkpoint(name)
    algorithm.ask()
    engine = algorithm._engine
    if "noisy" in name:
        assert set(engine.space.keys(engine.members.X)) <= engine.selection._old_means.keys()
    else:
        assert not engine.seen.take(engine.space, engine.members)


def test_the_surrogate_keeps_its_evaluations_and_its_pending_designs():
    algorithm, asked = checkpoint("surrogate, asked")
    assert type(algorithm) is R2HCAEMOA
    assert len(algorithm.result().pop) == algorithm.evaluator.n_eval == 45
    assert part(algorithm, Surrogate).n_children > 0
    pending = algorithm._engine.pending
    assert sorted(pending.X.tolist()) == sorted(asked.get("X").tolist())


@pytest.mark.parametrize("name", ["default", "paper", "surrogate"])
def test_an_interrupted_batch_is_evaluated_first(name):
    algorithm, _ = checkpoint(f"{name}, interrupted")
    waiting = algorithm._engine.pending.X
    algorithm.next()
    assert len(waiting) and algorithm.off.get("X").tolist() == waiting.tolist()


@pytest.mark.parametrize("name", ["default", "surrogate"])
def test_options_that_had_become_text_are_given_as_they_were_meant(name):
    algorithm, _ = checkpoint(f"{name}, mixed types")
    algorithm.next()
    assert {x["level"] for x in algorithm.off.get("X")} <= {16, 32, "auto"}


@pytest.mark.parametrize("name", MODES)
def test_an_unused_algorithm_runs_as_a_new_one(name):
    assert_same(
        run(other(f"new {name}")),
        run(MODES[name](8, **{"noisy": False} if name in ("default", "surrogate") else {})),
    )


@pytest.mark.parametrize("name", ["default", "paper", "surrogate", "async"])
def test_a_result_opens_with_its_history_and_goes_on(name):
    res = other(f"result {name}")
    np.testing.assert_allclose(res.problem.evaluate(res.X), res.F)
    for algorithm in (*res.history, res.algorithm):
        assert algorithm.run_until(("n_eval", 60)).algorithm.evaluator.n_eval == 60


def test_public_names_problems_and_tuned_operators_open():
    for (package, name), thing in other("public").items():
        assert thing is getattr(import_module(package), name)
    for name, problem in other("problems").items():
        new = problems.get_problem(name, problem.n_obj)
        assert type(problem) is type(new)
    (tuned := other("tuned")).run()
    assert tuned.off.get("X")[:, 0].max() <= 5
