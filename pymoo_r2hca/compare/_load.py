"""Reading a whole study folder."""

import os
import warnings
from dataclasses import replace
from typing import Any

from pymoo_r2hca.compare import _arguments, _settings, _store
from pymoo_r2hca.compare._records import Record
from pymoo_r2hca.compare._study import Study


def load(out: str | os.PathLike[str]) -> Study:
    """Every run and failure in a study folder. It needs neither the algorithms nor the problems."""
    folder = _arguments.check_folder(out)
    records = list(_store.read_records(folder.glob("*/*/seed-*.npz")))
    done = {record.key for record in records}
    records += [
        r for r in _store.read_records(folder.glob("*/*/failed-*.npz")) if r.key not in done
    ]
    if not records:
        raise ValueError(f"{folder} holds no runs. Give the folder that was compare's out.")
    records.sort(key=lambda r: (r.called, r.position[0], r.problem, r.position[1], r.algorithm))

    known = {name: _store.read_truth(folder, name) for name in {r.problem for r in records}}
    if lost := [name for name, truth in known.items() if truth is None]:
        raise ValueError(
            f"{_store.problem_folder(folder, lost[0]) / 'problem.npz'} is missing or damaged. "
            "Repeat the call to compare, which restores it without running anything again."
        )
    named = _told_apart(records, "problem", _settings.case_changes)
    named = _told_apart(named, "algorithm", _settings.changes)
    truths: Any = {new.problem: known[old.problem] for old, new in zip(records, named, strict=True)}
    algorithms, problems = list(dict.fromkeys(r.algorithm for r in named)), list(truths)
    ordered = sorted(
        {record.key: record for record in named}.values(),
        key=lambda r: (problems.index(r.problem), algorithms.index(r.algorithm), r.seed),
    )
    return Study(algorithms, truths, ordered)


def _told_apart(records: list[Record], field: str, changes: Any) -> list[Record]:
    """Calls that ran at the same time may have stored unlike runs under one name."""
    kinds: dict[tuple[str, str], list[tuple[Record, str]]] = {}
    named = []
    for record in records:
        name = getattr(record, field)
        known = kinds.setdefault((record.problem, name), [(record, name)])
        label = next((it for one, it in known if not changes(one.settings, record.settings)), None)
        if label is None:
            known.append((record, label := f"{name} (variant {len(known) + 1})"))
            change = changes(known[0][0].settings, record.settings)[0]
            warnings.warn(f"Some runs of {name!r} are shown as {label!r}: {change}.", stacklevel=3)
        named.append(replace(record, **{field: label}))  # type: ignore[arg-type]
    return named
