"""`spread="even"` and `spread="designs"`."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pymoo.core.variable import Choice, Integer, Real
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from scipy.spatial.distance import cdist
from support import Altered, Function, assert_same, distance, dtlz2, hypervolume, run, sphere

from benchmarks.regions import Wells
from pymoo_r2hca import R2HCAEMOA, NamedProblem, Permutation, minimize_async
from pymoo_r2hca._selection.even_kernels import furthest_first, medoids
from pymoo_r2hca.decide import Front

SPREADS = ["even", "designs"]


@pytest.mark.parametrize("seed", range(20))
def test_furthest_first_equals_its_twin(seed):
    rng = np.random.default_rng(seed)
    points = rng.integers(4, size=(30, 3)) + 0.0 if seed % 2 else rng.random((30, 4))
    chosen = [0]
    while len(chosen) < 10 + seed:
        nearest = cdist(points, points[chosen], "sqeuclidean").min(axis=1)
        nearest[chosen] = -1
        chosen.append(nearest.argmax())
    assert furthest_first(points.T.copy(), len(chosen)).tolist() == chosen


@pytest.mark.parametrize("seed", range(20))
def test_medoids_equal_their_twin(seed):
    costs, n = np.random.default_rng(seed).normal(size=(25, 60)), 1 + seed % 7
    chosen = list(range(n))
    for row in range(n, len(costs)):
        trials = [chosen, *([*chosen[:i], row, *chosen[i + 1 :]] for i in range(n))]
        chosen = min(trials, key=lambda rows: costs[rows].min(axis=0).sum())
    assert medoids(costs, n).tolist() == chosen


def igd(F, front):
    return cdist(front, F).min(axis=1).mean()


@pytest.mark.parametrize("inverted", [False, True])
def test_even_designs_cover_a_front_better_than_the_defaults_and_lie_on_it(inverted):
    def shape(X):
        F = dtlz2(6).evaluate(X)
        radius = np.linalg.norm(F, axis=1, keepdims=True)
        return radius - F / radius if inverted else F

    problem = Function(shape, n_var=10, n_obj=6, xl=0.0, xu=1.0)
    even, usual = (
        run(R2HCAEMOA(40, spread=it), problem, ("n_eval", 6000)) for it in ("even", "hypervolume")
    )
    front = 1 - sphere(2000, 6) if inverted else sphere(2000, 6)
    assert len(even.F) == 40 and distance(even.X, 6) < 0.01
    assert igd(even.F, front) < igd(usual.F, front)


def test_even_gaps_are_alike_on_a_front_that_the_variables_crowd_and_a_limit_breaks():
    def simulate(x):
        a = x["a"] ** 3
        return {"f": 1000 * a, "g": 1 - a + x["waste"] / 9, "hole": abs(a - 0.5)}

    variables = {"a": Real(bounds=(0, 1)), "waste": Integer(bounds=(0, 9))}
    problem = NamedProblem(simulate, variables, minimise=["f", "g"], at_least={"hole": 0.1})
    res = run(R2HCAEMOA(16, spread="even"), problem, ("n_eval", 1600))
    *gaps, hole = np.sort(np.diff(np.sort(res.F[:, 0])))
    assert len(res.F) == 16 and hole > 200 and 30 < min(gaps) <= max(gaps) < 75


@pytest.mark.filterwarnings("ignore:.*goal")
@pytest.mark.parametrize("goal", [0.7, 0.5], ids=["within reach", "out of reach"])
def test_even_designs_stay_at_the_goals(goal):
    res = run(R2HCAEMOA(20, spread="even", goals=[goal] * 3), dtlz2(3), ("n_eval", 3000))
    assert len(res.F) == 20 and res.F.max() <= 0.7 and res.F.max(axis=1).min() < 0.62


def test_even_designs_converge_under_noise():
    rng = np.random.default_rng(1)
    problem = Altered(lambda X, out: out.update(F=out["F"] + rng.normal(0, 0.03, (len(X), 3))), 3)
    res = run(R2HCAEMOA(20, spread="even"), problem, ("n_eval", 1500))
    assert distance(res.X, 3) < 0.05 and igd(dtlz2(3).evaluate(res.X), sphere(500, 3)) < 0.17


@pytest.fixture(scope="module")
def wells():
    """Two equal regions, one nearly as good and one poor, beside two variables without effect."""
    problem = Wells(3, 2, [0, 0, 0.04, 0.3], [0.6, 0.5, 0.6, 0.6], n_idle=2)
    return problem, run(R2HCAEMOA(45, spread="designs"), problem, ("n_eval", 6000))


def test_each_good_region_gets_a_front_and_a_poor_one_none(wells):
    problem, res = wells
    found = problem.region(res.X)
    assert 3 not in found
    assert min(hypervolume(res.F[found == it]) for it in range(3)) > 0.85


def test_a_front_keeps_and_numbers_the_alternatives_and_picks_one_of_each_first(wells):
    problem, res = wells
    front = Front(res)
    table = front.table()
    true = problem.region(table.filter(regex="^x").to_numpy())
    pairs = set(zip(table.region[true >= 0], true[true >= 0], strict=True))
    assert len(pairs) == 3 and {it for it, _ in pairs} == {1, 2, 3} and 3 not in true
    picks = front.pick(5).table()
    assert set(picks.region[:3]) == {1, 2, 3} and picks.index.is_unique
    assert picks.index[0] == front.pick(1).table().index[0]
    assert set(front.where(equal={"region": 2}).pick(2).table().region) == {2}
    assert "region" not in Front(res.X, res.F).table()


def test_where_there_is_one_region_little_is_lost():
    one, usual = (
        run(R2HCAEMOA(40, spread=it), dtlz2(4), ("n_eval", 5000))
        for it in ("designs", "hypervolume")
    )
    assert hypervolume(one.F) > 0.98 * hypervolume(usual.F)
    assert set(Front(one).table().region) == {1}


def bracket(x):
    """Steel is best with four ribs and a near support, and alloy with twelve and a far one."""
    ribs, support = {"steel": (4, 0.2), "alloy": (12, 0.8), "wood": (8, 2)}[x["metal"]]
    loss = ((x["ribs"] - ribs) / 10) ** 2 + 3 * (x["support"] - support) ** 2
    return {"mass": x["size"] + loss, "sag": 1 - x["size"] + loss, "width": x["size"]}


SIZES = {
    "size": Real(bounds=(0, 1)),
    "support": Real(bounds=(0, 1)),
    "ribs": Integer(bounds=(1, 15)),
    "metal": Choice(options=["steel", "alloy", "wood"]),
}
BRACKET = {"minimise": ["mass", "sag"], "at_most": {"width": 0.8}}


def metals(front):
    return sorted(front.table().groupby("region").metal.agg(lambda it: it.mode()[0]))


@pytest.mark.parametrize("case", ["mixed", "goals", "noise", "ordering"])
def test_regions_are_found_among_named_variables(case):
    rng = np.random.default_rng(1)

    def simulate(x):
        outputs = bracket(x)
        return outputs | {"sag": outputs["sag"] + rng.normal(0, 0.01 * (case == "noise"))}

    variables = SIZES | ({"order": Permutation(range(4))} if case == "ordering" else {})
    goals = {"mass": 0.7, "sag": 0.7} if case == "goals" else None
    problem = NamedProblem(simulate, variables, **BRACKET)
    res = run(R2HCAEMOA(30, spread="designs", goals=goals), problem, ("n_eval", 3000))
    front = Front(res)
    assert metals(front) == ["alloy", "steel"] and front.table().width.max() <= 0.8
    assert {x["metal"] for x in res.X} == {x["metal"] for x in front.pick(2).designs()}


def test_regions_are_found_under_an_equality():
    class Summed(Wells):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out)
            out["H"] = X[:, -1] + X[:, 0] - 1

    problem = Summed(2, 2, [0, 0.02], [0.6, 0.6], n_idle=1)
    problem.n_eq_constr = 1
    res = run(R2HCAEMOA(30, spread="designs"), problem, ("n_eval", 3000))
    assert set(problem.region(res.X)) >= {0, 1} and abs(res.H).max() <= 1e-4


def test_a_log_keeps_its_regions_for_a_front_a_later_call_and_confirming(tmp_path):
    problem, log = NamedProblem(bracket, SIZES, **BRACKET), tmp_path / "run.db"

    def call(n_eval):
        with ThreadPoolExecutor(1) as pool:
            algorithm = R2HCAEMOA(20, spread="designs")
            return minimize_async(
                problem, algorithm, ("n_eval", n_eval), executor=pool, log=log, seed=1
            )

    res = call(1500)
    assert metals(Front(res)) == ["alloy", "steel"]
    assert Front(log).table().region.equals(Front(res).table().region)
    again = call(1520)  # This is too late for an explorer to find anything.
    assert {x["metal"] for x in again.X} == {"alloy", "steel"} == set(metals(Front(again)))
    with ThreadPoolExecutor(1) as pool:
        assert metals(Front(log).pick(2).confirm(problem, 1, executor=pool)) == ["alloy", "steel"]


@pytest.mark.parametrize("spread", SPREADS)
def test_a_stored_run_goes_on_as_an_unbroken_one_would(spread):
    problem = Wells(3, 2, [0, 0], [0.6, 0.6])
    whole = run(R2HCAEMOA(20, spread=spread), problem, ("n_eval", 2000))
    algorithm = R2HCAEMOA(20, spread=spread).setup(problem, termination=("n_eval", 2000), seed=1)
    while algorithm.has_next():
        algorithm.next()
        if algorithm.n_gen % 7 == 0:
            algorithm = pickle.loads(pickle.dumps(algorithm))
    assert_same(whole, algorithm)


@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.filterwarnings("error", "ignore:.*returned NaN")
@pytest.mark.parametrize("case", ["failures", "flat", "constant", "few designs", "one member"])
def test_awkward_problems_run_to_their_end(spread, case):
    functions = {
        "failures": lambda X: np.where(X[:, 2:] > 0.6, np.nan, X[:, :2] - X[:, 1::-1]),
        "flat": lambda X: np.column_stack([X[:, 0], 0 * X[:, 0]]),
        "constant": lambda X: 0 * X[:, :2],
    }
    function = functions.get(case, lambda X: X[:, :2] - X[:, 1::-1] + 0.0)
    bounds = {"xu": 4, "vtype": int} if case == "few designs" else {"xu": 1.0}
    problem = Function(function, n_var=3, n_obj=2, xl=0, **bounds)
    res = run(R2HCAEMOA(1 if case == "one member" else 10, spread=spread), problem, ("n_eval", 120))
    assert np.array_equal(res.F, function(res.X)) and len(Front(res))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: R2HCAEMOA(spread="uniform"), "spread must be"),
        (lambda: R2HCAEMOA.surrogate(spread="even"), r"surrogate\(\) cannot take"),
        (lambda: R2HCAEMOA.paper(spread="designs"), r"paper\(\) cannot take"),
        (lambda: R2HCAEMOA(spread="designs", crossover=SBX()), "Leave out crossover"),
        (lambda: R2HCAEMOA(spread="designs", survival=RankAndCrowding()), "Leave survival out"),
    ],
)
def test_what_cannot_work_is_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
