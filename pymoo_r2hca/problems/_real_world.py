"""Four problems of the RE suite, written from their formulas with every oddity kept.

Tanabe and Ishibuchi, "An easy-to-use real-world multi-objective optimization problem suite",
Applied Soft Computing 89:106078, 2020.
"""

from __future__ import annotations  # So that `help` shows types as they are written.

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from pymoo_r2hca._checks import as_floats, check_count


def _violation(*excesses: np.ndarray) -> np.ndarray:
    return np.maximum(excesses, 0).sum(axis=0)


class _RealWorld(Problem):
    """An RE problem, whose front is unknown. Its ideal and nadir are the suite's estimates."""

    budget = 30_000
    _lower: Sequence[float]
    _upper: Sequence[float]
    _ideal: Sequence[float]
    _nadir: Sequence[float]

    def __init__(self) -> None:
        xl, xu = np.array([self._lower, self._upper])
        super().__init__(n_var=len(xl), n_obj=len(self._ideal), xl=xl, xu=xu, vtype=float)

    def ideal_point(self, *args: object, **kwargs: object) -> np.ndarray:
        return np.array(self._ideal, dtype=float)

    def nadir_point(self, *args: object, **kwargs: object) -> np.ndarray:
        return np.array(self._nadir, dtype=float)

    def _evaluate(self, x: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        out["F"] = np.column_stack(self._objectives(np.asarray(x, dtype=float).T))

    def _objectives(self, x: np.ndarray) -> list[np.ndarray]:
        raise NotImplementedError


# The formulas are laid out by hand, a term group to a line.
# fmt: off
class RE41(_RealWorld):
    """Car side impact."""

    _lower = (0.5, 0.45, 0.5, 0.5, 0.875, 0.4, 0.4)
    _upper = (1.5, 1.35, 1.5, 1.5, 2.625, 1.2, 1.2)
    _ideal = (15.576004, 3.58525, 10.61064375, 0)
    _nadir = (39.2905121788, 4.42725, 13.09138125, 9.49401929991)

    def _objectives(self, x: np.ndarray) -> list[np.ndarray]:
        x1, x2, x3, x4, x5, x6, x7 = x
        weight = 1.98 + np.dot([4.9, 6.67, 6.98, 4.01, 1.78, 0.00001, 2.73], x)
        force = 4.72 - 0.5 * x4 - 0.19 * x2 * x3
        pillar = 10.58 - 0.67275 * x2 - 0.674 * x1 * x2
        door = 16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6
        violation = _violation(
            1.16 - 0.3717 * x2 * x4 - 0.0092928 * x3 - 1,
            0.261 - 0.06486 * x1 + 0.0154464 * x6 - 0.0159 * x1 * x2 - 0.019 * x2 * x7
            + 0.0144 * x3 * x5 - 0.32,
            0.214 - 0.0587118 * x1 + 0.030408 * x3 + 0.00817 * x5 - 0.018 * x2**2
            + 0.03099 * x2 * x6 - 0.018 * x2 * x7 - 0.00364 * x5 * x6 - 0.32,
            0.74 - 0.61 * x2 - 0.031296 * x3 - 0.031872 * x7 + 0.227 * x2**2 - 0.32,
            28.98 + 3.818 * x3 + 1.27296 * x6 - 2.68065 * x7 - 4.2 * x1 * x2 - 32,
            35.31728 - 3.795 * x2 + 2.95 * x3 - 3.4431 * x7 - 5.057 * x1 * x2 - 32,
            46.36 - 4.4505 * x1 - 9.9 * x2 - 32,
            force - 4,
            pillar - 9.9,
            door - 15.7,
        )
        return [weight, force, (pillar + door) / 2, violation]


class RE42(_RealWorld):
    """Conceptual ship design."""

    _lower = (150, 20, 13, 10, 14, 0.63)
    _upper = (274.32, 32.31, 25, 11.71, 18, 0.75)
    _ideal = (-2756.2590400638524, 3962.557843228888, 1947.880856925791, 0)
    _nadir = (-1010.5229595219643, 13827.138456300128, 2611.9668107424536, 12.437669929732023)

    def _objectives(self, x: np.ndarray) -> list[np.ndarray]:
        length, beam, depth, draught, speed, block = x
        displacement = 1.025 * length * beam * draught * block
        froude = 0.5144 * speed / np.sqrt(9.8065 * length)
        power = displacement ** (2 / 3) * speed**3 / (
            4977.06 * block**2 - 8105.61 * block + 4456.51
            + froude * (-10847.2 * block**2 + 12817 * block - 6960.32)
        )
        steel = 0.034 * length**1.7 * beam**0.7 * depth**0.4 * block**0.5
        outfit = length**0.8 * beam**0.6 * depth**0.3 * block**0.1
        empty = steel + outfit + 0.17 * power**0.9
        deadweight = displacement - empty
        days = 5000 * speed / 24  # The suite multiplies by speed where physics would divide.
        fuel = 0.00456 * power + 0.2
        cargo = deadweight - fuel * (days + 5) - 2 * np.sqrt(deadweight)
        trips = 350 / (days + 1 + cargo / 4000)
        cost = (
            0.26 * (2000 * steel**0.85 + 3500 * outfit + 2400 * power**0.8)
            + 40000 * deadweight**0.3
            + trips * (105 * fuel * days + 6.3 * deadweight**0.8)
        )
        violation = _violation(
            6 - length / beam,
            length / depth - 15,
            length / draught - 19,
            draught - 0.45 * deadweight**0.31,
            draught - 0.7 * depth - 0.7,
            deadweight - 500000,
            3000 - deadweight,
            froude - 0.32,
            0.07 * beam + 1 + 0.52 * depth - 0.53 * draught
            - (0.085 * block - 0.002) * beam**2 / (draught * block),
        )
        return [cost / (trips * cargo), empty, -trips * cargo, violation]


class RE61(_RealWorld):
    """Water resource planning."""

    _lower = (0.01, 0.01, 0.01)
    _upper = (0.45, 0.1, 0.1)
    _ideal = (63840.2774, 30, 285346.896494, 183749.967061, 7.22222222222, 0)
    _nadir = (80896.9128355, 1350, 2853468.96494, 7076861.67064, 87748.6339553, 2.50994535821)

    def _objectives(self, x: np.ndarray) -> list[np.ndarray]:
        x1, x2, x3 = x
        w = x1 * x2
        return [
            61704.67 + 106780.37 * (x2 + x3),
            3000 * x1,
            699747300 * x2 / 137.34**0.65,
            572250 * np.exp(2.74 - 39.75 * x2 + 9.9 * x3),
            34.75 / w + 123500 * x3 - 2000,
            _violation(
                0.00139 / w + 4.94 * x3 - 0.08 - 1,
                0.000306 / w + 1.082 * x3 - 0.0986 - 1,
                12.307 / w + 49408.24 * x3 + 4051.02 - 50000,
                2.098 / w + 8046.33 * x3 - 696.71 - 16000,
                2.138 / w + 7883.39 * x3 - 705.04 - 10000,
                0.417 * w + 1721.26 * x3 - 136.54 - 2000,  # The suite multiplies here.
                0.164 / w + 631.13 * x3 - 54.48 - 550,
            ),
        ]


class RE91(_RealWorld):
    """The design of a car's cab, with seven variables, nine objectives and noise.

    Every evaluation draws four new standard normal numbers. In a study, each run gets its own
    stream of them. The problem is from Tanabe and Ishibuchi's suite of real-world problems.

    Args:
        seed: The seed of the problem's own generator.
        z: Four numbers to use in place of the draws, which gives a different problem without noise.
            With None they are drawn.

    Raises:
        ValueError: If `seed` is negative, or `z` is not four finite numbers.

    Example:
        >>> from pymoo_r2hca.problems import RE91
        >>> problem = RE91(z=[0, 0, 0, 0])
        >>> problem.evaluate(problem.xl).shape
        (9,)
    """

    _lower = RE41._lower
    _upper = RE41._upper
    _ideal = (
        15.549754, 0, 0, 0.0907242296262, 0.367459287472, 0.527364946723, 0.735415465187,
        0.618676033791, 0.660886967497,
    )
    _nadir = (
        39.6023250742, 1.00188125422, 112.487885728, 0.79017024474, 1.42304666576, 1.08576907833,
        1.1215181762, 0.993535488298, 1.01068662645,
    )

    def __init__(self, *, seed: int = 0, z: ArrayLike | None = None) -> None:
        super().__init__()
        self.seed = check_count("seed", seed, least=0)
        self.z = None if z is None else as_floats("z", z)
        if self.z is not None and (self.z.shape != (4,) or not np.isfinite(self.z).all()):
            raise ValueError(f"z must be four finite numbers, or None for noise, not {z!r}.")
        self._noise = np.random.default_rng(self.seed)

    def name(self) -> str:
        return "RE91" if self.z is None else "RE91 (fixed z)"

    def _start_run(self, seed: int) -> None:
        """Give each run of a study its own noise."""
        self._noise = np.random.default_rng([self.seed, seed])

    def _objectives(self, x: np.ndarray) -> list[np.ndarray]:
        x1, x2, x3, x4, x5, x6, x7 = x
        z = self._noise.standard_normal((len(x1), 4)).T if self.z is None else self.z
        a, b, c, d = 0.345 + 0.006 * z[0], 0.192 + 0.006 * z[1], 10 * z[2], 10 * z[3]
        weight = 1.98 + np.dot([4.9, 6.67, 6.98, 4.01, 1.75, 0.00001, 2.73], x)
        loads = [
            1.16 - 0.3717 * x2 * x4 - 0.484 * x3 * b + c * (0.01343 * x6 - 0.00931 * x2),
            0.261 - 0.0159 * x1 * x2 - 0.019 * x2 * x7 + 0.0144 * x3 * x5
            + a * (0.00139 * d - 0.188 * x1) + 0.08045 * x6 * b
            + c * (0.87570001 * x5 + 0.00001575 * d),
            0.214 + 0.00817 * x5 - 0.018 * x2**2 + 0.03099 * x2 * x6 - 0.018 * x2 * x7
            - 0.00364 * x5 * x6 + a * (0.0208 * x3 - 0.131 * x1 + 0.00121 * d)
            + b * (0.121 * x3 - 0.0704 * x1) + c * (0.0007715 * x5 - 0.0005354 * x6 + 0.00184 * b),
            0.74 - 0.61 * x2 + 0.227 * x2**2 - 0.163 * x3 * a - 0.166 * x7 * b + 0.001232 * x3 * c,
            109.2 - 9.9 * x2 + 6.768 * x3 - 9.257 * x1 * x2
            + a * (22 * b - 12.9 * x1 - 11 * x2 - 17.75 * x7) + 6.63 * x6 * b
            + c * (0.1792 + 0.1107 * x3 - 0.0008 * x5 + 0.32 * b),
            4.72 - 0.5 * x4 - 0.19 * x2 * x3 + c * (0.009325 * x6 - 0.0122 * x4) + 0.000191 * d**2,
            10.58 - 0.674 * x1 * x2 - 1.95 * x2 * a + c * (0.02054 * x3 - 0.0198 * x4 + 0.028 * x6),
            16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6 + b * (0.0432 * c - 0.0556 * d)
            - 0.000786 * d**2,
        ]
        limits = np.array([1, 0.32, 0.32, 0.32, 96, 4, 9.9, 15.7])
        return [weight, *np.maximum(loads, 0) / limits[:, None]]
# fmt: on
