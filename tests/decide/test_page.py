"""The page, in a real browser where Chromium or Chrome is installed."""

import json
import re
import shutil

import numpy as np
import pytest
from jobs import pump_problem, run

from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca.decide import Front

NASTY = ["</script><script>window.hit=1</script>", "<img src=x onerror='window.hit=1'>", "<b>&amp;"]


def line(n=21):
    t = np.linspace(0, 100, n)
    X = [{"metal": ["steel", "brass"][i % 2], "id": i} for i in range(n)]
    return Front(X, np.column_stack([t, -t - 1e6]), objectives=["cost", "range"], maximise="range")


def nasty():
    X = [{"{{plotly}}": text} for text in NASTY]
    return Front(X, np.eye(3), objectives=NASTY)


def test_the_file_holds_its_data_as_json_and_loads_nothing(tmp_path):
    nasty().to_html(tmp_path / "a.html", title=NASTY[0])
    text = (tmp_path / "a.html").read_text("utf-8")
    data = json.loads(re.search(r'id="data">(.*?)</script>', text)[1])
    assert [column["label"] for column in data["columns"]] == [*NASTY, "{{plotly}}"]
    assert not any(it in text for it in NASTY) and "default-src 'none'" in text


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("no browser is installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--enable-unsafe-swiftshader"])


@pytest.fixture
def show(browser, tmp_path):
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda it: it.url.startswith(("file:", "data:")) or faults.append(it))

    def opened(front, **options):
        front.to_html(tmp_path / "a.html", **options)
        page.goto((tmp_path / "a.html").as_uri())
        page.wait_for_selector(".axis-title")
        return page

    yield opened
    page.close()
    assert faults == []


def drag(page, axis, start, end):
    """Along an axis, between shares of its height, and wait for the table."""
    before = page.inner_text("#count")
    box = page.locator(".y-axis .axis .domain").nth(axis).bounding_box()
    x = box["x"] + box["width"] - 1
    page.mouse.move(x, box["y"] + (1 - start) * box["height"])
    page.mouse.down()
    page.mouse.move(x, box["y"] + (1 - end) * box["height"], steps=4)
    page.mouse.up()
    page.wait_for_function("it => document.querySelector('#count').textContent != it", arg=before)


def column(page, i):
    return page.locator(f"tbody td:nth-child({i + 1})").all_inner_texts()


def test_brushing_narrows_the_table(show):
    page = show(line())
    assert page.inner_text("#count") == "21 of 21 designs"
    drag(page, 0, 0.225, 0.625)
    assert column(page, 1) == [str(i) for i in range(25, 61, 5)]
    drag(page, 1, 0.425, 0.9)
    assert column(page, 2) == [str(10**6 + i) for i in (45, 50, 55, 60)]
    page.click("th button >> nth=0")  # Sorting keeps the ranges.
    assert column(page, 1) == ["60", "55", "50", "45"]
    page.check("#variables")
    drag(page, 2, 0.8, 1.02)
    assert column(page, 3) == ["steel"] * 2
    page.click("#clear")
    assert page.inner_text("#count") == "21 of 21 designs"
    drag(page, 0, 0.925, 1.02)  # The end of an axis is in the range.
    assert column(page, 1) == ["100", "95"]


def test_a_long_table_comes_in_parts(show):
    page = show(line(1000))
    assert len(column(page, 0)) == 200
    page.click("#more")
    assert len(column(page, 0)) == 1000 and page.is_hidden("#more")


def test_names_and_values_stay_text(show):
    page = show(nasty(), title=NASTY[1])
    page.check("#variables")
    assert page.evaluate("window.hit") is None and page.inner_text("h1") == NASTY[1]
    assert page.locator("th").all_inner_texts()[1:4] == NASTY
    assert sorted(column(page, 4)) == sorted(NASTY)
    assert page.locator(".axis-title").all_text_contents()[2] == NASTY[2]
    assert NASTY[2] in page.locator(".y-axis >> nth=3").locator(".tick").all_text_contents()


def test_a_variable_that_does_not_apply_is_shown_as_such(show):
    front = Front(run(pump_problem(), R2HCAEMOA(20), 100))
    page = show(front)
    page.check("#variables")
    column = front.table().columns.get_loc("stages") + 2
    cells = page.locator(f"tbody td:nth-child({column})").all_text_contents()
    assert sorted(cells) == sorted(str(x.get("stages", "n/a")) for x in front.designs())
    assert "n/a" in cells and "n/a" in page.locator(".tick").all_text_contents()
