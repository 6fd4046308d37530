"""Deciding whether stored runs still hold, by evaluating known designs and repeating a run."""

import json
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from pymoo.core.problem import Problem

from pymoo_r2hca._evaluations.members import from_outs
from pymoo_r2hca._evaluations.record import Evaluations, as_designs, from_pymoo
from pymoo_r2hca._evaluations.repeats import SimulatorChanged, SimulatorFails, check_values, digest
from pymoo_r2hca._log.entries import Codec
from pymoo_r2hca._problem.named import schema_of
from pymoo_r2hca._pymoo.evaluation import ArrayEvaluator
from pymoo_r2hca._pymoo.individuals import from_designs
from pymoo_r2hca.compare import _store
from pymoo_r2hca.compare._running import Job, Pair, Workers, release_of
from pymoo_r2hca.compare._stand_ins import isolated
from pymoo_r2hca.compare._store import Failure, Record, Run, differences, slug

_MOST_RUNS = 20  # A problem is checked with the designs of so many runs.
_CHANGES = {
    "statement": "its variables, bounds, objectives or limits have changed",
    "rehearsal": "it has changed, since it breeds other designs from the same seed and values",
}


def resume(
    out: Path, plans: list[tuple[Pair, Record]], workers: Workers, recheck: bool
) -> list[Record]:
    """Complete the settings of each pair's blank record, and return the stored runs that agree."""
    stored = [it for it in _store.read_records(out, upgrade=True) if not it.failed]
    rehearsals = dict(workers.outcomes([Job(pair.rehearsal, pair.warm_up) for pair, _ in plans]))
    checker = workers if recheck else None
    reusable = []
    by_problem = {}
    for position, (pair, new) in enumerate(plans):
        statement = json.dumps(Codec(schema_of(pair.problem)).shape(), sort_keys=True)
        new.settings["statement"] = _store.short_hash(statement)
        new.settings["release"] = release_of(pair.algorithm)
        new.settings["digest"] = digest(pair.algorithm) or ""
        if isinstance(rehearsals[position], str):
            new.settings["rehearsal"] = rehearsals[position]
        if new.problem not in by_problem:  # Other algorithms too must have met the same problem.
            runs = [it for it in stored if it.problem == new.problem]
            by_problem[new.problem] = _check_problem(runs, new, pair.problem, out, checker)
        runs = [it for it in by_problem[new.problem] if it.algorithm == new.algorithm]
        reusable += [(it, new) for it in _reusable_runs(runs, new, pair, out, checker)]
    for record, new in reusable:
        if record.settings != new.settings:  # The next call need not check it again.
            record.settings = new.settings
            _store.write_record(out, record)
    return [record for record, _ in reusable]


def _check_problem(
    stored: list[Record], new: Record, problem: Problem, out: Path, workers: Workers | None
) -> list[Record]:
    """Return the stored runs of a problem that agree with a `new` one, or raise if none does.

    Without `workers`, no design is evaluated again.
    """
    what = repr(new.problem)
    place = out / slug(new.problem)
    alike = _agreeing(stored, new, _store.OF_PROBLEM, what, place)
    if workers and alike:
        runs = [it.run for it in alike[-_MOST_RUNS:]]
        outcome = workers.do(Job(partial(_change_in, problem, runs)))
        if isinstance(outcome, Failure):
            message = f"The runs of {what} are kept, though checking it failed: {outcome.error}"
            warnings.warn(message, stacklevel=4)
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
        elif run.X.dtype.kind in "biuf":  # Format 1 has no sample, so the result stands in.
            texts += map(json.dumps, run.X.tolist())
            rows += run.fronts[-1].tolist()
    if not rows:
        return ""
    with isolated(problem, 0) as own:
        schema = schema_of(own)
        if min(map(len, rows)) < sum(schema.outputs.counts):  # Only objectives can be compared.
            outputs = replace(schema.outputs, at_least={}, at_most={}, equalities=())
            schema = replace(schema, outputs=outputs)

        def evaluate(X: np.ndarray) -> Evaluations:
            """Evaluate each design in a call of its own, since a batch may share its noise."""
            members = [ArrayEvaluator().eval(own, it) for it in from_designs(X)]
            return from_outs(schema, list(X), [{"F": it.F, "G": it.G, "H": it.H} for it in members])

        values = np.array([row[: sum(schema.outputs.counts)] for row in rows], float)
        values[abs(values) >= 1e300] = np.nan  # Format 2 marked failures in this way.
        designs = as_designs(Codec(schema).designs(list(map(json.loads, texts))))
        try:
            check_values(from_pymoo(schema, designs, values), evaluate, widely=True)
        except (SimulatorChanged, SimulatorFails) as change:
            return str(change)
    return ""


def _reusable_runs(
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
        warnings.warn(
            f"Some stored runs of {what} come from another release or variant of that algorithm, "
            "and are made again. They stay in the folder, and load shows them under another name.",
            stacklevel=4,
        )
    return reusable


def _is_of_release(record: Record, release: str) -> bool:
    """Return whether a run is of this release. Formats 1 and 2 kept only a list of versions."""
    versions = {f"{package} {version}" for package, version in record.run.versions.items()}
    return record.settings["release"] == release or versions >= set(release.split(", "))


def _repeats(record: Record, pair: Pair, workers: Workers) -> bool:
    """Make a stored run again, and return whether it gives the same result."""
    again = workers.do(Job(partial(pair.run, record.seed), pair.warm_up))
    F = record.run.fronts[-1]
    if not isinstance(again, Run) or again.fronts[-1].shape != F.shape:
        return False
    return np.allclose(again.fronts[-1], F, rtol=1e-9, atol=0)


def _agreeing(
    stored: list[Record], new: Record, names: tuple[str, ...], what: str, place: Path
) -> list[Record]:
    """Return the runs that agree with `new` in the named settings, or raise if all differ.

    Calls that ran at the same time may have left runs of several kinds.
    """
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
