"""Finding noise and glitches, and what is reported of them."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pymoo.core.population import Population
from pymoo.core.variable import Choice, Integer, Real
from support import Function, hypervolume, limit, run

from benchmarks.untidy import Noisy
from pymoo_r2hca import R2HCAEMOA, NamedProblem, minimize_async, read_log, suggest
from pymoo_r2hca.decide import Front, plot_progress

VARIABLES = {"a": Real(bounds=(0, 1)), "b": Real(bounds=(0, 1))}
MODES = {"default": (lambda **it: R2HCAEMOA(20, **it), 500), "surrogate": (R2HCAEMOA.surrogate, 60)}
both_modes = pytest.mark.parametrize(("mode", "n_eval"), MODES.values(), ids=MODES)


def true(x):
    return {"price": 1 + x["a"] + x["b"], "life": 2 + x["a"] - x["b"] ** 2, "heat": 1 - x["b"]}


class Simulator:
    """Adds noise to the named outputs, and returns perfect values in the calls `glitches`."""

    def __init__(self, glitches=(), seed=0, **noise):
        self.glitches, self.noise, self.rng = glitches, noise, np.random.default_rng(seed)
        self.calls = []

    def __deepcopy__(self, memo):
        return self

    def __call__(self, x):
        self.calls.append(tuple(x.values()))
        if len(self.calls) in self.glitches:
            return {"price": 0.0, "life": 9.0, "heat": 0.0}
        return {k: it + self.rng.normal(0, self.noise.get(k, 0)) for k, it in true(x).items()}

    def n_repeats(self):
        return len(self.calls) - len(set(self.calls))


def stated(simulator, variables=VARIABLES, **more):
    return NamedProblem(simulator, variables, minimise=["price"], maximise=["life"], **more)


def logged(problem, algorithm, n, log):
    with ThreadPoolExecutor(1) as thread:
        return minimize_async(problem, algorithm, limit(n), executor=thread, log=log, seed=1)


@pytest.mark.parametrize(
    ("algorithm", "n_eval", "most"),
    [
        (R2HCAEMOA(10), 50, 2),
        (R2HCAEMOA.surrogate(), 50, 2),
        (R2HCAEMOA(20), 1000, 5),
        (R2HCAEMOA(10, noisy=False), 200, 0),
    ],
)
@pytest.mark.parametrize("last_digits", [0, 1e-13])
def test_an_exact_simulator_pays_little_and_is_reported_as_measured(
    algorithm, n_eval, most, last_digits
):
    simulator = Simulator(price=last_digits)
    res = run(algorithm, stated(simulator), limit(n_eval))
    table = Front(res).table()
    assert len(simulator.calls) == n_eval and most / 2 <= simulator.n_repeats() <= most
    assert list(table) == ["price", "life", "heat", "a", "b"]
    assert not table.duplicated(["a", "b"]).any() and len(np.unique(res.F, axis=0)) == len(res.F)
    assert (table.life == true(table)["life"]).all()


def test_paper_mode_does_not_ask():
    res = run(R2HCAEMOA.paper(10), stated(Simulator(price=0.1)), limit(60))
    assert res.F[:, 0].tolist() == [it["price"] for it in res.opt.get("outputs")]
    assert "repeats" not in Front(res).table()


@both_modes
def test_each_output_is_judged_apart_and_the_result_agrees_with_the_front(mode, n_eval):
    res = run(mode(), stated(Simulator(life=0.1)), limit(n_eval))
    table = Front(res).table()
    assert list(table)[5:] == ["repeats", "life low", "life high"]
    assert (table.price == true(table)["price"]).all() and table.repeats.max() > 1
    errors = table.life - true(table)["life"]
    assert (
        errors.abs().mean() < 0.04
        and (errors.abs() < 2 * (table["life high"] - table.life)).mean() > 0.8
    )
    lives = table.set_index(["a", "b"]).life
    found = [((x["a"], x["b"]), -F[1]) for x, F in zip(res.X, res.F, strict=True)]
    shared = [(lives[design], life) for design, life in found if design in lives]
    assert len(shared) > 3 and all(ours == theirs for ours, theirs in shared)
    for number, a in zip(table.index, table.a, strict=True):
        assert isinstance(number, float) or number >= len(res.X) or res.X[number]["a"] == a


@both_modes
def test_only_designs_that_probably_meet_a_noisy_limit_are_reported(mode, n_eval):
    problem = stated(Simulator(heat=0.05), at_most={"heat": 0.5})
    res = run(mode(), problem, limit(n_eval))
    table = Front(res).table()
    assert table["chance feasible"].min() >= 0.9 and len(table) > 5
    assert (table.b >= 0.5).mean() > 0.8 and table.b.median() < 0.62
    assert np.mean([x["b"] >= 0.5 for x in res.X]) > 0.8


class NoisyAndBroken(Noisy):
    def report(self, X, F):
        super().report(X, F)
        F[self.rng.random(len(F)) < 0.1, 0] = 1e9
        F[self.rng.random(len(F)) < 0.05] = np.nan


@pytest.mark.filterwarnings("ignore:.*NaN or infinity")
@pytest.mark.parametrize("kind", [Noisy, NoisyAndBroken])
def test_estimates_find_better_designs_than_luck(kind):
    def score(**options):
        problem = kind(3)
        return hypervolume(problem.truth(run(R2HCAEMOA(30, **options), problem, limit(1500)).X))

    assert score() > 1.15 * score(noisy=False)


def test_a_rugged_output_keeps_what_slight_noise_cannot_explain():
    rng = np.random.default_rng(0)

    def rugged(X):
        return np.c_[X[:, 0], 1 - X[:, 0]] + 0.2 * np.sin(1e4 * X[:, 1:] * X[:, :1])

    problem = Function(
        lambda X: rugged(X) + rng.normal(0, 0.002, (len(X), 2)), n_var=3, n_obj=2, xl=0, xu=1
    )
    res = run(R2HCAEMOA(20), problem, limit(400))
    assert abs(res.F - rugged(res.X)).max() < 0.01


def test_a_result_its_log_and_their_table_give_the_same_front(tmp_path):
    problem, log = (
        stated(Simulator(price=0.05, heat=0.05), at_most={"heat": 0.5}),
        tmp_path / "a.db",
    )
    expected = Front(logged(problem, R2HCAEMOA(10), 120, log)).table()
    raw = read_log(log)
    raw.to_csv(tmp_path / "a.csv")
    assert len(raw) == 120 and (raw.price - true(raw)["price"]).std() > 0.04
    for front in (Front(log), Front(raw), Front(tmp_path / "a.csv", problem=problem)):
        table = front.table()
        assert list(table.index) == list(expected.index)
        np.testing.assert_allclose(table.to_numpy(float), expected[list(table)], rtol=1e-3)


def test_a_plain_problem_gives_its_intervals_the_users_names_and_signs():
    problem = Noisy(3)
    res = run(R2HCAEMOA(20), problem, limit(400))
    table = Front(res, objectives=["p", "q", "r"]).table()
    negated = Function(
        lambda X: problem.evaluate(X) - [0, 5, 0], n_var=problem.n_var, n_obj=3, xl=0, xu=1
    )
    res = run(R2HCAEMOA(20), negated, limit(400))
    other = Front(res, objectives=["p", "q", "r"], maximise=["q"]).table()
    for it in (table, other):
        assert all(it[name].between(it[f"{name} low"], it[f"{name} high"]).all() for name in "pqr")
    assert other["q low"].min() > 2


def test_repeats_in_a_table_are_merged():
    table = pd.DataFrame({"a": [0.1, 0.5, 0.1, 0.1], "b": 0.2, "price": [1, 5, 9, 11], "life": 1})
    table.index = ["w", "x", "y", "z"]
    assert Front(table, problem=stated(None)).table().index.tolist() == ["x"]
    table["life"] = [3, 1, 3, 3]
    found = Front(table, problem=stated(None)).table()
    assert found[["price", "repeats"]].to_numpy().tolist() == [[7, 3], [5, 1]]
    assert list(Front(table, problem=stated(None), noisy=False).table().price) == [7, 5]


def notebook(n=40):
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.random((n, 2)), columns=["a", "b"])
    readings = {name: it + rng.normal(0, 0.1, n) for name, it in true(table).items()}
    return table.assign(**readings)


def test_repeats_of_one_output_leave_the_estimates_of_another_as_they_are():
    book = notebook()
    partial = book[:6].assign(price=book.price + 0.1, life=np.nan)
    tables = book, pd.concat([book, partial], ignore_index=True)
    before, after = (Front(it, problem=stated(None), noisy=True).table() for it in tables)
    assert (after.life - before.life).abs().max() < 0.02


def test_a_copied_row_does_not_overrule_stated_noise():
    book = notebook()
    tables = book, pd.concat([book, book[:1]], ignore_index=True)
    before, after = (Front(it, problem=stated(None), noisy=True).table() for it in tables)
    assert (after["life low"] - before["life low"]).abs().max() < 0.02


@pytest.mark.parametrize("name", ["price", "life"])
def test_a_slipped_decimal_point_gets_a_warning(name):
    book = notebook()
    book.loc[7, name] *= 10
    with pytest.warns(UserWarning, match=f"Row 7 of Front's data has {name} = .* far from all"):
        Front(book, problem=stated(None))


def test_a_column_of_the_users_keeps_its_name():
    variables = VARIABLES | {"repeats": Choice(options=["few", "many"])}
    table = Front(run(R2HCAEMOA(10), stated(Simulator(price=0.1), variables), limit(60))).table()
    assert set(table.repeats) <= {"few", "many"} and table["front repeats"].min() == 1


def test_a_small_noisy_space_spends_its_budget_on_repeats():
    variables = {"a": Integer(bounds=(0, 2)), "b": Integer(bounds=(0, 2))}
    simulator = Simulator(price=0.3, life=0.3)
    table = Front(run(R2HCAEMOA(6), stated(simulator, variables), limit(200))).table()
    assert len(simulator.calls) == 200 and sorted(table.a[table.b == 0]) == [0, 1, 2]
    assert abs(table.price - true(table)["price"]).max() < 0.25


@both_modes
@pytest.mark.parametrize("glitches", [[2], [33], [22, 44]])
def test_a_glitch_does_not_replace_the_front(mode, n_eval, glitches):
    res = run(mode(), stated(Simulator(glitches)), limit(n_eval))
    table = Front(res).table()
    assert len(table) > 5 and len(res.F) > 5 and "repeats" not in table
    assert (table.price == true(table)["price"]).all()
    assert res.F[:, 0].tolist() == [true(x)["price"] for x in res.X]


def test_a_glitch_that_cannot_be_repeated_is_left_out_until_the_run_goes_on():
    with pytest.warns(UserWarning, match="Design 99 is far better"):
        res = run(R2HCAEMOA(20), stated(Simulator([100])), limit(100))
    with pytest.warns(UserWarning, match="may be a glitch"):
        assert len(Front(res)) > 5 and res.F[:, 0].min() > 1
    assert Front(res, noisy=False).table().index.tolist() == [99]
    assert Front(res.algorithm.run_until(limit(160))).table().price.min() > 1


class Unconverged:
    """A sphere from 10 to 20 in four objectives, whose first is `value` in the calls `glitches`."""

    def __init__(self, glitches, value):
        self.glitches, self.value, self.calls = glitches, value, []

    def __deepcopy__(self, memo):
        return self

    def __call__(self, x):
        self.calls.append(tuple(x.values()))
        point = np.array([x[name] for name in "abcd"])
        outputs = dict(zip("pqrs", 10 + 10 * point / np.linalg.norm(point), strict=True))
        return outputs | ({"p": self.value} if len(self.calls) in self.glitches else {})

    def solved(self, algorithm, n_eval):
        variables = {name: Real(bounds=(0.01, 1)) for name in "abcd"}
        return run(algorithm, NamedProblem(self, variables, minimise=list("pqrs")), limit(n_eval))


def assert_exact_and_sound(res):
    table = Front(res).table()
    assert len(res.F) > 20 and res.F.min() > 10 and table.p.min() > 10 and "repeats" not in table


@pytest.mark.parametrize("value", [0, -1e4])
@pytest.mark.parametrize(
    "glitches",
    [[7], [205], [205, 210, 215], [350], [205, 281], [100, 130, 205, 290]],
    ids=["early", "lone", "together", "late", "again in its third reading", "often"],
)
def test_a_glitch_in_one_objective_is_found_by_a_repeat(glitches, value):
    simulator = Unconverged(glitches, value)
    assert_exact_and_sound(simulator.solved(R2HCAEMOA(40), 400))
    n_readings = simulator.calls.count(simulator.calls[glitches[0] - 1])
    assert n_readings == (2 if glitches == [350] else 3)  # A third tells it from noise.


def test_a_glitch_in_an_exact_objective_is_not_averaged_beside_a_noisy_one():
    rng = np.random.default_rng(0)

    class AlsoNoisy(Unconverged):
        def __call__(self, x):
            outputs = super().__call__(x)
            return outputs | {"q": outputs["q"] + rng.normal(0, 0.2)}

    res = AlsoNoisy([205, 290], 0).solved(R2HCAEMOA(40), 400)
    table = Front(res).table()
    assert res.F[:, 0].min() > 10 and table.p.min() > 10
    assert "q low" in table and "p low" not in table


def test_a_glitch_that_has_come_twice_hides_no_other():
    res = Unconverged([45, 125, 161, 250], 0).solved(R2HCAEMOA(40), 400)
    assert Front(res).table().query("p == 0").index.tolist() == [124]


def test_a_log_goes_on_from_a_glitch_that_its_run_could_not_repeat(tmp_path):
    problem, log = stated(Simulator([100])), tmp_path / "run.db"
    with pytest.warns(UserWarning, match="A longer run will evaluate it again"):
        logged(problem, R2HCAEMOA(20), 100, log)
    assert Front(logged(problem, R2HCAEMOA(20), 140, log)).table().price.min() > 1


def test_a_code_that_was_logged_as_a_value_reads_as_a_failure(tmp_path, monkeypatch):
    problem = stated(lambda x: true(x) | ({"price": -9999} if x["b"] > 0.7 else {}))
    log = tmp_path / "run.db"
    with monkeypatch.context() as as_in_release_0_4:
        as_in_release_0_4.setattr("pymoo_r2hca._problem.outputs.FAILURE_CODES", frozenset())
        assert logged(problem, R2HCAEMOA(10), 30, log).F.min() == -9999
    assert Front(log).table().price.min() >= 1
    assert logged(problem, R2HCAEMOA(10), 40, log).F[:, 0].min() >= 1


def test_a_refuted_glitch_is_not_taken_for_a_changed_simulator(tmp_path):
    problem, log = stated(Simulator([30])), tmp_path / "run.db"
    first = logged(problem, R2HCAEMOA(20), 100, log)
    longer = logged(problem, R2HCAEMOA(20), 140, log)
    warm = run(R2HCAEMOA(20, sampling=first), problem, limit(40))
    for res in (longer, warm):
        table = Front(res).table()
        assert res.F[:, 0].min() > 1 and table.price.min() > 1 and "repeats" not in table


def test_the_surrogate_finds_a_glitch_in_one_objective():
    assert_exact_and_sound(Unconverged([33], 0).solved(R2HCAEMOA.surrogate(), 60))


@pytest.mark.parametrize(("glitches", "value"), [([390], -1e4), ([100, 390, 395], 0)])
def test_a_last_result_that_is_far_ahead_in_one_objective_is_left_out(glitches, value):
    with pytest.warns(UserWarning, match="may be a glitch"):
        assert_exact_and_sound(Unconverged(glitches, value).solved(R2HCAEMOA(40), 400))


def test_a_last_result_with_a_lead_that_may_be_real_is_shown():
    assert Front(Unconverged([390], 3).solved(R2HCAEMOA(40), 400)).table().p.min() == 3


def test_one_real_lead_after_another_costs_few_repeats():
    readings = {}

    def simulate(x):
        n = len(readings)
        outputs = {"price": -(2 ** (n / 40)), "life": 1} if n % 40 == 39 else true(x)
        return readings.setdefault(tuple(x.values()), outputs)

    run(R2HCAEMOA(20), stated(simulate), limit(300))
    assert len(readings) == 300 - 5


def test_a_real_lead_in_one_objective_is_kept_and_costs_few_repeats():
    calls = []

    def simulate(x):
        calls.append(tuple(x.values()))
        return true(x) | {"price": true(x)["price"] - 1000 * (x["a"] < 0.002)}

    front = Front(run(R2HCAEMOA(20), stated(simulate), limit(1000)))
    assert front.table().price.min() < -990 and len(calls) - len(set(calls)) <= 5


def test_a_glitch_does_not_mislead_a_noisy_run():
    res = run(R2HCAEMOA(20), stated(Simulator([310], price=0.05, life=0.05)), limit(500))
    table = Front(res).table()
    assert len(table) > 100 and abs(table.life - true(table)["life"]).max() < 0.1


def test_late_repeats_go_to_the_members_nearest_a_noisy_limit():
    simulator = Simulator(heat=0.05)
    algorithm = R2HCAEMOA(20).setup(
        stated(simulator, at_most={"heat": 0.5}), termination=limit(600), seed=1
    )
    places = []
    while algorithm.has_next():
        nearest = sorted(algorithm.pop if algorithm.n_gen else [], key=lambda it: -it.G[0])
        members = [member.X for member in nearest]
        children = algorithm.ask()
        if algorithm.evaluator.n_eval >= 480:
            places += [members.index(x) for x in children.get("X") if x in members]
        algorithm.evaluator.eval(algorithm.problem, children)
        algorithm.tell(children)
    assert 8 < len(places) < 35 and np.mean(places) < 5


def test_told_repeats_take_one_place_and_the_users_individuals_keep_their_readings():
    algorithm = R2HCAEMOA(5).setup(Noisy(3), seed=1)
    x = np.full((1, algorithm.problem.n_var), 0.5)
    told = [Population.new(X=x, F=np.full((1, 3), value)) for value in (6.0, 2.0, 1.0)]
    for pop in told:
        algorithm.tell(pop)
    assert algorithm.pop.get("F").tolist() == algorithm.result().F.tolist() == [[3] * 3]
    assert [pop[0].F[0] for pop in told] == [6, 2, 1]


@pytest.mark.parametrize("stored", [lambda it: pickle.loads(pickle.dumps(it)), copy.deepcopy])
def test_a_stored_noisy_run_goes_on_exactly(stored):
    algorithm = R2HCAEMOA(50).setup(Noisy(3), termination=limit(700), seed=1)
    for _ in range(8):
        algorithm.next()
    np.testing.assert_array_equal(stored(algorithm).run().F, algorithm.run().F)


def test_pure_noise_shows_no_progress(capsys):
    rng = np.random.default_rng(0)
    problem = Function(lambda X: rng.normal(size=(len(X), 3)), n_var=5, n_obj=3, xl=0, xu=1)
    res = run(R2HCAEMOA(50), problem, limit(1000), verbose=True)
    gains = [float(line.split("|")[-1]) for line in capsys.readouterr().out.splitlines()[-8:]]
    counts, shares = plot_progress(res).axes[0].lines[0].get_data()
    assert np.mean(gains) < 0.04 and shares[counts <= 500][-1] > 96


def test_suggest_repeats_no_row_of_a_noisy_table():
    simulator, problem = Simulator(price=0.1, life=0.1), stated(None)
    plan = pd.concat([suggest(problem, None, 12, seed=1)] * 2, ignore_index=True)
    book = plan.join(pd.DataFrame(map(simulator, plan.to_dict("records"))))
    assert suggest(problem, book, 20, seed=1).merge(book, on=["a", "b"]).empty


@pytest.mark.parametrize("name", ["noisy", "scouts"])
def test_the_flags_are_checked(name):
    with pytest.raises(TypeError, match=name):
        R2HCAEMOA(**{name: 0.1})
    with pytest.raises(TypeError, match=name):
        run(R2HCAEMOA(), **{name: "yes"})


def confirmed(front, problem, n, **more):
    with ThreadPoolExecutor(1) as thread:
        return front.confirm(problem, n, executor=thread, **more)


def test_confirm_gives_new_means_and_says_which_designs_miss_a_limit():
    lucky = pd.DataFrame(
        {"a": [0.1, 0.9], "b": [0.4, 0.7], "price": [1, 2], "life": [3, 4], "heat": 0.1}, [7, 4]
    )
    simulator = Simulator(life=0.1, heat=0.05)
    problem = stated(simulator, at_most={"heat": 0.5})
    with pytest.warns(UserWarning, match=r"1 of the 2 .* Design 7: heat 0\.[56]\d* > 0\.5"):
        front = confirmed(Front(lucky, problem=problem), problem, 25)
    table = front.table()
    assert (
        len(simulator.calls) == 50
        and list(table.index) == [7, 4]
        and list(table.repeats) == [25] * 2
    )
    assert (table.price == true(table)["price"]).all() and "price low" not in table
    np.testing.assert_allclose(table.life, true(table)["life"], atol=0.06)
    np.testing.assert_allclose(table["life high"] - table.life, 1.71 * 0.1 / 5, rtol=0.35)
    assert table["chance feasible"].round(3).tolist() == [0, 1] and table["limits missed"][4] == ""
    assert front.pick(2).table().index.tolist() == [4]


def test_confirm_adds_its_readings_to_the_runs_log_and_the_run_goes_on(tmp_path):
    problem, log = stated(Simulator(life=0.1)), tmp_path / "run.db"
    logged(problem, R2HCAEMOA(10), 40, log)
    picks = Front(log).pick(2)
    table = confirmed(picks, problem, 5, log=log).table()
    new = read_log(log)[40:]
    np.testing.assert_allclose(table.life, new.groupby("a").life.mean()[table.a])
    logged(problem, R2HCAEMOA(10), 60, log)
    assert len(new) == 10 and len(read_log(log)) == 60


def test_confirm_takes_a_plain_problem_and_refuses_another():
    problem = Noisy(3)
    picks = Front(run(R2HCAEMOA(10), problem, limit(50)), objectives=["p", "q", "r"]).pick(2)
    table = confirmed(picks, problem, 40).table()
    X = table.filter(regex="^x").to_numpy()
    np.testing.assert_allclose(table[["p", "q", "r"]], problem.truth(X), atol=0.08)
    with pytest.raises(ValueError, match="do not suit"):
        picks.confirm(Noisy(4), 2)
    with pytest.raises(ValueError, match="no function"):
        picks.confirm(stated(None), 2)


def test_confirm_keeps_a_design_that_now_fails():
    table = pd.DataFrame({"a": [0.1, 0.9], "b": 0.4, "price": [1, 2], "life": [3, 4]})
    problem = stated(lambda x: true(x) if x["a"] < 0.5 else None)
    with pytest.warns((UserWarning, RuntimeWarning), match="Design 1: failed|counts only"):
        found = confirmed(Front(table, problem=problem), problem, 3).table()
    assert found[["repeats", "limits missed"]].to_numpy().tolist() == [[3, ""], [0, "failed"]]


def test_confirming_twice_on_processes_draws_other_noise():
    rng = np.random.default_rng(0)
    problem = Function(lambda X: X + rng.normal(size=X.shape), n_var=2, n_obj=2, xl=0.0, xu=1.0)
    front = Front([[0.5, 0.5]], [[0.5, 0.5]])
    first, second = (front.confirm(problem, 1, n_workers=1).table().f1[0] for _ in range(2))
    assert first != second


def test_readings_that_are_exact_but_for_spikes_are_reported_as_they_are():
    rng = np.random.default_rng(0)
    x = np.tile(rng.random(40), 2)
    true = 1 - x + 0.02 * np.sin(200 * x)
    table = pd.DataFrame({"x": x, "f": x, "g": true + np.isin(np.arange(80), [3, 50, 61, 77])})
    problem = NamedProblem(None, {"x": Real(bounds=(0, 1))}, minimise=["f", "g"])
    found = Front(table, problem=problem).table()
    assert "repeats" in found and np.array_equal(found.g, true[found.index])


def test_estimates_stay_within_the_readings_where_an_output_levels_off():
    rng, x = np.random.default_rng(0), np.tile(np.linspace(0, 1, 40), 2)
    wait = np.maximum(20 * (x - 0.5), 0) * rng.lognormal(0, 0.3, 80)
    problem = NamedProblem(None, {"x": Real(bounds=(0, 1))}, minimise=["cost", "wait"])
    table = Front(pd.DataFrame({"x": x, "cost": 1 - x, "wait": wait}), problem=problem).table()
    assert "wait low" in table and table.wait.min() >= 0


def test_confirming_claims_no_more_than_its_readings_show():
    readings = iter([0.0, 0.5, 1.3])

    def simulate(x):
        return {"f": 0, "g": 0, "load": next(readings)}

    statement = {"minimise": ["f", "g"], "at_most": {"load": 1}}
    problem = NamedProblem(simulate, {"x": Real(bounds=(0, 1))}, **statement)
    front = Front(pd.DataFrame([{"x": 0, "f": 0, "g": 0, "load": 0}]), problem=problem)
    with ThreadPoolExecutor(1) as pool:
        assert "chance feasible" not in front.confirm(problem, 1, executor=pool).table()
        with pytest.warns(match="too little to be sure: 0"):
            front.confirm(problem, 2, executor=pool)
