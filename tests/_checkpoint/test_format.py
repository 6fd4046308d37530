"""What today's pickles name and hold."""

import copy
import inspect
import io
import pickle
import pickletools
import threading

import cloudpickle
import jobs
import numpy as np
import pytest
import stored
from pinned import Bits, Bowls, Halve, NamedBowls
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.variable import Real
from support import ALGORITHMS, assert_same, limit, python, run

from pymoo_r2hca import R2HCAEMOA, ClippedSBX, R2HCASurvival, problems, rivals
from pymoo_r2hca._checkpoint import Part, blank
from pymoo_r2hca.problems._catalogue import NAMES

pytestmark = pytest.mark.filterwarnings("ignore:.*NaN or infinity", "ignore:No design meets")

MODES = ALGORITHMS | {"surrogate": R2HCAEMOA.surrogate}
ONE_FUNCTION = {("pymoo_r2hca._checkpoint", "blank")}


def names_in(thing):
    """The modules and names of ours in the opcodes of a pickle."""
    opcodes = pickletools.genops(pickle.dumps(thing, protocol=2))
    names = {tuple(argument.split()) for code, argument, _ in opcodes if code.name == "GLOBAL"}
    return {name for name in names if name[0].startswith("pymoo_r2hca")}


def reloaded(thing):
    return pickle.loads(pickle.dumps(thing))


def narrow(algorithm):
    """From now on no variable spans decades, so a new engine would have other parts."""
    if algorithm.n_gen == 2:
        algorithm.problem.xl = np.full(50, 0.01)


def change_options(algorithm):
    if algorithm.n_gen == 2:
        algorithm.problem.vars["shift"].options = [0.75, 0.5]


def add_variable(algorithm):
    if algorithm.n_gen == 2:
        algorithm.problem.vars = {"unused": Real(bounds=(0, 1))} | algorithm.problem.vars
        for member in algorithm.pop:
            member.X["unused"] = 0.5


def tuned():
    algorithm = R2HCAEMOA(8)
    algorithm.mating.mutation.repair = Halve()
    return algorithm


# Between them these runs have every part of an engine, and every operator of ours.
CASES = {
    **{name: (lambda make=make: make(8), Bowls) for name, make in MODES.items()},
    "constrained": (lambda: R2HCAEMOA(8, scaling="step"), lambda: Bowls(constrained=True)),
    "failing": (lambda: R2HCAEMOA(8), lambda: Bowls(failing=True)),
    "noisy": (lambda: R2HCAEMOA(8, noisy=True), stored.Noisy),
    "bits": (lambda: R2HCAEMOA(8), Bits),
    "tuned": (tuned, lambda: Bowls(19, int)),
    "named": (lambda: R2HCAEMOA(8, goals={"cost": 6}), jobs.pump_problem),
    "narrowed": (lambda: R2HCAEMOA(8, callback=narrow), stored.Wide),
    "other options": (lambda: R2HCAEMOA(8, callback=change_options), NamedBowls),
    "another variable": (lambda: R2HCAEMOA(8, callback=add_variable), NamedBowls),
    "surrogate, named": (lambda: R2HCAEMOA.surrogate(8), jobs.pump_problem),
    "surrogate, constrained": (lambda: R2HCAEMOA.surrogate(8), stored.WithExtras),
}


def set_up(name):
    algorithm, problem = CASES[name]
    n_eval = 35 if name.startswith("surrogate") else 64
    return algorithm().setup(problem(), termination=limit(n_eval), seed=1)


def attributes(thing):
    """All that a part holds, whether or not it says that this must be stored."""
    if isinstance(thing, list):
        return list(map(attributes, thing))
    if not isinstance(thing, Part):
        buffer = io.BytesIO()
        pickler = pickle.Pickler(buffer)
        pickler.fast = True  # Equal values then give equal bytes, whichever of them are shared.
        pickler.dump(thing)
        return buffer.getvalue()
    rebuilt = {"space", "_space", "_measures", "_fitted"}
    return {name: attributes(it) for name, it in vars(thing).items() if name not in rebuilt}


@pytest.mark.parametrize("name", CASES)
def test_a_run_that_is_stored_at_every_step_names_one_function_and_is_an_unbroken_run(name):
    algorithm = set_up(name)
    while algorithm.has_next():
        asked = algorithm.ask()
        algorithm, asked = reloaded((algorithm, asked))
        algorithm.tell(algorithm.evaluator.eval(algorithm.problem, asked))
        algorithm = reloaded(algorithm)
    assert names_in(algorithm) == ONE_FUNCTION
    np.testing.assert_equal(
        algorithm.result().pop.get("X", "F"), set_up(name).run().pop.get("X", "F")
    )


@pytest.mark.parametrize("name", CASES)
def test_every_part_lists_all_that_it_has_learnt(name):
    algorithm = set_up(name)
    while algorithm.evaluator.n_eval < 30:
        algorithm.next()
    algorithm.ask()
    loaded = reloaded(algorithm)
    assert attributes(loaded._engine) == attributes(copy.deepcopy(algorithm)._engine)


def test_results_operators_and_problems_name_one_function(capsys, tmp_path):
    things = [
        run(R2HCAEMOA(8), jobs.pump_problem(), verbose=True, save_history=True),
        run(NSGA2(8, survival=R2HCASurvival(scaling="step"), crossover=ClippedSBX())),
        jobs.run_on_a_thread(jobs.pump_problem(), R2HCAEMOA(8), 20, log=tmp_path / "run.db"),
        problems.get_problem("minus-wfg4", 3, compiled=True),
        *(problems.get_problem(name, None if name.startswith("re") else 3) for name in NAMES),
        *(make() for make in MODES.values()),
        *(jobs.PUMP["vars"][name] for name in ("speed", "size")),
    ]
    for thing in things:
        assert names_in(thing) == ONE_FUNCTION
        assert type(reloaded(thing)) is type(thing)


def test_public_classes_keep_their_source():
    assert "class R2HCAEMOA(" in inspect.getsource(R2HCAEMOA)


@pytest.mark.parametrize("thing", [rivals.HypE(), problems.get_problem("re41")], ids=type)
def test_a_pickle_may_be_what_first_imports_the_package(thing):
    code = f"import pickle; print(type(pickle.loads({pickle.dumps(thing)!r})).__name__)"
    assert python(code).strip() == type(thing).__name__


def test_a_name_from_a_later_release_is_refused():
    with pytest.raises(ValueError, match=r"no Oracle.*Upgrade"):
        blank("Oracle")


def test_a_missing_value_starts_afresh_and_an_unknown_one_is_ignored():
    algorithm = set_up("noisy")
    algorithm.next()
    checkpoint = algorithm.__reduce__()[2]
    del checkpoint["_parts"]["NoisySelection.blocks"]
    checkpoint["_parts"]["Oracle.answers"] = [42]
    loaded = blank("R2HCAEMOA")
    loaded.__setstate__(checkpoint)
    assert algorithm._engine.selection.is_noisy and not loaded._engine.selection.is_noisy
    assert_same(loaded, algorithm)
    loaded.run()
    assert loaded.evaluator.n_eval == 64


def test_a_problem_that_holds_its_algorithm_can_be_what_is_pickled():
    algorithm = set_up("constrained")
    algorithm.problem.algorithm = algorithm
    algorithm.next()
    algorithm.next()
    problem = reloaded(algorithm.problem)
    assert problem.algorithm.problem is problem
    assert_same(reloaded(problem).algorithm.run(), algorithm.run())


def test_a_checkpoint_without_its_problem_shows_its_members_and_goes_on_with_it():
    algorithm = set_up("default")
    algorithm.next()
    algorithm.next()
    algorithm.problem = None
    loaded = reloaded(algorithm)
    assert len(loaded.pop) == 8
    loaded.problem = Bowls()
    assert_same(loaded.run(), set_up("default").run())


class Locked(R2HCAEMOA):
    """It leaves an attribute out of its state, as Python's manual shows."""

    def __init__(self):
        super().__init__(8)
        self.lock, self.notes = threading.Lock(), ["mine"]

    def __getstate__(self):
        return super().__getstate__() | {"lock": None}

    def __setstate__(self, state):
        super().__setstate__(state)
        self.lock = threading.Lock()


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, reloaded])
def test_a_subclass_decides_what_it_stores(duplicate):
    algorithm = Locked().setup(Bowls(), termination=limit(64), seed=1, save_history=True)
    algorithm.next()
    other = duplicate(algorithm)
    assert (type(other), other.notes, other.lock.locked()) == (Locked, ["mine"], False)
    assert other.lock is not algorithm.lock
    assert_same(other.run(), set_up("default").run())


def test_a_local_subclass_goes_through_cloudpickle():
    class Local(R2HCAEMOA):
        pass

    algorithm = Local(8).setup(Bowls(), termination=limit(64), seed=1)
    algorithm.next()
    assert_same(pickle.loads(cloudpickle.dumps(algorithm)).run(), algorithm.run())
