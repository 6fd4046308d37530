"""The models' hyperparameters and the variables' scales, which are too costly to find each time."""

from collections.abc import Callable

import numpy as np

from pymoo_r2hca._checkpoint.parts import Part
from pymoo_r2hca._propose.surrogate.covariance import Covariance
from pymoo_r2hca._propose.surrogate.likelihood import Posterior, covariance_of, warp_of
from pymoo_r2hca._propose.surrogate.model import Output, Warp

_GROWTH = 1.1  # of the data, between tunings

# It gives the models' inputs, with the marked variables in logarithms.
Inputs = Callable[[np.ndarray], np.ndarray]


class Tuning(Part):
    """Knows which variables are `logarithmic`, and the `settings` of each output that varies."""

    stored = {
        "Tuning.logarithmic": "logarithmic",
        "Tuning.settings": "settings",
        "Tuning.hyperparameters": "_hyperparameters",
        "Tuning.size": "_size",
    }

    def __init__(self) -> None:
        self.logarithmic = np.zeros(1, bool)  # It takes the length of `wide` at the first update.
        self.settings: dict[int, tuple[tuple, tuple]] = {}  # The fields of a covariance and a warp.
        self._hyperparameters: dict[int, np.ndarray] = {}
        self._size = 0

    def of_output(self, j: int) -> tuple[Covariance, Warp]:
        """Return the settings of the model for this output."""
        covariance, warp = self.settings[j]
        return Covariance(*covariance), Warp(*warp)

    def update(self, inputs: Inputs, wide: np.ndarray, outputs: list[Output], size: int) -> None:
        """Tune again if that is due, now that there are `size` evaluations.

        Only the variables that are marked as `wide` may be taken in logarithms.
        """
        self.logarithmic = self.logarithmic & wide  # The user may have changed the bounds.
        width = inputs(self.logarithmic).shape[1]
        known = [j for j in self.settings if len(self.of_output(j)[0].weights) == width]
        varying = {j: output for j, output in enumerate(outputs) if output.varies()}
        if varying.keys() <= set(known) and (size < _GROWTH * self._size or not varying):
            return

        def posterior(logarithmic: np.ndarray) -> Posterior:
            return Posterior(inputs(logarithmic), list(varying.values()))

        last = [self._hyperparameters[j] if j in known else None for j in varying]
        self.logarithmic, rows = _most_probable(posterior, self.logarithmic, last, wide)
        for (j, output), row in zip(varying.items(), rows, strict=True):
            self._hyperparameters[j] = row
            self.settings[j] = tuple(covariance_of(row)), tuple(warp_of(row, output))
        self._size = size


def _most_probable(
    posterior: Callable[[np.ndarray], Posterior],
    logarithmic: np.ndarray,
    last: list[np.ndarray | None],
    wide: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Which variables to take in logarithms, and the hyperparameters. It goes on from the last."""
    # Hyperparameters favour the scales that they were tuned for, so each of these gets its own.
    fits = []
    for choice in np.unique([logarithmic, wide, np.zeros_like(wide)], axis=0):
        rows = (own := posterior(choice)).best(last)
        fits.append((own.misfit(rows), rows, choice))
    least, rows, logarithmic = min(fits, key=lambda fit: fit[0])
    for variable in np.flatnonzero(wide):
        other = logarithmic ^ (np.arange(len(wide)) == variable)
        if (misfit := posterior(other).misfit(rows)) < least:
            least, logarithmic = misfit, other
    return logarithmic, rows
