"""A run on bare arrays against the same run on individuals, which any callback brings about."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.termination import get_termination
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.util.archive import MultiObjectiveArchive
from support import Altered, Function, dtlz2

from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca._run import sprint

pytestmark = pytest.mark.filterwarnings("ignore:.*NaN or:RuntimeWarning")


@pytest.fixture
def generations(monkeypatch):
    taken, step = [], sprint._Sprint._generation
    monkeypatch.setattr(sprint._Sprint, "_generation", lambda self: taken.append(step(self)))
    return taken


def ignore(algorithm):
    pass


def seen(pop):
    return [
        (*(getattr(member, key).tobytes() for key in "XFGH"), dict(member.data), member.evaluated)
        for member in ([] if pop is None else pop)
    ]


def state(algorithm):
    own = {name: vars(algorithm)[name] for name in ("_generation", "_bill", "_failures", "n_iter")}
    return own | {
        "populations": [seen(getattr(algorithm, name)) for name in ("pop", "off", "opt")],
        "children that stayed": [it in np.ravel(algorithm.off).tolist() for it in algorithm.pop],
        "steps": vars(algorithm._steps),
        "random": algorithm.random_state.bit_generator.state,
        "spent": (algorithm.evaluator.n_eval, algorithm.termination.perc),
        "attributes": sorted(vars(algorithm)),
    }


def both(make_problem, limit=("n_eval", 407), **options):
    for callback in ({}, {"callback": ignore}):
        algorithm = R2HCAEMOA(**{"pop_size": 12} | options | callback)
        yield algorithm.setup(make_problem(), termination=pickle.loads(pickle.dumps(limit)), seed=3)


@pytest.mark.parametrize("limit", [("n_eval", 25), ("n_eval", 1207), ("n_gen", 9)])
@pytest.mark.parametrize(
    ("make", "options"),
    [
        (dtlz2, {}),
        (lambda: dtlz2(2, 2), {"pop_size": 3}),  # Children often repeat members.
        (
            dtlz2,
            {
                "directions": 70,
                "ref_point": "moving",
                "sampling": np.random.default_rng(0).random((12, 9)),
            },
        ),
    ],
)
def test_it_is_the_same_run(generations, limit, make, options):
    quick, slow = both(make, limit, **options)
    assert np.array_equal(quick.run().F, slow.run().F)
    assert len(generations) == quick.n_gen - 2 > 0
    assert state(quick) == state(slow)


def fail(X, out):
    out["F"][0] = np.nan


@pytest.mark.parametrize(
    "change",
    [fail, lambda X, out: out.update(mass=X[:, 0]), lambda X, out: out.update(X=X.round(2))],
)
def test_an_unusual_batch_is_taken_in_as_ever(generations, change):
    def make():
        problem = Altered(lambda X, out: len(problem.batches) == 5 and change(X, out))
        return problem

    quick, slow = both(make)
    quick.run(), slow.run()
    assert len(generations) == 4 and state(quick) == state(slow)


def test_a_space_without_children_ends_the_run(generations):
    quick, slow = both(dtlz2)
    for algorithm in (quick, slow):

        def narrow(X, out, algorithm=algorithm):
            algorithm.mating.eliminate_duplicates.epsilon = 9 * (algorithm.n_gen > 3)

        algorithm.problem.callback = narrow
        algorithm.run()
    assert generations and quick.termination.force_termination and state(quick) == state(slow)


@pytest.mark.parametrize("at", [2, 6])
def test_an_interrupted_batch_is_retried(at):
    def make():
        def interrupt(X, out):
            if len(problem.batches) == at:
                raise KeyboardInterrupt

        return (problem := Altered(interrupt))

    quick, slow = both(make)
    for algorithm in (quick, slow):
        with pytest.raises(KeyboardInterrupt):
            algorithm.run()
    assert state(quick) == state(slow) and seen(quick._pending) == seen(slow._pending)
    quick.run(), slow.run()
    assert state(quick) == state(slow)


@pytest.mark.parametrize("how", ["directly", "by pickling", "from a thread"])
def test_a_problem_that_looks_at_the_algorithm_sees_its_members(generations, how):
    class Curious(Function):
        def _evaluate(self, X, out, algorithm, **kwargs):
            super()._evaluate(X, out)
            if algorithm.n_gen == 6 and how == "from a thread":
                with ThreadPoolExecutor(1) as thread:
                    views.append(seen(thread.submit(lambda: algorithm.pop).result()))
            elif algorithm.n_gen == 6:
                pop = algorithm.pop if how == "directly" else algorithm.__getstate__()["pop"]
                views.append(seen(pop))

    views = []
    quick, slow = both(
        lambda: Curious(dtlz2().evaluate, n_var=9, n_obj=5, xl=0, xu=1, requires_kwargs=True)
    )
    quick.run(), slow.run()
    assert len(generations) == (33 if how == "from a thread" else 5)
    assert views[0] == views[1] and state(quick) == state(slow)


def test_a_tolerance_sees_the_front():
    quick, slow = both(dtlz2, DefaultMultiObjectiveTermination(ftol=0.1, period=2, n_max_gen=60))
    quick.run(), slow.run()
    assert state(quick) == state(slow)


def test_nobody_who_watches_is_passed_over(generations):
    class Own(R2HCAEMOA):
        pass

    patched = R2HCAEMOA(12)
    patched._survive = patched._survive
    watchers = [
        {"save_history": True}, {"archive": MultiObjectiveArchive()},
        {"evaluator": Evaluator(callback=ignore)}, {"noisy": True},
    ]  # fmt: skip
    for algorithm in (Own(12), patched, *(R2HCAEMOA(12, **it) for it in watchers)):
        algorithm.setup(dtlz2(), termination=get_termination("n_gen", 3)).run()
    R2HCAEMOA(12).setup(dtlz2(), termination=("n_gen", 3), verbose=True).run()
    assert not generations
