"""pymoo's DTLZ and WFG problems, with known fronts."""

from typing import Any

import numpy as np
from pymoo.problems.many import dtlz, wfg

from pymoo_r2hca.problems._benchmark import Benchmark

# Where one variable's term of the multimodal distance function peaks.
_HIGHEST_RIPPLE = 0.9502281


class _DTLZ(Benchmark):
    _n_distance = 10
    _radius = 1.0
    _multimodal = False

    def __init__(self, n_obj: int) -> None:
        super().__init__(n_var=n_obj - 1 + self._n_distance, n_obj=n_obj)  # type: ignore[call-arg]

    def _placement(self, minus: bool) -> tuple[float, np.ndarray]:
        away = _HIGHEST_RIPPLE - 0.5
        peak = 100 * (1 + away**2 - np.cos(20 * np.pi * away)) if self._multimodal else 0.25
        g = self._n_distance * peak if minus else 0
        return 0.0, np.full(self.n_obj, self._radius * (1 + g))


class DTLZ1(_DTLZ, dtlz.DTLZ1):
    budget = 100_000
    _shape = "plane"
    _n_distance = 5
    _radius = 0.5
    _multimodal = True


class DTLZ2(_DTLZ, dtlz.DTLZ2):
    pass


class DTLZ3(_DTLZ, dtlz.DTLZ3):
    budget = 100_000
    _multimodal = True


class DTLZ4(_DTLZ, dtlz.DTLZ4):
    pass


class _WFG(Benchmark):
    S: np.ndarray

    def __init__(self, n_obj: int) -> None:
        super().__init__(n_var=n_obj + 23, n_obj=n_obj, k=n_obj - 1)  # type: ignore[call-arg]

    def validate(self, *sizes: int) -> None:
        """These sizes are always valid, though pymoo refuses fewer than four position variables."""

    def _placement(self, minus: bool) -> tuple[float, np.ndarray]:
        return float(minus), self.S


class WFG1(_WFG, wfg.WFG1):
    budget = 100_000
    _shape = "mixed"

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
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
