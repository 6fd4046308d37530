"""DTLZ1-4 at the paper's sizes."""

import numpy as np
from pymoo.problems.many import dtlz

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
