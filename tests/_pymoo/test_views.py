"""Populations are built only when somebody looks, and looking changes nothing."""

import copy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pinned import Bits, Bowls, Halve, NamedBowls
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.termination import Termination
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.util.archive import MultiObjectiveArchive
from support import ALGORITHMS, Altered, Function, assert_same, dtlz2, run

from benchmarks.untidy import Noisy
from pymoo_r2hca import R2HCAEMOA, R2HCASurvival
from pymoo_r2hca._pymoo import individuals as batches

pytestmark = pytest.mark.filterwarnings("ignore:.*NaN or:RuntimeWarning")
MODES = ALGORITHMS | {"surrogate": R2HCAEMOA.surrogate}


def look(algorithm):
    return algorithm.pop, algorithm.off, algorithm.opt


def contents(pop):
    names = "X", "F", "G", "H", "CV", "evaluated", "data"
    return [[getattr(member, name) for name in names] for member in ([] if pop is None else pop)]


def state(algorithm):
    stayed = [member in np.ravel(algorithm.off).tolist() for member in algorithm.pop]
    counts = algorithm.n_iter, algorithm.evaluator.n_eval, algorithm.termination.perc
    return list(map(contents, look(algorithm))), stayed, counts, algorithm.random_state.random()


class Hooked(R2HCAEMOA):
    """It replaces pymoo's hooks, so every step passes through individuals."""

    def _infill(self):
        return super()._infill()

    def _advance(self, infills=None, **kwargs):
        return super()._advance(infills, **kwargs)


class OwnSurvival(R2HCASurvival):
    pass


PROBLEMS = {
    "plain": Bowls,
    "constrained": lambda: Bowls(constrained=True),
    "failing": lambda: Bowls(failing=True),
    "integer": lambda: Bowls(4, int),
    "binary": Bits,
    "named": NamedBowls,
    "other outputs": lambda: Altered(lambda X, out: out.update(mass=X[:, 0], ends=X[:, :2])),
    "corrected": lambda: Altered(lambda X, out: out.update(X=X.round(2))),
}
WATCHERS = {
    "a callback": lambda: R2HCAEMOA(12, callback=look),
    "history": lambda: R2HCAEMOA(12, save_history=True),
    "an archive": lambda: R2HCAEMOA(12, archive=MultiObjectiveArchive(duplicate_elimination=None)),
    "an evaluator": lambda: R2HCAEMOA(12, evaluator=Evaluator(callback=len)),
    "a subclass": lambda: Hooked(12),
    "a survival": lambda: R2HCAEMOA(12, survival=OwnSurvival()),
}


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("watcher", WATCHERS)
def test_a_watched_run_is_the_same_run(problem, watcher):
    algorithms = R2HCAEMOA(12), WATCHERS[watcher]()
    alone, watched = (run(it, PROBLEMS[problem](), ("n_eval", 125)) for it in algorithms)
    np.testing.assert_equal(state(alone.algorithm), state(watched.algorithm))


@pytest.mark.parametrize("name", MODES)
@pytest.mark.parametrize("noisy", [False, True])
def test_it_is_so_in_every_algorithm(name, noisy):
    options = {"noisy": noisy} if name in ("default", "paper", "surrogate") else {}
    problem = Bowls(constrained=True) if options else [Bowls(), NamedBowls()][noisy]
    alone, watched = (
        run(MODES[name](8, **options), problem, ("n_eval", 60), **it)
        for it in ({}, {"callback": look})
    )
    assert_same(alone, watched)
    np.testing.assert_array_equal(alone.F, watched.F)


@pytest.mark.parametrize("problem", [name for name in PROBLEMS if name != "corrected"])
def test_no_individuals_are_made_while_nobody_looks(problem, mode, monkeypatch):
    algorithm = mode(12, noisy=False, callback=lambda algorithm: algorithm.n_gen)
    algorithm.setup(PROBLEMS[problem](), termination=("n_gen", 9), seed=1).next()
    monkeypatch.setattr(batches, "from_designs", None)
    while algorithm.n_gen < 8:
        algorithm.next()
    monkeypatch.undo()
    assert len(algorithm.pop) == 12


def test_a_design_keeps_its_individual_and_whatever_the_user_puts_on_it(make):
    first_seen = {}

    def mark(algorithm):
        assert algorithm.pop is algorithm.pop
        for member in (*algorithm.off, *algorithm.opt, *algorithm.pop):
            assert first_seen.setdefault(member.r2hca_id, member) is member
            member.set("looks", (member.get("looks") or 0) + 1)

    res = run(make(eliminate_duplicates=True, repair=Halve()), callback=mark)
    assert max(res.pop.get("looks")) > 3


def test_a_member_that_is_changed_generations_after_it_was_looked_at_counts(mode):
    algorithm = mode(12).setup(dtlz2(), termination=("n_gen", 5), seed=1)
    algorithm.next()
    held = algorithm.pop[0].set("F", np.full(5, -1.0))
    while algorithm.n_gen < 4:
        algorithm.next()
    held.F[:] = 99
    assert held not in algorithm.run().pop.tolist()


def test_a_callback_can_put_an_individual_into_the_population_itself(mode):
    def put(algorithm):
        if algorithm.n_gen == 3:
            algorithm.pop[4] = Individual(X=np.full(9, 0.5), F=np.full(5, -1.0), mine=True)

    assert run(mode(10), callback=put).opt.get("mine").tolist() == [True]


def test_a_termination_can_resize_the_population():
    class Shrinking(Termination):
        def _update(self, algorithm):
            if algorithm.n_gen == 4:
                algorithm.pop_size = algorithm.n_offsprings = 10
            return algorithm.n_gen / 8

    res = run(R2HCAEMOA(20), termination=Shrinking())
    assert (len(res.pop), res.algorithm.evaluator.n_eval) == (10, 4 * 20 + 4 * 10)


def test_a_callback_can_widen_the_bounds_and_change_the_options():
    def widen(algorithm):
        if algorithm.n_gen == 2:
            algorithm.problem.vars["shift"].options = [0.5, 0.125]
            algorithm.problem.vars["a"].bounds = (0, 99)

    X = run(R2HCAEMOA(30), NamedBowls(), ("n_gen", 4), callback=widen).algorithm.off.get("X")
    assert 0.125 in [x["shift"] for x in X] and max(x["a"] for x in X) > 2


def test_a_shallow_copy_keeps_the_population_of_its_time():
    copies = []
    res = run(R2HCAEMOA(12), callback=lambda it: copies.append(copy.copy(it)), save_history=True)
    for shallow, deep in zip(copies, res.history, strict=True):
        assert_same(shallow, deep)


@pytest.mark.parametrize("how", ["directly", "by pickling", "from a thread"])
def test_a_problem_that_looks_at_the_algorithm_sees_its_members(how):
    class Curious(Function):
        def _evaluate(self, X, out, algorithm, **kwargs):
            super()._evaluate(X, out)
            if algorithm.n_gen == 6 and how == "from a thread":
                with ThreadPoolExecutor(1) as thread:
                    seen.append(thread.submit(lambda: algorithm.pop).result())
            elif algorithm.n_gen == 6:
                seen.append((algorithm if how == "directly" else copy.deepcopy(algorithm)).pop)

    seen = []
    problem = Curious(dtlz2().evaluate, n_var=9, n_obj=5, xl=0, xu=1, requires_kwargs=True)
    curious, plain = run(R2HCAEMOA(12), problem), run(R2HCAEMOA(12), save_history=True)
    np.testing.assert_array_equal(seen[0].get("F"), plain.history[4].pop.get("F"))
    assert_same(curious, plain)


def test_a_tolerance_sees_the_front():
    tolerance = DefaultMultiObjectiveTermination(ftol=0.1, period=2, n_max_gen=60)
    alone, watched = (run(R2HCAEMOA(12, **it), None, tolerance) for it in ({}, {"callback": look}))
    assert_same(alone, watched)
    assert alone.algorithm.n_gen < 60


def test_a_space_without_children_ends_the_run():
    def narrow(algorithm):
        algorithm.mating.eliminate_duplicates.epsilon = 9 * (algorithm.n_gen > 3)

    algorithm = run(R2HCAEMOA(12, noisy=False), callback=narrow).algorithm
    assert algorithm.evaluator.n_eval == 48 and algorithm.off is None


def test_what_a_simulator_writes_into_a_dict_stays_in_the_design(mode):
    class Rounding(NamedBowls):
        def _evaluate(self, x, out, *args, **kwargs):
            x["a"] = round(x["a"], 1)
            super()._evaluate(x, out)

    assert all(x["a"] == round(x["a"], 1) for x in run(mode(10), Rounding()).pop.get("X"))


def test_a_change_to_the_optimum_reaches_the_next_children():
    def gather(algorithm):
        for member in algorithm.opt if algorithm.n_gen == 3 else ():
            member.X = np.full(9, 0.125)

    off = run(R2HCAEMOA(10), None, ("n_gen", 4), callback=gather).algorithm.off
    assert (off.get("X") == 0.125).mean() > 0.3


def test_a_users_survival_judges_by_estimates_and_leaves_the_measured_values():
    survivals = R2HCASurvival(), OwnSurvival()
    assert_same(*(run(R2HCAEMOA(12, noisy=True, survival=it), Noisy(3)) for it in survivals))
