"""What untidy simulators return."""

import multiprocessing

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import ElementwiseProblem
from pymoo.parallelization.starmap import StarmapParallelization
from support import Altered, Function, N, assert_same, dtlz2, limit, run

from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca.problems import Minus

pytestmark = pytest.mark.filterwarnings("ignore:.*NaN or infinity")


class Simulator(ElementwiseProblem):
    """DTLZ2 with two constraints that always hold. Where x[0] > 0.6, it reports `odd`."""

    def __init__(self, odd=None, extras=None, **kwargs):
        super().__init__(n_var=7, n_obj=3, n_ieq_constr=2, xl=0.0, xu=1.0, **kwargs)
        self.odd, self.extras, self.plain, self.calls = odd, extras, dtlz2(3), 0

    def _evaluate(self, x, out, *args, **kwargs):
        self.calls += 1
        if self.odd is not None and x[0] > 0.6:
            out.update(self.odd)
        else:
            out.update(
                F=self.plain.evaluate(x), G=[-1, -1], **self.extras(x) if self.extras else {}
            )


TIDY = {"F": [np.nan] * 3, "G": [np.nan] * 2}
FAILURES = [
    {},
    {"F": np.nan},
    {"F": np.nan, "G": 1e6},
    {"F": None, "G": None},
    {"F": np.inf, "G": [0, 0]},
    {"F": [], "error": "no mesh"},
    {"F": [np.nan], "G": np.nan, "H": None},
    {"F": [0, None, 0], "G": [0, 0]},
    {"F": [0, 0, 0]},
    {"F": [0, 0, 0], "G": np.nan},
]


@pytest.mark.parametrize("failure", FAILURES, ids=str)
def test_a_failure_in_any_form_is_one_failed_evaluation(make, failure):
    problem = Simulator(failure)
    res = run(make(), problem, limit(50))
    assert problem.calls == 50
    assert res.algorithm._engine.failures.count > 0
    assert (res.X[:, 0] <= 0.6).all()
    tidy = run(make(), Simulator(TIDY), limit(50))
    np.testing.assert_array_equal(res.X, tidy.X)


def test_failures_through_pymoos_evaluator_a_pool_and_minus():
    expected = run(R2HCAEMOA(N), Simulator(TIDY))
    assert_same(run(R2HCAEMOA(N), Simulator({"F": None}), evaluator=Evaluator()), expected)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        problem = Simulator({"F": None}, elementwise_runner=StarmapParallelization(pool.starmap))
        assert_same(run(R2HCAEMOA(N), problem), expected)
    assert_same(*(run(R2HCAEMOA(N), Minus(Simulator(odd))) for odd in ({"F": None}, TIDY)))


def test_a_whole_batch_may_fail_with_one_nan(make):
    problem = Altered(lambda X, out: len(problem.batches) == 3 and out.update(F=np.nan))
    assert run(make(), problem).algorithm._engine.failures.count == problem.batches[2]


@pytest.mark.parametrize("failure", [np.nan, None, [np.inf]])
def test_a_failure_may_be_told_by_hand(make, failure):
    algorithm = make().setup(Simulator(), termination=limit(50), seed=1)
    children = algorithm.ask()
    algorithm.evaluator.eval(algorithm.problem, children[1:])
    children[0].F = failure
    algorithm.tell(children)
    assert (algorithm._engine.failures.count, algorithm.evaluator.n_eval) == (1, N)
    assert children.get("G").shape == (N, 2)
    assert np.isfinite(algorithm.run().F).all()


@pytest.mark.parametrize(
    ("odd", "message"),
    [
        ({"F": [1, 2]}, r'"F". must have 3 values, as n_obj says, but one has 2'),
        ({"F": [1, 2, 3, np.nan]}, "but one has 4"),
        ({"F": 1e10}, "but one has 1.*give NaN or None"),
        ({"F": "diverged"}, "is not numbers: 'diverged'"),
        ({"F": [1, 2, 3], "G": 0}, r'"G". must have 2 values, as n_ieq_constr says'),
        ({"F": [1, 2, 3], "G": [0, 0], "H": 0}, "n_eq_constr"),
    ],
)
def test_values_of_a_wrong_length_are_named(mode, odd, message):
    with pytest.raises(ValueError, match=message):
        run(mode(N), Simulator(odd))


def extras(x):
    some = {"note": "007", "cost": x[2], "log": {"ok": True}} if x[1] > 0.5 else {}
    return {"steps": [0.5] * int(4 * x[0]), "twice": 2 * x, **some}


def test_extra_outputs_reach_their_own_designs(make):
    seen = []
    problem = Simulator({"error": "no mesh"}, extras, replace_nan_values_by=9)
    run(make(), problem, evaluator=Evaluator(callback=seen.extend))
    for member in [*seen, *run(make(), problem).pop]:
        expected = {"error": "no mesh"} if member.X[0] > 0.6 else extras(member.X)
        for key in ("steps", "twice", "note", "cost", "log", "error"):
            np.testing.assert_equal(member.get(key), expected.get(key))


def test_a_vectorised_problem_may_have_ragged_extras(mode):
    problem = Altered(lambda X, out: out.update(steps=[[1] * int(4 * x[0]) for x in X]))
    for member in run(mode(N), problem).pop:
        assert len(member.get("steps")) == int(4 * member.X[0])


def test_a_design_may_be_corrected_only_sometimes(mode):
    problem = Simulator(extras=lambda x: {"X": x.clip(max=0.9)} if x.max() > 0.9 else {})
    X = run(mode(N), problem).pop.get("X")
    assert (X.shape, X.max()) == ((N, 7), 0.9)


def test_the_problems_callback_sees_everything():
    seen = []
    problem = Simulator({}, extras, callback=lambda X, out: seen.append((X, out)))
    run(R2HCAEMOA(N), problem, ("n_gen", 1))
    [(X, out)] = seen
    assert np.isinf(out["F"]).any(axis=1).tolist() == (X[:, 0] > 0.6).tolist()
    assert out["note"].tolist() == ["007" if x[0] <= 0.6 and x[1] > 0.5 else None for x in X]


def test_a_problem_with_its_own_evaluate_keeps_it(mode):
    class Doubled(Simulator):
        def evaluate(self, X, *args, **kwargs):
            out = super().evaluate(X, *args, **kwargs)
            return out | {"F": 2 * out["F"]}

    res = run(mode(N), Doubled())
    np.testing.assert_allclose(res.F, 2 * dtlz2(3).evaluate(res.X))


@pytest.mark.parametrize(("key", "wrong"), [("F", np.transpose), ("F", list), ("G", np.transpose)])
def test_transposed_values_are_refused_at_the_first_batch(make, key, wrong):
    def change(X, out):
        out["G"] = -X[:, :2]
        out[key] = wrong(out[key])

    problem = Altered(change, n_ieq_constr=2)
    with pytest.raises(ValueError, match=rf'"{key}". must have a row per design.*transposed'):
        run(make(), problem)
    assert problem.batches == [N]


@pytest.mark.parametrize("form", [lambda F: list(F.T), np.ravel, lambda F: [F[:, :2], F[:, 2:]]])
@pytest.mark.parametrize("size", [5, N])
def test_forms_that_pymoo_reads_rightly_still_work(mode, form, size):
    problem = Function(lambda X: form(dtlz2().evaluate(X)), n_var=9, n_obj=5, xl=0.0, xu=1.0)
    assert_same(run(mode(size), problem), run(mode(size)))
