"""A digest of the user's code and settings, which says whether to check stored values widely."""

import hashlib
import re
import sys
from types import ModuleType

import cloudpickle

_CLASS_ID = re.compile(rb"[0-9a-f]{32}")  # cloudpickle gives each class another in each process.


def digest(thing: object) -> str | None:
    """Return a short hash of an object, with all of the user's own code and data that it can reach.

    It is too short to give a secret away. An object that cannot be pickled has none.
    """
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [it for name, it in list(sys.modules.items()) if name not in registered]
    modules = list({it.__name__: it for it in modules if _is_users(it)}.values())
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return hashlib.sha256(_CLASS_ID.sub(b"", cloudpickle.dumps(thing))).hexdigest()[:8]
    except Exception:  # It holds a lock or a connection, say.
        return None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _is_users(module: object) -> bool:
    if type(module) is not ModuleType or sys.modules.get(module.__name__) is not module:
        return False
    file, package = vars(module).get("__file__"), module.__name__.partition(".")[0]
    is_ours = package in ("pymoo_r2hca", "pymoo") or package in sys.stdlib_module_names
    return bool(file) and not is_ours and not re.search("(site|dist)-packages", str(file))
