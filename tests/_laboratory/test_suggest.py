import warnings

import numpy as np
import pandas as pd
import pytest
from jobs import PUMP, is_a_pump, pump, pump_problem, run_on_a_thread
from pymoo.core.variable import Choice, Integer, Real
from simulators import Traced

from pymoo_r2hca import R2HCAEMOA, NamedProblem, hypervolume, read_log, suggest
from pymoo_r2hca.decide import plot_progress

LAB = pump_problem(None)
pytestmark = pytest.mark.filterwarnings("ignore:These designs only fill")


def as_dicts(table):
    rows = table[list(PUMP["vars"])].to_dict("records")
    return [{k: it for k, it in row.items() if k != "stages" or row["staged"]} for row in rows]


def measured(table):
    return table.join(pd.DataFrame(map(pump, as_dicts(table)), table.index))


@pytest.mark.parametrize(
    ("n_done", "n"), [(0, 1), (0, 50), (1, 6), (5, 6), (27, 4), (40, 1), (40, 60)]
)
def test_it_returns_as_many_new_and_proper_designs_as_are_asked_for(n_done, n):
    book = measured(suggest(LAB, None, n_done, seed=1)) if n_done else pd.DataFrame()
    before = book.copy()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "These designs only fill")
        first = suggest(LAB, book, n, seed=1)
        second = suggest(LAB, pd.concat([book, first]), n, seed=1)
    assert list(first) == list(PUMP["vars"]) and len(first) == len(second) == n
    assert first.equals(suggest(LAB, book, n, seed=1)) and book.equals(before)
    designs = [x for it in (book, first, second) if len(it) for x in as_dicts(it)]
    assert len(set(map(repr, designs))) == n_done + 2 * n
    assert all(is_a_pump(x | {"pipe": int(x["pipe"])}) for x in designs)


def dome(table):
    a, b = table.p * np.pi / 2, table.q * np.pi / 2
    radius = 1 + 4 * ((table.r - 0.35) ** 2 + (table.s - 0.35) ** 2)
    parts = np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)
    return table.assign(**{name: radius * it for name, it in zip("xyz", parts, strict=True)})


DOME = NamedProblem(None, dict.fromkeys("pqrs", Real(bounds=(0, 1))), minimise=list("xyz"))


def test_rounds_of_suggestions_beat_as_many_random_designs():
    book = None
    for _ in range(6):
        book = pd.concat([book, dome(suggest(DOME, book, 10, seed=1))])
    blind = dome(suggest(DOME, None, 60, seed=1))
    assert hypervolume(book[list("xyz")], 1.1) > 1.5 * hypervolume(blind[list("xyz")], 1.1)


@pytest.mark.parametrize(("n_done", "n"), [(17, 8), (20, 16)])
def test_only_what_the_start_lacks_is_random(n_done, n):
    new = suggest(DOME, dome(suggest(DOME, None, n_done, seed=1)), n, seed=1)
    assert np.hypot(new.r - 0.35, new.s - 0.35).median() < 0.3  # At random it is 0.45.


def test_it_plans_around_the_rows_that_are_under_way():
    book, gaps = dome(suggest(DOME, None, 40, seed=1)), []
    for seed in range(4):
        first = suggest(DOME, book, 4, seed=seed)
        for data in (book, pd.concat([book, first])):
            a, b = (
                dome(it)[list("xyz")].to_numpy() for it in (first, suggest(DOME, data, 4, seed=9))
            )
            gaps.append(hypervolume(np.vstack([a, b]), 1.1))
    assert np.mean(gaps[1::2]) > np.mean(gaps[::2])


def test_a_small_space_is_used_up_and_then_refused():
    problem = NamedProblem(None, dict.fromkeys("pq", Integer(bounds=(1, 6))), minimise=["a", "b"])
    book = suggest(problem, None, 20, seed=1).eval("a = p + q").eval("b = q - p")
    both = pd.concat([book, suggest(problem, book, 16, seed=1)])
    assert len(both[["p", "q"]].drop_duplicates()) == 36
    with pytest.raises(ValueError, match="n is 17, but only 16 designs"):
        suggest(problem, book, 17)


def test_a_result_a_log_and_its_table_give_the_same(tmp_path):
    res = run_on_a_thread(pump_problem(), R2HCAEMOA.surrogate(), 30, log=(log := tmp_path / "a.db"))
    first, *others = (suggest(LAB, it, 3, seed=1) for it in (res, log, read_log(log)))
    assert all(map(first.equals, others))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [((Traced(), None, 1), "problem"), ((LAB, [1], 1), "data"), ((LAB, None, 0), "n ")],
)
def test_bad_arguments_are_refused_by_name(arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        suggest(*arguments)


def test_under_noise_a_lucky_row_does_not_hide_the_front():
    rng, volumes = np.random.default_rng(0), {False: [], True: []}
    for seed in range(4):
        book = dome(suggest(DOME, None, 50, seed=seed))
        book[list("xyz")] += rng.normal(0, 0.05, (50, 3))
        lucky = pd.concat([book, book[:1].assign(x=0.0, y=0.0, z=0.0)], ignore_index=True)
        for noisy, found in volumes.items():
            new = suggest(DOME, lucky, 8, noisy=noisy, seed=seed)
            found.append(hypervolume(dome(new)[list("xyz")], 1.1))
    assert np.mean(volumes[True]) > 1.1 * np.mean(volumes[False])


def off_the_dome(plan):
    return np.hypot(plan.r - 0.35, plan.s - 0.35).median()


def warmed(heat=(20, 100), **rules):
    variables = DOME.vars | {"heat": Real(bounds=heat), "oil": Choice(options=["a", "b", "c"])}
    return NamedProblem(None, variables, minimise=list("xyz"), **rules)


@pytest.fixture(scope="module")
def book():
    return dome(suggest(warmed(), None, 40, seed=1))


@pytest.mark.parametrize(
    ("problem", "fixed"),
    [
        (warmed(), {"heat": 60, "oil": "b"}),
        (warmed(steps={"heat": 7}), {"heat": 60}),
        (warmed((60, 60)), None),
        (warmed((59.5, 60.4)), None),
        (warmed(allowed=lambda x: abs(x["heat"] - 60) < 0.5), None),
    ],
)
def test_it_learns_from_rows_at_other_settings(book, problem, fixed):
    with warnings.catch_warnings(action="ignore"):
        plan = suggest(problem, book, 8, fixed=fixed, seed=1)
    assert (plan.heat.round() == 60).all() and off_the_dome(plan) < 0.3  # At random it is 0.45.
    assert all((plan[name] == value).all() for name, value in (fixed or {}).items())


@pytest.mark.filterwarnings("ignore:.*left out")
def test_so_does_the_surrogate_under_minimize_async(book):
    def simulate(x):
        return dome(pd.DataFrame([x])).iloc[0][list("xyz")].to_dict()

    problem = NamedProblem(simulate, warmed((60, 60)).vars, minimise=list("xyz"))
    res = run_on_a_thread(problem, R2HCAEMOA.surrogate(sampling=book, trust_sampling=True), 8)
    assert off_the_dome(pd.DataFrame(res.pop.get("X").tolist())) < 0.2


def test_a_fixed_term_leaves_the_rest_of_its_sum_to_the_others():
    problem = warmed(sums={("p", "q", "r"): 1})
    book = dome(suggest(problem, None, 15, seed=1))
    for data in (None, book):
        plan = suggest(problem, data, 6, fixed={"q": 0.25}, seed=1)
        assert (plan.q == 0.25).all() and np.allclose(plan.p + plan.r, 0.75) and plan.p.std() > 0.1


@pytest.mark.parametrize("fixed", [{"heat": 150}, {"oil": "d"}, {"heat": "warm"}, {"hat": 60}])
def test_a_fixed_value_must_suit_its_variable(fixed):
    with pytest.raises(ValueError, match="fixed has"):
        suggest(warmed(), None, 2, fixed=fixed)


def test_candidates_keep_their_labels_and_the_best_are_chosen(book, tmp_path):
    stock = suggest(warmed(), None, 300, seed=2).round(3).assign(price=np.arange(300.0) ** 0.5)
    stock.index = [f"lot {i}" for i in range(300)]
    stock = pd.concat([stock, stock[:50].add_suffix(" again", axis=0), book])
    first = suggest(warmed(), None, 6, candidates=stock, seed=1)
    assert first.index.is_unique and first.p.std() > 0.2
    plan = suggest(warmed(), book, 6, candidates=stock, fixed={"oil": "a"}, seed=1)
    assert (plan == stock.loc[plan.index, list(plan)]).all(axis=None) and (plan.oil == "a").all()
    assert all(label.startswith("lot") for label in plan.index) and off_the_dome(plan) < 0.2
    stock[:4].to_csv(tmp_path / "stock.csv")
    with pytest.raises(ValueError, match=r"only 4 designs .* 4 usable candidates"):
        suggest(warmed(), book, 6, candidates=tmp_path / "stock.csv")
    with pytest.raises(ValueError, match="No design in candidates"):
        suggest(warmed(), book, 1, candidates=stock.assign(heat=500))


def test_a_row_that_lacks_an_output_is_not_nearly_copied(book):
    plan = suggest(warmed(), book, 5, seed=1)
    partly = dome(plan).drop(columns="z")
    more = suggest(warmed(), pd.concat([book, partly], ignore_index=True), 5, seed=1)
    gaps = [np.hypot(plan.p - p, plan.q - q).min() for p, q in zip(more.p, more.q, strict=True)]
    assert np.median(gaps) > 0.1


def test_a_plan_explains_itself_or_says_that_it_only_fills_the_space(book):
    with pytest.warns(UserWarning, match="only fill the space.* about 9"):
        suggest(warmed(), book[:3], 4, seed=1)
    with warnings.catch_warnings(action="error"):
        early = suggest(warmed(), book[:6], 8, explain=True, seed=1)
        suggest(warmed(), book[:9], 4, seed=1)
    assert list(early.reason == "fills the space") == [True] * 3 + [False] * 5
    assert early["expected x"].isna().all()
    plan = suggest(warmed(), book, 8, explain=True, seed=1)
    assert (plan.reason == "expected to improve the front").mean() > 0.5 and "x" not in plan
    assert abs(plan["expected x"] - dome(plan).x).median() < 0.15
    assert (plan["chance feasible"] == 1).all()
    [shaded] = plot_progress(book, problem=warmed()).axes[0].patches
    assert shaded.get_width() == 9


def test_rows_that_only_list_designs_are_named_as_the_cause():
    problem = NamedProblem(None, {"n": Integer(bounds=(1, 8))}, minimise=["x", "y"])
    scope = pd.DataFrame({"n": range(1, 9), "x": [1] + [None] * 7, "y": [2] + [None] * 7})
    with pytest.raises(ValueError, match=r"7 rows of data lack outputs.* candidates"):
        suggest(problem, scope, 2)


def test_a_large_batch_is_chosen_in_parts_that_complement_each_other(book):
    plan = suggest(warmed(), book, 250, explain=True, seed=1)
    modelled = plan[plan.reason == "expected to improve the front"]
    assert not plan.duplicated().any() and len(modelled) > 150
    assert off_the_dome(modelled[-50:]) < 0.2
