"""The study folder. docs/compare.md defines the format."""

import hashlib
import json
import os
import re
import uuid
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_r2hca.compare._run import Run

FORMAT = 1


@dataclass(frozen=True)
class Record:
    """A finished run and what it was. `position` is the problem's and algorithm's in the call."""

    algorithm: str
    problem: str
    seed: int
    pop_size: int
    position: list[int]
    settings: dict[str, str]
    run: Run


_HEADER = {
    "algorithm": str, "problem": str, "seed": int, "pop_size": int, "position": list,
    "settings": dict,
}  # fmt: skip


class _NewerFormatError(ValueError):
    pass


def slug(name: str) -> str:
    """A file name that is safe everywhere, and distinct even where case is ignored."""
    readable = re.sub(r"[^a-z0-9]+", "-", name.lower())[:40].strip("-") or "name"
    return f"{readable}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


def run_folder(out: Path, problem: str, algorithm: str) -> Path:
    return out / slug(problem) / slug(algorithm)


def write_record(out: Path, record: Record) -> None:
    run = record.run
    _write(
        run_folder(out, record.problem, record.algorithm) / f"seed-{record.seed}.npz",
        {name: getattr(record, name) for name in _HEADER},
        {
            "n_eval": run.n_eval,
            "seconds": run.seconds,
            "sizes": np.array([len(F) for F in run.fronts]),
            "F": np.vstack(run.fronts),
            "X": run.X,
        },
    )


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
    F, sizes = arrays["F"], arrays["sizes"]
    if not (
        all(isinstance(header[name], kind) for name, kind in _HEADER.items())
        and F.ndim == 2
        and len(F) == sizes.sum()
        and len(sizes) == len(arrays["n_eval"]) == len(arrays["seconds"]) > 0
    ):
        raise ValueError("its parts do not fit together")
    run = Run(arrays["n_eval"], arrays["seconds"], np.split(F, sizes.cumsum()[:-1]), arrays["X"])
    return Record(**{name: header[name] for name in _HEADER}, run=run)


def write_truth(out: Path, problem: str, truth: dict[str, np.ndarray]) -> None:
    old = read_truth(out, problem)
    if (
        old is None
        or old.keys() != truth.keys()
        or not all(np.array_equal(old[key], truth[key]) for key in truth)
    ):
        _write(out / slug(problem) / "problem.npz", {"problem": problem}, truth)


def read_truth(out: Path, problem: str) -> dict[str, np.ndarray] | None:
    """None if the file is missing or damaged."""
    try:
        return _read(out / slug(problem) / "problem.npz")[1]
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
