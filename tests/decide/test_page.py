"""The page, in a real browser where Chromium or Chrome is installed."""

import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from pymoo.core.variable import Real

from pymoo_r2hca import NamedProblem
from pymoo_r2hca.decide import Front

NASTY = ["</script><script>window.hit=1</script>", "<img src=x onerror='window.hit=1'>", "<b>&amp;"]


def line(n=21, **options):
    """Design i of 21 costs 5i. One more has failed, and one is dominated."""
    t = np.linspace(0, 100, n)
    X = [{"metal": ["steel", "brass"][i % 2], "gain": 10 ** (i % 21 / 2)} for i in range(n + 2)]
    F = [*np.column_stack([t, -t - 1e6]), [np.nan, 0], [200, 0]]
    return Front(X, F, objectives=["cost", "range"], maximise="range", **options)


def wide(n):
    """n designs with 34 columns."""
    t = np.linspace(0, 1, n)
    return Front(np.random.default_rng(0).random((n, 32)), np.column_stack([t, 1 - t]))


def nasty(**options):
    X = [
        {"{{script}}": text, "=b": it} for text, it in zip(NASTY, ["=1+1", 'a,"b', ""], strict=True)
    ]
    return Front(X, np.eye(3) / 3 - 0.1, objectives=NASTY, **options)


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
        page, faults = browser.new_page(offline=True, has_touch=True), []
        page.context.grant_permissions(["clipboard-read", "clipboard-write"])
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
    page.set_viewport_size({"width": 1100, "height": 1100})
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


def column(page, name, part=".value"):
    place = texts(page, "#table th button").index(name) + 2
    return texts(page, f"#table tbody td:nth-child({place}) {part}")


def numbers(page):
    return [it.split()[0] for it in texts(page, "#table tbody td:first-child")]


def chosen(page):
    return texts(page, "#table tr.chosen .value")


def panel(page):
    """For each column's name, the texts of its cells."""
    script = """(all) => all.map((row) => [...row.cells].map((it) => it.innerText))"""
    return {name: rest for name, *rest in page.locator("#panel tbody tr").evaluate_all(script)}


def find(page, number):
    page.fill("#number", number)
    page.press("#number", "Enter")


def is_in_sight(page, selector):
    """Whether nothing covers or clips the middle of an element."""
    script = """(it) => {
        const { x, y, width, height } = it.getBoundingClientRect();
        return it.contains(document.elementFromPoint(x + width / 2, y + height / 2));
    }"""
    return page.locator(selector).evaluate(script)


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
    found = page.locator(f"#parallel .{kind} .line").evaluate_all(script)
    return np.array(found[::-1])


def saved(page, button="#save"):
    with page.expect_download() as download:
        page.click(button)
    return download.value.path().read_bytes()


def test_dragged_and_typed_ranges_narrow_the_table_and_survive_a_reload(show):
    page = show(line())
    assert page.inner_text("#count") == "21 of 21 designs"
    assert "Left out: 1 failed, 1 dominated." in texts(page, "#notes span")
    drag_axis(page, 0, 0.22, 0.63)
    assert [box(page, f"cost at {end}").input_value() for end in ("least", "most")] == ["22", "63"]
    assert costs(page) == list(range(25, 61, 5))
    box(page, "range ↑ at least").fill("1000045")
    assert costs(page) == [45, 50, 55, 60]
    page.check("#variables")
    drag_axis(page, 2, 0.8, 1.02)
    assert column(page, "metal") == ["steel"] * 2
    box(page, "cost at most").fill("50")
    page.uncheck("#variables")
    page.reload()
    assert costs(page) == [50] and box(page, "steel").is_visible()
    assert box(page, "gain at least").is_hidden()
    page.mouse.click(*pixel(page, ".rail >> nth=0", 0.5, 0.9))  # This lets the range go.
    assert costs(page) == list(range(50, 101, 10))
    page.click("#clear")
    page.reload()
    assert page.inner_text("#count") == "21 of 21 designs"
    drag_axis(page, 0, 0.925, 1.02)  # The end of an axis is in the range.
    assert costs(page) == [95, 100]
    box(page, "cost at most").fill("96")
    page.click("#clear")
    for expected in ([95], [95, 100], list(range(0, 101, 5))):
        page.click("#undo")
        assert costs(page) == expected


def test_picks_stand_among_the_rest_and_the_best_come_first(show):
    page = show(line())
    assert texts(page, "tbody .badge") == ["Best compromise"] and column(page, "cost")[0] == "50"
    assert (np.diff([abs(int(it) - 50) for it in column(page, "cost")]) >= 0).all()
    assert line_heights(page, "pick") == pytest.approx(np.full((1, 2), 0.5))

    picks = line().where(at_most={"cost": 80}).pick(3, weights={"cost": 3})
    page, cost = show(picks), picks.table().cost.to_numpy()
    assert page.inner_text("#count") == "17 of 17 designs" and column(page, "rank", "")[0] == "1"
    assert texts(page, "#notes span") == [
        "Limits: cost at most 80.",
        "Weights: cost 3, range 1.",
        "Left out: 1 failed, 1 dominated, 4 outside the limits.",
    ]
    expected = [f"{number} Pick {i + 1}" for i, number in enumerate(picks.table().index)]
    assert texts(page, "td:first-child")[:3] == expected and chosen(page) == []
    colours = [it.get_color() for it in picks.plot().axes[0].lines[:3]]
    pyplot.close("all")
    drawn = page.locator("#scatter .pick").all()[::-1]
    assert [it.get_attribute("color") for it in drawn] == colours and len(set(colours)) == 3
    assert line_heights(page, "pick")[:, 0] == pytest.approx(cost / 80)
    dots = places(page, "#scatter .pick circle", "#scatter .drawing")[::-1]
    assert dots[:, 0] == pytest.approx(cost / 80, abs=0.01)

    page.click("th button >> text=range")  # A maximised column starts with its greatest.
    assert column(page, "cost")[:2] == ["80", "75"]
    page.click("tbody tr >> nth=4")
    assert line_heights(page, "chosen") == pytest.approx(np.full((1, 2), 0.75))
    page.click("th button >> text=range")
    assert chosen(page)[0] == "60" and column(page, "cost")[0] == "0"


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
    assert chosen(page) == ["30", "1000030", "steel", "1.000e3"]
    page.mouse.click(*pixel(page, "#parallel .drawing", 0.5, 0.8))
    assert chosen(page)[0] == "80"
    page.click("#unchoose")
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
    # The goal for range counts as the front's best, so the pick misses both by 0.45 of the front.
    assert line_heights(page, "pick")[0] == pytest.approx([0.55, 0.275])
    lines = places(page, "#scatter .goal path", "#scatter .drawing")
    assert lines.diagonal() == pytest.approx([0.1, 1], abs=0.01)
    assert texts(page, "th .aim") == ["goal 10", "goal 1000200"]
    assert texts(page, "#legend .goal") == ["◆ goal (no design meets them all)"]
    assert sorted(texts(page, "td .met")) == ["0", "10", "5"]
    assert len(texts(page, "td .missed")) == 18 + 21
    assert texts(page, "tbody tr:first-child .miss") == ["45 over goal", "145 under goal"]


def test_a_long_table_comes_in_parts_and_is_saved_whole(show, tmp_path):
    page = show(front := line(301))
    box(page, "cost at most").fill("50")
    assert len(column(page, "cost")) == 50
    front.where(at_most={"cost": 50}).to_csv(tmp_path / "a.csv")
    assert sorted(saved(page).split(b"\n")) == sorted(
        (tmp_path / "a.csv").read_bytes().split(b"\n")
    )
    seen = numbers(page)
    while page.is_enabled("#next"):
        page.click("#next")
        seen += numbers(page)
    assert sorted(map(int, seen)) == list(range(151))


def test_names_and_values_stay_text(show, tmp_path):
    page = show(nasty(), title=NASTY[1])
    page.check("#variables")
    box(page, NASTY[1]).uncheck()
    page.reload()
    assert len(numbers(page)) == 2
    page.click("#clear")
    assert page.evaluate("window.hit") is None and page.inner_text("h1") == NASTY[1]
    for selector in ("th button", ".label", "#options label", "#x option", "td"):
        assert set(NASTY) <= set(texts(page, selector))
    nasty().to_csv(tmp_path / "a.csv")
    assert saved(page) == (tmp_path / "a.csv").read_bytes()
    today = dict.fromkeys(NASTY, 1) | {"=b": NASTY[1]}
    page = show(nasty(baseline=today).where(at_most={NASTY[1]: 9}).pick(weights={NASTY[0]: 2}))
    find(page, NASTY[1])
    assert NASTY[1] in page.inner_text("#status") and NASTY[1] in page.inner_text("#notes")
    find(page, "0")
    page.click("#copy")
    assert "'=b\t'=1+1\n" in page.evaluate("navigator.clipboard.readText()")
    assert panel(page)["=b"][:2] == ["=1+1", f"{NASTY[1]}\ndiffers"]
    assert page.evaluate("window.hit") is None


def test_missing_values_pass_below_a_numeric_axis(show):
    X = pd.DataFrame({"n": pd.Series([4, None, 2, pd.NA, -np.inf, 10], dtype=object)})
    page = show(Front(X, [[i, -i] for i in range(6)]))
    page.check("#variables")
    page.click("th button >> text='n'")
    assert column(page, "n")[:4] == ["-inf", "2", "4", "10"]
    assert "-inf, None, n/a" in texts(page, ".tick")
    page.click("td >> text='None'")
    assert line_heights(page, "chosen")[0, 2] == 0
    box(page, "n at most").fill("5")
    assert column(page, "n") == ["-inf", "2", "4"]


def test_the_address_holds_the_whole_view_and_the_choice(show):
    page = show(line().pick(2))
    page.check("#variables")
    box(page, "cost at most").fill("80")
    box(page, "brass").uncheck()
    page.select_option("#y", "gain (log scale)")
    page.click("th button >> text=range")
    page.click("#table tbody tr >> nth=1")
    page.click("#link")
    address, before = page.evaluate("navigator.clipboard.readText()"), page.inner_text("body")
    page.goto("about:blank")
    page.goto(address)
    assert page.inner_text("body") == before.replace("Copied.\n", "")
    assert chosen(page)[0] == "70" and column(page, "cost")[:3] == ["80", "70", "60"]
    assert page.input_value("#y") == "gain (log scale)" and box(page, "gain at most").is_visible()
    page.goto(address[:-12])
    assert "cut short" in page.inner_text("#faults") and chosen(page)[0] == "70"


def test_the_chosen_design_comes_out_exactly_and_beside_the_picks(show):
    picks = line().pick(2)
    page = show(picks)
    assert page.is_hidden("#panel")
    find(page, "design 3")
    assert panel(page)["gain"][0] == str(10**1.5)
    assert panel(page)["cost"][:2] == ["15.0", "50\n−35 (−70%) better"]
    assert panel(page)["range ↑"][1].endswith("worse")
    page.click("#copy")
    copied = f"design\t3\ncost\t15.0\nrange\t1000015.0\nmetal\tbrass\ngain\t{10**1.5}\n"
    assert page.evaluate("navigator.clipboard.readText()") == copied
    assert saved(page, "#save-chosen").endswith(
        f"mark\r\n3,15.0,1000015.0,brass,{10**1.5},Chosen; Pick 2\r\n".encode()
    )
    assert re.findall(rb"(?m)^(\d+),.*,(Pick 1|Chosen)", saved(page)) == [
        (b"10", b"Pick 1"),
        (b"3", b"Chosen"),
    ]

    page.evaluate("() => { navigator.clipboard.writeText = () => Promise.reject(); }")
    page.click("#copy")
    assert page.input_value("#by-hand") == copied
    box(page, "cost at least").fill("20")
    assert page.get_attribute("#parallel .chosen", "opacity") == "0.3"
    assert page.inner_text("#status") == "It is outside your limits on cost."
    find(page, "22")  # It is dominated.
    assert "No design here" in page.inner_text("#status") and page.is_hidden("#panel")


def test_a_finger_scrolls_and_taps_and_sets_no_limit(show):
    page = show(line())
    page.set_viewport_size({"width": 390, "height": 700})
    box(page, "cost at most").fill("80")
    screen = page.context.new_cdp_session(page)
    for selector in (".rail >> nth=0", "#scatter .drawing"):
        page.locator(selector).evaluate("(it) => it.scrollIntoView({ block: 'center' })")
        (x, y), before = pixel(page, selector, 0.5, 0.7), page.evaluate("scrollY")
        for kind, down in ("Start", 0), ("Move", 30), ("Move", 60), ("Move", 61), ("Cancel", 0):
            points = [] if kind == "Cancel" else [{"x": x, "y": y + down}]
            screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        page.wait_for_function("(before) => scrollY < before", arg=before, timeout=3000)
    page.tap(".rail >> nth=0")
    page.tap("#scatter .drawing")
    assert chosen(page)[0] == "50" and costs(page) == list(range(0, 81, 5))
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_scrolled_table_keeps_its_numbers_and_sorts_to_its_top(show):
    page = show(wide(60))
    page.locator("#table").evaluate("(it) => it.scrollTo(9999, 100)")
    assert is_in_sight(page, "tbody tr >> nth=6 >> td >> nth=0")
    assert not is_in_sight(page, "tbody tr >> nth=0 >> td >> nth=0")
    page.click("#next")
    page.locator("#table").evaluate("(it) => it.scrollTo(9999, 100)")
    page.click("th button >> text=x32")
    assert is_in_sight(page, "tbody tr >> nth=0 >> td >> nth=0")
    assert numbers(page)[0] == str(wide(60).table().x32.idxmin())


def test_a_large_front_is_sampled_in_the_charts_and_whole_in_the_table(show):
    page = show(line(6001))
    assert "2,000 lines and 5,000 dots" in page.inner_text("#sampled")
    page.mouse.click(*pixel(page, "#scatter .drawing", 0.999, 0.999))
    assert float(chosen(page)[0]) > 99.5 and len(numbers(page)) <= 50
    find(page, "17")
    assert is_in_sight(page, "#table tr.chosen td >> nth=0") and "17" in numbers(page)
    box(page, "cost at most").fill("10")
    assert page.inner_text("#count") == "601 of 6,001 designs" and page.is_hidden("#sampled")


def test_any_options_can_be_kept(show):
    X = [{"bolt": f"M{4 + 2 * (i % 5)}", "lot": f"lot {i}"} for i in range(45)]
    page = show(Front(X, [[i, -i] for i in range(45)]))
    page.check("#variables")
    assert texts(page, "fieldset >> nth=0 >> label") == ["M4", "M6", "M8", "M10", "M12"]
    page.click("fieldset >> nth=0 >> text=none")
    assert page.inner_text("#count") == "0 of 45 designs"
    box(page, "M4").check()
    box(page, "M10").check()
    assert set(column(page, "bolt")) == {"M4", "M10"}
    assert texts(page, "#parallel .dropped") == ["M6", "M8", "M12"]
    box(page, "Search lot").fill("43")
    box(page, "lot 43").uncheck()
    page.reload()
    assert len(numbers(page)) == 17 and "43" not in numbers(page)


def test_a_typed_limit_is_read_as_meant_or_refused_in_sight(show):
    page = show(Front(F=[[1.11111, 3], [4.44444, 2], [7.77777, 1]]))
    for least, most, left in ("", "4.444", "01"), ("7.778", "", "2"), ("4,5", "1 000", "2"):
        box(page, "f1 at least").fill(least)
        box(page, "f1 at most").fill(most)
        assert sorted(numbers(page)) == list(left) and page.inner_text("#faults") == ""
        assert page.is_visible("#rounded") == ("." in least + most)
    faults = {"1,500": "could mean 1500 or 1.500", "0x2": "not a number", "2": "cannot be"}
    for typed, message in faults.items():
        box(page, "f1 at most").fill(typed)
        assert message in page.inner_text("#faults")


def test_each_design_is_compared_with_the_baseline(show):
    page = show(line(baseline={"cost": 200, "range": 1_000_050, "metal": "tin"}).pick(2))
    assert line_heights(page, "baseline")[0] == pytest.approx([1, 0.5])
    assert page.inner_text("#count") == "21 of 21 designs"
    assert "no objective worse: 11 of these" in page.inner_text("#notes")
    assert texts(page, "tfoot .value") == ["200", "1000050", "tin", "n/a"]
    assert texts(page, "tbody tr:first-child .difference") == ["−150 better", "same", "differs"]
    find(page, "0")
    assert panel(page)["cost"][1] == "200\n−200 (−100%) better"
    page.click("tfoot td >> nth=0")
    page.reload()
    assert panel(page)["metal"][0] == "tin"
    page = show(line(baseline=4))
    assert "4 Baseline" in texts(page, "tbody td:first-child") and len(numbers(page)) == 21


def confirmed(most_heat, error=0.1, **options):
    """Three designs read twice each, with an error in life that is first below and then above."""
    errors = iter([-error, error] * 3)
    problem = NamedProblem(
        lambda x: {"price": x["a"], "life": x["a"] + next(errors), "heat": 2 - abs(x["a"] - 2)},
        {"a": Real(bounds=(0, 9))}, minimise="price", maximise="life", at_most={"heat": most_heat},
    )  # fmt: skip
    table = pd.DataFrame({"a": [1, 2, 3], "price": [1, 2, 3], "life": [1, 2, 3], "heat": -9})
    with ThreadPoolExecutor(1) as thread, pytest.warns(Warning, match="miss a limit|failed"):
        return Front(table, problem=problem, **options).pick(3).confirm(problem, 2, executor=thread)


def test_intervals_stand_beside_their_values_and_faulted_designs_have_no_rank(show):
    page = show(front := confirmed(1.5))
    page.check("#variables")
    assert texts(page, ".label") == ["price", "life ↑", "heat", "a"]
    assert "Limits: heat at most 1.5." in texts(page, "#notes span")
    assert column(page, "limits missed") == ["", "", "heat 2 > 1.5"]
    assert column(page, "rank", "") == ["1", "2", "none"] and numbers(page)[2] == "1"
    low, high = map(float, column(page, "life ↑", ".interval")[2].split(" to "))
    assert [low, high] == pytest.approx(list(front.table().loc[1, ["life low", "life high"]]), 0.3)
    assert page.locator("#parallel .error").count() == page.locator("#scatter .error").count() == 3
    find(page, "0")
    assert [it.split()[-1] for it in panel(page)["life ↑"][1:]] == ["noise", "worse"]
    for error in (0.1, np.nan):
        page = show(confirmed(0, error, baseline={"price": 1, "life": 1}))
        assert column(page, "rank", "") == ["none"] * 3


def test_regions_have_colours_and_can_be_dropped(show):
    front = line(baseline=22)
    front._table["region"], front._added["region"] = 1 + np.arange(21) // 2, "region"
    page = show(front)
    page.check("#variables")
    assert "region" not in texts(page, ".label")
    assert texts(page, "label:has(.swatch)") == [str(i) for i in range(1, 12)]
    box(page, "2").uncheck()
    assert costs(page)[:3] == [0, 5, 20]
    colours = front.plot().axes[0].collections[-1].get_colors()
    pyplot.close("all")
    swatch = page.locator(".swatch >> nth=1").evaluate("(it) => it.style.background")
    assert swatch == "rgb({:.0f}, {:.0f}, {:.0f})".format(*255 * colours[2, :3])


def test_every_row_and_column_is_printed_within_the_paper(show):
    page = show(wide(60))
    page.check("#variables")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    headings = [it for it in texts(page, "#printed th") if it != "design"]
    assert headings == texts(page, "#table th button")
    assert len(texts(page, "#printed .value")) == 60 * 34
    edges = page.locator("#printed table, .axis").evaluate_all(
        "(all) => all.map((it) => it.getBoundingClientRect().right)"
    )
    assert max(edges) <= 701
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.is_visible("#table") and texts(page, "#printed td") == []
