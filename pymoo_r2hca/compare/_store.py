"""The study folder. docs/reference/formats.md defines the format."""

import hashlib
import json
import os
import re
import uuid
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_r2hca.compare._records import Failure, Record, Run

FORMAT = 2
_HEADER = {
    "algorithm": str, "problem": str, "seed": int, "pop_size": int, "position": list,
    "settings": dict, "called": float,
}  # fmt: skip
_NOT_IN_FORMAT_1: dict[str, Any] = {"called": 0.0, "versions": {}, "sample": None}


class _NewerFormatError(ValueError):
    pass


def slug(name: str) -> str:
    """A file name that is safe everywhere, and distinct even where case is ignored."""
    readable = re.sub(r"[^a-z0-9]+", "-", name.lower())[:40].strip("-") or "name"
    return f"{readable}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


def problem_folder(out: Path, problem: str) -> Path:
    return out / slug(problem)


def write_record(out: Path, record: Record) -> None:
    run, header = record.run, {name: getattr(record, name) for name in _HEADER}
    path = problem_folder(out, record.problem) / slug(record.algorithm) / f"seed-{record.seed}.npz"
    failed = path.with_name(f"failed-{record.seed}.npz")
    if isinstance(run, Failure):
        _write(failed, header | {"failure": asdict(run)}, {})
        return
    with suppress(Exception):  # Another call may be using this folder, with other settings.
        if _read(path)[0]["settings"] != record.settings:
            path = path.with_stem(f"{path.stem}-{uuid.uuid4().hex[:8]}")
    sizes = np.array([len(F) for F in run.fronts])
    _write(
        path,
        header | {"versions": run.versions, "sample": run.sample},
        {"n_eval": run.n_eval, "seconds": run.seconds, "X": run.X}
        | {"sizes": sizes, "F": np.vstack(run.fronts)},
    )
    failed.unlink(missing_ok=True)


def read_records(paths: Iterable[Path]) -> Iterator[Record]:
    """Read run files, skipping damaged ones with a warning."""
    for path in sorted(paths):
        try:
            record = _as_record(*_read(path))
        except _NewerFormatError:
            raise
        except Exception as error:  # Damage shows as any of a dozen errors from zipfile and NumPy.
            warnings.warn(f"{path} is damaged, so it counts as missing: {error}", stacklevel=2)
        else:
            yield record


def _as_record(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Record:
    header = _NOT_IN_FORMAT_1 | header
    if not all(isinstance(header[name], kind) for name, kind in _HEADER.items()):
        raise ValueError("its header is not a run's")
    about = {name: header[name] for name in _HEADER}
    if "failure" in header:
        return Record(**about, run=Failure(**header["failure"]))
    F, sizes, n_eval, seconds, X = (arrays[it] for it in ("F", "sizes", "n_eval", "seconds", "X"))
    if not (
        F.ndim == 2 and len(F) == sizes.sum() and len(sizes) == len(n_eval) == len(seconds) > 0
    ):
        raise ValueError("its parts do not fit together")
    fronts = np.split(F, sizes.cumsum()[:-1])
    return Record(
        **about, run=Run(n_eval, seconds, fronts, X, header["versions"], header["sample"])
    )


def write_truth(out: Path, problem: str, truth: dict[str, np.ndarray]) -> None:
    old = read_truth(out, problem)
    if (
        old is None
        or old.keys() != truth.keys()
        or not all(np.array_equal(old[key], truth[key]) for key in truth)
    ):
        _write(problem_folder(out, problem) / "problem.npz", {"problem": problem}, truth)


def read_truth(out: Path, problem: str) -> dict[str, np.ndarray] | None:
    """None if the file is missing or damaged."""
    try:
        return _read(problem_folder(out, problem) / "problem.npz")[1]
    except _NewerFormatError:
        raise
    except Exception:
        return None


def _write(path: Path, header: dict[str, Any], arrays: dict[str, Any]) -> None:
    """Write beside the target and rename, so that a reader sees all of the file or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    text = json.dumps({"format": FORMAT, **header}).encode("ascii")
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            np.savez(file, header=np.array(text), **arrays)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _read(path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        header = json.loads(archive["header"].item())
        if header["format"] > FORMAT:
            raise _NewerFormatError(
                f"{path} has format {header['format']}, and this release reads up to {FORMAT}. "
                "Upgrade pymoo_r2hca."
            )
        return header, {name: archive[name] for name in archive.files if name != "header"}
