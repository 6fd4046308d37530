"""The surrogate's model, in the user's own names and units."""

from __future__ import annotations  # So that `help` shows types as they are written.

import warnings
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from pymoo.core.population import Population

from pymoo_r2hca._checks import check_noisy
from pymoo_r2hca._constants import surrogate
from pymoo_r2hca._evaluations.estimates import (
    NINE_IN_TEN,
    as_measured,
    chance_feasible,
    modelled_values,
)
from pymoo_r2hca._evaluations.record import PENDING
from pymoo_r2hca._laboratory.designs import read_designs
from pymoo_r2hca._laboratory.plots import MOST_VARIABLES, Sweep, accuracy, effects
from pymoo_r2hca._models.estimator import noise_range, noisy_outputs
from pymoo_r2hca._models.readings import Readings
from pymoo_r2hca._models.regression import Regression, are_near, basis_size
from pymoo_r2hca._models.tuning import Tuning
from pymoo_r2hca._problem.named import NamedProblem, is_named, ruled_space
from pymoo_r2hca._sources import read_for

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

CHANCE = "chance feasible"
_FOLDS = 10
_SAMPLES = 512  # pairs of random designs, from which the importances are estimated
_POINTS = 41  # along a variable, in a plot


class TooFewDesigns(ValueError):
    """The data cannot show how the outputs depend on the variables."""


class Model:
    """Gaussian processes that predict a problem's outputs from experiments, in your own units.

    They are the models that `suggest` plans with. They learn from measured rows outside the present
    bounds and rules too. Outputs that are `known` by formula are worked out, and not modelled.

    Args:
        problem: The `NamedProblem`. Its function is not called, and may be None.
        data: The experiments: a DataFrame, a result, or the path of a log, CSV file or workbook.
        noisy: Whether the scatter that a smooth model cannot follow is noise. If False, it is part
            of the true value, so the intervals are wider. With None, the repeats in `data` decide,
            and without any repeats the scatter counts as noise.

    Raises:
        TypeError: If `problem` is not a `NamedProblem`.
        ValueError: If the problem has a `Permutation` or a `Subset`, or an output has been measured
            for too few designs. It needs two more than there are variables, and at least six.

    Example:
        >>> import pandas as pd
        >>> from pymoo.core.variable import Real
        >>> from pymoo_r2hca import Model, NamedProblem
        >>> problem = NamedProblem(None, {"x": Real(bounds=(0, 7))}, minimise=["cost", "wear"])
        >>> data = pd.DataFrame([{"x": x, "cost": 2 * x, "wear": 7 - x} for x in range(8)])
        >>> round(Model(problem, data).predict({"x": 2.5})["cost"].item())
        5
    """

    def __init__(self, problem: NamedProblem, data: object, *, noisy: bool | None = None) -> None:
        if not is_named(problem):
            raise TypeError(f"problem must be a NamedProblem, not {type(problem).__name__}.")
        rows = read_for(problem, Population() if data is None else data, "data")
        self._problem, self._space, self._schema = problem, ruled_space(problem), rows.schema
        self._space.check_modelled()
        rows = rows[rows.status != PENDING]
        X = self._space.locate(rows.designs)
        near = are_near(self._space, X)
        rows, self._X = rows[near], X[near]
        self._names = list(self._schema.outputs.needed)
        self._is_asked = ~np.isin(self._names, self._schema.known)
        values, blank = modelled_values(rows), np.isnan(rows.measured)[:, self._is_asked]
        # The last column says whether an experiment has succeeded, unless it is partly under way.
        is_partial = blank.any(axis=1) & ~blank.all(axis=1) & ("asked" not in rows.notes)
        succeeded = np.where(is_partial, np.nan, ~np.isnan(values[:, self._is_asked]).any(axis=1))
        self._readings = Readings(self._X, np.column_stack([values, succeeded]))
        self._readings.drop_glitches(problem.n_obj)
        self._check_amount()

        is_stated = check_noisy(noisy) is not None
        self._is_noisy = bool(noisy) if is_stated else noisy_outputs(self._readings, True).any()
        self._modelled = np.where(np.append(self._is_asked, True), self._readings.values, np.nan)
        self._regression = self._fit(np.ones(len(rows), bool), self._modelled)
        least, most = noise_range(self._readings, self._regression)
        noise = float(self._is_noisy) if is_stated else np.clip(1, least, most)
        self._rugged = np.maximum(1 - noise**2, 0)

    def _fit(self, rows: np.ndarray, values: np.ndarray) -> Regression:
        n = len(self._X)
        settings = Tuning(), n, bool(self._is_noisy), max(basis_size(n), surrogate.FIT_ROWS)
        return Regression(self._space, self._X[rows], values[rows], *settings)

    def _check_amount(self) -> None:
        n_needed = max(self._space.n_free + 2, 6)
        for j in np.flatnonzero(self._is_asked):
            column, name = self._readings.values[:, j], self._names[j]
            n = len(set(self._readings.design[~np.isnan(column)]))
            if n < n_needed:
                raise TooFewDesigns(
                    f"data has too few rows for a model: {name!r} has been measured for {n} "
                    f"different designs, and needs at least {n_needed}. Make more experiments."
                )
            if np.nanmin(column) == np.nanmax(column):
                message = f"{name!r} is the same in all of data, so nothing shows how it may vary."
                warnings.warn(f"{message} It gets no interval and no importances.", stacklevel=3)

    def predict(self, designs: object) -> pd.DataFrame:
        """Predict the outputs of some designs, with intervals.

        Args:
            designs: A DataFrame or a file with a column for each variable, or a dict of variables,
                or a list of such dicts.

        Returns:
            A DataFrame with the index of `designs`. For each objective and each output with a
            limit, `NAME` is the prediction, and the true value should lie between `NAME low` and
            `NAME high` nine times in ten. Single readings of a noisy output scatter more widely.
            `chance feasible` is the chance that the experiment succeeds and that the true values
            meet all limits.

        Raises:
            ValueError: If a design lacks a variable, or has a value that cannot be read.

        Example:
            >>> import pandas as pd
            >>> from pymoo.core.variable import Real
            >>> from pymoo_r2hca import Model, NamedProblem
            >>> problem = NamedProblem(None, {"x": Real(bounds=(0, 7))}, minimise=["cost", "wear"])
            >>> data = pd.DataFrame([{"x": x, "cost": 2 * x, "wear": 7 - x} for x in range(8)])
            >>> Model(problem, data).predict([{"x": 2.5}, {"x": 6}]).columns.tolist()
            ['cost', 'cost low', 'cost high', 'wear', 'wear low', 'wear high', 'chance feasible']
        """
        import pandas as pd

        rows = read_designs(self._problem, designs, "designs")
        X = self._located(rows.designs)
        low, value, high = self._in_units(X, self._quantiles(X))
        is_flat = self._is_asked & ~self._regression.is_modelled[:-1]
        low[:, is_flat] = high[:, is_flat] = np.nan
        columns: dict[str, np.ndarray] = {}
        for j, name in enumerate(self._names):
            columns |= {name: value[:, j], f"{name} low": low[:, j], f"{name} high": high[:, j]}
        near = self._quantiles(X, 1)
        chance = chance_feasible(self._schema.outputs, list(self._in_units(X, near)))
        return pd.DataFrame(columns | {CHANCE: chance * near[1, :, -1].clip(0, 1)}, rows.numbers)

    def _quantiles(self, X: np.ndarray, z: float = NINE_IN_TEN) -> np.ndarray:
        return self._regression.quantiles(X, z * self._regression.overfitting, self._rugged)

    def _located(self, designs: np.ndarray) -> np.ndarray:
        X = self._space.locate(designs)
        for design in designs[np.isnan(X).any(axis=1)]:
            self._space.check(design)
        return X

    def _in_units(self, X: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
        """Return the regression's three quantiles in the outputs' own units, lowest first."""
        found = np.sort([as_measured(self._schema.outputs, it[:, :-1]) for it in quantiles], axis=0)
        if self._schema.known:
            for name, values in self._schema.known_outputs(self._space.decode(X)).items():
                found[:, :, self._names.index(name)] = values
        return found

    @cached_property
    def _held_out(self) -> np.ndarray:
        """Each reading's quantiles, by a model that has not seen its design even in tuning."""
        design, values = self._readings.design, self._modelled.copy()
        values[:, -1] = np.nan
        folds = np.random.default_rng(0).permutation(design.max() + 1)[design] % _FOLDS
        found = np.empty((3, *values.shape))
        for fold in np.unique(folds):
            out = folds == fold
            fit = self._fit(~out, values)
            found[:, out] = fit.quantiles(self._X[out], NINE_IN_TEN * fit.overfitting, 1)
        return found

    def cross_validate(self) -> pd.DataFrame:
        """Measure how well the model predicts designs that it has not seen.

        The designs are left out a tenth at a time, each with all its repeats.

        Returns:
            A DataFrame with a row for each modelled output. `r2` is the share of the readings'
            variance that is predicted: 1 is perfect, and 0 is no better than their mean. For an
            output in `log_scale` it is that of the logarithms. `coverage` is the share of readings
            within their intervals, which here include the noise, and should be near 0.9. `readings`
            is their number.

        Example:
            >>> import pandas as pd
            >>> from pymoo.core.variable import Real
            >>> from pymoo_r2hca import Model, NamedProblem
            >>> problem = NamedProblem(None, {"x": Real(bounds=(0, 7))}, minimise=["cost", "wear"])
            >>> data = pd.DataFrame([{"x": x, "cost": 2 * x, "wear": 7 - x} for x in range(8)])
            >>> Model(problem, data).cross_validate()["r2"].round(1).to_dict()
            {'cost': 1.0, 'wear': 1.0}
        """
        import pandas as pd

        scores = {}
        for j in np.flatnonzero(self._is_asked):
            known = ~np.isnan(self._readings.values[:, j])
            y, (low, value, high) = self._readings.values[known, j], self._held_out[:, known, j]
            r2 = 1 - ((y - value) ** 2).mean() / y.var() if np.ptp(y) else np.nan
            scores[self._names[j]] = r2, ((low <= y) & (y <= high)).mean(), int(known.sum())
        return pd.DataFrame.from_dict(scores, "index", columns=["r2", "coverage", "readings"])

    def importance(self) -> pd.DataFrame:
        """Estimate each variable's share of each output's variation within the bounds.

        The shares are Sobol's total effects, scaled to add up to 1. They mean little for an output
        whose `r2` in `cross_validate` is low.

        Returns:
            A DataFrame with a row for each variable and a column for each output. A variable that
            has the same value in all the data gets NaN.

        Example:
            >>> import pandas as pd
            >>> from pymoo.core.variable import Real
            >>> from pymoo_r2hca import Model, NamedProblem
            >>> problem = NamedProblem(None, {"x": Real(bounds=(0, 7))}, minimise=["cost", "wear"])
            >>> data = pd.DataFrame([{"x": x, "cost": 2 * x, "wear": 7 - x} for x in range(8)])
            >>> Model(problem, data).importance()["cost"].to_dict()
            {'x': 1.0}
        """
        import pandas as pd

        space, rng = self._space, np.random.default_rng(0)
        first, second = space.sample(_SAMPLES, rng), space.sample(_SAMPLES, rng)
        base, squares = self._medians(first), []
        for j in range(space.width):
            mixed = space.repair(np.where(np.arange(space.width) == j, second, first))
            squares.append(np.nanmean((self._medians(mixed) - base) ** 2, axis=0))
        is_untried = (np.ptp(self._X, axis=0) == 0)[:, None] & self._is_asked
        totals = np.where(is_untried, np.nan, squares)
        with np.errstate(invalid="ignore"):
            return pd.DataFrame(
                totals / np.nansum(totals, axis=0), list(space.columns), self._names
            )

    def _medians(self, X: np.ndarray) -> np.ndarray:
        """Return the predictions, with logarithms for the outputs in `log_scale`."""
        values = self._in_units(X, self._regression.quantiles(X))[1]
        logarithmic = np.isin(self._names, self._schema.outputs.log_scale)
        return np.log(values, out=values, where=logarithmic & (values > 0))

    def plot(self, design: object = None) -> Figure:
        """Draw the model's accuracy, or how the outputs change around one design.

        Args:
            design: A dict of variables, or a table's row. The figure then shows how each output
                changes as each variable moves from there, with a 90% band for the true value. With
                None, it sets the cross-validated predictions against the readings, above the
                importances. Either figure shows at most the 12 most important variables.

        Returns:
            A Matplotlib figure.

        Raises:
            ValueError: If `design` is not exactly one complete design.

        Example:
            >>> import pandas as pd
            >>> from pymoo.core.variable import Real
            >>> from pymoo_r2hca import Model, NamedProblem
            >>> problem = NamedProblem(None, {"x": Real(bounds=(0, 7))}, minimise=["cost", "wear"])
            >>> data = pd.DataFrame([{"x": x, "cost": 2 * x, "wear": 7 - x} for x in range(8)])
            >>> Model(problem, data).plot({"x": 3}).savefig("effects.png")
        """
        outputs = self._schema.outputs
        if design is None:
            measured = as_measured(outputs, self._readings.values[:, :-1])
            held_out = self._in_units(self._X, self._held_out)
            scores, shares = self.cross_validate(), self.importance()
            return accuracy(outputs, measured, held_out, scores, shares)
        rows = read_designs(self._problem, design, "design")
        if len(rows) != 1:
            raise ValueError(f"design must be one design, but it has {len(rows)} rows.")
        X = self._located(rows.designs)
        shares = self.importance().max(axis=1).fillna(0)
        names = [name for name in self._space.columns if name in rows.designs[0]]
        shown = shares[names].nlargest(MOST_VARIABLES).index
        sweeps = [self._sweep(X[0], name) for name in names if name in shown]
        return effects(outputs, sweeps, len(names))

    def _sweep(self, row: np.ndarray, name: str) -> Sweep:
        """Return the predictions along one variable. The other terms of a sum make up for it."""
        space, j = ruled_space(self._problem), list(self._space.columns).index(name)
        low, high = np.asarray(space.bounds)[:, j]
        grid, rows = np.linspace(low, high, _POINTS), []
        for number in np.unique(np.rint(grid) if space.whole[j] else grid):
            space.hold_column(j, number)
            rows.append(space.repair(row[None].copy())[0])
        X = np.array([row, *rows])
        X = X[np.append(True, space.meets_sums(X[1:]))]
        settings = [design[name] for design in self._space.decode(X)]
        predicted = self._in_units(X, self._quantiles(X))
        return Sweep(name, self._problem.vars[name], settings, X[:, j], predicted)
