"""The README, the manual and the notebooks: their code runs and their links lead somewhere."""

import importlib
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import pymoo_r2hca

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
GUIDE = ROOT / "docs/guide"
PACKAGES = ["problems", "rivals", "compare", "decide"]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))


def run(code, folder):
    # Passed as a command, so that worker processes do not run the page again.
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if code_of(page) and page.parent != GUIDE], ids=name_of
)
def test_examples_run(page, tmp_path):
    run(code_of(page), tmp_path)


def test_the_guide_runs_in_the_order_of_its_contents(tmp_path):
    names = re.findall(r"(?m)^\d\. .*\((.*)\)$", (GUIDE / "README.md").read_text("utf-8"))
    assert {"README.md", *names} == {page.name for page in GUIDE.iterdir()}
    run("\n".join(code_of(GUIDE / name) for name in names), tmp_path)
    assert len(pymoo_r2hca.read_log(tmp_path / "sink.db")) == 110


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


@pytest.mark.parametrize(
    ("module", "pages"),
    [
        ("", "algorithm named workers data"),
        (".problems", "benchmarks"),
        (".rivals", "benchmarks"),
        (".compare", "compare"),
        (".decide", "decide"),
    ],
)
def test_every_public_name_is_in_the_reference(module, pages):
    text = "\n".join((ROOT / f"docs/reference/{it}.md").read_text("utf-8") for it in pages.split())
    names = importlib.import_module(f"pymoo_r2hca{module}").__all__
    assert [name for name in names if f"`{name}" not in text] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebooks_run_and_draw(path, tmp_path, monkeypatch):
    notebook, changes = nbformat.read(path, as_version=4), 0
    for cell in notebook.cells:
        cell.source, found = re.subn(
            r"(?m)^BUDGET = ([\d_]+)", r"BUDGET = min(\1, 300)", cell.source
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
