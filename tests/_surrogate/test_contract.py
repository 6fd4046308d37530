"""`R2HCAEMOA.surrogate()` as a pymoo algorithm."""

import copy
import pickle

import moocore
import numpy as np
import pytest
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.optimize import minimize
from pymoo.util.archive import MultiObjectiveArchive
from scipy.spatial.distance import pdist
from support import Altered, Function, Mixed, assert_same, dtlz2, hypervolume, limit, run

from pymoo_r2hca import R2HCAEMOA

surrogate = R2HCAEMOA.surrogate


def limited(X, out):
    out["G"] = X[:, :1] - 0.6


def started(problem=None, n_eval=100, **kwargs):
    algorithm = surrogate(**kwargs).setup(problem or dtlz2(), termination=limit(n_eval), seed=1)
    algorithm.next()
    return algorithm


def assert_real(problem, pop):
    np.testing.assert_allclose(pop.get("F"), problem.evaluate(pop.get("X"), return_values_of=["F"]))


@pytest.mark.parametrize(
    ("n_eval", "batch", "batches"),
    [(3, 5, [3]), (53, 5, [15, *[5] * 7, 3]), (14, 1, [10, 1, 1, 1, 1]), (150, 64, [64, 64, 22])],
)
def test_budgets_are_exact_and_each_batch_is_a_generation(n_eval, batch, batches):
    problem, spent = Altered(), []
    res = run(
        surrogate(n_offsprings=batch, noisy=False), problem, limit(n_eval),
        callback=lambda algorithm: spent.append(algorithm.evaluator.n_eval),
    )  # fmt: skip
    assert problem.batches == batches
    assert spent == np.cumsum(batches).tolist()
    assert len(np.unique(res.pop.get("X"), axis=0)) == n_eval


def test_with_no_termination_it_makes_300_evaluations():
    problem = Altered(m=2)
    minimize(problem, surrogate(n_offsprings=50), seed=1)
    assert sum(problem.batches) == 300
    assert len(minimize(problem, surrogate(termination=("n_eval", 7))).pop) == 7


def test_only_real_values_are_ever_shown_of_an_exact_simulator():
    problem = Altered(limited, n_ieq_constr=1)

    def look(algorithm):
        for pop in (algorithm.pop, algorithm.opt, algorithm.off):
            assert_real(problem, pop)

    algorithm = surrogate(archive=MultiObjectiveArchive())
    res = run(algorithm, problem, limit(80), callback=look)
    assert_real(problem, res.archive)
    F = np.unique(res.pop.get("F")[res.pop.get("X")[:, 0] <= 0.6], axis=0)
    assert sorted(res.F.tolist()) == sorted(
        F[moocore.is_nondominated(F, keep_weakly=True)].tolist()
    )
    assert len(res.F) > algorithm.pop_size


def test_ask_and_tell_with_new_individuals_is_the_same_run():
    problem = dtlz2()
    algorithm = surrogate().setup(problem, termination=limit(70), seed=1)
    while algorithm.has_next():
        asked = algorithm.ask()
        assert not asked.get("F").size
        algorithm.tell(Population.new(X=asked.get("X"), F=problem.evaluate(asked.get("X"))))
    assert_same(algorithm.result(), run(surrogate(), problem, limit(70)))


def test_batches_that_are_out_together_differ_and_may_come_back_in_any_order():
    algorithm = surrogate(n_offsprings=4).setup(dtlz2(), termination=limit(200), seed=1)
    for _ in range(3):
        out = Population.merge(*[algorithm.ask() for _ in range(3)])
        assert pdist(out.get("X")).min() > 0
        for member in algorithm.evaluator.eval(algorithm.problem, out)[::-1]:
            algorithm.tell(member)
    assert len(algorithm.result().pop) == algorithm.evaluator.n_eval == 28 + 8 * 4


def plane(X):
    return np.c_[X[:, 0], X[:, 1], 2 - X[:, 0] - X[:, 1]] + (X[:, 2:] - 0.3) ** 2


@pytest.mark.parametrize(("batch", "asks"), [(10, 1), (1, 10)])
def test_designs_that_are_out_together_complement_one_another(batch, asks):
    algorithm = started(Function(plane, n_var=3, n_obj=3, xl=0, xu=1), n_offsprings=batch)
    out = Population.merge(Population.empty(), *[algorithm.ask() for _ in range(asks)])
    assert np.median(np.sort(pdist(plane(out.get("X"))))[:9]) > 0.2


@pytest.mark.parametrize("problem", [dtlz2(), Mixed(), Altered(limited, n_ieq_constr=1)])
@pytest.mark.parametrize("noisy", [False, True])
def test_checkpoints_go_on_bit_for_bit(problem, noisy):
    stored = []
    algorithm = surrogate(noisy=noisy).setup(problem, termination=limit(50), seed=1)
    while algorithm.has_next():
        stored.append(pickle.dumps(algorithm))
        algorithm.next()
    whole = algorithm.result()
    for data in stored[::3]:
        assert_same(pickle.loads(data).run(), whole)


def test_a_checkpoint_between_ask_and_tell_and_a_history_entry_go_on_alike():
    algorithm = started(n_eval=50)
    algorithm.next()
    twin, asked = copy.deepcopy((algorithm, algorithm.ask()))
    twin = pickle.loads(pickle.dumps(twin))
    twin.tell(twin.evaluator.eval(twin.problem, asked))
    whole = run(surrogate(), termination=limit(50), save_history=True)
    assert_same(twin.run(), whole)
    assert_same(whole.history[2].run(), whole)
    assert len(whole.algorithm.run_until(limit(62)).pop) == 62


class Sorted(Repair):
    def _do(self, problem, X, **kwargs):
        return np.sort(X, axis=1)


def test_every_design_is_repaired():
    X = run(surrogate(repair=Sorted()), termination=limit(60)).pop.get("X")
    assert len(X) == 60 and (np.diff(X) >= 0).all()


def earlier(n, by_hand=False):
    X = np.random.default_rng(5).random((n, 9))
    if by_hand:
        return Population.new(X=X, F=dtlz2().evaluate(X))
    return Evaluator().eval(dtlz2(), Population.new(X=X))


@pytest.mark.parametrize("by_hand", [False, True])
@pytest.mark.parametrize(("n", "batches"), [(3, [7, 5, 5, 3]), (300, [5] * 4)])
def test_earlier_evaluations_are_kept_as_they_are_and_cost_nothing(n, batches, by_hand):
    problem, given = Altered(), earlier(n, by_hand)
    res = run(
        surrogate(sampling=given, trust_sampling=True, noisy=False, repair=Sorted()),
        problem,
        limit(20),
    )
    assert problem.batches == batches and res.algorithm.evaluator.n_eval == 20
    np.testing.assert_array_equal(res.pop.get("X")[:n], given.get("X"))
    assert len(np.unique(res.pop.get("X"), axis=0)) == n + 20


def test_earlier_evaluations_teach_the_models():
    first = run(surrogate(), termination=limit(100))
    more = run(surrogate(sampling=first.pop), termination=limit(25), seed=2)
    assert hypervolume(more.pop.get("F")[100:]) > 1.5 * hypervolume(first.pop.get("F")[:25])


def test_only_the_unevaluated_part_of_sampling_is_asked_for():
    new = np.random.default_rng(6).random((7, 9))
    given = Population.merge(earlier(40, by_hand=True), Population.new(X=np.vstack([new, new])))
    algorithm = surrogate(sampling=given).setup(dtlz2(), seed=1)
    np.testing.assert_array_equal(algorithm.ask().get("X"), new)


def test_given_designs_that_a_budget_cut_off_come_first_when_it_is_raised():
    X = np.random.default_rng(6).random((12, 9))
    res = run(surrogate(sampling=X), termination=limit(4)).algorithm.run_until(limit(30))
    np.testing.assert_array_equal(res.pop.get("X")[:12], X)


def test_a_tell_without_constraint_values_is_refused_and_can_be_repeated():
    algorithm = started(Altered(limited, n_ieq_constr=1))
    asked, spent = algorithm.ask(), algorithm.evaluator.n_eval
    asked.set("F", dtlz2().evaluate(asked.get("X")))
    with pytest.raises(ValueError, match="set G beside F"):
        algorithm.tell(asked)
    algorithm.tell(asked.set("G", np.zeros((5, 1))))
    assert len(algorithm.result().pop) == algorithm.evaluator.n_eval == spent + 5


def test_a_ref_point_and_pymoos_constraint_wrapper_are_honoured():
    usual, far = (run(surrogate(ref_point=ref), termination=limit(50)) for ref in ("near", 9))
    assert not np.array_equal(usual.pop.get("X"), far.pop.get("X"))
    wrapped = AdaptiveEpsilonConstraintHandling(surrogate())
    assert run(wrapped, Altered(limited, n_ieq_constr=1)).X[:, 0].max() <= 0.6


def test_verbose_prints_a_line_per_batch(capsys):
    run(surrogate(), termination=("n_gen", 4), verbose=True)
    assert capsys.readouterr().out.count("\n") == 3 + 4
