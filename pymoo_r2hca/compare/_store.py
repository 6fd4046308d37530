"""What is kept of a run, and the study's folder. docs/reference/formats.md defines its format."""

import hashlib
import json
import os
import re
import traceback
import uuid
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._text import masked

FORMAT = 3
# Two runs must agree in these settings to be on the same problem, or of the same algorithm.
OF_PROBLEM = "n_eval", "statement", "old statement"
OF_ALGORITHM = "scored", "release", "rehearsal", "digest"
_HEADER = {
    "algorithm": str, "problem": str, "seed": int, "pop_size": int, "position": list,
    "settings": dict, "called": float,
}  # fmt: skip

Truth = dict[str, np.ndarray]  # It has whichever of "ideal", "nadir" and "front" a problem states.


@stored_as("StudyRun")
@dataclass
class Run:
    """The scorable points after the first step and after each tenth of the budget.

    The last of `fronts` is the result, and `X` has its designs. `sample` has some "designs", as
    JSON, and their "values" of F, G and H, by which a later call checks the problem.
    """

    n_eval: np.ndarray
    seconds: np.ndarray
    fronts: list[np.ndarray]
    X: np.ndarray
    versions: dict[str, str] = field(default_factory=dict)
    sample: dict[str, list] | None = None


@stored_as("StudyFailure")
@dataclass
class Failure:
    """Why a run gave no result."""

    error: str
    details: str = ""
    timed_out: bool = False

    def __post_init__(self) -> None:
        self.error, self.details = masked(self.error), masked(self.details)

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        return cls(f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error)))


@stored_as("StudyRecord")
@dataclass
class Record:
    """A run or a failure, and what it belongs to.

    `position` is that of the problem and of the algorithm in the call, which was made at the Unix
    time `called`. `settings` holds no text of the user's, but only digests.
    """

    algorithm: str
    problem: str
    seed: int
    pop_size: int
    position: list[int]
    settings: dict[str, str]
    called: float
    run: Any  # This is a `Run` or a `Failure`, and None until the run has been made.
    path: Path | None = None

    @property
    def failed(self) -> bool:
        return isinstance(self.run, Failure)


class _NewerFormatError(ValueError):
    pass


# These identify a run. It is no method, since the records in a pickled study of 0.4 have none.
KEY = "algorithm", "problem", "seed"
key_of = attrgetter(*KEY)


def differences(old: dict[str, str], new: dict[str, str], names: tuple[str, ...]) -> list[str]:
    """Return which of the named settings both runs have, with different values."""
    return [name for name in names if name in old and name in new and old[name] != new[name]]


def short_hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]


def slug(name: str) -> str:
    """Return a file name that is safe everywhere, and distinct even where case is ignored."""
    readable = re.sub(r"[^a-z0-9]+", "-", name.lower())[:40].strip("-") or "name"
    return f"{readable}-{short_hash(name)}"


def write_record(out: Path, record: Record) -> None:
    """Store a run or a failure. One that has been read from a file replaces that file."""
    run = record.run
    header = {name: getattr(record, name) for name in _HEADER}
    failed = out / slug(record.problem) / slug(record.algorithm) / f"failed-{record.seed}.npz"
    if record.failed:
        _write(failed, header | {"failure": vars(run)})
        return
    path = record.path or failed.with_stem(f"seed-{record.seed}")
    with suppress(Exception):  # That name may be taken by a run with other settings.
        if record.path is None and _read(path)[0]["settings"] != record.settings:
            path = path.with_stem(f"{path.stem}-{uuid.uuid4().hex[:8]}")
    header |= {"versions": run.versions, "sample": run.sample}
    sizes = list(map(len, run.fronts))
    F = np.vstack(run.fronts)
    _write(path, header, n_eval=run.n_eval, seconds=run.seconds, X=run.X, sizes=sizes, F=F)
    failed.unlink(missing_ok=True)


def read_records(out: Path, upgrade: bool = False) -> list[Record]:
    """Return a folder's failures and then its runs. A damaged file is skipped with a warning.

    With `upgrade`, files of older formats are written anew, which erases the user's settings.
    """
    records = []
    for path in [*sorted(out.glob("*/*/failed-*.npz")), *sorted(out.glob("*/*/seed-*.npz"))]:
        try:
            header, arrays = _read(path)
            records.append(_as_record(header, arrays, path))
        except _NewerFormatError:
            raise
        except Exception as error:  # Damage shows as any of a dozen errors from zipfile and NumPy.
            warnings.warn(f"{path} is damaged, so it counts as missing: {error}", stacklevel=2)
            continue
        if upgrade and header["format"] < FORMAT:
            write_record(out, records[-1])
    return records


def _as_record(header: dict, arrays: dict[str, np.ndarray], path: Path) -> Record:
    header = {"called": 0.0, "versions": {}, "sample": None, **header}  # Format 1 lacks these.
    if header["format"] < 3:
        header["settings"] = _from_old_settings(header["settings"], header["versions"])
    if not all(isinstance(header[name], kind) for name, kind in _HEADER.items()):
        raise ValueError("its header is not a run's")
    about = {name: header[name] for name in _HEADER}
    if "failure" in header:
        return Record(**about, run=Failure(**header["failure"]))
    F, sizes, n_eval, seconds, X = (arrays[it] for it in ("F", "sizes", "n_eval", "seconds", "X"))
    if F.ndim != 2 or len(F) != sizes.sum() or not len(sizes) == len(n_eval) == len(seconds) > 0:
        raise ValueError("its parts do not fit together")
    fronts = np.split(F, sizes.cumsum()[:-1])
    run = Run(n_eval, seconds, fronts, X, header["versions"], header["sample"])
    return Record(**about, run=run, path=path)


def _from_old_settings(old: dict[str, str], versions: dict[str, str]) -> dict[str, str]:
    """Convert the settings of formats 1 and 2, which held every attribute as text."""

    def digest(pattern: str) -> str:
        return short_hash(repr(sorted(it for it in old.items() if re.match(pattern, it[0]))))

    return {
        "n_eval": old["n_eval"],
        "scored": old.get("scored", "population"),
        "release": f"pymoo_r2hca {versions.get('pymoo_r2hca', '0.2 or before')}",
        "old statement": digest(r"problem\.(n_var|n_obj|xl|xu)\b"),
        "digest": digest("algorithm"),
    }


def write_truth(out: Path, problem: str, truth: Truth) -> None:
    _write(out / slug(problem) / "problem.npz", {"problem": problem}, **truth)


def read_truth(out: Path, problem: str) -> Truth:
    path = out / slug(problem) / "problem.npz"
    try:
        return _read(path)[1]
    except Exception as error:
        raise ValueError(
            f"{path} is missing or damaged. Repeat the call to compare, which restores it "
            "without running anything again."
        ) from error


def _write(path: Path, header: dict, **arrays: Any) -> None:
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


def _read(path: Path) -> tuple[dict, dict[str, np.ndarray]]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        arrays = dict(archive)
    header = json.loads(arrays.pop("header").item())
    if header["format"] > FORMAT:
        raise _NewerFormatError(
            f"{path} has format {header['format']}, and this release reads up to {FORMAT}. "
            "Upgrade pymoo_r2hca."
        )
    return header, arrays
