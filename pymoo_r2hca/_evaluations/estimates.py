"""A record with one row for each design, which has estimates in place of noisy readings."""

import warnings
from dataclasses import replace

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable

from pymoo_r2hca._constants import default, noise
from pymoo_r2hca._evaluations.record import (
    MEASURED,
    PENDING,
    REJECTED,
    Evaluations,
    joined,
    objects,
)
from pymoo_r2hca._indicators.tails import with_zeros_near
from pymoo_r2hca._models.estimator import Estimator, noisy_outputs
from pymoo_r2hca._models.readings import Readings, keys_of
from pymoo_r2hca._models.regression import basis_size, chance_to_hold, sound_values
from pymoo_r2hca._models.suspects import suspect
from pymoo_r2hca._models.tuning import Tuning
from pymoo_r2hca._problem.outputs import Outputs, as_numbers
from pymoo_r2hca._problem.space import NamedSpace, Space
from pymoo_r2hca._problem.variables import NUMBERS, LogReal

NINE_IN_TEN = 1.645  # standard errors either way


def merged(record: Evaluations, noisy: bool | None) -> Evaluations:
    """Return the record with each design's repeats merged into the row of its first reading.

    If repeats disagree, or `noisy` is True, the outputs are estimates. There are then these notes:
    "repeats"; "low" and "high", with a column for each needed output; "noise", with one for each
    objective; and "chance", that of meeting all limits. If `noisy` is False, they are means.
    If there were glitches, the note "refuted" says which designs had one.
    """
    usable = record.eligible & ~np.isnan(record.measured).all(axis=1)
    if not usable.any():
        return record
    space, X = encoded(record[usable])
    has_row = ~np.isnan(X).any(axis=1)
    usable[usable], X = has_row, X[has_row]
    rows, outputs = record[usable], record.schema.outputs
    if not noisy and len(set(keys_of(X))) == len(X):
        return record
    readings = Readings(X, modelled_values(rows))
    if noisy and "asked" not in rows.notes:  # A table's copied row must not overrule the user.
        readings.drop_copies()
    order = np.arange(len(rows))
    refuted = readings.drop_glitches(len(outputs.objectives))
    for row in refuted:  # A glitch gets the outputs of a sound reading of its design.
        alike = np.flatnonzero(readings.design == readings.design[row])
        order[row] = np.setdiff1d(alike, refuted)[0]
    rows = replace(rows[order], notes=rows.notes)
    first = np.unique(readings.design, return_index=True)[1]
    differing = noisy_outputs(readings, bool(noisy))
    differing &= ~np.isin(list(outputs.needed), record.schema.known)
    designs = with_means(rows, readings.design, first, differing)
    if refuted:
        designs.notes["refuted"] = np.isin(readings.design[first], readings.design[refuted])
    if differing.any() and noisy is not False:
        data, sizes = (space, X, readings, differing), (len(X), basis_size(len(X)))
        estimator = Estimator(*data, Tuning(), *sizes)
        glitches = estimator.glitches(X)
        if glitches.any():  # They have bent the model, and swollen its noise.
            estimator = Estimator(*data, Tuning(), *sizes, glitches)
        value, error, deviation = estimator.estimate(X[first])
        designs = _with_estimates(designs, value, error)
        designs.notes["repeats"] = np.bincount(readings.design)
        designs.notes["noise"] = deviation[:, : len(outputs.objectives)]
    # The rows that could not be used go back to their places, with zeros for the new notes.
    others = record[~usable]
    notes = {
        name: np.zeros((len(others), *it.shape[1:]), it.dtype) for name, it in designs.notes.items()
    }
    positions = np.append(np.flatnonzero(usable)[first], np.flatnonzero(~usable))
    order = positions.argsort()
    found = joined([designs, replace(others, notes=notes | others.notes)])[order]
    return replace(found, numbers=record.numbers[positions[order]])


def by_outputs(record: Evaluations) -> Evaluations:
    """Withdraw a source's verdict on the rows whose own outputs show that they are infeasible.

    One unlucky reading must not rule a design out.
    """
    explained = (record.status == REJECTED) & (record.violation > 0)
    return replace(record, status=np.where(explained, MEASURED, record.status))


def encoded(record: Evaluations) -> tuple[Space, np.ndarray]:
    """Return a space that just holds the record's designs, and their rows in it.

    It does not depend on the problem's bounds, so a result, its log and their table give the same.
    """
    designs = record.designs
    if designs.ndim == 1 and isinstance(designs[0], dict):
        names = dict.fromkeys(record.schema.variables or designs[0])
        variables = {name: _variable(record, name) for name in names}
        space: Space = NamedSpace(Problem(vars=variables)) if names else Space(Problem())
    else:
        space = Space(Problem(n_var=np.size(designs[0])))
    X = space.encode(designs)
    if isinstance(space, NamedSpace):  # A variable that does not apply gets its least value.
        X = np.where(np.isnan(X), np.nan_to_num(np.fmin.reduce(X)), X)
    space.bounds = None
    return space, X


def _variable(record: Evaluations, name: str) -> Variable:
    """Return a variable that encodes this one's values. The bounds of a `Real` are not used."""
    stated = record.schema.variables.get(name)
    if isinstance(stated, LogReal) or not isinstance(stated, Real | Integer | Binary | None):
        return stated
    values = [design[name] for design in record.designs.tolist() if name in design]
    if all(issubclass(kind, NUMBERS) for kind in set(map(type, values))):
        return Real(bounds=(0, 1))
    return Choice(options=list({str(it): it for it in values}.values()))


def modelled_values(record: Evaluations) -> np.ndarray:
    """Return the first column of F, G and H for each needed output, with NaN unless it is sound."""
    outputs, values = record.schema.outputs, record.values.copy()
    m = len(outputs.objectives)
    values[:, :m] = with_zeros_near(values[:, :m])
    return sound_values(values[:, outputs.first_columns], m)[0]


def as_measured(outputs: Outputs, values: np.ndarray) -> np.ndarray:
    """Turn values of the kind that `modelled_values` gives into the outputs' own units."""
    columns = np.full((len(values), sum(outputs.counts)), np.nan)
    columns[:, outputs.first_columns] = values
    return np.column_stack(list(outputs.from_pymoo(columns).values()))


def chance_feasible(outputs: Outputs, three: list[np.ndarray]) -> np.ndarray:
    """Return the chance of meeting all limits, from the outputs at -1, 0 and 1 standard errors."""
    G = np.array([outputs.split(outputs.to_pymoo(it))[1] for it in three])
    return chance_to_hold(*np.sort(G, axis=0))


def with_means(
    rows: Evaluations, design: np.ndarray, first: np.ndarray, differing: np.ndarray
) -> Evaluations:
    """Return the `first` row of each design, with the means of the outputs that differ.

    `design` has the number of each row's design, and `differing` a flag for each needed output.
    A value whose repeats are all equal keeps its type and its last digit.
    """
    needed, outputs = rows.schema.outputs.needed, {}
    for name, column in rows.outputs.items():
        numbers = as_numbers(column) if column.dtype == object else column.astype(float)
        known = np.flatnonzero(~np.isnan(numbers))
        earliest = first.copy()
        earliest[design[known[::-1]]] = known[::-1]
        outputs[name] = column[earliest]
        if name in needed and not differing[needed[name]]:
            continue
        base = numbers[earliest]
        with np.errstate(invalid="ignore"):  # Equal values may be infinite.
            gaps = np.where(numbers == base[design], 0, numbers - base[design])
        sums = np.bincount(design[known], gaps[known], len(first))
        changed = np.flatnonzero(np.nan_to_num(sums))
        if len(changed):
            means = base[changed] + sums[changed] / np.bincount(design[known])[changed]
            outputs[name] = objects(outputs[name].tolist())
            outputs[name][changed] = means.tolist()
    return replace(rows[first], outputs=outputs)


def _with_estimates(designs: Evaluations, value: np.ndarray, error: np.ndarray) -> Evaluations:
    """Return the designs with these estimates, and reject those that may well miss a limit."""
    outputs = designs.schema.outputs

    def at(z: float) -> np.ndarray:
        return np.where(error > 0, as_measured(outputs, value + z * error), designs.measured)

    columns = zip(outputs.needed, at(0).T, error.T, strict=True)
    estimated = designs.outputs | {name: column for name, column, errors in columns if errors.any()}
    low, high = np.sort([at(-NINE_IN_TEN), at(NINE_IN_TEN)], axis=0)
    chance, status = chance_feasible(outputs, [at(-1), at(0), at(1)]), designs.status
    if any(error[:, outputs.needed[name]].any() for name, _, _ in outputs.limits):
        # Few readings may leave no design likely. It is then enough to be more likely than not.
        least = noise.LIKELY if (chance[~designs.failed] >= noise.LIKELY).any() else 0.5
        status = np.where(chance >= least, MEASURED, REJECTED)
    notes = designs.notes | {"low": low, "high": high}
    if outputs.limits:
        notes["chance"] = chance
    return replace(designs, outputs=estimated, status=status, notes=notes)


def believed(record: Evaluations, noisy: bool | None) -> Evaluations:
    """Return the `merged` record, without any suspect result that a run has not repeated."""
    rows = merged(record, noisy)
    if noisy is False or "asked" not in rows.notes:
        return rows
    feasible = np.flatnonzero(rows.feasible)
    status = rows.status.copy()
    # A real discovery must not be hidden. So unless the simulator has had glitches, a result that
    # is better in only one objective is left out only if it leads alone, and by a vast margin.
    n_glitches = int(np.count_nonzero(rows.notes.get("refuted", 0)))
    lead = noise.LEAD if n_glitches else default.GAP
    suspects = feasible[suspect(rows.F[feasible], lead, most=1 + n_glitches)]
    if not len(suspects):
        return rows
    X = encoded(joined([replace(rows[suspects], notes={}), record[~record.failed]]))[1]
    own, evaluated = np.split(X, [len(suspects)])
    for row, x in zip(suspects.tolist(), own, strict=True):
        is_from_run = (rows.notes["asked"][row] or 0) > 0  # Old data are never repeated.
        if is_from_run and (evaluated == x).all(axis=1).sum() == 1:
            status[row] = PENDING
            warnings.warn(
                f"Design {rows.numbers[row]} is far better than the others, but was evaluated only "
                "once and may be a glitch, so it is left out. A longer run will evaluate it again. "
                "To believe it as it is, pass noisy=False to Front.",
                stacklevel=1,
            )
    return replace(rows, status=status)
