"""Large fronts: how soon the page answers a click, and how long Python takes to show them.

python -m benchmarks.page [clicks] [sizes]

The clicks need playwright, and Chromium or Chrome on the path.
"""

import io
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot

from benchmarks.common import main, print_table
from pymoo_r2hca.decide import Front

# Each is done in turn, on the page as the one before has left it.
CLICKS = {
    "Choose a row": "#table tbody tr >> nth=3 >> td >> nth=0",
    "Choose a dot": "#scatter .drawing",
    "Choose a pick": "#legend button >> nth=1",
    "Choose a line": "#parallel",
    "Sort": "#table th button >> nth=2",
    "Next page": "#next",
    "Draw all columns": "#variables",
    "Sort, with all columns drawn": "#table th button >> nth=3",
    "Drop an option": "#options input[type=checkbox] >> nth=0",
    "Clear limits": "#clear",
    "Undo": "#undo",
}
# It measures from the release of the button until the next frame has been drawn.
STOPWATCH = """() => {
    window.answer = new Promise((done) => addEventListener("pointerup", ({ timeStamp }) => {
        requestAnimationFrame(() => setTimeout(() => done(performance.now() - timeStamp)));
    }, { once: true, capture: true }));
}"""


def large_front(n):
    """n designs on a sphere, with 5 objectives and 29 variables, goals and a baseline."""
    rng = np.random.default_rng(0)
    F = abs(rng.normal(size=(n, 5)))
    F /= np.linalg.norm(F, axis=1, keepdims=True)
    X = pd.DataFrame(rng.random((n, 28))).add_prefix("x")
    X["bolt"] = rng.choice(["M4", "M6", "M8", "M10", "M12"], n)
    return Front(X, F, goals=[0.6, 0.6, None, None, None], baseline=0)


def clicks(runs):
    """Milliseconds from a click to the next frame, with 34 columns and no graphics card"""
    from playwright.sync_api import sync_playwright

    program = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    )
    sizes, columns = (5000, 30_000), []
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=["--disable-gpu"])
        for n in sizes:
            path = Path(folder, f"{n}.html")
            large_front(n).pick(3).to_html(path)
            times = np.array([click_times(browser, path) for _ in range(runs)])
            columns += [np.median(times, axis=0), times.max(axis=0)]
        browser.close()
    header = [f"{n:,} designs, {kind}" for n in sizes for kind in ("median", "worst")]
    rows = zip(["Open the page", *CLICKS], *np.round(columns).astype(int), strict=True)
    print_table(["", *header], map(list, rows))


def click_times(browser, path):
    page = browser.new_page(offline=True, viewport={"width": 1366, "height": 1000})
    page.goto(path.as_uri())
    times = [page.evaluate("performance.now()")]
    for selector in CLICKS.values():
        target = page.locator(selector)
        target.hover()
        page.evaluate(STOPWATCH)
        page.mouse.down()
        page.mouse.up()
        times.append(page.evaluate("answer"))
    page.close()
    return times


def sizes(runs):
    """Least CPU seconds for fronts with 34 columns, and the size of the page"""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "page.html")
        for n in (5000, 30_000):
            times = np.min([python_times(large_front(n), path) for _ in range(runs)], axis=0)
            rows.append([f"{n:,}", *times.round(2), round(path.stat().st_size / 1e6, 1)])
    print_table(["Designs", "pick(5)", "plot, saved", "to_html", "MB"], rows)


def python_times(front, path):
    moments = [time.process_time()]
    picks = front.pick(5)
    moments.append(time.process_time())
    picks.plot().savefig(io.BytesIO())
    pyplot.close()
    moments.append(time.process_time())
    picks.to_html(path)
    return np.diff([*moments, time.process_time()])


if __name__ == "__main__":
    main(__doc__, clicks, sizes)
