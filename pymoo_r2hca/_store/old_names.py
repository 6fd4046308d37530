"""Finds the classes that pickles of earlier releases name.

A pickle names a class by its module. So when a class that gets pickled moves or is renamed, its old
module goes into `_OLD_MODULES`, and its new place into `_HOMES` or `_RENAMED`.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_OLD_MODULES = (
    # 0.2
    "_breeding", "_contributions", "_evaluation", "_frame", "_kernels", "_kernels.tensor",
    "_operators", "_output", "_parents", "_ranking", "_strategies", "_subset",
    # 0.3
    "_pickles", "_run", "_run.loop", "_run.search", "_surrogate", "_surrogate.search",
    "rivals._exact", "rivals._shared",
)  # fmt: skip
# An old name is sought in these modules, in order. The first has the classes that no longer exist.
_HOMES = (
    "_store.migration", "", "_engine.budget", "_engine.seen", "_pymoo.base", "_pymoo.resumable",
    "_pymoo.defaults",
    "_pymoo.display", "_pymoo.evaluation", "_pymoo.operators", "_pymoo.parents", "_pymoo.survival",
    "_select.strategies",
    "problems._compiled", "problems._dtlz", "problems._real_world", "problems._wfg",
    "rivals._armoea", "rivals._bceibea", "rivals._gfmmoea", "rivals._hype", "rivals._smsemoa",
    "rivals._spea2sde",
)  # fmt: skip
_RENAMED = {
    "Bill": "EvaluationCount", "ExactFrame": "ExactAlgorithm", "Frame": "BaseAlgorithm",
    "TournamentFrame": "TournamentAlgorithm",
}  # fmt: skip


def _find(name: str) -> Any:
    # Tools ask every module for all sorts of names, and those must not cause an import.
    if name[:1].isupper() or name in ("hv_contributions", "select_subset"):
        for home in _HOMES:
            module = import_module(f"pymoo_r2hca.{home}".rstrip("."))
            found = getattr(module, _RENAMED.get(name, name), None)
            if getattr(found, "__module__", "").startswith("pymoo_r2hca."):
                return found
    raise AttributeError(f"This pymoo_r2hca has no {name}. Is the pickle from a later release?")


for _name in _OLD_MODULES:
    sys.modules[f"pymoo_r2hca.{_name}"] = _module = ModuleType(f"pymoo_r2hca.{_name}")
    vars(_module)["__getattr__"] = _find
