"""Small models of engineering designs. The surrogate was not tuned on any of them."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem


class Design(Problem):
    """A subclass gives the bounds, and `outputs` of the designs in the rows of X."""

    ranges: list[tuple[float, float]]
    sizes: tuple[int, int]  # objectives, constraints

    def __init__(self) -> None:
        (xl, xu), (m, k) = np.transpose(self.ranges), self.sizes
        super().__init__(n_var=len(xl), n_obj=m, n_ieq_constr=k, xl=xl, xu=xu)

    def outputs(self, X: np.ndarray) -> list[np.ndarray]:
        raise NotImplementedError

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"], out["G"] = np.hsplit(np.column_stack(self.outputs(X)), [self.n_obj])


class Suspension(Design):
    """Springs and dampers of a quarter car and its seat, on a random road.

    The objectives are the seat's acceleration, the tyre's load, and the travel of wheel and seat.
    """

    ranges = [(8e3, 6e4), (300, 5e3), (1.2e5, 3e5), (2e3, 4e4), (100, 2e3)]
    sizes = 4, 0

    def outputs(self, X: np.ndarray) -> list[np.ndarray]:
        spring, damper, tyre, cushion, friction = X.T[:, :, None]
        s = 2j * np.pi * np.linspace(0.3, 25, 250)
        lower, upper = spring + damper * s, cushion + friction * s
        seat = upper / (70 * s**2 + upper)  # per movement of the body
        body = lower / (300 * s**2 + lower + upper * (1 - seat))  # per movement of the wheel
        wheel = tyre / (40 * s**2 + tyre + lower * (1 - body))
        responses = s**2 * seat * body * wheel, tyre * (wheel - 1) / 4000
        responses += (body - 1) * wheel, (seat - 1) * body * wheel
        return [np.sqrt((abs(response / s) ** 2).mean(axis=1)) for response in responses]


class Cantilever(Design):
    """Widths and heights of five steps of a beam: mass, deflections down and sideways, stress."""

    ranges = [(1, 5)] * 5 + [(3, 12)] * 5
    sizes = 3, 1

    def outputs(self, X: np.ndarray) -> list[np.ndarray]:
        width, height, arm = X[:, :5], X[:, 5:], np.arange(5.0, 0, -1)
        levers = arm**3 - (arm - 1) ** 3
        down, sideways = levers / (width * height**3), levers / (height * width**3)
        stress = (arm / (width * height**2)).max(axis=1)
        return [(width * height).sum(axis=1), down.sum(axis=1), sideways.sum(axis=1), stress - 0.03]


class Coating(Design):
    """The thicknesses of six layers on glass, which should pass three bands and reflect two."""

    ranges = [(10, 160)] * 6
    sizes = 5, 0

    def outputs(self, X: np.ndarray) -> list[np.ndarray]:
        wavelengths = np.linspace(450, 950, 30)
        electric, magnetic = 1.0, 1.52
        for thickness, index in zip(X.T, [2.3, 1.38] * 3, strict=True):
            phase = 2 * np.pi * index * thickness[:, None] / wavelengths
            cos, sin = np.cos(phase), 1j * np.sin(phase)
            electric, magnetic = (
                cos * electric + sin * magnetic / index,
                sin * index * electric + cos * magnetic,
            )
        reflected = abs((electric - magnetic) / (electric + magnetic)) ** 2
        bands = reflected.reshape(len(X), 5, -1).mean(axis=2).T
        return [*bands[:3], *(1 - bands[3:])]


class Reactor(Design):
    """Temperatures and feeds in six periods of a batch in which A + B gives C, and C decays to D.

    The objectives are the yield of C, the waste D, the heating, and the B that is left over.
    """

    ranges = [(300, 370)] * 6 + [(0, 0.5)] * 6
    sizes = 4, 0

    def outputs(self, X: np.ndarray) -> list[np.ndarray]:
        a, (b, c, d) = np.ones(len(X)), np.zeros((3, len(X)))
        for kelvin, feed in zip(X.T[:6], X.T[6:], strict=True):
            first, second = (np.exp(e * (1 / 340 - 1 / kelvin)) for e in (4000, 8000))
            for _ in range(40):
                made, lost = 1.5 * first * a * b / 40, 0.06 * second * c / 40
                a, b, c, d = a - made, b - made + feed / 40, c + made - lost, d + lost
        return [-c, d, (X[:, :6] - 300).mean(axis=1), b]


class Antenna(Design):
    """The currents of eight pairs in a line: side lobes, beam width, and power towards a jammer."""

    ranges = [(0.05, 1)] * 8
    sizes = 3, 0

    def outputs(self, X: np.ndarray) -> list[np.ndarray]:
        sine = np.linspace(0, 1, 400)
        field = X @ np.cos(np.pi * np.outer(np.arange(8) + 0.5, sine)) / X.sum(axis=1)[:, None]
        power = field**2
        lobes, jammer = power[:, sine > 0.2], power[:, (sine > 0.5) & (sine < 0.65)]
        width = power[:, sine <= 0.2].mean(axis=1)
        return [10 * np.log10(lobes.max(axis=1)), width, 10 * np.log10(jammer.mean(axis=1))]


class Heaters(Design):
    """Twenty heaters under a plate, which should give each of six zones its own temperature."""

    ranges = [(0, 1)] * 20
    sizes = 7, 0

    def outputs(self, X: np.ndarray) -> list[np.ndarray]:
        heaters, probes = np.linspace(0, 1, 20), np.linspace(0, 1, 30)
        flux = X @ (0.06 / (0.01 + (heaters[:, None] - probes) ** 2) ** 0.5)
        errors = flux.reshape(len(X), 6, 5) ** 0.5 - np.c_[[0.9, 1.6, 1.1, 1.7, 1.5, 0.8]]
        return [*np.sqrt((errors**2).mean(axis=2)).T, X.mean(axis=1)]
