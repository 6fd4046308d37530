"""The README, the manual and the notebooks: their code runs and their links lead somewhere."""

import importlib
import inspect
import os
import re
import sys
import warnings
from itertools import pairwise
from pathlib import Path
from types import ModuleType

import nbformat
import pytest
from matplotlib import pyplot
from nbclient import NotebookClient

import pymoo_r2hca

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
GUIDE = ROOT / "docs/guide"
CONTENTS = re.findall(r"(?m)^\d+\. .*\((.*)\)$", (GUIDE / "README.md").read_text("utf-8"))
PACKAGES = ["problems", "rivals", "compare", "decide"]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run code as a script in an empty folder, without starting Python, and return its warnings."""
    script = ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    monkeypatch.chdir(tmp_path)

    def run(code):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for category in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
                warnings.simplefilter("ignore", category)  # Python hides these from a reader too,
            warnings.filterwarnings("always", module="__main__")  # unless the page is at fault.
            exec(code, vars(script))
        return [str(it.message) for it in caught]

    yield run
    pyplot.close("all")


def is_quoted(warning, page):
    """Whether the page's prose has four words or more of the warning, in quotation marks."""
    prose = re.sub(r"^```.*?^```|`.*?`", "", page.read_text("utf-8"), flags=re.S | re.M)
    quotations = [it.lower().split() for it in re.findall(r'"([^"]*)"', prose)]
    return any(len(words) >= 4 and " ".join(words) in warning.lower() for words in quotations)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if code_of(page) and page.parent != GUIDE], ids=name_of
)
def test_examples_run(page, run):
    run(code_of(page))


@pytest.mark.parametrize("name", CONTENTS)
def test_a_guide_page_runs_by_itself_and_quotes_its_warnings(name, run):
    page = GUIDE / name
    assert code_of(page)
    assert [it for it in run(code_of(page)) if not is_quoted(it, page)] == []


def test_the_guide_lists_every_page_and_each_leads_to_the_next():
    assert {"README.md", *CONTENTS} == {page.name for page in GUIDE.iterdir()}
    for name, following in pairwise(CONTENTS):
        last_line = (GUIDE / name).read_text("utf-8").splitlines()[-1]
        assert last_line.startswith("Next:") and f"({following})" in last_line, name


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {"", *(re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings)}


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=name_of)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)


def signatures():
    """Those in headings, and those elsewhere that name a method or show a `*`."""
    text = "\n".join(page.read_text("utf-8") for page in PAGES)
    patterns = (
        r"(?m)^#+ `([\w.]+)\((.*)\)`$",
        r"`([\w.]+)\(([^`]*\*,[^`]*)\)`",
        r"`(Front\.\w+)\((.*?)\)`",
    )
    return sorted({found for pattern in patterns for found in re.findall(pattern, text)})


@pytest.mark.parametrize(("name", "text"), signatures())
def test_signatures_are_the_codes(name, text):
    modules = [pymoo_r2hca, *(importlib.import_module(f"pymoo_r2hca.{it}") for it in PACKAGES)]
    function = eval(name, {it: getattr(module, it) for module in modules for it in module.__all__})
    shown = inspect.signature(
        eval(f"lambda {re.sub(r'(, [*])?, [.]{3}$', '', text)}: 0")
    ).parameters
    real = [
        it.replace(annotation=it.empty)
        for it in inspect.signature(function).parameters.values()
        # An ellipsis may stand for keywords only.
        if it.name != "self"
        and (it.name in shown or not (text.endswith("...") and it.kind >= it.KEYWORD_ONLY))
    ]
    assert list(shown.values()) == real


@pytest.mark.parametrize("module", ["", *(f".{it}" for it in PACKAGES)])
def test_every_public_name_is_in_the_reference(module):
    text = "\n".join(page.read_text("utf-8") for page in ROOT.glob("docs/reference/*.md"))
    names = importlib.import_module(f"pymoo_r2hca{module}").__all__
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebooks_run_and_draw(path, tmp_path, monkeypatch):
    notebook, changes = nbformat.read(path, as_version=4), 0
    for cell in notebook.cells:
        cell.source, found = re.subn(
            r"(?m)^BUDGET = ([\d_]+)", r"BUDGET = min(\1 // 3, 300)", cell.source
        )
        changes += found
    assert changes == 1
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebooks_are_stored_with_outputs_and_without_tracebacks_or_raw_warnings(path):
    # Those two would show the folders of the machine that ran the notebook.
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell.outputs]
    assert [it for it in outputs if it.output_type == "error" or it.get("name") == "stderr"] == []


def test_the_demo_prints_both_results(capsys):
    from benchmarks import demo

    demo.main(n_eval=2000)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[-2:]]
    assert [name for name, _, _ in rows] == ["R2HCA-EMOA", "NSGA-III"]
    assert all(0.5 < float(volume) < 1.1**5 for _, volume, _ in rows)


def test_the_citation_names_this_version():
    assert f"\nversion: {pymoo_r2hca.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
