"""What a problem wants of its outputs, and how those become pymoo's F, G and H."""

import copy
import math
import warnings
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import did_you_mean, unmasked
from pymoo_r2hca._indicators.tails import LOG_OF_ZERO
from pymoo_r2hca._problem.variables import SCALARS

# Solvers and instruments commonly give these in place of a value that they could not find. Such a
# code would look like the best result of all, and may come again in every repeat.
FAILURE_CODES = frozenset({-999, -9999, -99_999, -999_999})


class _Conversion(NamedTuple):
    """For each column of F, G and H, how it follows from an output's value."""

    source: np.ndarray  # The output's position among the needed ones.
    origin: np.ndarray  # The value for which the column is 0.
    unit: np.ndarray  # It is negative where a higher value is better.
    logarithmic: np.ndarray
    log_of_zero: np.ndarray


@stored_as("WantedOutputs")
@dataclass(frozen=True)
class Outputs:
    """The names, signs, scales and limits of a problem's outputs.

    F has a column for each of the `objectives`. G has one for each entry of `at_least` and then of
    `at_most`, and H one for each of the `equalities`, which should be 0.
    """

    objectives: Sequence[str]
    maximise: Sequence[str] = ()
    log_scale: Sequence[str] = ()
    at_least: Mapping[str, float] = field(default_factory=dict)
    at_most: Mapping[str, float] = field(default_factory=dict)
    equalities: Sequence[str] = ()

    def __getstate__(self) -> dict[str, object]:
        return {it.name: getattr(self, it.name) for it in fields(self)}

    @cached_property
    def limits(self) -> list[tuple[str, float, int]]:
        """For each column of G its output, its limit, and -1 for a least or 1 for a most."""
        kinds = (self.at_least, -1), (self.at_most, 1)
        return [(name, limit, sign) for given, sign in kinds for name, limit in given.items()]

    @cached_property
    def needed(self) -> dict[str, int]:
        """The outputs that F, G and H depend on, each with its position among them."""
        names = dict.fromkeys([*self.objectives, *self.at_least, *self.at_most, *self.equalities])
        return {name: position for position, name in enumerate(names)}

    @property
    def counts(self) -> tuple[int, int, int]:
        """The numbers of columns in F, G and H."""
        return len(self.objectives), len(self.limits), len(self.equalities)

    @cached_property
    def first_columns(self) -> np.ndarray:
        """For each needed output, the first column that it has in F, G and H side by side."""
        return np.unique(self._conversion.source, return_index=True)[1]

    @cached_property
    def _conversion(self) -> _Conversion:
        maximise, log_scale = set(self.maximise), set(self.log_scale)
        columns = []
        for name in self.objectives:
            sign, is_logarithm = -1.0 if name in maximise else 1.0, name in log_scale
            columns.append((name, float(is_logarithm), sign, is_logarithm, LOG_OF_ZERO))
        for name, limit, sign in self.limits:
            if name in log_scale and limit > 0:  # G holds the natural logarithm of their ratio.
                log_of_zero = -math.inf if sign > 0 else LOG_OF_ZERO  # G = +inf would be a failure.
                columns.append((name, limit, sign / math.log(10), True, log_of_zero))
            else:
                columns.append((name, limit, sign * (abs(limit) or 1.0), False, 0.0))
        columns += [(name, 0.0, 1.0, False, 0.0) for name in self.equalities]
        names, *rest = zip(*columns, strict=True)
        return _Conversion(np.array([self.needed[it] for it in names]), *map(np.array, rest))

    def to_pymoo(self, measured: np.ndarray) -> np.ndarray:
        """Turn a column for each needed output into F, G and H, side by side."""
        source, origin, unit, logarithmic, log_of_zero = self._conversion
        values = measured[:, source]
        distances = values - origin
        if self.log_scale:
            with np.errstate(all="ignore"):
                logarithms = np.maximum(np.log10(values / origin), log_of_zero)
            distances = np.where(logarithmic, logarithms, distances)
        return distances / unit + 0.0  # Adding 0 turns -0 into 0.

    def from_pymoo(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Work each needed output back from F, G and H, side by side."""
        _, origin, unit, logarithmic, _ = self._conversion
        distances = values * unit
        values = distances + origin
        with np.errstate(over="ignore"):
            values[:, logarithmic] = origin[logarithmic] * 10 ** distances[:, logarithmic]
        return dict(zip(self.needed, values.T[self.first_columns], strict=True))

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        """Return F, G and H from an array that has them side by side."""
        n_obj, n_ieq, _ = self.counts
        end = n_obj + n_ieq
        return [values[..., :n_obj], values[..., n_obj:end], values[..., end:]]

    def missed(self, row: np.ndarray) -> list[str]:
        """Describe the limits that a row of needed outputs misses, as in "gain 82.5 < 100"."""
        measured = dict(zip(self.needed, row.tolist(), strict=True))
        return [
            f"{name} {measured[name]:.6g} {'>' if sign > 0 else '<'} {limit:.6g}"
            for name, limit, sign in self.limits
            if sign * (measured[name] - limit) > 0
        ]


def numbered(letter: str, n: int) -> list[str]:
    """Return the names of a plain problem's columns, such as f1 and f2."""
    return [f"{letter}{i + 1}" for i in range(n)]


@cache
def plain_outputs(n_obj: int, n_ieq: int = 0, n_eq: int = 0) -> Outputs:
    """Return the outputs of an ordinary pymoo problem, which are its F, G and H as they stand."""
    limits = dict.fromkeys(numbered("g", n_ieq), 0.0)
    return Outputs(numbered("f", n_obj), at_most=limits, equalities=numbered("h", n_eq))


class StatementError(ValueError):
    """The simulator and the problem's statement disagree, so no other design would do better."""


def as_number(value: object) -> float | None:
    """Convert one real number, such as a flag, a Decimal or an array of one. Text gives None."""
    try:
        value = unmasked(value).item() if isinstance(value, np.ndarray | np.generic) else value
        return None if isinstance(value, str | bytes) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None


def as_numbers(values: Collection[object]) -> np.ndarray:
    """Return the values as floats, with NaN for each that is no number."""
    if set(map(type, values)) - {float, bool, type(None)}:
        values = [as_number(it) for it in values]
    return np.array(values, float)


def reports_failure(outputs: Outputs, answer: object) -> bool:
    """Return whether an answer says that the simulation failed, perhaps with a message."""
    if isinstance(answer, Mapping) and answer.keys().isdisjoint(outputs.needed):
        numbers = [it for it in answer.values() if not isinstance(it, str | bool | None)]
        explained = any(isinstance(it, str) for it in answer.values())
        return not numbers or (explained and len(numbers) < len(outputs.needed))
    if answer is None or answer is np.ma.masked:
        return True
    return isinstance(answer, float) and not math.isfinite(answer)


def check_answer(outputs: Outputs, answer: object) -> None:
    """Refuse an answer that has neither a number nor None for each output that is needed."""
    if not isinstance(answer, Mapping):
        raise StatementError(
            f"The outputs must be a dict with the keys {list(outputs.needed)}, or None for a "
            f"failure, not {answer!r}."
        )
    for name in outputs.needed:
        if name not in answer:
            others = [str(it) for it in answer if it not in outputs.needed]
            raise StatementError(
                f"The problem needs an output {name!r}, but the simulator returned "
                f"{list(answer)}.{did_you_mean(name, others)} If it could not be measured, "
                "return NaN or None for it."
            )
        if answer[name] is not None and as_number(answer[name]) is None:
            raise StatementError(
                f"The output {name!r} must be one number, or NaN or None for a failure, "
                f"not {answer[name]!r}."
            )


def kept_answer(outputs: Outputs, answer: object) -> dict[str, object]:
    """Return a copy of a simulator's answer, which is empty if that is no dict."""
    # The test for a dict is quicker than that for any mapping.
    kept = dict(answer) if isinstance(answer, dict | Mapping) else {}
    for name, value in kept.items():
        if type(value) not in SCALARS:
            kept[name] = _kept(value, name in outputs.needed)
    return kept


def without_codes(outputs: Outputs, answer: dict[str, object]) -> dict[str, object]:
    """Put NaN in place of each needed output that is a code for a failure, and return the dict."""
    for name in outputs.needed:
        value = answer.get(name)
        if isinstance(value, int | float) and value in FAILURE_CODES:
            answer[name] = math.nan
    return answer


def as_pymoo(outputs: Outputs, answers: Sequence[Mapping[str, object]]) -> dict[str, np.ndarray]:
    """Return pymoo's F and G, with a row for each answer."""
    columns = [as_numbers([answer.get(name) for answer in answers]) for name in outputs.needed]
    for name in outputs.log_scale:
        if (columns[outputs.needed[name]] < 0).any():
            warnings.warn(
                f"The output {name!r} is in log_scale, but a design gave a negative value. Such "
                "designs count as failed. If they are sound, take it out of log_scale.",
                RuntimeWarning,
                stacklevel=1,
            )
    F, G, _ = outputs.split(outputs.to_pymoo(np.array(columns).T))
    return {"F": F, "G": G}


def as_out(outputs: Outputs, answer: object) -> dict[str, object]:
    """Return the entries of pymoo's `out` for one answer: F, G, and its copy as "outputs"."""
    kept = kept_answer(outputs, answer)
    return {key: rows[0] for key, rows in as_pymoo(outputs, [kept]).items()} | {"outputs": kept}


def _kept(value: object, is_needed: bool) -> object:
    """Make a needed output one of Python's numbers, which a log can hold, and copy any other."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = unmasked(value).item()
    if not is_needed:
        return copied(value)
    if isinstance(value, np.generic) and value.dtype.kind in "biu":
        return value.item()
    number = as_number(value)
    return value if number is None else number


def copied(value: object) -> object:
    """Return an output as it is now, since a simulator may reuse its arrays and lists."""
    with suppress(Exception):  # What cannot be copied, such as an open file, is shared.
        return copy.deepcopy(value)
    return value
