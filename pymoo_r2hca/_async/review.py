"""Whether a problem may go on from a log, and how it differs from the one that last did."""

import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pymoo_r2hca._description import changes, parts, settings
from pymoo_r2hca._evaluations.judging import judged
from pymoo_r2hca._evaluations.record import MEASURED, REJECTED, Evaluations
from pymoo_r2hca._log.entries import COUNTS, Shape, label_of
from pymoo_r2hca._log.reading import check_variables
from pymoo_r2hca._log.writing import Log
from pymoo_r2hca._names import did_you_mean

_SIZES = ("n_var", *COUNTS.values())
_VARIABLE = "the variable "
_BY_POSITION = "An option without a name of its own is known only by its position."


def review(log: Log, adopt: bool) -> tuple[Evaluations, bool]:
    """Claim the log for its problem, or raise a `ValueError` and leave it as it is.

    Returns its evaluations as the problem now judges them, and whether the problem has changed.
    """
    logged, about, schema = log.evaluations(), log.about, log.codec.schema
    found = settings.settings_of(schema.problem)
    ids, shape = logged.notes["asked"], log.codec.shape()
    differences = []
    if len(logged):
        differences = _statement_changes({"options": shape.get("options")} | about["shape"], shape)
    restated = bool(differences or about.get("restated"))
    check_variables(log.path, logged[ids > 0])
    rows = judged(logged, by_hand=(ids < 0) & (logged.status != REJECTED))
    if not (restated or schema.is_named):  # A user's own operators may go beyond the bounds.
        rows = replace(rows, status=np.where(ids > 0, MEASURED, rows.status))
    changed = False
    if (ids > 0).any():
        _check_outputs(log, rows[(ids > 0) & ~rows.notes["failed then"]])
        _check(log, differences, _setting_changes(log, found), adopt)
        found = changes.updated(about.get("settings", {}), found)
        changed = bool(differences) or not np.array_equal(rows.status, logged.status)
    ruled_out = ids[rows.status == REJECTED].tolist()
    log.claim(int(ids.max(initial=0)), settings=found, ruled_out=ruled_out, restated=restated)
    log.about["settings"] = found
    if changed:
        kept = f"The evaluations in {log.path.name} are kept"
        if ruled_out:
            kept += f", but {len(ruled_out)} are not allowed now, and are left out of the result"
        what = _summary(differences or ["allowed gives other answers"])
        warnings.warn(f"The problem has changed: {what}. {kept}.", stacklevel=4)
    return rows, changed


def note_settings(log: Log) -> None:
    """What has changed during the run is no setting."""
    with suppress(OSError, RuntimeError):
        now = settings.settings_of(log.codec.schema.problem)
        if log.is_claimed:
            log.note(settings=changes.after_run(log.about["settings"], now))


def _check_outputs(log: Log, rows: Evaluations) -> None:
    needed = rows.schema.outputs.needed
    logged = [name for name, it in rows.outputs.items() if any(cell is not None for cell in it)]
    for name in (name for name in needed if logged and name not in logged):
        path, others = repr(str(log.path)), [it for it in logged if it not in needed]
        raise ValueError(
            f"The output {name!r} was never logged in {log.path}, which has {logged}."
            f"{did_you_mean(name, others)} Give a new log. If you can work it out, add that column "
            f"to read_log({path}) and pass the table as sampling. If not, pass sampling={path}, "
            "which still teaches the surrogate."
        )


def _check(log: Log, restated: list[str], changed: list[str], adopt: bool) -> None:
    doubts = changed + ([] if log.codec.schema.is_named else restated)
    fix = "If its values still hold, pass adopt_log=True once."
    if options := [it for it in changed if it.startswith(settings.OPTION)]:
        fix = f"{_BY_POSITION} {fix}"
    # If the list has changed as well, another option has probably taken this one's place.
    lists = [it.partition(" was ")[0].replace(_VARIABLE, " of ") for it in restated]
    if moved := [it for it in options if any(name in it for name in lists)]:
        adopt, doubts = False, moved
        fix = f"{_BY_POSITION} Keep the old ones where they were, and rule some out with allowed."
    if doubts and not adopt:
        what = f"The log {log.path} is from another problem: {_summary(doubts)}."
        raise ValueError(f"{what} Give another path. {fix}")


def _setting_changes(log: Log, found: dict[str, str]) -> list[str]:
    """Format 1 saw less of a problem, and is compared by what it saw."""
    old = log.about.get("settings", {})
    if "n_sent" in log.about:
        return changes.changes(old, found)
    return parts.differences(old, parts.describe_problem(log.codec.schema.problem))


def _statement_changes(old: Shape, new: Shape) -> list[str]:
    """The differences between two shapes, such as in bounds, options, objectives and limits."""
    before, now = _flat(old), _flat(new)
    return [
        f"{key} {changes.was_and_is(before.get(key, 'not set'), now.get(key, 'not set'))}"
        for key in before | now
        if before.get(key) != now.get(key) and (key in old or key not in ("sums", "only_if"))
    ]


def _flat(shape: dict[str, Any]) -> dict[str, str]:
    """With an entry for each variable, so that their order does not count and a change is named."""
    flat = {key: repr(it) for key, it in shape.items() if key not in ("vars", "options", *_SIZES)}
    for key in ("xl", "xu"):
        if isinstance(shape.get(key), list):
            flat |= {f"{key}[{j}]": repr(it) for j, it in enumerate(shape[key])}
            del flat[key]
    for name, (kind, *values) in shape.get("vars", {}).items():
        values = [int(it) if isinstance(it, float) and it % 1 == 0 else it for it in values]
        labels = ", ".join(repr(label_of(shape.get("options") or {}, name, it)) for it in values)
        flat[f"{_VARIABLE}{name!r}"] = f"{kind}({labels})"
    return flat


def _summary(changes: list[str]) -> str:
    more = f"; and {len(changes) - 5} more" if len(changes) > 5 else ""
    return "; ".join(changes[:5]) + more
