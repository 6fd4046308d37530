"""Every public name has an example in its docstring, and all examples give what they show."""

import doctest
import importlib
import inspect
from functools import cached_property

import pytest
from matplotlib import pyplot

PACKAGES = ["", ".compare", ".decide", ".problems", ".rivals"]


def public_names():
    modules = [importlib.import_module(f"pymoo_r2hca{it}") for it in PACKAGES]
    return {name: getattr(module, name) for module in modules for name in module.__all__}


def public_members(kind):
    """Yield the methods and properties that a class has from this package, inherited or not."""
    for base in kind.__mro__:
        if not base.__module__.startswith("pymoo_r2hca."):
            continue
        for name, member in vars(base).items():
            is_code = inspect.isroutine(member) or isinstance(member, property | cached_property)
            if is_code and not name.startswith("_"):
                yield f"{base.__name__}.{name}", member


def examples_in(thing):
    return doctest.DocTestParser().get_examples(thing.__doc__ or "")


def all_with_examples():
    found = public_names()
    for kind in filter(inspect.isclass, public_names().values()):
        found.update(public_members(kind))
    return {name: thing for name, thing in found.items() if examples_in(thing)}


@pytest.mark.parametrize("name", public_names())
def test_a_public_name_has_an_example(name):
    thing = public_names()[name]
    assert "Example:" in (thing.__doc__ or "")
    assert examples_in(thing)


@pytest.mark.parametrize("name", all_with_examples())
def test_an_example_runs_by_itself(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = all_with_examples()[name].__doc__
    # It starts without any names, so it must make its own imports.
    example = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, None, 0)
    report = []
    results = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    pyplot.close("all")
    assert results.attempted and not results.failed, "".join(report)
