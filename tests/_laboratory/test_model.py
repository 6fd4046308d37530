import numpy as np
import pandas as pd
import pytest
from jobs import run_on_a_thread
from pymoo.core.variable import Choice, Real

from pymoo_r2hca import R2HCAEMOA, LogReal, Model, NamedProblem, Permutation

VARIABLES = {
    "heat": Real(bounds=(20, 100)),
    "dose": LogReal(bounds=(0.01, 10)),
    "salt": Choice(options=["K", "Na", "$Li"]),
    "idle": Real(bounds=(0, 1)),
}


def true(x):
    bonus = pd.Series(x["salt"]).map({"K": 0, "Na": 12, "$Li": 5}).to_numpy()
    return {
        "yield": 90 - (x["heat"] - 70) ** 2 / 50 + bonus,
        "waste": x["dose"] ** 0.7 * np.exp(x["heat"] / 80),
        "tar": x["heat"] / 20 + np.log10(x["dose"]),
    }


def stated(function=None, variables=VARIABLES, **more):
    outputs = {"minimise": ["waste"], "maximise": ["yield"], "log_scale": ["waste"]}
    return NamedProblem(function, variables, at_most={"tar": 3}, **outputs | more)


def drawn(n, seed):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({name: it.sample(n, random_state=rng) for name, it in VARIABLES.items()})


def measured(n, seed=0):
    table, errors = drawn(n, seed), np.random.default_rng(seed).normal(size=(3, n))
    values = true(table)
    values["yield"] += 2 * errors[0]
    values["waste"] *= np.exp(0.1 * errors[1])
    values["tar"] += 0.3 * errors[2]
    return table.assign(**values)


@pytest.fixture(scope="module")
def model():
    return Model(stated(), measured(50))


def test_predictions_are_in_the_users_terms_and_their_intervals_hold_the_truth():
    new, inside = drawn(200, 99).set_axis(range(500, 700)), []
    for seed in range(4):
        said = Model(stated(), measured(50, seed)).predict(new)
        for name, values in true(new).items():
            assert abs(said[name] - values).median() < 0.12 * values.std()
            inside.append(values.between(said[f"{name} low"], said[f"{name} high"]).mean())
    assert list(said)[:3] == ["waste", "waste low", "waste high"] and said.index.equals(new.index)
    assert 0.82 < np.mean(inside) < 0.98
    met, chance = true(new)["tar"] <= 3, said["chance feasible"]
    assert met[chance > 0.9].mean() > 0.95 and met[chance < 0.1].mean() < 0.05
    assert 0.02 < chance.between(0.1, 0.9).mean() < 0.3


def test_a_noisy_reading_is_not_taken_for_the_truth():
    inside = []
    for book in map(measured, [25] * 8, range(8)):
        said = Model(stated(), book).predict(book)
        inside += [it.between(said[f"{k} low"], said[f"{k} high"]) for k, it in true(book).items()]
    assert np.mean(inside) > 0.82


def test_designs_may_be_a_dict_a_list_or_a_file_with_other_columns(model, tmp_path):
    table = measured(3, 5).assign(cost=[1.5, 2.5, 0.1])
    expected, designs = model.predict(table), table.to_dict("records")
    table.to_csv(tmp_path / "a.csv", sep=";", decimal=",")
    for given in (designs, tmp_path / "a.csv", table.set_axis([7, 7, 7])):
        np.testing.assert_allclose(model.predict(given), expected)
    for given in (designs[0], table.iloc[0]):
        np.testing.assert_allclose(model.predict(given), expected[:1])
    with pytest.raises(ValueError, match="salt"):
        model.predict(designs[0] | {"salt": "Cs"})
    with pytest.raises(TypeError, match="designs must be"):
        model.predict(3)


def test_cross_validation_leaves_repeats_out_together(model):
    scores = model.cross_validate()
    assert (scores.r2 > 0.85).all() and 0.8 < scores.coverage.mean() <= 0.99
    arbitrary = measured(30).assign(tar=np.random.default_rng(7).normal(size=30))
    assert Model(stated(), pd.concat([arbitrary] * 3)).cross_validate().r2["tar"] < 0.3


def test_importances_are_shares_and_a_variable_without_effect_has_none(model):
    shares = model.importance()
    assert list(shares.index) == list(VARIABLES) and np.allclose(shares.sum(), 1)
    assert shares.loc["idle"].max() < 0.02 and shares.loc["dose", "waste"] > 0.9
    np.testing.assert_allclose(shares.loc[["heat", "dose"], "tar"], [0.64, 0.36], atol=0.1)
    assert Model(stated(), measured(30).assign(idle=0.5)).importance().loc["idle"].isna().all()


def test_it_says_when_the_data_cannot_answer():
    for data in (
        None,
        measured(5),
        pd.concat([measured(3)] * 9),
        measured(20).assign(tar="failed"),
    ):
        with pytest.raises(ValueError, match="too few rows"):
            Model(stated(), data)
    with pytest.warns(UserWarning, match="'tar' is the same in all"):
        flat = Model(stated(), measured(20).assign(tar=1.0))
    assert flat.predict(drawn(2, 1))["tar low"].isna().all()
    with pytest.raises(ValueError, match="cannot model 'order'"):
        Model(stated(variables={"order": Permutation(items=[1, 2, 3])}), None)


@pytest.mark.filterwarnings("ignore:.*left out")
def test_it_learns_from_rows_out_of_bounds_partial_rows_and_failures():
    book = measured(60).astype({"yield": object})
    book.loc[:20, "tar"] = np.nan
    book.loc[book.idle > 0.7, "yield"] = "failed"
    narrow = stated(variables=VARIABLES | {"heat": Real(bounds=(40, 41))})
    new = drawn(40, 3).assign(heat=40.5, dose=0.1)
    said = Model(narrow, book).predict(new)
    assert abs(said["yield"] - true(new)["yield"]).median() < 2
    chance = said["chance feasible"]
    assert chance[new.idle > 0.85].mean() < 0.3 and chance[new.idle < 0.5].mean() > 0.85


def test_known_outputs_are_worked_out_and_a_log_serves_as_data(tmp_path):
    def simulate(x):
        return {name: float(np.squeeze(it)) for name, it in true(x).items()}

    problem = stated(
        simulate, minimise=["waste", "price"], known=lambda x: {"price": 2 * x["heat"]}
    )
    run_on_a_thread(problem, R2HCAEMOA(15), 45, log=tmp_path / "run.db")
    model, new = Model(problem, tmp_path / "run.db"), drawn(20, 3)
    said = model.predict(new)
    assert (said.price == 2 * new.heat).all() and (said["price low"] == said.price).all()
    assert abs(said.tar - true(new)["tar"]).max() < 0.05
    assert "price" not in model.cross_validate().index and model.importance().price["heat"] == 1


def test_the_plots_show_the_predictions(model):
    top, bottom = np.reshape(model.plot().axes, (2, 3))
    assert top[0].get_title().startswith("waste, r² = 0.9") and len(bottom[0].patches) == 4
    design = {"heat": 50, "dose": 1, "salt": "Na", "idle": 0.2}
    figure = model.plot(design)
    figure.canvas.draw()
    panels = np.reshape(figure.axes, (3, 4))
    heats, yields = panels[1, 0].lines[0].get_data()
    expected = model.predict([design | {"heat": it} for it in heats])["yield"]
    np.testing.assert_allclose(yields, expected)
    assert [it.get_text() for it in panels[2, 2].get_xticklabels()] == ["K", "Na", r"\$Li"]


def test_in_a_mixture_the_other_terms_make_up_for_the_one_that_moves():
    variables = dict.fromkeys("abc", Real(bounds=(0, 1)))
    problem = NamedProblem(None, variables, minimise=["x", "y"], sums={("a", "b", "c"): 1})
    book = pd.DataFrame(np.random.default_rng(0).dirichlet([1] * 3, 25), columns=list("abc"))
    figure = Model(problem, book.assign(x=book.b, y=book.c)).plot({"a": 0.2, "b": 0.6, "c": 0.2})
    a, x = figure.axes[0].lines[0].get_data()
    np.testing.assert_allclose(x, 0.75 * (1 - a), atol=0.01)
