"""Taking up stored runs, and refusing those that do not belong with new ones."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pymoo_r2hca.compare import _settings, _store
from pymoo_r2hca.compare._pairs import Pair
from pymoo_r2hca.compare._recheck import Recheck, result_as_sample
from pymoo_r2hca.compare._records import Failure, Record


def resume(folder: Path, pairs: list[Pair], do: Callable[[Recheck], Any] | None) -> None:
    """Give one problem's pairs their runs. `do` runs a job, or is None if none may be run."""
    name, home = pairs[0].names[1], _store.problem_folder(folder, pairs[0].names[1])
    stored = list(_store.read_records(home.glob("*/seed-*.npz")))
    # Other algorithms too must have met the same problem and budget.
    alike = _alike(stored, pairs[0], _settings.case_changes, f"{name!r}", home)
    for pair in pairs:
        own = [record for record in stored if record.algorithm == pair.names[0]]
        if any("scored" not in record.settings for record in own):  # Format 1.
            pair.settings["scored"] = "population"
        what, place = "{!r} on {!r}".format(*pair.names), home / _store.slug(pair.names[0])
        pair.records = {it.seed: it for it in _alike(own, pair, _settings.changes, what, place)}
        if any(_settings.old_defaults(record.settings, pair.settings) for record in own):
            _warn(
                f"Stored runs of {what} were made with the default of 0.2 or before, which differs "
                "from this release's. They are kept. For this release's results alone, use another "
                "name or another out folder."
            )
    if alike:
        _check_problem(alike, pairs[0], do, home)


def _alike(stored: list[Record], pair: Pair, changes: Any, what: str, place: Path) -> list[Record]:
    """Calls that ran at the same time may have left runs of several kinds."""
    found = [changes(record.settings, pair.settings) for record in stored]
    if found and all(found):
        raise ValueError(_refusal(what, found[0], place))
    if unlike := next(filter(None, found), None):
        _warn(f"Some stored runs of {what} had other settings, and are left out: {unlike[0]}.")
    return [record for record, unlike in zip(stored, found, strict=True) if not unlike]


def _check_problem(stored: list[Record], pair: Pair, do: Any, home: Path) -> None:
    what = repr(pair.names[1])
    samples = [record.run.sample for record in stored if record.run.sample]
    sample = next(filter(None, samples or (result_as_sample(it.run) for it in stored)), None)
    outcome = do(Recheck(pair.problem, sample)) if do and sample else None
    found = (_settings.problem_changes(record.settings, pair.settings) for record in stored)
    edits = next(filter(None, found), [])
    hint = " If the problem is really the same, pass recheck=False."
    if outcome and isinstance(outcome, str):
        raise ValueError(_refusal(what, [outcome, *edits], home) + hint)
    if edits and do and not (samples and outcome == ""):  # Nothing shows that they are harmless.
        raise ValueError(_refusal(what, edits, home) + hint)
    if edits:
        checked = "A few stored designs give the same values" if do else "It was not checked"
        _warn(f"Problem {what} has changed: {edits[0][:200]}. {checked}, so its runs are kept.")
    if isinstance(outcome, Failure):
        _warn(f"The runs of {what} are kept, though checking the problem failed: {outcome.error}")


def _refusal(what: str, changes: list[str], place: Path) -> str:
    listed = "; ".join(change[:200] for change in changes[:3])
    return (
        f"The settings of {what} differ from those of stored runs: {listed}. "
        f"Use another name or another out folder, or delete {place}."
    )


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=2)
