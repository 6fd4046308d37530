"""What a front shows of noise, and the values of designs that have been evaluated again."""

import warnings
from dataclasses import replace

import numpy as np
import scipy  # It loads its parts on first use.
from pymoo.core.problem import Problem

from pymoo_r2hca._constants import noise
from pymoo_r2hca._evaluations.estimates import with_means
from pymoo_r2hca._evaluations.record import MEASURED, Evaluations
from pymoo_r2hca._log.entries import Codec
from pymoo_r2hca._problem.named import schema_of, simulator_of, space_for
from pymoo_r2hca._text import as_text
from pymoo_r2hca.decide._view import REGION

REPEATS, CHANCE, MISSED = "repeats", "chance feasible", "limits missed"
_MOST_NAMED = 10  # designs in a warning


def added_columns(rows: Evaluations) -> dict[str, np.ndarray]:
    """Return the columns that noise, `confirm` and regions add to a front's table."""
    notes, columns = rows.notes, {}
    if "repeats" in notes:
        columns[REPEATS] = notes["repeats"]
        for name, j in rows.schema.outputs.needed.items():
            low, high = notes["low"][:, j], notes["high"][:, j]
            if (low < high).any():
                columns |= {f"{name} low": low, f"{name} high": high}
    for name, note in ((CHANCE, "chance"), (MISSED, "missed"), (REGION, REGION)):
        if note in notes:
            columns[name] = notes[note]
    return columns


def confirmed(readings: Evaluations, n: int) -> Evaluations:
    """Return the mean of each run of `n` readings, with its interval by Student's t.

    No model and no earlier reading has a say, since the designs were chosen for those.
    """
    outputs, design = readings.schema.outputs, np.arange(len(readings)) // n
    needed = np.ones(len(outputs.needed), bool)
    rows = with_means(readings, design, np.arange(0, len(readings), n), needed)
    measured = np.ma.masked_invalid(readings.measured).reshape(len(rows), n, -1)
    counts = measured.count(axis=1)
    with np.errstate(all="ignore"):
        error = (measured.std(axis=1, ddof=1) / np.sqrt(counts)).filled(np.nan)
        error[np.ptp(measured.filled(np.nan), axis=1) == 0] *= 0  # The readings are all equal.
        margin = scipy.special.stdtrit(counts - 1, 0.95) * error
        chance = np.where(rows.failed, 0.0, 1.0)
        for name, limit, sign in outputs.limits:
            j = outputs.needed[name]
            room = sign * (limit - rows.measured[:, j])
            likely = scipy.special.stdtr(counts[:, j] - 1, room / error[:, j])
            chance *= np.where(error[:, j] > 0, likely, room >= 0)
    notes = {"repeats": (~readings.failed).reshape(-1, n).sum(axis=1)}
    notes |= {"low": rows.measured - margin, "high": rows.measured + margin}
    missed = [", ".join(outputs.missed(row)) for row in rows.measured]
    notes["missed"] = np.where(rows.failed, "failed", missed).astype(object)
    if outputs.limits and n > 1:  # One reading cannot show how much others would differ.
        notes["chance"] = chance
    return replace(rows, status=np.full(len(rows), MEASURED), notes=notes)


def as_taken_by(problem: Problem, designs: np.ndarray, n_obj: int) -> list[object]:
    """Return a front's designs in the form that the problem takes, or refuse another problem."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a pymoo Problem object, not {problem!r}.")
    if simulator_of(problem) is None:
        raise ValueError(
            "This NamedProblem has no function to evaluate designs with. Repeat the experiments, "
            "add them to your table as further rows, and make the Front again."
        )
    schema, found = schema_of(problem), list(designs)
    if isinstance(found[0], dict) and getattr(problem, "vars", None):
        found = Codec(schema).designs(found)  # A log gives some options by their labels.
    elif isinstance(found[0], dict):  # They have come from a table's columns.
        found = [np.array(list(design.values())) for design in found]
    space = space_for(problem, found[0])
    is_sized = isinstance(found[0], dict) or problem.n_var <= 0 or len(found[0]) == problem.n_var
    if problem.n_obj != n_obj or not is_sized or not space.admits(found).all():
        raise ValueError(
            "These designs do not suit problem: its variables, bounds or number of objectives "
            "differ. Give the problem that the front has come from."
        )
    return found


def warn_of_misses(names: list[str], rows: Evaluations, failure: str) -> None:
    """Say which confirmed designs may miss a limit, and why any evaluations have failed."""
    pairs = zip(names, rows.notes["missed"], strict=True)
    misses = [f"Design {name}: {as_text(missed)}." for name, missed in pairs if missed]
    if misses:
        count = (
            f"{len(misses)} of the {len(names)} designs fail or miss a limit when evaluated again."
        )
        warnings.warn(" ".join([count, *misses[:_MOST_NAMED]]), stacklevel=3)
    chances = zip(names, rows.notes.get("chance", ()), rows.notes["missed"], strict=False)
    doubtful = [name for name, chance, missed in chances if chance < noise.LIKELY and not missed]
    if doubtful:
        listed = ", ".join(doubtful[:_MOST_NAMED])
        message = f"These designs meet the limits by too little to be sure: {listed}."
        warnings.warn(f"{message} See {CHANCE!r}, or confirm them with a larger n.", stacklevel=3)
    if failure:
        message = f"Some evaluations failed, and {REPEATS!r} counts only the others. The last:"
        warnings.warn(f"{message}\n{failure}", RuntimeWarning, stacklevel=3)
