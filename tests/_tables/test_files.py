"""CSV files and workbooks as people save them, read through `Front` and its like."""

import io
import re
import zipfile

import pandas as pd
import pytest
from jobs import run_on_a_thread
from pymoo.core.variable import Binary, Choice, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_r2hca import R2HCAEMOA, NamedProblem, Ordered, read_log, suggest
from pymoo_r2hca.decide import Front, plot_progress

UNIT = Real(bounds=(0, 1))
HEADER = "batch,a,b,cost,mass\n"
ROWS = "B1,0.1,0.2,1250,0.35\nB2,0.3,0.4,980,0.45\nB3,0.5,0.1,2100,0.25\n"
BOOK = HEADER + ROWS
GERMAN = BOOK.replace(",", ";").replace(".", ",")
CLEAN = [[1250, 0.35, 0.1, 0.2], [980, 0.45, 0.3, 0.4], [2100, 0.25, 0.5, 0.1]]


def lab(variables=None, function=None):
    return NamedProblem(function, variables or {"a": UNIT, "b": UNIT}, minimise=["cost", "mass"])


@pytest.fixture
def saved(tmp_path):
    def save(content, name="book.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def costs(text, form):
    return re.sub("1250|980|2100", lambda it: form(int(it[0])), text)


ORDINARY = {
    "semicolons": GERMAN,
    "tabs": BOOK.replace(",", "\t"),
    "bars": BOOK.replace(",", " | "),
    "sep line": "sep=:\r\n" + BOOK.replace(",", ":"),
    "old line ends": BOOK.replace("\n", "\r"),
    "trailing separators": HEADER + ROWS.replace("\n", ",\n"),
    "utf-16": BOOK.encode("utf-16"),
    "bom": re.sub(r"(?m)^\w+,", "", BOOK).encode("utf-8-sig"),
    "windows": BOOK.replace("B1", "Séché à 20 °C").encode("cp1252"),
    "titles": "Trials; of cost, mass and more\nExported,2024\n\n,,,,\n" + GERMAN,
    "units after names": "batch,a / mm,B in m,cost [EUR],Mass (kg/(m s))\n" + ROWS,
    "units row": HEADER + ",m2,1/s,EUR,N\n" + ROWS,
    "types row": HEADER + "TYPE,DATA,DATA,DATA,DATA\n" + ROWS,
    "repeated header": BOOK.replace("B3", "\n" + HEADER + ",mm,-,€,kg\nB3"),
    "totals": BOOK + "Total:,,,4330,1.05\n",
    "subtotals": BOOK.replace("B3", ",Subtotal,,2230,0.8\nB3"),
    "statistics": BOOK + "Mean,0.3,0.23,1443,0.35\nMin,0.1,0.1,980,0.25\nSD,,,585,0.1\n",
    "notes": BOOK + "\n,Weighed on 3 May\nMade by AB, CD, EF, GH, IJ, KL and MN\n",
    "formulas below": BOOK + ",,,#DIV/0!,#N/A\n",
    "percentages": re.sub(r"0\.(\d5)\n", r"\1%\n", BOOK),
    "thousands commas": costs(BOOK, lambda it: f'"{it:,}"'),
    "thousands points": costs(GERMAN, lambda it: f"{it:,}".replace(",", ".")),
    "thousands spaces": costs(GERMAN, lambda it: f"{it:,},00 €".replace(",", "\u202f", it > 999)),
    "thousands apostrophes": costs(BOOK, lambda it: f"CHF {it:,}.00".replace(",", "’")),
    "dollars": costs(BOOK, lambda it: f'"${it:,.2f}"'),
    "unit of the header": BOOK.replace("cost", "cost (EUR)").replace("980", "980 €"),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_gives_the_clean_result(saved, form):
    assert Front(saved(ORDINARY[form]), problem=lab()).table().to_numpy().tolist() == CLEAN


REFUSED = {
    "line 3 and column 'cost', 'no' is not a number": BOOK.replace("980", "no"),
    "line 5 and column 'cost', '9 80' is not": "Title\n\n" + BOOK.replace("980", "9 80"),
    "'980 g' has a unit": BOOK.replace("980", "980 g"),
    "'1250 USD' has a unit": costs(BOOK.replace("cost", "cost (€)"), "{} USD".format),
    "'1250k' is not a number": costs(BOOK, "{}k".format),
    "'45%' has a unit": BOOK.replace("0.45", "45%"),
    "'1.250' may have a decimal mark": "a;b;cost;mass\n0;1;1.250;3\n1;0;980;4\n",
    "'1,250' may have a decimal mark": 'a,b,cost,mass\n0,1,"1,250",3\n1,0,980,4\n',
    "'2.100' may have": GERMAN.replace("0,45", "0.45").replace("2100", "2.100"),
    "line 2 has more cells": BOOK.replace("1250", "1,250"),
    "quotation marks after line 2": BOOK.replace("B2", '"B2'),
    "line 2 and column 'a', 'O.1'": BOOK.replace("0.1,0.2", "O.1,low"),
    "line 5 and column 'a', 'O.7'": BOOK + "B4,O.7,O.2,,\n",
    "line 5 and column 'a', 'low'": BOOK + "B4,low,,failed,\n",
    "line 5 and column 'a', the variable is blank": BOOK + "B4,,,4330,1.05\n",
    "line 5 and column 'b', the variable is blank": BOOK + "Max,0.2,,700,0.9\n",
    "line 5 is labelled as a summary": BOOK + "Mean,0.9,0.9,1,0.1\n",
    "line 5 is a second header": BOOK + "batch,b,a,mass,cost\n" + ROWS,
    "two columns for one name": "a,b,cost (€),cost ($),mass\n0,0,1,,2\n1,1,,3,1\n",
    "no column 'cost'": BOOK.replace("cost,mass", "price,weight"),
    "holds no table": "\n",
    "cannot be read as a table": b"PK\x03\x04 and no more",
    "more than 10,000,000 cells": BOOK + "," * 5000 + "\nx" * 5000,
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_doubt_is_refused_by_line_and_column(saved, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        Front(saved(REFUSED[words]), problem=lab())


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("a,b,cost,mass\n0,1,1.250,3", 1.25),
        ("a;b;cost;mass\n0;1;1,250;3", 1.25),
        ("a;b;cost;mass\n0;0,5;1.250;3", 1250),
        ("a;b;cost;mass\n0;0.5;1.250;3", 1.25),
        ("a;b;cost;mass\n0;0.5;-1,250;3", -1250),
    ],
)
def test_the_whole_table_decides_the_decimal_mark(saved, text, cost):
    assert Front(saved(text), problem=lab()).table().cost.item() == cost


@pytest.mark.parametrize(
    ("variable", "header", "cell", "value"),
    [
        (UNIT, "a", "35%", 0.35),
        (UNIT, "a (%)", "35%", 0.35),
        (UNIT, "a (%)", "0.5%", 0.5),
        (Real(bounds=(0, 100)), "a", "35 %", 35),
        (Real(bounds=(0, 5)), "a", "2%", 2),
        (Ordered(options=[0.07, 0.35]), "a", "7%", 0.07),
        (Ordered(options=[25, 50]), "a", "25 °C", 25),
        (Choice(options=["5%", "10%"]), "a", "5 %", "5%"),
        (Choice(options=["None", "NA"]), "a", "NA", "NA"),
        (Choice(options=["None", "NA"]), "a", "None", "None"),
        (Choice(options=["mean", "max"]), "a", "mean", "mean"),
        (Choice(options=[None, 3]), "a", "None", None),
        (Choice(options=["auto", 0.5]), "a", '"0,5"', 0.5),
        (Choice(options=[10**13 + 1, 10**13 + 2]), "a", "10000000000001", 10**13 + 1),
        (Binary(), "a", "No", False),
    ],
)
def test_a_variable_says_what_its_cell_means(saved, variable, header, cell, value):
    path = saved(f"{header},cost,mass\n{cell},1,2\n")
    assert Front(path, problem=lab({"a": variable})).designs() == [{"a": value}]


@pytest.mark.parametrize("decimal", ".,")
def test_thousands_points_that_pandas_has_read_are_not_taken_for_decimals(decimal):
    table = pd.read_csv(io.StringIO(ORDINARY["thousands points"]), sep=";", decimal=decimal)
    with pytest.raises(ValueError, match=r"row 0 and column 'cost', '?1\.25.* may have a decimal"):
        Front(table, problem=lab())


def test_a_percentage_follows_its_header_and_is_refused_if_it_fits_both_ways(saved):
    path = saved("a,b,cost,mass (%)\n0,0,1,35%\n1,1,2,20\n")
    assert Front(path, problem=lab()).table().mass.tolist() == [35, 20]
    with pytest.raises(ValueError, match=r"'0\.5%' has a unit"):
        Front(saved("a,b,cost,mass\n0.5%,0,1,2\n"), problem=lab())


@pytest.mark.parametrize("mark", ["N/A", "#N/A", "#DIV/0!", "Failed", "n.a.", "Err:502", "-9999"])
def test_a_mark_of_failure_is_not_a_result_to_come(saved, mark):
    path = saved(BOOK + f"B4,0.7,0.7,{mark},\nB5,0.8,0.8,,\n")
    assert "1 not yet measured, 1 failed" in repr(Front(path, problem=lab()))


def test_a_file_whose_only_special_character_is_a_minus_sign_is_read_as_unicode(saved):
    rows = "".join(f"0.{k},0.5,{k},{-k}\n" for k in range(1, 10))
    path = saved("a,b,cost,mass\n" + rows.replace("-", "\u2212", 1))
    assert Front(path, problem=lab()).table().mass.max() == -1


def test_a_column_wholly_of_yes_and_no_is_a_flag(saved):
    path = saved("a,b,cost,mass\n0,0,yes,1\n1,1,no,2\n")
    assert Front(path, problem=lab()).table().cost.tolist() == [1, 0]


def test_an_experiment_is_not_dropped_for_its_label_or_its_note(saved):
    text = BOOK.replace("B2", "Max").replace("mass", "mass,look").replace("0.25", "0.25,average")
    assert Front(saved(text), problem=lab()).table().to_numpy().tolist() == CLEAN


def test_rows_are_numbered_as_pandas_numbers_them(saved):
    path = saved(BOOK.replace("B2", "\n,,,,\n  \nB2"))
    ours, theirs = (Front(it, problem=lab()).table() for it in (path, pd.read_csv(path)))
    assert ours.index.tolist() == theirs.index.tolist() == [0, 2, 3]


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("crème", "cp1252"),
        ("żółć", "cp1250"),
        ("вода", "cp1251"),
        ("溶媒", "cp932"),
        ("µ", "utf-8"),
    ],
)
def test_the_problems_words_choose_the_encoding(saved, word, encoding):
    path = saved(f"a,cost,mass\n{word},1,2\n".encode(encoding))
    assert Front(path, problem=lab({"a": Choice(options=[word, "x"])})).designs() == [{"a": word}]


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as book:
        for name, text in sheets.items():
            table = pd.read_csv(io.StringIO(text), keep_default_na=False)
            table.to_excel(book, sheet_name=name, index=False, startrow=2, startcol=1)
    return path


def test_the_names_find_the_sheet_of_a_workbook(tmp_path):
    path = tmp_path / "book.xlsx"
    workbook(path, Cover="Trials\n", Plan="a,b\n1,1\n", Data=BOOK + "B4,1,1,#DIV/0!,\n")
    front = Front(path, problem=lab())
    assert front.table().to_numpy().tolist() == CLEAN and "1 failed" in repr(front)
    with pytest.raises(ValueError, match="sheet 'Data', row 5 and column 'cost', 'lots'"):
        Front(workbook(path, Data=BOOK.replace("980", "lots")), problem=lab())
    with pytest.raises(ValueError, match=r"two tables that fit.*'May'.*'June'"):
        Front(workbook(path, May=BOOK, June=BOOK), problem=lab())


def test_an_open_document_is_read(tmp_path):
    def cell(text):
        kind = f'"float" office:value="{text}"' if text[0].isdigit() else '"string"'
        opening = f"<table:table-cell office:value-type={kind}>"
        return f"{opening}<text:p>{text}</text:p></table:table-cell>"

    lines = ("".join(map(cell, line.split(","))) for line in BOOK.splitlines())
    rows = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
    with zipfile.ZipFile(tmp_path / "book.ods", "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        file.writestr("content.xml", f'<table:table table:name="Data">{rows}</table:table>')
    assert Front(tmp_path / "book.ods", problem=lab()).table().to_numpy().tolist() == CLEAN


def test_a_file_beyond_the_limit_is_refused_unread(saved):
    with (path := saved(BOOK)).open("ab") as file:
        file.truncate(200_000_001)
    with pytest.raises(ValueError, match="more than 200,000,000 bytes"):
        Front(path, problem=lab())


@pytest.mark.parametrize("decimal", ".,")
def test_a_saved_front_is_read_back(tmp_path, decimal):
    options = ["=1+1", "-", "1.5", "two\nlines"]
    problem = lab({"+a": Choice(options=options), "b": Real(bounds=(-2, 2))})
    table = pd.DataFrame({"+a": options, "b": -1.125, "cost": range(4), "mass": range(4, 0, -1)})
    front = Front(table, problem=problem)
    front.to_csv(tmp_path / "front.csv", decimal=decimal)
    assert Front(tmp_path / "front.csv", problem=problem).table().equals(front.table())


def test_a_saved_log_is_read_back_with_its_failures(tmp_path):
    def simulate(x):
        return {"cost": x["a"], "mass": 1 - x["a"]} if x["b"] < 0.7 else None

    problem = lab(function=simulate)
    run_on_a_thread(problem, R2HCAEMOA(12), 12, log=tmp_path / "run.db")
    read_log(tmp_path / "run.db").to_csv(tmp_path / "run.csv")
    ours, theirs = Front(tmp_path / "run.csv", problem=problem), Front(tmp_path / "run.db")
    assert repr(ours) == repr(theirs) and "failed" in repr(ours)
    assert ours.designs() == theirs.designs()


def test_a_plain_problems_saved_log_needs_no_problem(tmp_path):
    run_on_a_thread(get_problem("bnh"), R2HCAEMOA(12), 12, log=tmp_path / "run.db")
    read_log(tmp_path / "run.db").to_csv(tmp_path / "run.csv", sep=";", decimal=",")
    assert Front(tmp_path / "run.csv").table().equals(Front(tmp_path / "run.db").table())


def test_a_plain_problems_negated_value_is_no_code_for_a_failure(saved):
    path = saved("x1,x2,f1,f2\n0,0,-999,2\n1,1,-5,1\n")
    algorithm = R2HCAEMOA(4, sampling=path, trust_sampling=True)
    assert minimize(get_problem("zdt1", n_var=2), algorithm, ("n_eval", 4)).F.min() == -999


def test_files_without_known_names_follow_the_same_rules(saved):
    X = saved("Designs\n\n,kind,on,t\n0,None,yes,0.5\n1,'-x,no,2\n", "X.csv")
    F = saved("Run 7, May\ncost;mass\n€;kg\n1.250;0,35\n980;0,45\n;\n", "F.csv")
    table = Front(X=X, F=F).table()
    assert table.to_dict("list") == {
        "cost": [1250, 980], "mass": [0.35, 0.45],
        "kind": ["None", "-x"], "on": [True, False], "t": [0.5, 2],
    }  # fmt: skip
    with pytest.raises(ValueError, match="no header"):
        Front(F=saved("1,2\n2,1\n"))


def test_a_path_serves_wherever_a_table_does(saved):
    path, table = saved(GERMAN), pd.read_csv(io.StringIO(BOOK))
    assert suggest(lab(), path, 2, seed=1).equals(suggest(lab(), table, 2, seed=1))
    figure = plot_progress(path, problem=lab())
    assert figure.axes[1].lines[0].get_ydata().tolist() == [1250, 980, 980, 980]
    problem = lab(function=lambda x: {"cost": 5000, "mass": 5})
    res = minimize(
        problem, R2HCAEMOA(6, sampling=str(path), trust_sampling=True), ("n_eval", 6), seed=1
    )
    assert sorted(res.F[:, 0]) == [980, 1250, 2100]
