"""Whole runs on awkward problems, which must still end with a good front."""

from itertools import islice

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from support import MODES, Altered, Function, distance, dtlz2, hypervolume, run

from benchmarks.hard_problems import WeldedBeam
from pymoo_r2hca import R2HCAEMOA, problems

pytestmark = pytest.mark.filterwarnings("ignore:.*NaN or infinity")


@pytest.fixture(params=MODES)
def make(request):
    """Paper mode evaluates in batches here, to save time."""
    return lambda pop_size=30: MODES[request.param](pop_size, n_offsprings=pop_size)


@pytest.mark.parametrize(
    ("name", "least"), [("dtlz2", 1.288), ("dtlz4", 1.27), ("wfg4", 1.255), ("minus-dtlz2", 0.204)]
)
def test_the_default_at_five_objectives(name, least):
    problem = problems.get_problem(name, 5)
    low, high = problem.ideal_point(), problem.nadir_point()
    F = run(R2HCAEMOA(), problem, ("n_eval", 30_000)).F
    assert hypervolume((F - low) / (high - low)) >= least


def test_a_small_population_does_not_take_rare_good_designs_for_penalties():
    problem, seeds = problems.get_problem("dtlz4", 5, compiled=True), range(1, 61)
    fronts = [run(R2HCAEMOA(20), problem, ("n_eval", 1000), seed).F for seed in seeds]
    assert np.mean([hypervolume(F) for F in fronts]) > 0.86


@pytest.mark.parametrize(("name", "m"), [("wfg3", 15), ("re41", 4)])
@pytest.mark.parametrize("seed", [1, 2])
def test_the_population_does_not_shrink_onto_part_of_the_front(name, m, seed):
    """Objectives that agree with each other pull a scale that has no anchors ever further in."""
    problem = problems.get_problem(name, m)
    F = minimize(problem, R2HCAEMOA(), ("n_eval", 30_000), seed=seed).F
    best = (F.min(axis=0) - problem.ideal_point()) / (problem.nadir_point() - problem.ideal_point())
    assert best.max() < 0.1


def test_a_lopsided_front_keeps_its_steep_end():
    """Costs run from 2.4 to 334. If anchors give way little by little, the least is near 20."""
    fronts = [run(R2HCAEMOA(), WeldedBeam(), ("n_eval", 10_000), seed).F for seed in (1, 2, 3)]
    assert np.median([F[:, 0].min() for F in fronts]) < 7


def test_fills_the_middle_of_a_flat_inverted_front():
    """A member on one of its edges is at the nadir in all but two objectives."""
    problem = problems.get_problem("minus-wfg3", 10)
    low, high = problem.ideal_point(), problem.nadir_point()
    F = (run(R2HCAEMOA(), problem, ("n_eval", 30_000)).F - low) / (high - low)
    assert np.median((F < 0.95).sum(axis=1)) > 2


def test_reaches_dtlz1s_front_despite_distant_early_points(make):
    res = run(make(100), get_problem("dtlz1", n_obj=3), ("n_eval", 100_000))
    assert res.F.sum(axis=1).mean() == pytest.approx(0.5, abs=0.002)
    assert res.F.max(axis=0).min() > 0.45


@pytest.mark.parametrize(("name", "budget"), [("c1dtlz1", 40_000), ("c2dtlz2", 5000)])
def test_constrained_dtlz(make, name, budget):
    res = run(make(50), get_problem(name, n_var=7, n_obj=3), ("n_eval", budget))
    size = 2 * res.F.sum(axis=1) if name == "c1dtlz1" else np.linalg.norm(res.F, axis=1)
    assert len(res.F) > 40
    assert (res.G <= 0).all()
    assert size.mean() == pytest.approx(1, abs=0.02)


def test_carside(make):
    res, peer = (run(a, get_problem("carside"), ("n_eval", 3000)) for a in (make(), NSGA2(30)))
    assert len(res.F) == 30
    assert (res.G <= 0).all()
    worst = peer.F.max(axis=0)
    assert hypervolume(res.F / worst) > hypervolume(peer.F / worst)


def test_an_equality_constraint(make):
    problem = Altered(lambda X, out: out.update(H=(X[:, 0] - 0.3) / 10), n_eq_constr=1)
    res = run(make(), problem, ("n_eval", 4000))
    assert res.X[:, 0] == pytest.approx(0.3, abs=1.001e-3)
    assert distance(res.X) < 0.05


def infinite_half(X, out):
    out["F"][X[:, 0] > 0.5, 2] = np.inf


def infinite_and_infeasible(X, out):
    out["F"][X[:, 0] > 0.5] = np.inf
    out["G"] = np.where(X[:, 0] > 0.5, np.inf, -1)


def constant(X, out):
    out["F"][:, 4] = 7


@pytest.mark.parametrize("change", [infinite_half, infinite_and_infeasible, constant])
def test_converges_in_spite_of(make, change):
    problem = Altered(change, n_ieq_constr=int(change is infinite_and_infeasible))
    res = run(make(), problem, ("n_eval", 3000))
    assert np.isfinite(res.pop.get("F")).all()
    assert (
        np.median(np.linalg.norm(dtlz2().evaluate(res.X)[:, : 5 - (change is constant)], axis=1))
        < 1.03
    )


def test_units_and_offsets_do_not_matter(make):
    units = np.array([1e-6, 1e-3, 1, 1e3, 1e6])
    altered = Altered(lambda X, out: out.update(F=(out["F"] + 1000) * units))
    plain, scaled = (run(make(), problem, ("n_eval", 3000)) for problem in (dtlz2(), altered))
    assert hypervolume(scaled.F / units - 1000) == pytest.approx(hypervolume(plain.F), rel=0.02)


def test_variables_in_tiny_units_are_searched_as_ordinary_ones_are(make):
    """To multiply by a power of two changes no digit, so the runs must be the same."""
    units = 2.0 ** np.array([-60, -60, -70, -50, -60, -80, -60])
    tiny = Function(lambda X: dtlz2(3).evaluate(X / units), n_var=7, n_obj=3, xl=0, xu=units)
    plain, scaled = (run(make(), problem, ("n_eval", 600)) for problem in (dtlz2(3), tiny))
    np.testing.assert_array_equal(scaled.X / units, plain.X)


def test_rounded_objectives_keep_the_population_full(make):
    sizes, problem = set(), Altered(lambda X, out: out.update(F=out["F"].round(1)))
    run(make(), problem, ("n_gen", 60), callback=lambda algorithm: sizes.add(len(algorithm.pop)))
    assert sizes == {30}


def test_a_tenth_fail_under_the_default_termination(make):
    def fail(X, out):
        out["F"][(X.sum(axis=1) * 1e9).astype(int) % 10 == 0] = np.nan

    res = run(make(12), Altered(fail), None)
    assert np.isfinite(res.F).all()
    assert distance(res.X) < 0.01


def test_48_variables_under_the_default_termination(make):
    assert distance(run(make(12), dtlz2(n_var=48), None).X) < 0.1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("m", [2, 10, 50])
def test_few_and_very_many_objectives(make, m):
    # With more objectives than members, about one run in twenty does not converge.
    results = (run(make(40), dtlz2(m), ("n_eval", 5000), seed) for seed in (1, 2, 3))
    converged = list(islice((res for res in results if distance(res.X, m) < 0.2), 2))
    assert [(res.pop.get("crowding") > 0).mean() > 0.9 for res in converged] == [True, True]
