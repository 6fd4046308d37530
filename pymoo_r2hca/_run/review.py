"""Whether a problem may go on from a log, and how it differs from the one that last did."""

import warnings
from dataclasses import replace

import numpy as np

from pymoo_r2hca._checks import did_you_mean
from pymoo_r2hca._evaluations.record import MEASURED, REJECTED, Evaluations, judged
from pymoo_r2hca._evaluations.repeats import (
    CHEAP,
    Evaluate,
    SimulatorChanged,
    SimulatorFails,
    check_values,
    digest,
)
from pymoo_r2hca._log.entries import COUNTS, Shape, label_of
from pymoo_r2hca._log.reading import check_variables
from pymoo_r2hca._log.writing import Log
from pymoo_r2hca._problem.named import simulator_of

_MOST_SHOWN = 5  # changes in a message


def review(log: Log, evaluate: Evaluate, adopt: bool) -> tuple[Evaluations, bool]:
    """Let the log's problem go on from it, or raise and leave its evaluations as they are.

    Returns those evaluations as the problem now judges them, and whether its statement has changed.
    """
    logged, about, schema = log.evaluations(), log.about, log.codec.schema
    ids, shape = logged.notes["asked"], log.codec.shape()
    differences = _differences(about["shape"], shape) if len(logged) else []
    restated = bool(differences or about.get("restated"))
    check_variables(log.path, logged[ids > 0])
    _check_outputs(log, logged[(ids > 0) & ~logged.notes["failed then"]])
    rows = judged(logged, by_hand=(ids < 0) & (logged.status != REJECTED))
    if not (restated or schema.is_named):  # A user's own operators may go beyond the bounds.
        rows = replace(rows, status=np.where(ids > 0, MEASURED, rows.status))
    has_changed = bool(differences) or not np.array_equal(rows.status, logged.status)

    log.claim(int(ids.max(initial=0)))
    found = digest(simulator_of(schema.problem))
    adopted = len(rows) if adopt else about.get("adopted", 0)
    suspicious = has_changed or found is None or found != about.get("digest")
    _check_values(log, rows[adopted:], evaluate, suspicious)
    ruled_out = ids[rows.status == REJECTED].tolist()
    log.accept(digest=found, adopted=adopted, ruled_out=ruled_out, restated=restated)
    if has_changed:
        _tell_of_changes(log, differences or ["allowed gives other answers"], len(ruled_out))
    return rows, has_changed


def _check_values(log: Log, rows: Evaluations, evaluate: Evaluate, suspicious: bool) -> None:
    is_old = rows.notes["asked"] < 0
    seconds = rows.notes["seconds"][~is_old & ~rows.failed].astype(float)
    is_cheap = len(seconds) > 0 and np.median(seconds) < CHEAP
    try:
        check_values(rows, evaluate, suspicious or is_cheap, rounded=is_old)
    except SimulatorChanged as change:
        raise SimulatorChanged(
            f"The simulator has changed since {log.path} was written. {change} Start a new log, "
            "and to try your best designs first, give only their variables as sampling. If the "
            "logged values are good enough as they are, pass adopt_log=True once."
        ) from None
    except SimulatorFails as failure:
        raise SimulatorFails(
            f"{failure} Nothing in {log.path} is lost. Mend the simulator or its environment, and "
            "repeat the call. If that design is meant to fail now, pass adopt_log=True once."
        ) from None


def _check_outputs(log: Log, rows: Evaluations) -> None:
    needed = [name for name in rows.schema.outputs.needed if name not in rows.schema.known]
    logged = [name for name, it in rows.outputs.items() if any(cell is not None for cell in it)]
    for name in (name for name in needed if logged and name not in logged):
        path, others = repr(str(log.path)), [it for it in logged if it not in needed]
        raise ValueError(
            f"The output {name!r} was never logged in {log.path}, which has {logged}."
            f"{did_you_mean(name, others)} Give a new log. If you can work it out, add that column "
            f"to read_log({path}) and pass the table as sampling. If not, pass sampling={path}, "
            "which still teaches the surrogate."
        )


def _tell_of_changes(log: Log, changes: list[str], n_ruled_out: int) -> None:
    what = "; ".join(changes[:_MOST_SHOWN])
    if len(changes) > _MOST_SHOWN:
        what += f"; and {len(changes) - _MOST_SHOWN} more"
    kept = f"The evaluations in {log.path.name} are kept"
    if n_ruled_out:
        kept += f", but {n_ruled_out} are not allowed now, and are left out of the result"
    warnings.warn(f"The problem has changed: {what}. {kept}.", stacklevel=6)


def _differences(old: Shape, new: Shape) -> list[str]:
    """Describe how two shapes differ, such as in bounds, options, objectives and limits."""
    before, now = _flat({"options": new.get("options", {})} | old), _flat(new)
    return [
        f"{key} was {before.get(key, 'not set'):.200}, is now {now.get(key, 'not set'):.200}"
        for key in before | now
        if before.get(key) != now.get(key)
    ]


def _flat(shape: Shape) -> dict[str, str]:
    """Return a text for each variable, so that their order does not count and each has a name."""
    hidden = ("vars", "options", "n_var", *COUNTS.values())
    flat = {key: repr(it) for key, it in shape.items() if key not in hidden}
    for key in ("xl", "xu"):
        if isinstance(shape.get(key), list):
            flat |= {f"{key}[{j}]": repr(it) for j, it in enumerate(shape[key])}
            del flat[key]
    for name, (kind, *values) in shape.get("vars", {}).items():
        values = [int(it) if isinstance(it, float) and it % 1 == 0 else it for it in values]
        labels = ", ".join(repr(label_of(shape["options"], name, it)) for it in values)
        flat[f"the variable {name!r}"] = f"{kind}({labels})"
    return flat
