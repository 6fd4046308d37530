"""The README, the manual and the notebooks: their code runs and their links lead somewhere."""

import importlib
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
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))


@pytest.mark.parametrize("page", [*filter(code_of, PAGES)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    # Passed as a command, so that worker processes do not run the page again.
    done = subprocess.run([sys.executable, "-c", code_of(page)], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    ("module", "page"),
    [("", "reference"), (".problems", "problems"), (".rivals", "rivals"), (".compare", "compare")],
)
def test_every_public_name_is_in_the_manual(module, page):
    text = (ROOT / f"docs/{page}.md").read_text("utf-8")
    names = importlib.import_module(f"pymoo_r2hca{module}").__all__
    assert [name for name in names if f"`{name}" not in text] == []


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_notebooks_run_and_draw(path, tmp_path, monkeypatch):
    notebook, changes = nbformat.read(path, as_version=4), 0
    for cell in notebook.cells:
        cell.source, found = re.subn(r"(?m)^BUDGET = [\d_]+", "BUDGET = 300", cell.source)
        changes += found
    assert changes == 1
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


def test_the_demo_prints_both_results(capsys):
    from benchmarks import demo

    demo.main(n_eval=2000)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[-2:]]
    assert [name for name, _, _ in rows] == ["R2HCA-EMOA", "NSGA-III"]
    assert all(0.5 < float(volume) < 1.1**5 for _, volume, _ in rows)


def test_the_citation_names_this_version():
    assert f"\nversion: {pymoo_r2hca.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
