"""Which differences between runs' settings make the runs unlike."""

import re
from typing import Any

from pymoo_r2hca._description.parts import describe, describe_problem, differences

_SHAPE = ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr", "xl", "xu", "vars")
_CASE = re.compile(rf"n_eval|problem\.({'|'.join(_SHAPE)})(\..*)?", re.DOTALL)
Settings = dict[str, str]


def of_case(problem: Any, n_eval: int) -> Settings:
    # Format 1 had no bound, and the digest of a long list must come out as it did there.
    found = describe("n_eval", n_eval) | describe_problem(problem, most=200_000)
    for name in _SHAPE:
        found |= describe(f"problem.{name}", getattr(problem, name, None))
    return found


def case_changes(old: Settings, new: Settings) -> list[str]:
    """In the budget, or in the problem's sizes, bounds and variables."""
    return differences(old, {path: it for path, it in new.items() if _CASE.fullmatch(path)})


def problem_changes(old: Settings, new: Settings) -> list[str]:
    """In any of the problem's attributes and code. These may well be harmless."""
    return differences(old, {path: it for path, it in new.items() if path.startswith("problem")})


def changes(old: Settings, new: Settings) -> list[str]:
    """All that make two runs unlike."""
    own = {path: it for path, it in new.items() if path.startswith(("algorithm", "scored"))}
    for path in old_defaults(old, new):
        del own[path]
    return case_changes(old, new) + differences(old, own)


def old_defaults(old: Settings, new: Settings) -> list[str]:
    """Where a run of format 1 has its release's default reference point, and `new` has today's."""
    paths = [] if "scored" in old else [path for path in new if path.endswith(".ref_point")]
    return [path for path in paths if (old.get(path), new[path]) == ("'moving'", "'near'")]
