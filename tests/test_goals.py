"""Goals, from what a user may state to what the run returns and says."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from jobs import pump, pump_problem, run_on_a_thread
from pymoo.algorithms.moo.nsga2 import NSGA2, RankAndCrowding
from pymoo.core.population import Population
from pymoo.core.variable import Real
from scipy.spatial.distance import pdist
from support import Altered, Function, assert_same, dtlz2, limit, run, sphere

from pymoo_r2hca import R2HCAEMOA, NamedProblem, R2HCASurvival, read_log, suggest
from pymoo_r2hca._indicators.front_kernels import front_numbers
from pymoo_r2hca.decide import Front

pytestmark = pytest.mark.filterwarnings("ignore:No design meets all the goals")

BOLD = np.array([0.1, 0.2, 0.3, 0.4])  # On the unit sphere, the least shortfall is 0.237.
# Without goals, the worst of a result is 0.9.


def solve(algorithm, n_eval=3000, problem=None, **kwargs):
    return run(algorithm, problem or dtlz2(4), limit(n_eval), **kwargs)


def shortfalls(F, goals=BOLD):
    return (F - goals).max(axis=1)


def test_goals_in_reach_are_met_by_designs_that_fill_their_region():
    with warnings.catch_warnings(action="error"):
        res = solve(R2HCAEMOA(40, goals=[0.6, 0.6, 0.7, 0.7]))
    F = res.F
    assert np.count_nonzero(shortfalls(res.pop.get("F"), [0.6, 0.6, 0.7, 0.7]) <= 0) == 40
    assert (np.ptp(F, axis=0) > 0.35).all() and np.linalg.norm(F, axis=1).max() < 1.02


def test_an_objective_without_a_goal_keeps_its_whole_range():
    F = solve(R2HCAEMOA(40, goals=[0.2, None, np.nan, None])).F
    assert F[:, 0].max() <= 0.2 and (np.ptp(F[:, 1:], axis=0) > 0.9).all()


def test_the_only_objective_without_a_goal_is_not_sacrificed_to_beat_the_others():
    algorithm = R2HCAEMOA(40, goals=[0.2] * 13 + [None, 0.2])
    fronts = [solve(algorithm, problem=dtlz2(15, 24), seed=seed).F for seed in range(1, 6)]
    worst = [np.delete(F, 13, axis=1).max() for F in fronts]
    assert np.vstack(fronts)[:, 13].max() < 1.05 and 0.19 < np.median(worst) <= max(worst) <= 0.2


def test_leads_by_a_hair_do_not_fill_the_region_with_unconverged_designs():
    F = solve(R2HCAEMOA(goals=[0.2, 0.2, None]), problem=dtlz2(3, 12)).F
    assert F[:, :2].max(axis=0).min() > 0.1 and F[:, 2].max() < 1.05


def test_a_result_keeps_its_goals_when_its_algorithm_goes_on():
    first = solve(R2HCAEMOA(10), 100)
    second = first.algorithm.run_until(("n_eval", 120), goals=BOLD)
    second.algorithm.run_until(("n_eval", 140), goals={})
    assert Front(first)._goals is None and Front(second)._goals.values.tolist() == BOLD.tolist()


def test_a_list_that_forgets_that_an_objective_is_negated_is_not_silent():
    with pytest.raises(ValueError, match="'flow' is negated"):
        R2HCAEMOA(goals=[None, 4, 3]).setup(pump_problem())


def test_bold_goals_give_varied_designs_around_the_nearest_and_one_warning():
    with pytest.warns(UserWarning, match="In the nearest, f1 is 0.") as said:
        res = solve(R2HCAEMOA(40, goals=BOLD))
        res.algorithm.result()
    assert len(said) == 1 and "above its goal of 0.4." in str(said[0].message)
    fronts = [res.F, *(solve(R2HCAEMOA(40, goals=BOLD), seed=seed).F for seed in (2, 3))]
    found = [(shortfalls(F).min(), shortfalls(F).max(), pdist(F).mean()) for F in fronts]
    least, most, spread = np.median(found, axis=0)
    assert least < 0.26 and most < 0.315 and spread > 0.08


def test_ten_objectives_get_a_balanced_design():
    res = solve(R2HCAEMOA(goals=[0.25] * 10), 10_000, dtlz2(10))
    assert Front(res).pick().table().iloc[0, :10].max() < 0.37  # The best is 0.316.


def test_goals_within_reach_are_met_at_15_objectives():
    """The middle of the front has 0.258 in each. Now and then a run needs a little longer."""
    algorithm, problem = R2HCAEMOA(goals=[0.29] * 15), dtlz2(15, 24)
    fronts = [solve(algorithm, 10_000, problem, seed=seed).F for seed in range(1, 6)]
    assert np.median([shortfalls(F, 0.29).min() for F in fronts]) <= 0


@pytest.mark.parametrize("far", [-20, -1e6])
def test_a_far_goal_does_not_cost_one_that_can_be_met(far):
    problem = Function(lambda X: np.hstack([X, 1 - X]), n_var=2, n_obj=4, xl=0, xu=1)
    res = solve(R2HCAEMOA(20, goals=[far, 0.2, None, None]), 600, problem)
    picks = Front(res).pick(3).table()
    assert picks.f1.iloc[0] < 0.01 and picks.f2.iloc[0] <= 0.2
    assert res.F[:, 1].max() < 0.3


def test_units_do_not_matter():
    units = 2.0 ** np.array([-40, 0, 30, 7])
    scaled = Altered(lambda X, out: out.update(F=out["F"] * units), m=4)
    a, b = (
        solve(R2HCAEMOA(20, goals=BOLD), 600),
        solve(R2HCAEMOA(20, goals=BOLD * units), 600, scaled),
    )
    np.testing.assert_array_equal(a.X, b.X)


def test_constraints_come_before_goals():
    problem = Altered(lambda X, out: out.update(G=0.7 - out["F"][:, 0]), m=4, n_ieq_constr=1)
    F = solve(R2HCAEMOA(30, goals=BOLD), 2000, problem).F
    assert len(F) > 20 and 0.7 <= F[:, 0].min() < 0.71 and F[:, 0].max() < 0.8


def test_a_penalty_does_not_make_its_objective_seem_unimportant():
    def penalise(X, out):
        out["F"][(X[:, -1] * 1e6).astype(int) % 10 == 0, 0] = 1e9

    F = solve(R2HCAEMOA(40, goals=BOLD), problem=Altered(penalise, m=4)).F
    assert shortfalls(F).min() < 0.3 and F.max() < 1


@pytest.mark.parametrize("goals", [[None] * 4, {}, {"f2": None}])
def test_no_opinion_at_all_leaves_the_run_as_it_is(goals):
    assert_same(solve(R2HCAEMOA(10, goals=goals), 100), solve(R2HCAEMOA(10), 100))


def test_every_way_of_giving_them_makes_the_same_run():
    first = solve(R2HCAEMOA(10, goals=BOLD), 100)
    for goals in (BOLD.tolist(), pd.Series(BOLD), pd.Series(BOLD, ["f1", "f2", "f3", "f4"])[::-1]):
        assert_same(solve(R2HCAEMOA(10, goals=goals), 100), first)
    assert_same(solve(R2HCAEMOA(10, survival=R2HCASurvival(goals=BOLD)), 100), first)
    assert not np.array_equal(solve(R2HCAEMOA(10), 100).F, first.F)


@pytest.mark.parametrize(
    ("goals", "error", "words"),
    [
        (0.3, TypeError, "a number or None for each"),
        ("1234", TypeError, "a number or None for each"),
        ([1, 2, "3", 4], TypeError, r"goals\[2\] must be a number"),
        ([[1, 2, 3, 4]], TypeError, r"goals\[0\] must be a number"),
        ([1, 2, -np.inf, 4], ValueError, "finite"),
        ([1, 2, 3], ValueError, "each of the 4 objectives"),
        ({0: 1}, TypeError, "keys of goals"),
        ({"mass": 1}, ValueError, "goals has 'mass'"),
    ],
)
def test_mistakes_are_refused_before_anything_is_evaluated(goals, error, words):
    problem = Altered(m=4)
    with pytest.raises(error, match=words):
        solve(R2HCAEMOA(goals=goals), problem=problem)
    assert not problem.batches


def test_a_survival_that_would_ignore_them_is_refused():
    with pytest.raises(TypeError, match="goals need R2HCASurvival"):
        R2HCAEMOA(goals=BOLD, survival=RankAndCrowding())


def test_a_named_problem_takes_them_and_reports_in_its_own_terms():
    with pytest.warns(UserWarning, match=r"flow is [\d.]+, [\d.e+]+ below its goal of 1e\+06"):
        res = solve(R2HCAEMOA(10, goals={"flow": 1e6, "cost": 100}), 200, pump_problem())
    assert_same(res, solve(R2HCAEMOA(10, goals=[None, 100, -6]), 200, pump_problem()))
    for goals, words in (({"flow": 0}, "log_scale"), ({"Cost": 3}, "Did you mean 'cost'")):
        with pytest.raises(ValueError, match=words):
            solve(R2HCAEMOA(goals=goals), 200, pump_problem())


@pytest.mark.parametrize(
    "make",
    [
        lambda **it: R2HCAEMOA(1, **it),
        lambda **it: R2HCAEMOA(3, n_offsprings=1, **it),
        lambda **it: R2HCAEMOA(10, noisy=True, **it),
        lambda **it: R2HCAEMOA(8, anchor=False, opening=0, **it),
        lambda **it: R2HCAEMOA.paper(8, opening=0.2, **it),
    ],
)
def test_other_settings_close_in_too(make):
    fronts = [solve(make(goals=BOLD), 300, seed=seed).F for seed in range(1, 6)]
    assert np.median([np.median(shortfalls(F)) for F in fronts]) < 0.5


def test_another_algorithm_can_be_the_host():
    with pytest.warns(UserWarning, match="No design meets") as said:
        F = solve(NSGA2(30, survival=R2HCASurvival(goals=BOLD)), 1500).F
    assert len(said) == 1 and shortfalls(F).max() < 0.35 and not front_numbers(F).any()


def test_without_an_algorithm_the_survival_keeps_those_at_the_goals():
    pop, survival = Population.new(F=(F := sphere(300, 4))), R2HCASurvival(goals=[0.7] * 4)
    assert survival.do(dtlz2(4), pop, n_survive=10).get("F").max() <= 0.7 < np.median(F.max(axis=1))


def test_a_finished_run_goes_on_under_new_goals_and_then_under_none():
    algorithm = solve(R2HCAEMOA(30), 1500).algorithm
    for n_eval, goals in ((2100, BOLD), (3300, BOLD[::-1])):
        algorithm = pickle.loads(pickle.dumps(algorithm))
        assert np.median(shortfalls(algorithm.pop.get("F"), goals)) > 0.45
        with pytest.warns(UserWarning, match="No design meets"):
            F = algorithm.run_until(("n_eval", n_eval), goals=goals).F
        assert np.median(shortfalls(F, goals)) < 0.33
    with pytest.raises(ValueError, match="each of the 4"):
        algorithm.run_until(("n_eval", 3360), goals=[1])
    assert shortfalls(algorithm.run_until(("n_eval", 3360)).F, goals).max() < 0.33
    assert np.ptp(algorithm.run_until(("n_eval", 5000), goals={}).F, axis=0).min() > 0.8


def test_a_log_goes_on_under_new_goals_and_remembers_the_last(tmp_path):
    log, problem = tmp_path / "run.db", dtlz2(4)
    before = run_on_a_thread(problem, R2HCAEMOA(10), 100, log=log)
    res = run_on_a_thread(problem, R2HCAEMOA(10, goals=BOLD), 250, log=log)
    assert len(read_log(log)) == 250
    assert shortfalls(res.F).max() < np.median(shortfalls(before.F))
    assert Front(log)._goals.values.tolist() == BOLD.tolist()
    run_on_a_thread(problem, R2HCAEMOA(10), 251, log=log)
    assert Front(log)._goals is None


def test_the_surrogate_spends_its_evaluations_at_the_goals():
    F = solve(R2HCAEMOA.surrogate(goals=BOLD), 100).pop.get("F")
    assert shortfalls(F).min() < 0.29 and np.median(shortfalls(F[-30:])) < 0.4


def test_suggestions_aim_at_them():
    def outputs(table):
        return table.assign(a=table.x + table.y**2, b=table.x - table.y**2)

    variables = dict.fromkeys("xy", Real(bounds=(0, 1)))
    lab = NamedProblem(None, variables, minimise=["a"], maximise=["b"])
    data = outputs(suggest(lab, None, 20, seed=1))
    for low in (0.1, 0.7):
        plan = suggest(lab, data, 6, goals={"a": low + 0.2, "b": low}, seed=1)
        assert plan.x.between(low, low + 0.2).sum() >= 4


LINE = np.column_stack([np.arange(11.0), 1000 * np.arange(11.0)[::-1]])


@pytest.mark.parametrize(
    ("goals", "first", "all_picks"),
    [
        (None, 5, None),
        ([4, None], 2, {0, 1, 2, 3, 4}),
        ([8, 4000], 7, {6, 7, 8}),
        ([1, 5000], 3, {2, 3, 4}),  # None meets them.
        ({"f2": 0}, 10, {8, 9, 10}),
        ([-1e308, None], 0, {0, 1, 2}),
    ],
)
def test_picks_come_from_the_designs_at_the_goals(goals, first, all_picks):
    picks = Front(F=LINE, goals=goals).pick(3).table().index
    assert picks[0] == first and len(set(picks) & (all_picks or set(picks))) == 3


def test_weights_say_which_shortfall_matters_more():
    front = Front(F=LINE, goals=[1, 5000])
    assert [front.pick(weights=it).table().index[0] for it in ([3, 1], [1, 3], [1, 0])] == [2, 4, 0]


def test_a_front_has_its_runs_goals_under_its_own_names_and_signs(tmp_path):
    negated = Altered(lambda X, out: out.update(F=out["F"] - [0, 0, 0, 9]), m=4)
    res = solve(R2HCAEMOA(10, goals=[0.1, None, 0.3, -8.5]), 100, negated)
    names = {"objectives": list("abcd"), "maximise": "d"}
    stated = Front(res, goals={"a": 0.1, "c": 0.3, "d": 8.5}, **names)
    for front in (Front(res, **names), stated):
        assert front._goals.values.tolist() == [0.1, np.inf, 0.3, -8.5]
    assert Front(res, goals={})._goals is None

    goals, log = {"flow": 300, "cost": 4}, tmp_path / "run.db"
    res = run_on_a_thread(pump_problem(), R2HCAEMOA(10, goals=goals), 40, log=log)
    for front in (Front(res), Front(log)):
        assert front._goals.values.tolist() == pytest.approx([np.inf, 4, -np.log10(300)])
    changed = pump_problem(pump, minimise=["cost"], maximise=["parts"], log_scale=[])
    assert Front(res, problem=changed)._goals.values.tolist() == [4, np.inf]


def test_the_first_pick_is_the_design_that_the_warning_describes():
    with pytest.warns(UserWarning, match="No design meets") as said:
        res = solve(R2HCAEMOA(20, goals=BOLD), 600)
    assert f"f1 is {Front(res).pick().table().f1.iloc[0]:.6g}," in str(said[0].message)
