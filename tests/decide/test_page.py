"""The page, in a real browser where Chromium or Chrome is installed."""

import json
import re
import shutil
from itertools import count

import numpy as np
import pandas as pd
import pytest

from pymoo_r2hca.decide import Front

NASTY = ["</script><script>window.hit=1</script>", "<img src=x onerror='window.hit=1'>", "<b>&amp;"]


def line(n=21, goals=None):
    """Design i of 21 costs 5i. One more has failed, and one is dominated."""
    t = np.linspace(0, 100, n)
    X = [{"metal": ["steel", "brass"][i % 2], "gain": 10 ** (i % 21 / 2)} for i in range(n + 2)]
    F = [*np.column_stack([t, -t - 1e6]), [np.nan, 0], [200, 0]]
    return Front(X, F, objectives=["cost", "range"], maximise="range", goals=goals)


def nasty():
    X = [
        {"{{script}}": text, "=b": it} for text, it in zip(NASTY, ["=1+1", 'a,"b', ""], strict=True)
    ]
    return Front(X, np.eye(3) / 3 - 0.1, objectives=NASTY)


def test_the_file_holds_its_data_as_json_and_loads_nothing(tmp_path):
    nasty().to_html(tmp_path / "a.html", title=NASTY[0])
    text = (tmp_path / "a.html").read_text("utf-8")
    data = json.loads(re.search(r'id="data">(.*?)</script>', text)[1])
    assert [column["label"] for column in data["columns"]] == [*NASTY, "{{script}}", "=b"]
    assert not any(it in text for it in NASTY) and "default-src 'none'" in text


@pytest.fixture(scope="module")
def tab():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("no browser is installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=["--disable-gpu"])
        page, faults = browser.new_page(offline=True, viewport={"width": 1100, "height": 950}), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda it: it.url.startswith(("file:", "blob:")) or faults.append(it))
        yield page, faults
        browser.close()


@pytest.fixture
def show(tab, tmp_path):
    (page, faults), paths = tab, (tmp_path / f"{i}.html" for i in count())

    def opened(front, **options):
        front.to_html(path := next(paths), **options)
        page.goto(path.as_uri())
        return page

    faults.clear()
    yield opened
    assert faults == []


def pixel(page, selector, x, y):
    """At shares of an element's width and height, from its lower left."""
    box = page.locator(selector).bounding_box()
    return box["x"] + x * box["width"], box["y"] + (1 - y) * box["height"]


def drag(page, selector, start, end):
    page.mouse.move(*pixel(page, selector, *start))
    page.mouse.down()
    page.mouse.move(*pixel(page, selector, *end))
    page.mouse.up()


def drag_axis(page, axis, start, end):
    drag(page, f".rail >> nth={axis}", (0.5, start), (0.5, end))


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def column(page, name):
    return texts(page, f"tbody td:nth-child({texts(page, 'th button').index(name) + 2})")


def costs(page):
    return sorted(map(int, column(page, "cost")))


def box(page, label):
    return page.get_by_label(label, exact=True)


def places(page, selector, within):
    """The centres of these elements, as shares of another's width and height."""
    script = """(all, within) => all.map((it) => {
        const a = it.getBoundingClientRect();
        const b = document.querySelector(within).getBoundingClientRect();
        return [(a.x + a.width / 2 - b.x) / b.width, (b.bottom - a.y - a.height / 2) / b.height];
    })"""
    return np.array(page.locator(selector).evaluate_all(script, within))


def line_heights(page, kind):
    """For each marked line from the top one down, its heights on the axes."""
    script = """(all) => all.map((it) =>
        [...it.points].map(({ y }) => 1 - y / it.ownerSVGElement.clientHeight))"""
    found = page.locator(f"#parallel .{kind} polyline:last-child").evaluate_all(script)
    return np.array(found[::-1])


def saved(page):
    with page.expect_download() as download:
        page.click("#save")
    return download.value.path().read_bytes()


def test_dragged_and_typed_ranges_narrow_the_table_and_survive_a_reload(show):
    page = show(line())
    assert page.inner_text("#count") == "21 of 21 designs"
    assert page.inner_text("#left-out") == "Left out: 1 failed, 1 dominated."
    drag_axis(page, 0, 0.22, 0.63)
    assert [box(page, f"cost at {end}").input_value() for end in ("least", "most")] == ["22", "63"]
    assert costs(page) == list(range(25, 61, 5))
    box(page, "range ↑ at least").fill("1000045")
    assert costs(page) == [45, 50, 55, 60]
    page.check("#variables")
    drag_axis(page, 2, 0.8, 1.02)
    assert column(page, "metal") == ["steel"] * 2
    box(page, "cost at most").fill("50")
    page.reload()
    assert costs(page) == [50] and box(page, "metal at least").is_visible()
    assert box(page, "gain at least").is_hidden()
    page.mouse.click(*pixel(page, ".rail >> nth=0", 0.5, 0.9))  # This lets the range go.
    assert costs(page) == list(range(50, 101, 10))
    page.click("#clear")
    page.reload()
    assert page.inner_text("#count") == "21 of 21 designs"
    drag_axis(page, 0, 0.925, 1.02)  # The end of an axis is in the range.
    box(page, "range ↑ at most").fill("1,5")
    assert costs(page) == [95, 100]
    assert box(page, "range ↑ at most").get_attribute("aria-invalid") == "true"


def test_picks_stand_among_the_rest_and_the_best_come_first(show):
    page = show(line())
    assert texts(page, "tbody .badge") == ["Best compromise"] and column(page, "cost")[0] == "50"
    assert (np.diff([abs(int(it) - 50) for it in column(page, "cost")]) >= 0).all()
    assert line_heights(page, "pick") == pytest.approx(np.full((1, 2), 0.5))

    picks = line().where(at_most={"cost": 80}).pick(3, weights={"cost": 3})
    page, cost = show(picks), picks.table().cost.to_numpy()
    assert page.inner_text("#count") == "17 of 17 designs" and column(page, "rank")[0] == "1"
    assert page.inner_text("#left-out").endswith("4 outside the limits.")
    expected = [f"Pick {i + 1}{number}" for i, number in enumerate(picks.table().index)]
    assert texts(page, "tr.pick td:first-child") == texts(page, "td:first-child")[:3] == expected
    assert line_heights(page, "pick")[:, 0] == pytest.approx(cost / 80)
    dots = places(page, "#scatter .pick circle", "#scatter .drawing")[::-1]
    assert dots[:, 0] == pytest.approx(cost / 80, abs=0.01)

    page.click("th button >> text=range")  # A maximised column starts with its greatest.
    assert column(page, "cost")[:2] == ["80", "75"]
    page.click("tbody tr >> nth=4")
    assert line_heights(page, "selected") == pytest.approx(np.full((1, 2), 0.75))
    page.click("th button >> text=range")
    assert texts(page, "[aria-selected=true] td")[2] == "60" and column(page, "cost")[0] == "0"


def test_the_best_lines_are_dark_and_those_outside_a_range_are_grey(show):
    page = show(line())
    script = """(canvas, share) => {
        const y = Math.round(4 + (1 - share) * (canvas.height - 8));
        const { data } = canvas.getContext("2d").getImageData(canvas.width / 2, y - 2, 1, 4);
        const at = [0, 4, 8, 12].sort((a, b) => data[b + 3] - data[a + 3])[0];
        return [...data.slice(at, at + 3)];
    }"""
    canvas = page.locator("#parallel canvas")
    good, poor = (canvas.evaluate(script, it) for it in (0.55, 0.95))
    assert sum(good) < 350 < sum(poor) and poor[2] > poor[0] + 50
    box(page, "cost at most").fill("50")
    assert np.ptp(outside := canvas.evaluate(script, 0.55)) < 5 and outside[0] > 200


def test_the_scatter_plot_is_linked_to_the_ranges_and_the_table(show):
    page = show(line())
    page.select_option("#y", "gain (log scale)")
    page.mouse.click(*pixel(page, "#scatter .drawing", 0.3, 0.3))
    assert texts(page, "[aria-selected=true] td")[2:] == ["30", "1000030", "steel", "1.000e3"]
    drag(page, "#scatter .drawing", (0.12, 0.275), (0.63, 0.9))
    assert costs(page) == list(range(30, 61, 5)) and box(page, "gain at least").is_visible()
    assert float(box(page, "gain at least").input_value()) == pytest.approx(10**2.75, 0.15)
    box(page, "cost at least").fill("43")
    assert places(page, "#scatter .range", "#scatter .drawing")[0, 0] == pytest.approx(
        0.53, abs=0.01
    )


def test_goals_are_marked_even_beyond_the_front(show):
    front = line(goals={"cost": 10, "range": 1_000_200})
    page = show(front.pick(2))
    assert places(page, ".diamond", ".rail")[:, 1] == pytest.approx([0.1, 1], abs=0.01)
    assert line_heights(page, "pick")[0] == pytest.approx([1, 0.5])  # The range is missed by most.
    lines = places(page, "#scatter .goal path", "#scatter .drawing")
    assert lines.diagonal() == pytest.approx([0.1, 1], abs=0.01)
    assert texts(page, "th .goal") == ["goal 10", "goal 1000200"]
    assert texts(page, "#legend .goal") == ["◆ goal (no design meets them all)"]
    assert sorted(texts(page, "td.met")) == ["0", "10", "5"]


def test_a_long_table_comes_in_parts_and_is_saved_whole(show, tmp_path):
    page = show(front := line(301))
    box(page, "cost at most").fill("50")
    assert len(column(page, "cost")) == 100
    front.where(at_most={"cost": 50}).to_csv(tmp_path / "a.csv")
    assert sorted(saved(page).split(b"\n")) == sorted(
        (tmp_path / "a.csv").read_bytes().split(b"\n")
    )
    page.click("#more")
    assert len(column(page, "cost")) == 151 and page.is_hidden("#more")


def test_names_and_values_stay_text(show, tmp_path):
    page = show(nasty(), title=NASTY[1])
    page.check("#variables")
    box(page, "{{script}} at least").select_option(index=1)
    page.reload()
    assert page.evaluate("window.hit") is None and page.inner_text("h1") == NASTY[1]
    for selector in ("th button", ".label", ".tick", "#x option", "td"):
        assert set(NASTY) <= set(texts(page, selector))
    nasty().to_csv(tmp_path / "a.csv")
    assert saved(page) == (tmp_path / "a.csv").read_bytes()


def test_missing_values_pass_below_a_numeric_axis(show):
    X = pd.DataFrame({"n": pd.Series([4, None, 2, pd.NA, -np.inf, 10], dtype=object)})
    page = show(Front(X, [[i, -i] for i in range(6)]))
    page.check("#variables")
    page.click("th button >> text='n'")
    assert column(page, "n")[:4] == ["-inf", "2", "4", "10"]
    assert "-inf, None, n/a" in texts(page, ".tick")
    page.click("td >> text='None'")
    assert line_heights(page, "selected")[0, 2] == 0
    box(page, "n at most").fill("5")
    assert column(page, "n") == ["-inf", "2", "4"]
