"""The committed scores: a CSV file per algorithm, a line per run, and one file of run times."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

KEY = ["algorithm", "problem", "n_obj", "pop_size", "budget", "seed"]
SCORES = ["hv", "hv_se", "hv_lattice", "hv_lattice_se", "igd", "igd_plus"]
# `trace` is the hypervolume at each tenth of the budget, and `front` the scaled points at m=3.
COLUMNS = [*KEY, "n_eval", "n_points", *SCORES, "trace", "front"]
# Where `finished` is 0, `seconds` is the time limit that the run passed.
TIME_COLUMNS = [*KEY, "seconds", "finished"]
_TIMES = "run-times.csv"


def append_score(folder: Path, row: dict[str, Any]) -> None:
    _append(folder / f"{row['algorithm']}.csv", COLUMNS, row)


def append_time(folder: Path, row: dict[str, Any]) -> None:
    _append(folder / _TIMES, TIME_COLUMNS, row)


def read_scores(folder: Path) -> pd.DataFrame:
    return _read([path for path in sorted(folder.glob("*.csv")) if path.name != _TIMES], COLUMNS)


def read_times(folder: Path) -> pd.DataFrame:
    return _read(list(folder.glob(_TIMES)), TIME_COLUMNS)


def forget(folder: Path, algorithm: str) -> None:
    (folder / f"{algorithm}.csv").unlink(missing_ok=True)
    if (path := folder / _TIMES).exists():
        lines = path.read_text().splitlines(keepends=True)
        path.write_text("".join(line for line in lines if not line.startswith(f"{algorithm},")))


def _append(path: Path, columns: list[str], row: dict[str, Any]) -> None:
    """One write in append mode, so that lines from several processes never interleave."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.exists():
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_text(",".join(columns) + "\n")
        try:
            os.link(partial, path)  # Unlike a rename, it fails if another process was first.
        except FileExistsError:
            pass
        finally:
            partial.unlink()
    with path.open("ab", buffering=0) as file:
        file.write((",".join(str(row.get(name, "")) for name in columns) + "\n").encode())


def _read(paths: list[Path], columns: list[str]) -> pd.DataFrame:
    frames = [pd.read_csv(path, dtype={"trace": str, "front": str}) for path in paths]
    if not frames:
        return pd.DataFrame(columns=columns)
    return pd.concat(frames).drop_duplicates(KEY, keep="last").reset_index(drop=True)
