"""Scales, ticks and numbers, which the plot and the page share."""

import numpy as np
import pandas as pd
import pytest
from jobs import run_on_a_thread
from matplotlib import pyplot
from pymoo.core.variable import Real

from pymoo_r2hca import R2HCAEMOA, LogReal, NamedProblem
from pymoo_r2hca.decide import Front
from pymoo_r2hca.decide._axes import axis


def axis_of(values, declared=False, goal=None, dtype=None):
    return axis(pd.Series(values, dtype=dtype, name="a"), False, declared, goal)


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([6.375e-6, 8.268e6, 2], ["6.375e-6", "8.268e6", "2.000e0"]),
        ([0.01234, 5.5, 43210.1], ["0.01234", "5.500", "43210"]),
        ([0, 2e-5, 3.14159e-5], ["0", "2.000e-5", "3.142e-5"]),
        ([0, 1e-9, 0.03349, 1.1, 7.4567], ["0.000", "≈0", "0.033", "1.100", "7.457"]),
        ([1e6, 1e6 + 0.125, 1e6 + 1], ["1000000.000", "1000000.125", "1000001.000"]),
        ([1e9, 1.00001e9], ["1.00000000e9", "1.00001000e9"]),
        ([-1, 1.5, 2], ["-1.0", "1.5", "2.0"]),
        ([0, 0.12345, 0.25, 0.5, 1e30], ["0.0000", "0.1235", "0.2500", "0.5000", "1.000e30"]),
        ([3, 2**60 + 1], ["3", str(2**60 + 1)]),
    ],
)
def test_a_column_has_one_notation(values, texts):
    assert axis_of(values).texts == texts


@pytest.mark.parametrize(
    ("values", "options", "log"),
    [
        (np.geomspace(1e-3, 10, 9), {}, True),
        (np.geomspace(1, 100, 9), {}, False),
        (np.linspace(1e-9, 1, 9), {}, False),
        ([0, 1e-3, 1, 1e3], {}, False),
        ([2, 3], {"declared": True}, True),
        ([2, 3], {"declared": True, "goal": 0}, False),
    ],
)
def test_which_axes_are_logarithmic(values, options, log):
    assert axis_of(values, **options).log == log


@pytest.mark.parametrize("declared", [False, True])
def test_each_tick_stands_at_its_number(declared):
    random = np.random.default_rng(0)
    for _ in range(100):
        offset, spread = 10 ** random.uniform(-9, 9), 10 ** random.uniform(-4, 2)
        found = axis_of(offset * (1 + spread * random.random(5) ** 3), declared)
        heights, texts = zip(*found.ticks, strict=True)
        assert len(set(texts)) == len(texts) <= 9 and {0, 1} <= set(heights)
        assert found.height(np.array(texts, float)) == pytest.approx(heights, abs=0.01)


@pytest.mark.parametrize("gap", [None, pd.NA, np.nan, -np.inf], ids=str)
def test_a_missing_value_leaves_an_axis_numeric(gap):
    found = axis_of([10, gap, 1000, 100], declared=True, dtype=object)
    text = "n/a" if gap is pd.NA or gap is np.nan else str(gap)
    assert found.options is None and found.texts == ["10", text, "1000", "100"]
    assert found.height(found.values) == pytest.approx([0.1, 0, 1, 0.55])
    assert (0, text) in found.ticks


def test_the_plot_has_the_declared_logarithms_from_every_source(tmp_path):
    problem = NamedProblem(
        lambda x: {"cost": x["r"], "life": x["r"] + x["t"]},
        {"r": LogReal(bounds=(1, 50)), "t": Real(bounds=(1, 2))},
        minimise="cost", maximise="life", log_scale="cost",
    )  # fmt: skip
    res = run_on_a_thread(problem, R2HCAEMOA(8), 8, log=tmp_path / "run.db")
    for front in (Front(res), Front(tmp_path / "run.db")):
        [panel] = front.plot(["cost", "life", "r", "t"]).axes
        assert [it.xy[0] for it in panel.texts if it.get_text() == "log scale"] == [0, 2]
        logs = np.log(front.table().r)
        heights = [line[2, 1] for line in panel.collections[0].get_segments()]
        assert np.allclose(heights, (logs - logs.min()) / np.ptp(logs))
    pyplot.close("all")


def test_the_plot_stretches_to_its_goals():
    front = Front(F=[[10, -1], [20, -2], [30, -4]], maximise="f2", goals=[-10, -1.753])
    [panel] = front.where(at_most={"f1": 20}).pick().plot().axes
    pyplot.close("all")
    marks = [it.get_xydata()[0] for it in panel.lines if it.get_marker() == "D"]
    assert np.allclose(marks, [[0, 0], [1, 0.753]])
    assert {"goal -10", "goal 1.753"} <= {it.get_text() for it in panel.texts}
    assert np.allclose([it[0, 1] for it in panel.collections[0].get_segments()], [2 / 3, 1])


@pytest.mark.parametrize(
    "names",
    [
        ["Aluminium alloy 6061-T4", "Aluminium alloy 6061-T6", "Aluminium alloy 7075-T6"],
        [f"Aluminium alloy, {it} and then left to cool in air" for it in ("cast", "rolled")],
        ["A very long name", "A very long name that goes on", "Titanium grade 5 annealed"],
    ],
)
def test_long_options_get_short_labels_that_differ(names):
    labels = {text for _, text in axis_of(names).ticks}
    assert len(labels) == len(names) and max(map(len, labels)) <= 17


def test_options_that_no_short_label_tells_apart_are_named_whole():
    names = [f"Steel {a} from the northern mill, lot {b}" for a in "AB" for b in "12"]
    assert [text for _, text in axis_of(names).ticks] == names


def test_an_axis_may_span_more_than_the_largest_float():
    assert [height for height, _ in axis_of([-1.7e308, 1.7e308]).ticks] == [0, 1]


def test_numbers_within_options_are_ordered_by_size():
    assert axis_of(["M10", "M2.5", "m6", "M12", "M4"]).options == ["M2.5", "M4", "m6", "M10", "M12"]


def test_an_axis_holds_its_intervals_but_a_logarithmic_one_stays_above_0():
    interval = np.array([[-1, 9, np.nan], [3, 200, np.nan]])
    found = axis(pd.Series([1.0, 100, 10]), False, True, None, interval)
    assert (found.low, found.high, found.log) == (1, 200, True)
    assert found.interval_texts == ["-1 to 3", "9 to 200", ""]


def test_a_large_front_is_sampled_with_its_extremes_and_the_plot_says_so():
    t = np.linspace(0, 1, 9000)
    [panel] = Front(F=np.column_stack([t, 1 - t])).plot().axes
    pyplot.close("all")
    heights = [it[0, 1] for it in panel.collections[0].get_segments()]
    assert len(heights) == 2000 and "2,000 of the 9,000" in panel.get_xlabel()
    assert (min(heights), max(heights)) == (0, 1) and np.diff(heights).max() < 0.01
