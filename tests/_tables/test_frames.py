"""Tables as people keep them, read through `Front` and `suggest`."""

import io

import numpy as np
import pandas as pd
import pytest
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_r2hca import R2HCAEMOA, NamedProblem, Ordered, suggest
from pymoo_r2hca._sources import read_for
from pymoo_r2hca.decide import Front

INPUTS = {
    "Solvent": Choice(options=["water", "Ethanol", "007", None]),
    "Temp (°C)": Ordered(options=[25, 37.5, 50]), "Stirred": Binary(),
    "Speed": Integer(bounds=(1, 9)), "A": Real(bounds=(0, 1)), "B": Real(bounds=(0, 1)),
}  # fmt: skip
LAB = NamedProblem(
    None, INPUTS, maximise=["Yield"], minimise=["Cost"], at_most={"Haze": 5},
    only_if={"Speed": {"Stirred": [True]}}, sums={("A", "B"): 1},
)  # fmt: skip
CSV = """\
Run,Solvent,Temp (°C),Stirred,Speed,A,B,Yield,Cost,Haze,Notes
r1,water,25,True,3,0.25,0.75,10.5,1.5,-1,fine
r2,Ethanol,37.5,False,,0.33,0.66,20.5,2.5,2,
r3,007,50,True,9,1,0,30.5,3.5,3,
r4,,50,False,,0,1,40.5,4.5,4,
r5,water,50,False,,0.5,0.5,99.5,0.5,6,hazy
r6,water,25,False,,0.5,0.5,99.5,,1,
r7,water,25,False,,0.1,0.9,,,,running
r8,water,25,False,,0.2,0.8,failed,,,
"""


def read(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def test_a_sheet_is_read_in_its_own_signs_and_keeps_its_index():
    front = Front(read(CSV, index_col="Run"), problem=LAB)
    table = front.table()
    assert table.Yield.to_dict() == {"r1": 10.5, "r2": 20.5, "r3": 30.5, "r4": 40.5}
    assert list(table) == ["Cost", "Yield", "Haze", *INPUTS] and table.index.name == "Run"
    assert repr(front.designs()[1:3]) == (
        "[{'Solvent': 'Ethanol', 'Temp (°C)': 37.5, 'Stirred': False, 'A': 0.33, 'B': 0.66}, "
        "{'Solvent': '007', 'Temp (°C)': 50, 'Stirred': True, 'Speed': 9, 'A': 1.0, 'B': 0.0}]"
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Solvent,Temp (°C)", " SOLVENT ,temp\u00a0(°C)"),
        ("Ethanol", " ethanol "),
        ("007", "7"),
        ("37.5,False,,0.33,0.66,20.5", '"37,5",False,,"0,330","0,66","20,5"'),
        ("True", "yes"),
        ("False,,", "0,4,"),
        (",-1,", ",\u22121,"),
        ("\nr3", "\n,,,,,,,,,,\n\n,, ,,,,,,,,a remark\nr3"),
        ("Notes", "Notes,Yield 2"),
    ],
)
def test_untidy_sheets_give_the_clean_result(old, new):
    clean, untidy = read(CSV), read(CSV.replace(old, new))
    fronts = [Front(it, problem=LAB).table().reset_index(drop=True) for it in (clean, untidy)]
    pd.testing.assert_frame_equal(*fronts)
    assert suggest(LAB, clean, 3, seed=1).equals(suggest(LAB, untidy, 3, seed=1))


@pytest.mark.parametrize(
    "table",
    [
        read("Trials,,,,,,,,,,\n,,,,,,,,,,\n\n" + CSV),
        read("Trials\n" + CSV),
        read(CSV, header=None),
        read(CSV + CSV),
        read(CSV, dtype=str),
        read(CSV).convert_dtypes(),
        read(CSV, index_col=["Run", "A"]),
        read(",In,In,In,In,In,In,Out,Out,Out,\n" + CSV, header=[0, 1]),
        read(CSV).rename(columns={"A": "x_A", "Cost": "Cost [€]"}),
        read(CSV).assign(**{"Cost (predicted)": 7, "x_A": 3}),
        read(CSV.replace(",", ";").replace(".", ","), sep=";"),
    ],
)
def test_the_names_are_found_wherever_pandas_has_put_them(table):
    assert Front(table, problem=LAB).designs()[:4] == Front(read(CSV), problem=LAB).designs()
    assert set(Front(table, problem=LAB).table().Cost) == {1.5, 2.5, 3.5, 4.5}


def test_rows_keep_their_labels_under_a_lower_header():
    assert Front(read("Trials" + "," * 10 + "\n" + CSV), problem=LAB).table().index[0] == 1
    assert Front(read(CSV, index_col=["Run", "A"]), problem=LAB).table().index[0] == ("r1", 0.25)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CSV.replace(",", ";"), "no column 'Solvent'.*give the file's path"),
        (CSV.replace("20.5", '"20,5"').replace("30.5", "3.050"), "row 2.*'3.050' may have a"),
        (CSV.replace("20.5", "no"), "row 1 and column 'Yield', 'no' is not a number"),
        (CSV.replace("20.5", "about 20"), "row 1 and column 'Yield', 'about 20' is not a"),
        (CSV.replace("Ethanol", "Etanol"), "row 1 and column 'Solvent'.*mean 'Ethanol'"),
        (CSV.replace("True,3", "True,"), "row 0 and column 'Speed', the variable is blank"),
        (CSV.replace("0.25", "inf"), "row 0 and column 'A', inf is not finite"),
        (CSV.replace("Haze", "Hase"), "no column 'Haze'.*Is it 'Hase'"),
        (CSV.replace(",A,", ",a1,"), "no column 'A'"),
        (CSV.replace("Notes", "Cost"), "two columns for one name"),
    ],
    ids=lambda it: it[-25:] if isinstance(it, str) else "",
)
def test_a_sheet_that_cannot_be_used_gets_a_message_that_names_the_cause(text, words):
    for use in (lambda it: suggest(LAB, it, 1), lambda it: Front(it, problem=LAB)):
        with pytest.raises(ValueError, match=words):
            use(read(text, on_bad_lines="skip"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Ethanol", "toluene", "Row 'r2' has Solvent = 'toluene'"),
        ("37.5", "40", r"Row 'r2' has Temp \(°C\) = 40"),
        ("True,3", "True,2.5", "Row 'r1' has Speed = 2.5, but it takes whole numbers from"),
        ("0.33,0.66", "0.321,0.66", "Row 'r2' misses one of sums, with 0.981 in place of 1"),
        ("0.33,0.66", "0.3,0.6", "Row 'r2' misses one of sums"),
    ],
)
def test_a_row_that_the_problem_does_not_allow_is_named_and_left_out(old, new, words):
    table = read(CSV.replace(old, new), index_col="Run")
    with pytest.warns(UserWarning, match=words):
        assert len(Front(table, problem=LAB)) == 3
    with pytest.warns(UserWarning, match=words):
        assert len(suggest(LAB, table, 2)) == 2


@pytest.mark.filterwarnings("error", "ignore:These designs only fill")
def test_a_mixture_as_it_was_weighed_is_shown_so_and_scaled_onto_its_sum_for_a_search():
    table = read(CSV.replace("0.33,0.66", "0.3312,0.6641"), index_col="Run")
    assert Front(table, problem=LAB).table().loc["r2", ["A", "B"]].tolist() == [0.3312, 0.6641]
    algorithm = R2HCAEMOA(10, sampling=table.loc[:"r4"]).setup(LAB, seed=1)
    [design] = [x for x in algorithm.ask().get("X") if 0.3312 <= x["A"] < 0.333]
    assert design["A"] == pytest.approx(0.3312 / 0.9953) == 1 - design["B"]


@pytest.mark.filterwarnings("ignore:These designs only fill")
def test_a_saved_plan_with_its_explanations_is_under_way():
    plan = suggest(LAB, None, 4, seed=1)
    guesses = {"expected Yield": 2.5, "expected Cost": 3.5, "chance feasible": 0.9}
    explained = plan.assign(reason="fills the space", **guesses)
    assert suggest(LAB, explained, 2, seed=1).equals(suggest(LAB, plan, 2, seed=1))
    with pytest.raises(ValueError, match="no column 'Yield'") as caught:
        suggest(LAB, explained.assign(Cost=1, Haze=1), 2)
    assert "rename" not in str(caught.value)


def test_a_fixed_variable_must_apply():
    with pytest.raises(ValueError, match=r"'Speed', but by only_if .* where Stirred is False"):
        suggest(LAB, None, 2, fixed={"Stirred": False, "Speed": 3})


def test_a_row_with_other_columns_can_be_the_baseline(tmp_path):
    table = read(CSV, index_col="Run", nrows=5)
    Front(table, problem=LAB, baseline=table.loc["r5"]).to_html(tmp_path / "page.html")
    assert "Haze 6" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("write", [Front.to_csv, Front.to_html])
def test_a_front_does_not_overwrite_its_source(write, tmp_path, monkeypatch):
    book = tmp_path / "book.csv"
    book.write_text(CSV, encoding="utf-8")
    picks = Front(book, problem=LAB).pick(2)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=r"was read from book\.csv"):
        write(picks, "book.csv")
    assert book.read_text(encoding="utf-8") == CSV


def test_outputs_under_other_names_are_not_taken_for_none_in_silence():
    table = read(CSV.replace("Yield,Cost,Haze", "y,c,h"))
    with pytest.raises(ValueError, match="no column 'Cost'"):
        suggest(LAB, table.drop(columns=["c", "h"]), 1)
    plan = table.drop(columns=["y", "c", "h"]).assign(Batch=17, Versuch=range(1, 9))
    assert suggest(LAB, plan, 1, seed=1).equals(suggest(LAB, plan[list(INPUTS)], 1, seed=1))


def test_names_that_differ_only_in_case_are_not_confused():
    variables = dict.fromkeys("tT", Real(bounds=(0, 9))) | {"u": Choice(options=["m", "M"])}
    problem = NamedProblem(None, variables, minimise=["a", "b"])
    table = pd.DataFrame({"T": [5], "t": [0.5], "u": ["M"], "a": [1], "b": [2]})
    assert Front(table, problem=problem).designs() == [{"t": 0.5, "T": 5, "u": "M"}]
    with pytest.raises(ValueError, match="no column 't'"):
        Front(table.rename(columns={"t": " t"}), problem=problem)
    with pytest.raises(ValueError, match=r"could be any of \['m', 'M'\]"):
        Front(table.assign(u=" m"), problem=problem)


def test_suggestions_can_be_joined_to_a_sheet_with_its_own_spelling():
    sheet = read(CSV.replace("Solvent", "solvent "))
    both = pd.concat([sheet, new := suggest(LAB, sheet, 2, seed=1).assign(Yield=1, Cost=0, Haze=0)])
    front = Front(both, problem=LAB)
    assert set(new.A) <= set(front.table().A) and front.table().index[-2:].tolist() == [8, 9]
    picks = front.pick(6).where(at_least={"Yield": 15})
    lines = [it.get_ydata() for it in picks.plot().axes[0].lines if it.get_marker() == "o"]
    assert np.allclose([y[0] for y in lines], picks.table().Cost / 4.5)
    with pytest.raises(ValueError, match=r"row 1 \(at position 9\)"):
        suggest(LAB, both.assign(Haze=[0] * 9 + ["?"]), 1)


def test_a_rounded_cell_stands_for_its_option():
    problem = NamedProblem(None, {"t": Ordered(options=[1 / 3, 2 / 3, 1])}, minimise=["a", "b"])
    assert suggest(problem, pd.DataFrame({"t": [0.333, 0.67]}), 1).t.tolist() == [1]


def test_one_failed_cell_fails_its_row_and_a_blank_one_does_not():
    rows = read_for(LAB, read(CSV.replace("failed,,", "failed,7,1")), "data")
    assert np.array_equal(rows.F[[5, 7]], [[np.nan, -99.5], [np.nan] * 2], equal_nan=True)


def test_a_row_with_some_outputs_is_not_called_a_failure():
    reasons = "1 not yet measured, 1 incomplete, 1 failed, 1 infeasible>"
    assert repr(Front(read(CSV), problem=LAB)).endswith(reasons)


def test_an_unknown_word_for_a_switch_lists_the_known_ones():
    with pytest.raises(ValueError, match=r"'nein' is neither on nor off\. Write True, yes"):
        Front(read(CSV.replace("False", "nein")), problem=LAB)
