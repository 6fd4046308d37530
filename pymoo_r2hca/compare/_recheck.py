"""Judging a problem by what it does: a few designs, evaluated once to store and again to compare.

Both times are alike, with a fresh copy and the same seed, so most noise and state repeat too.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from pymoo_r2hca._log.entries import Codec
from pymoo_r2hca._named.problem import is_named, outputs_of
from pymoo_r2hca._named.schema import schema_of
from pymoo_r2hca._pymoo.outputs import vetted
from pymoo_r2hca.compare._isolation import isolated
from pymoo_r2hca.compare._records import Run

N_DESIGNS = 8
_REPEATS = 16
_FAILED = 1e300  # in place of NaN and infinity


def sample_of(problem: Any, designs: list[Any]) -> dict[str, Any] | None:
    """None if the designs cannot be stored as JSON, or the problem raises."""
    try:
        texts = list(map(Codec(schema_of(problem)).design_text, designs))
        with isolated(problem, 0) as own:
            return {"designs": texts, "values": _values(own, texts).tolist()}
    except Exception:
        return None


def result_as_sample(run: Run) -> dict[str, Any] | None:
    """The next best thing: it has no constraints, and under noise it has lucky values."""
    if run.X.dtype.kind not in "biuf" or not len(run.X):
        return None
    texts = [json.dumps(x) for x in run.X[:N_DESIGNS].tolist()]
    return {"designs": texts, "values": run.fronts[-1][:N_DESIGNS].tolist(), "chosen": True}


def _values(problem: Any, texts: list[str]) -> np.ndarray:
    X = np.array(Codec(schema_of(problem)).designs(list(map(json.loads, texts))))
    out = vetted(problem).evaluate(X, return_values_of=list("FGH"), return_as_dictionary=True)
    values = np.hstack(
        [np.reshape(out[key], (len(X), np.size(out[key]) // len(X))) for key in "FGH" if key in out]
    )
    return np.where(np.isfinite(values), values.clip(-_FAILED, _FAILED), _FAILED)


@dataclass(frozen=True)
class Recheck:
    """A job whose outcome says what has changed, and is empty if nothing has."""

    problem: Any
    sample: dict[str, Any]

    def warm_up(self) -> None:
        pass

    def __call__(self) -> str:
        old = np.array(self.sample["values"])
        # Enough for another processor's rounding, and too little to show in a score.
        gaps = np.diff(np.sort(old, axis=0), axis=0) if len(old) > 2 else 0 * old
        slack = 1e-5 * np.quantile(gaps, 0.5, axis=0, method="lower") + 1e-10 * abs(old)
        with isolated(self.problem, 0) as problem:

            def again() -> np.ndarray:
                return _values(problem, self.sample["designs"])[:, : old.shape[1]]

            new = again()
            if (abs(new - old) <= slack).all():
                return ""
            repeats = np.array([new, *(again() for _ in range(_REPEATS - 1))])
        low, q1, q3, high = np.quantile(repeats, [0, 0.25, 0.75, 1], axis=0)
        margin = slack + 1.5 * (q3 - q1)
        off = (old < low - margin) | (old > high + margin)
        if (high - low > slack).any():  # Noise has outliers, so most designs must be off.
            off &= (off.mean(axis=0) > 0.5) & ("chosen" not in self.sample)
        if not off.any():
            return ""
        i, j = np.argwhere(off)[0]
        if is_named(self.problem):  # F and G are not in the user's units.
            outputs = outputs_of(self.problem)
            name = [*outputs.objectives, *(name for name, *_ in outputs.limits)][j]
            return f"a stored design gives another {name!r}, or what is wanted of it has changed"
        m = self.problem.n_obj
        what = f"objective {j + 1}" if j < m else f"constraint {j - m + 1}"
        was, now = (f"{x:.9g}" if x < _FAILED else "not finite" for x in (old[i, j], new[i, j]))
        return f"{what} of a stored design was {was}, is now {now}"
