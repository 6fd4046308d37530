"""pymoo's DTLZ and WFG problems at the paper's sizes, and `get_problem`, which finds problems."""

import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems.many import dtlz, wfg

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import check_count, check_flag, check_objectives
from pymoo_r2hca.problems._benchmark import Benchmark, Minus
from pymoo_r2hca.problems._compiled import Compiled
from pymoo_r2hca.problems._real_world import RE41, RE42, RE61, RE91

# One variable adds most to the distance function of DTLZ1 and DTLZ3 when it is so far from 0.5.
_AWAY = 0.9502281 - 0.5
_HIGHEST_RIPPLE = 100 * (1 + _AWAY**2 - np.cos(20 * np.pi * _AWAY))


class _DTLZ(Benchmark):
    _n_distance = 10
    _radius = 1.0
    _peak = 0.25  # This is the most that one variable adds to the distance function.

    def __init__(self, n_obj: int) -> None:
        super().__init__(n_var=n_obj - 1 + self._n_distance, n_obj=n_obj)  # type: ignore[call-arg]

    def _placement(self, minus: bool) -> tuple[float, np.ndarray]:
        g = self._n_distance * self._peak if minus else 0
        return 0.0, np.full(self.n_obj, self._radius * (1 + g))


class DTLZ1(_DTLZ, dtlz.DTLZ1):
    budget = 100_000
    _shape = "plane"
    _n_distance = 5
    _radius = 0.5
    _peak = _HIGHEST_RIPPLE


class DTLZ2(_DTLZ, dtlz.DTLZ2):
    pass


class DTLZ3(_DTLZ, dtlz.DTLZ3):
    budget = 100_000
    _peak = _HIGHEST_RIPPLE


class DTLZ4(_DTLZ, dtlz.DTLZ4):
    pass


class _WFG(Benchmark):
    S: np.ndarray

    def __init__(self, n_obj: int) -> None:
        super().__init__(n_var=n_obj + 23, n_obj=n_obj, k=n_obj - 1)  # type: ignore[call-arg]

    def validate(self, *sizes: int) -> None:
        """These sizes are always valid, though pymoo refuses fewer than four position variables."""

    def _placement(self, minus: bool) -> tuple[float, np.ndarray]:
        return 1.0 if minus else 0.0, self.S


class WFG1(_WFG, wfg.WFG1):
    budget = 100_000
    _shape = "mixed"

    def _evaluate(self, x: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        n, k, m = self.n_var, self.k, self.n_obj
        y = self.t2(self.t1(x / self.xu, n, k), n, k)
        # Rounded as in the paper's PlatEMO. The power 0.02 would turn even 1e-12 into 0.58.
        y[:, k:] = y[:, k:].round(6)
        y = self._post(self.t4(self.t3(y, n), m, n, k), self.A)
        shape = [wfg._shape_convex(y[:, :-1], i) for i in range(1, m)]
        out["F"] = self._calculate(y, self.S, [*shape, wfg._shape_mixed(y[:, 0])])


class WFG2(_WFG, wfg.WFG2):
    _shape = "disconnected"


class WFG3(_WFG, wfg.WFG3):
    """Its nadir is 2i, as in the paper, although its degenerate line stops short of that."""

    _shape = "line"


class WFG4(_WFG, wfg.WFG4):
    pass


class WFG5(_WFG, wfg.WFG5):
    pass


class WFG6(_WFG, wfg.WFG6):
    pass


class WFG7(_WFG, wfg.WFG7):
    pass


class WFG8(_WFG, wfg.WFG8):
    pass


class WFG9(_WFG, wfg.WFG9):
    pass


SCALABLE = {
    kind.__name__.lower(): kind
    for kind in (DTLZ1, DTLZ2, DTLZ3, DTLZ4, WFG1, WFG2, WFG3, WFG4, WFG5, WFG6, WFG7, WFG8, WFG9)
}
REAL_WORLD = {"re41": RE41, "re42": RE42, "re61": RE61, "re91": RE91}
NAMES = [*SCALABLE, *(f"minus-{name}" for name in SCALABLE), *REAL_WORLD]

for _name, _kind in (SCALABLE | REAL_WORLD).items():
    stored_as(_name.upper())(_kind)


def get_problem(name: str, n_obj: int | None = None, *, compiled: bool = False) -> Problem:
    """Return one of the paper's 26 test problems at the paper's size, or one of four real problems.

    Args:
        name: One of these, in any letter case. With m objectives:

            - "dtlz1" has m + 4 variables, and "dtlz2" to "dtlz4" have m + 9.
            - "wfg1" to "wfg9" have m + 23.
            - "minus-dtlz1" to "minus-wfg9" are those problems negated, which inverts their fronts.
            - "re41" is a car's side impact, with 7 variables and 4 objectives.
            - "re42" is a ship, with 6 variables and 4 objectives.
            - "re61" is a plan for water resources, with 3 variables and 6 objectives.
            - "re91" is a car's cab, with 7 variables, 9 objectives and noise.
        n_obj: The number of objectives, from 2. Leave it out for a real problem.
        compiled: Evaluate DTLZ or WFG with Numba. The values agree with pymoo's to 1e-12, which is
            still enough to change a seeded run.

    Returns:
        A pymoo problem with `ideal_point()`, `nadir_point()` and a `budget` of evaluations. That is
        100,000 for DTLZ1, DTLZ3, WFG1 and their Minus versions, and otherwise 30,000. All but the
        real problems have a fixed `pareto_front()` of about 4,000 points. Nothing is downloaded.

    Raises:
        TypeError: If DTLZ or WFG is asked for without `n_obj`.
        ValueError: If the name is unknown, or `n_obj` or `compiled` does not suit the problem.

    Example:
        >>> from pymoo_r2hca.problems import get_problem
        >>> problem = get_problem("dtlz2", n_obj=3)
        >>> problem.n_var, problem.budget, problem.nadir_point().tolist()
        (12, 30000, [1.0, 1.0, 1.0])
    """
    key = name.lower() if isinstance(name, str) else name
    if key not in NAMES:
        raise ValueError(f"Unknown problem {name!r}. Choose from: {', '.join(NAMES)}.")
    check_flag("compiled", compiled)
    if key in REAL_WORLD:
        if compiled:
            raise ValueError(f"Only DTLZ and WFG can be compiled: leave out compiled for {name}.")
        problem = REAL_WORLD[key]()
        if n_obj not in (None, problem.n_obj):
            raise ValueError(f"{name} has {problem.n_obj} objectives: leave out n_obj={n_obj!r}.")
        return problem
    if n_obj is None:
        raise TypeError(f"{name} needs n_obj, as in get_problem({name!r}, n_obj=5).")
    n_obj = check_count("n_obj", n_obj, least=2)
    check_objectives(name, n_obj)
    scalable = SCALABLE[key.removeprefix("minus-")](n_obj)
    if compiled:
        scalable = Compiled(scalable)
    return Minus(scalable) if key.startswith("minus-") else scalable
