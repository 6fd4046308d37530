"""Opens the pickles of releases 0.2, 0.3 and 0.4, whose checkpoints have formats 1, 2 and 3.

Those pickles name private classes by their modules. A class that is no longer there is found by its
public or stored name, or else stands as an inert bag of attributes. `to_format_4` reads such
objects only through `vars`, so it does not matter to it whether one is a bag or a class of today.

This module is frozen: it knows only the old layouts and format 4, and nothing of today's classes.
"""

import sys
from collections.abc import Iterator
from functools import cache, partial
from importlib import import_module
from math import inf
from types import ModuleType
from typing import Any

import numpy as np
from pymoo.core.mating import Mating
from pymoo.core.population import Population

from pymoo_r2hca._checkpoint import class_named

Attributes = dict[str, Any]  # What a pickle holds of one object, which may be anything.

# The modules that old pickles name, and their parents, within each public package.
_MODULES = {
    "pymoo_r2hca": """
        _arrays _async _engine _kernels _log _named _propose _propose.surrogate _pymoo _rays
        _rays.kernels _run _select _surrogate _volume _workers

        _breeding _contributions _evaluation _frame _kernels.tensor _operators _output _parents
        _ranking _strategies _subset

        _pickles _run.loop _run.search _surrogate.search

        _algorithm _arrays.goals _async.minimize _engine.archive _engine.batch _engine.budget
        _engine.columns _engine.engine _engine.parts _engine.portfolio _engine.seen _engine.space
        _engine.variables _log.table _named.outputs _named.problem _named.space
        _propose.differential _propose.distribution _propose.equalities _propose.genetic
        _propose.logarithms _propose.replicates _propose.scouts _propose.sparse _propose.start
        _propose.surrogate.copies _propose.surrogate.covariance _propose.surrogate.model
        _propose.surrogate.proposer _propose.surrogate.start _propose.surrogate.training
        _propose.surrogate.tuning _propose.unseen _pymoo.adapter _pymoo.base _pymoo.crossover
        _pymoo.defaults _pymoo.display _pymoo.evaluation _pymoo.operators _pymoo.parents
        _pymoo.resumable _pymoo.survival _rays.contributions _rays.kernels.tensor _rays.subset
        _select.noise _select.strategies _suggest _survival _volume.hypervolume _volume.progress
        _workers.simulation
    """,
    "pymoo_r2hca.compare": "_compare _load _records _scoring _statistics _study _tables",
    "pymoo_r2hca.decide": "_candidates _front _progress",
    "pymoo_r2hca.problems": "_benchmark _catalogue _compiled _dtlz _minus _real_world _wfg",
    "pymoo_r2hca.rivals": """
        _armoea _bceibea _common _exact _exact_selection _fvmoea _gfmmoea _hype _shared _smsemoa
        _spea2sde
    """,
}
# The private names in old pickles that do not begin with a capital.
_OTHER_NAMES = (
    "_DTLZ _RealWorld _WFG _as_it_is log_uniform rules_of thinned with_relative_violations"
)
# The attributes in which formats 2 and 3 kept the search, and their names among format 4's parts.
_SEARCH = """
    _engine _pending _generation _failures _steps _seen _scouting _noise _record _warmed _started
    _tunings _trust _out _searchers _waiting _to_explore _n_explorers
"""
_RENAMED = {
    "Noise.means": "NoisySelection.means",
    "Noise.scatter": "NoisySelection.scatter",
    "Noise.repeats": "NoisySelection.repeats",
    "Record.pop": "Archive.batch",
    "Record.usual": "TrainingSet.usual",
    "Trust.scale": "Surrogate.scale",
    "Scouts.pop": "Scouts.scouts",
    "Scouts.scale": "Scouts.memory",
    "Algorithm.searchers": "BiCriterion.searchers",
    "Algorithm.waiting": "BiCriterion.children",
    "Algorithm.to_explore": "BiCriterion.to_explore",
    "Algorithm.n_explorers": "BiCriterion.n_explorers",
    "Algorithm.started": "SpaceFillingStart.is_over",
}


class _Bag:
    """Holds the attributes of an object whose class has gone. A named tuple becomes a tuple."""

    leads = _draw = id  # Format 3 stored these two methods. They must be callable, but never run.

    def __new__(cls, *fields: object) -> Any:
        return fields or object.__new__(cls)


def answer_for_old_modules(package: str) -> None:
    """Let pickle find every old name in a public package, once that package has been imported."""
    for name in _MODULES[package].split():
        path = f"{package}.{name}"
        try:
            module = import_module(path)
        except ModuleNotFoundError:
            module = sys.modules[path] = ModuleType(path)
        vars(module)["__getattr__"] = partial(_find, package)


def _find(package: str, name: str) -> object:
    if name in sys.modules[package].__all__:
        return getattr(sys.modules[package], name)
    # Tools ask every module for all sorts of names, and those must not cause an import.
    if name[:1].isupper() or name in _OTHER_NAMES.split():
        return _class("EvaluationCount" if name == "Bill" else name)
    raise AttributeError(f"This module of {package} has no attribute {name!r}.")


@cache
def _class(name: str) -> type:
    """Each old name gets a class of its own, because pymoo's wrappers list them as bases."""
    base = _class("R2HCAEMOA") if name == "SurrogateR2HCAEMOA" else _Bag
    return class_named(name) or type(name, (base,), {})


def _made(name: str, **attributes: object) -> object:
    made: object = object.__new__(_class(name))
    vars(made).update(attributes)
    return made


def to_format_4(algorithm: object, state: Attributes, found: int) -> None:
    """Change the state of a checkpoint, whose format is `found`, into that of format 4."""
    if found == 1:
        _from_format_1(state)
    old = {name: state.pop(name) for name in _SEARCH.split() if name in state}
    parts = {_RENAMED.get(name, name): value for name, value in _flattened("Algorithm", old)}
    if found < 3:
        _from_format_2(algorithm, state, parts)
    if "_engine" in old or (found < 3 and (state["_prepared"] or state["is_initialized"])):
        state["_parts"] = parts
    _from_operators_by_kind(state, parts)


def _from_operators_by_kind(state: Attributes, parts: Attributes) -> None:
    """Formats 1 to 3 replaced the default operators by others that suited the variables."""
    state["_is_guessing"] = state.pop("_other_kind", None) is not None
    members = state["_populations"].get("pop")
    has_dicts = isinstance(members, Population) and any(type(it.X) is dict for it in members)
    is_mixed = not isinstance(state["mating"], Mating) and hasattr(state["problem"], "vars")
    state["_takes_dicts"] = "NamedSpace.options" in parts or has_dicts or is_mixed
    for default in state["_defaults"]:
        for operator in default.values() if isinstance(default, dict) else [default]:
            if type(getattr(operator, "repair", None)).__name__ == "ThenRound":
                operator.repair = operator.repair.first


def _flattened(owner: str, attributes: Attributes) -> Iterator[tuple[str, object]]:
    """Yield every attribute of the search's objects, under a name such as "Seen.recent"."""
    for name, value in attributes.items():
        if value is not None:
            yield f"{owner}.{name.lstrip('_')}", value
        if name == "columns":
            options = {key: vars(column).get("options") for key, column in value.items()}
            yield "NamedSpace.options", {key: it for key, it in options.items() if it}
        for item in value if type(value) is list else [value]:
            kind = type(item)
            # The models' settings were held in private classes, so they are fitted afresh.
            if kind.__module__.startswith("pymoo_r2hca.") and kind.__name__ != "Tuning":
                yield from _flattened(kind.__name__, getattr(item, "__dict__", {}))


def _from_format_1(state: Attributes) -> None:
    start, spent = state["start_time"], getattr(state["evaluator"], "n_eval", 0)
    children, over = state.pop("_children"), state.pop("_generation_over")
    if start is not None and not state["is_initialized"]:
        children = state["pop_size"] - 1  # The first batch is out, and its size was not kept.
    # A batch may have been evaluated and not yet told. Counting it twice would be the worse error.
    batch_size = state["n_offsprings"] or state["pop_size"]
    total = spent - max(state["pop_size"], batch_size)
    state["_generation"] = _made("Generation", children=children, over=over, began=total)
    state["_bill"] = _made("EvaluationCount", total=None if start is None else total)
    only = not state.pop("_found_finite")
    state["_failures"] = _made("Failures", count=state.pop("_n_failed"), only=only)
    if start is not None:  # It did not record when it was stored.
        end = start + _seconds_spent(state["termination"])
        state["_pause"] = _made("Pause", start_time=start, end_time=end)
    # BCE-IBEA knew only whether the batch that was out had any explorers.
    state["_n_explorers"] = batch_size if state.pop("_exploring", False) else 0


def _seconds_spent(termination: Any) -> float:
    """Return what a time limit had used when it was last updated, or 0 if there is none."""
    if getattr(termination, "max_time", inf) < inf:
        return termination.perc * termination.max_time
    inner = [*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())]
    return max(map(_seconds_spent, inner), default=0.0)


def _from_format_2(algorithm: object, state: Attributes, parts: Attributes) -> None:
    state["_populations"] = {name: state.pop(name) for name in ("pop", "off", "opt")}
    state["_evaluation_count"] = state.pop("_bill")
    if isinstance(algorithm, _class("R2HCAEMOA")):
        state.setdefault("noisy", False)
        state.setdefault("scouts", False)
        # The default of 0.2 had the paper's parts.
        state["_engine_mode"] = "default" if "Algorithm.steps" in parts else "paper"
    if isinstance(algorithm, _class("SurrogateR2HCAEMOA")):
        state["_engine_mode"] = "surrogate"
        parts["SpaceFillingStart.has_warm_start"] = not parts.get("Algorithm.warmed")
        parts["Surrogate.n_children"] = len(parts.get("Archive.batch", ()))
    if type(algorithm) is _class("SurrogateR2HCAEMOA"):
        algorithm.__class__ = _class("R2HCAEMOA")
    for scout in parts.get("Scouts.scouts", ()):  # Their own constraints had been cleared.
        scout.CV = np.array([float(scout.data["infeasible"])])

    # It did not list the operators that it chose for bits, but kept those that they replaced.
    defaults = state["_defaults"]
    replaced = {getattr(it, "name", None) for it in defaults} >= {"SBX", "PM"}
    if replaced and getattr(state["problem"], "vtype", None) in (bool, np.bool_):
        defaults += [getattr(state["mating"], name, None) for name in ("crossover", "mutation")]

    if "Algorithm.pending" in parts:  # Its evaluation was interrupted.
        parts["Engine.pending"] = parts["Algorithm.pending"]
        state["_evaluating"] = np.arange(len(parts["Engine.pending"])) + 1
    elif parts.get("Algorithm.out"):  # The surrogate knew the designs that were out by their keys.
        designs = [_design(key, state) for key in parts["Algorithm.out"] if key]
        parts["Engine.pending"] = Population.new(X=designs)


def _design(key: bytes, state: Attributes) -> object:
    """Return the design of a key, which has a number for each variable, or a 0 or 1 per option."""
    numbers = np.frombuffer(key)
    if isinstance(state["mating"], Mating) or not hasattr(state["problem"], "vars"):
        return numbers
    design = {}
    for name, variable in state["problem"].vars.items():
        options = getattr(variable, "options", numbers[:1])
        design[name] = options[numbers[: len(options)].argmax()]
        numbers = numbers[len(options) :]
    return design
