"""Problems by name."""

from pymoo.core.problem import Problem

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import check_count, check_flag, check_objectives
from pymoo_r2hca.problems._benchmark import Minus
from pymoo_r2hca.problems._compiled import Compiled
from pymoo_r2hca.problems._families import (
    DTLZ1,
    DTLZ2,
    DTLZ3,
    DTLZ4,
    WFG1,
    WFG2,
    WFG3,
    WFG4,
    WFG5,
    WFG6,
    WFG7,
    WFG8,
    WFG9,
)
from pymoo_r2hca.problems._real_world import RE41, RE42, RE61, RE91

SCALABLE = {
    kind.__name__.lower(): kind
    for kind in (DTLZ1, DTLZ2, DTLZ3, DTLZ4, WFG1, WFG2, WFG3, WFG4, WFG5, WFG6, WFG7, WFG8, WFG9)
}
REAL_WORLD = {"re41": RE41, "re42": RE42, "re61": RE61, "re91": RE91}
NAMES = [*SCALABLE, *(f"minus-{name}" for name in SCALABLE), *REAL_WORLD]

for _name, _kind in (SCALABLE | REAL_WORLD).items():
    stored_as(_name.upper())(_kind)


def get_problem(name: str, n_obj: int | None = None, *, compiled: bool = False) -> Problem:
    """One of the paper's 26 problems at the paper's size, or RE41, RE42, RE61 or RE91.

    Args:
        name: Such as "dtlz2", "minus-wfg4" or "re61", in any case.
        n_obj: The number of objectives. The RE problems have their own, so it may be left out.
        compiled: Evaluate DTLZ or WFG by compiled code, which differs from pymoo's by rounding.
    """
    key = name.lower() if isinstance(name, str) else name
    if key not in NAMES:
        raise ValueError(f"Unknown problem {name!r}. Choose from: {', '.join(NAMES)}.")
    if check_flag("compiled", compiled) and key in REAL_WORLD:
        raise ValueError(f"Only DTLZ and WFG can be compiled: leave out compiled for {name}.")
    if key in REAL_WORLD:
        problem = REAL_WORLD[key]()
        if n_obj not in (None, problem.n_obj):
            raise ValueError(f"{name} has {problem.n_obj} objectives: leave out n_obj={n_obj!r}.")
        return problem
    if n_obj is None:
        raise TypeError(f"{name} needs n_obj, as in get_problem({name!r}, n_obj=5).")
    n_obj = check_count("n_obj", n_obj, least=2)
    check_objectives(name, n_obj)
    scalable = SCALABLE[key.removeprefix("minus-")](n_obj)
    scalable = Compiled(scalable) if compiled else scalable
    return Minus(scalable) if key.startswith("minus-") else scalable
