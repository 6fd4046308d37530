"""Deciding whether stored runs still hold, by evaluating known designs and repeating a run."""

import json
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from pymoo.core.problem import Problem

from pymoo_r2hca._evaluations.record import Evaluations, as_designs, from_pymoo
from pymoo_r2hca._evaluations.repeats import SimulatorChanged, SimulatorFails, check_values
from pymoo_r2hca._log.entries import Codec
from pymoo_r2hca._problem.named import schema_of
from pymoo_r2hca._pymoo.outputs import with_checked_outputs
from pymoo_r2hca.compare._running import Pair
from pymoo_r2hca.compare._stand_ins import isolated
from pymoo_r2hca.compare._store import OF_PROBLEM, Failure, Record, Run, differences, slug
from pymoo_r2hca.compare._workers import Workers

_MOST_RUNS = 20  # whose designs a problem is checked with
_CHANGES = {
    "statement": "its variables, bounds, objectives or limits have changed",
    "rehearsal": "it has changed, since it breeds other designs from the same seed and values",
}


def check_problem(
    stored: list[Record], new: Record, problem: Problem, out: Path, workers: Workers | None
) -> list[Record]:
    """Return the stored runs of a problem that agree with a `new` one, or raise if none does.

    Without `workers`, no design is evaluated again.
    """
    what, place = repr(new.problem), out / slug(new.problem)
    alike = _agreeing(stored, new, OF_PROBLEM, what, place)
    if workers and alike:
        outcome = workers.do(partial(_change_in, problem, [it.run for it in alike[-_MOST_RUNS:]]))
        if isinstance(outcome, Failure):
            _warn(f"The runs of {what} are kept, though checking it failed: {outcome.error}")
        elif outcome:
            raise _refusal(what, f"it has changed. {outcome}", place, can_overrule=True)
    return alike


def _change_in(problem: Problem, runs: list[Run]) -> str:
    """Say how the problem's values differ from those in the runs, or return "" if they do not."""
    texts, rows = [], []
    for run in runs:
        if run.sample:
            texts += run.sample["designs"]
            rows += run.sample["values"]
        elif run.X.dtype.kind in "biuf":
            texts += map(json.dumps, run.X.tolist())
            rows += run.fronts[-1].tolist()
    if not rows:
        return ""
    with isolated(problem, 0) as own:
        schema, keys = schema_of(own), "FGH"
        if min(map(len, rows)) < sum(schema.outputs.counts):  # Only objectives can be compared.
            outputs = replace(schema.outputs, at_least={}, at_most={}, equalities=())
            schema, keys = replace(schema, outputs=outputs), "F"

        def evaluate(X: np.ndarray) -> Evaluations:
            """Each design has a call of its own, since a batch may share its noise."""
            options = {"return_values_of": list(keys), "return_as_dictionary": True}
            outs = [
                with_checked_outputs(own).evaluate(X[[row]], **options) for row in range(len(X))
            ]
            rows = [np.column_stack([out[key] for key in keys if key in out]) for out in outs]
            return from_pymoo(schema, X, np.vstack(rows))

        values = np.array([row[: sum(schema.outputs.counts)] for row in rows], float)
        values[abs(values) >= 1e300] = np.nan  # Format 2 marked failures in this way.
        designs = as_designs(Codec(schema).designs(list(map(json.loads, texts))))
        try:
            check_values(from_pymoo(schema, designs, values), evaluate, widely=True)
        except (SimulatorChanged, SimulatorFails) as change:
            return str(change)
    return ""


def reusable_runs(
    stored: list[Record], new: Record, pair: Pair, out: Path, workers: Workers | None
) -> list[Record]:
    """Return the stored runs of a pair that can stand beside a `new` one.

    Where the algorithm's digest has changed, one run is made again, if there are `workers`, to
    see whether that matters. Runs of another release stay in the folder, and are made again.
    """
    what = f"{new.algorithm!r} on {new.problem!r}"
    place = out / slug(new.problem) / slug(new.algorithm)
    kinds: dict[tuple[str, ...], list[Record]] = {}
    current = [it for it in stored if _is_of_release(it, new.settings["release"])]
    for record in _agreeing(current, new, ("scored", "rehearsal"), what, place):
        kinds.setdefault((record.settings["release"], record.settings["digest"]), []).append(record)
    reusable = []
    for records in kinds.values():
        is_known = not differences(records[0].settings, new.settings, ("release", "digest"))
        if is_known or workers is None or _repeats(records[0], pair, workers):
            reusable += records
        elif len(kinds) == 1 and "rehearsal" in records[0].settings:
            why = "its code or settings have changed, and a stored run does not repeat."
            raise _refusal(what, why, place, can_overrule=True)
    if {it.seed for it in stored} - {it.seed for it in reusable}:
        _warn(
            f"Some stored runs of {what} come from another release or variant of that algorithm, "
            "and are made again. They stay in the folder, and load shows them under another name."
        )
    return reusable


def _is_of_release(record: Record, release: str) -> bool:
    """Formats 1 and 2 did not name the algorithm's packages, but kept the versions of several."""
    versions = {f"{package} {version}" for package, version in record.run.versions.items()}
    return record.settings["release"] == release or versions >= set(release.split(", "))


def _repeats(record: Record, pair: Pair, workers: Workers) -> bool:
    again = workers.do(partial(pair.run, record.seed), pair.warm_up)
    F = record.run.fronts[-1]
    same_size = isinstance(again, Run) and again.fronts[-1].shape == F.shape
    return same_size and np.allclose(again.fronts[-1], F, rtol=1e-9, atol=0)


def _agreeing(
    stored: list[Record], new: Record, names: tuple[str, ...], what: str, place: Path
) -> list[Record]:
    """Calls that ran at the same time may have left runs of several kinds."""
    alike = [it for it in stored if not differences(it.settings, new.settings, names)]
    if stored and not alike:
        old = stored[0].settings
        name = differences(old, new.settings, names)[0]
        why = _CHANGES.get(name) or f"{name} was {old[name]}, is now {new.settings[name]}"
        raise _refusal(what, f"{why}.", place)
    return alike


def _refusal(what: str, why: str, place: Path, can_overrule: bool = False) -> ValueError:
    hint = " If it is really the same, pass recheck=False." if can_overrule else ""
    return ValueError(
        f"The stored runs of {what} cannot be used: {why} Use another name or another out "
        f"folder, or delete {place}.{hint}"
    )


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=4)
