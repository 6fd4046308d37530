"""What 0.4.0 pickled. Never regenerate that file: it stands for users' own."""

import lzma
import pickle
import sys
from importlib import import_module

import jobs
import numpy as np
import pytest
import stored
from support import ALGORITHMS, DATA, assert_same, run

from pymoo_r2hca import R2HCAEMOA, problems
from pymoo_r2hca.decide import Front

pytest.importorskip("numpy._core", reason="NumPy 2 made these pickles")
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*NaN or infinity", "ignore:.*fail", "ignore:No design meets"
)

STORED = pickle.loads(lzma.decompress((DATA / "pickles-0.4.0.pkl.xz").read_bytes()))
# Each has its pickle, what it held, and the counts with which 0.4.0 ended it.
CHECKPOINTS = STORED["checkpoints"]
MODES = ALGORITHMS | {"surrogate": R2HCAEMOA.surrogate}


def checkpoint(name):
    """The algorithm, and the designs that had been asked for and not told, or None."""
    if "subclass" in name and sys.version_info[:2] != (3, 11):
        pytest.skip("cloudpickle stored the bytecode of Python 3.11")
    return pickle.loads(CHECKPOINTS[name]["data"])


def other(name):
    return pickle.loads(STORED["others"][name])


def having(key):
    return [name for name, expected in CHECKPOINTS.items() if len(expected.get(key, ()))]


def assert_has_cells(table, expected):
    np.testing.assert_equal(stored.cells(table[list(expected)]), expected)


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_a_checkpoint_opens_with_its_members_and_runs_to_its_end(name):
    expected, (algorithm, asked) = CHECKPOINTS[name], checkpoint(name)
    members = None if algorithm.pop is None else algorithm.pop.get("X", "F")
    np.testing.assert_equal(members, expected["members"])
    assert algorithm.evaluator.n_eval == expected["spent"]
    if asked is not None:
        algorithm.tell(algorithm.evaluator.eval(algorithm.problem, asked))
    res = algorithm.run()
    assert algorithm.evaluator.n_eval == expected["n_eval"]
    assert not algorithm.has_next()
    if not any(word in name for word in ("noisy", "narrowed")):  # Those values do not repeat.
        F = algorithm.problem.evaluate(res.pop.get("X"), return_values_of=["F"])
        np.testing.assert_allclose(F, res.pop.get("F"))


@pytest.mark.parametrize("name", [name for name in CHECKPOINTS if "," not in name])
def test_a_checkpoint_that_is_stored_again_names_no_old_class_and_goes_on_alike(name):
    algorithm, _ = checkpoint(name)
    data = pickle.dumps(algorithm)
    assert data.count(b"pymoo_r2hca") == 1
    assert_same(pickle.loads(data).run(), algorithm.run())


@pytest.mark.parametrize("name", having("pending"))
def test_pending_designs_are_kept(name):
    algorithm, asked = checkpoint(name)
    if asked is None:
        algorithm.next()
        np.testing.assert_equal(algorithm.off.get("X"), CHECKPOINTS[name]["pending"])
    else:
        assert len(algorithm._engine.pending) == len(asked)
        algorithm.tell(algorithm.evaluator.eval(algorithm.problem, asked))
    assert not algorithm._engine.pending


@pytest.mark.parametrize("name", having("archive"))
def test_the_surrogate_keeps_every_evaluation(name):
    algorithm, _ = checkpoint(name)
    np.testing.assert_equal(algorithm.result().pop.get("F"), CHECKPOINTS[name]["archive"])
    np.testing.assert_equal(algorithm._engine.archive.excluded.F, CHECKPOINTS[name]["aside"])


@pytest.mark.parametrize("name", having("means"))
def test_the_means_of_repeats_are_kept(name):
    means = checkpoint(name)[0]._engine.selection._old_means
    np.testing.assert_equal(list(means.values()), CHECKPOINTS[name]["means"])


@pytest.mark.parametrize("name", having("searchers"))
def test_bce_ibea_keeps_its_second_population(name):
    searchers = checkpoint(name)[0]._engine.selection.searchers
    np.testing.assert_equal(searchers.F, CHECKPOINTS[name]["searchers"])


def test_a_subclass_keeps_its_own_attributes_and_hooks():
    algorithm, _ = checkpoint("default, subclass")
    assert (algorithm.sizes, algorithm._note, algorithm.survival.n_calls) == ([8] * 3, "mine", 4)
    algorithm.run()
    assert (sum(algorithm.sizes), algorithm.survival.n_calls) == (52, 8)


@pytest.mark.parametrize("name", MODES)
def test_an_unused_algorithm_runs_as_a_new_one(name):
    assert_same(
        run(other(f"new {name}")),
        run(MODES[name](8, **{"noisy": False} if name in ("default", "surrogate") else {})),
    )


@pytest.mark.parametrize("name", STORED["results"])
def test_a_result_opens_with_its_history_and_its_front_and_goes_on(name):
    expected, res = STORED["results"][name], other(f"result {name}")
    np.testing.assert_equal((res.X, res.F), (expected["X"], expected["F"]))
    assert len(res.history) == expected["n_history"]
    assert_has_cells(Front(res).table(), expected["front"])
    for algorithm in [] if name == "host" else [*res.history[:1], res.algorithm]:
        assert algorithm.run_until(("n_eval", 70)).algorithm.evaluator.n_eval == 70


@pytest.mark.parametrize("name", STORED["fronts"])
def test_a_front_opens_and_can_be_picked_from(name, tmp_path):
    pytest.importorskip("pandas", minversion="3", reason="pandas 3 made its table")
    front = other(f"front {name}")
    assert_has_cells(front.table(), STORED["fronts"][name])
    assert len(front.pick(1).designs()) == 1
    front.to_html(tmp_path / "front.html")
    assert (tmp_path / "front.html").stat().st_size


def test_public_names_and_problems_open():
    for (package, name), thing in other("public").items():
        assert thing is getattr(import_module(package), name)
    for (name, compiled), problem in other("problems").items():
        new = problems.get_problem(name, problem.n_obj, compiled=compiled)
        assert type(problem) is type(new)
        np.testing.assert_array_equal(problem.evaluate(new.xu), new.evaluate(new.xu))
    old, new = other("named problem"), stored.pump_of_materials()
    results = [jobs.run_on_a_thread(problem, R2HCAEMOA(8), 24) for problem in (old, new)]
    np.testing.assert_equal(*(res.opt.get("X", "F", "G") for res in results))
