"""Between a simulator's named outputs and pymoo's F and G."""

import copy
import math
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pymoo_r2hca._arrays.checks import unmasked
from pymoo_r2hca._engine import Batch
from pymoo_r2hca._names import did_you_mean


class StatementError(ValueError):
    """The simulator and the problem's statement disagree, so no other design would do better."""


@dataclass(frozen=True)
class Outputs:
    """What is wanted of the outputs. F has those to minimise and then those to maximise."""

    minimise: list[str]
    maximise: list[str]
    log_scale: list[str]
    at_least: dict[str, float]
    at_most: dict[str, float]

    @property
    def objectives(self) -> list[str]:
        return [*self.minimise, *self.maximise]

    @property
    def limits(self) -> list[tuple[str, float, int]]:
        """For each column of G its output, its limit, and -1 for a least or 1 for a most."""
        kinds = (self.at_least, -1), (self.at_most, 1)
        return [(name, limit, sign) for given, sign in kinds for name, limit in given.items()]

    @property
    def needed(self) -> list[str]:
        return list(dict.fromkeys([*self.objectives, *self.at_least, *self.at_most]))

    def is_failure(self, measured: Any) -> bool:
        """Whether an answer says that the simulation failed, perhaps with a message and a code."""
        if isinstance(measured, Mapping) and measured.keys().isdisjoint(self.needed):
            numbers = [it for it in measured.values() if not isinstance(it, str | bool | None)]
            explained = any(isinstance(it, str) for it in measured.values())
            return not numbers or (explained and len(numbers) < len(self.needed))
        if measured is None or measured is np.ma.masked:
            return True
        return isinstance(measured, float) and not math.isfinite(measured)

    def check(self, measured: Any) -> None:
        """Refuse an answer that has neither a number nor None for each output that is needed."""
        if not isinstance(measured, Mapping):
            raise StatementError(
                f"The outputs must be a dict with the keys {self.needed}, or None for a failure, "
                f"not {measured!r}."
            )
        others = [str(name) for name in measured if name not in self.needed]
        for name in self.needed:
            if name not in measured:
                raise StatementError(
                    f"The problem needs an output {name!r}, but the simulator returned "
                    f"{list(measured)}.{did_you_mean(name, others)} If it could not be measured, "
                    "return NaN or None for it."
                )
            if measured[name] is not None and as_number(measured[name]) is None:
                raise StatementError(
                    f"The output {name!r} must be one number, or NaN or None for a failure, "
                    f"not {measured[name]!r}."
                )

    def as_pymoo(self, measured: Any) -> dict[str, Any]:
        """F, G and the outputs, with numbers in the forms that a log can hold."""
        kept = copied(measured) if isinstance(measured, Mapping) else {}
        for name, value in kept.items():
            if isinstance(value, np.ndarray) and not value.ndim:
                kept[name] = unmasked(value).item()
            elif name in self.needed and not isinstance(value, int | float | np.generic):
                kept[name] = value if (number := as_number(value)) is None else number
        self._warn_of_logarithms(kept)
        F, G = self.evaluate(kept)
        return {"F": F, "G": G, "outputs": kept}

    def evaluate(self, measured: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
        """F and G, in which whatever could not be measured is NaN."""
        found = {name: as_number(measured.get(name)) for name in self.needed}
        values = {name: math.nan if it is None else it for name, it in found.items()}
        for name in self.log_scale:
            values[name] = math.nan if values[name] <= 0 else values[name]
        F = [
            math.log10(values[it]) if it in self.log_scale else values[it] for it in self.objectives
        ]
        G = [self._excess(values[name], name, limit, sign) for name, limit, sign in self.limits]
        return self._signs() * F + 0.0, np.array(G)

    def _excess(self, value: float, name: str, limit: float, sign: int) -> float:
        """By how much a value is beyond its limit, relative to that limit if it is not 0."""
        excess = (value - limit) / (abs(limit) or 1)
        if name in self.log_scale and limit > 0 and excess:
            excess = math.log1p(excess) if excess > -0.5 else math.log(value) - math.log(limit)
        return -1.0 if sign * excess == -math.inf else sign * excess  # Infinity may meet a limit.

    def _signs(self) -> np.ndarray:
        return np.repeat([1.0, -1.0], [len(self.minimise), len(self.maximise)])

    def _warn_of_logarithms(self, measured: Mapping[str, Any]) -> None:
        for name in self.log_scale:
            if (value := as_number(measured.get(name))) is not None and value <= 0:
                warnings.warn(
                    f"The output {name!r} is in log_scale, but a design gave 0 or less. Such "
                    "designs count as failed. If they are sound, return a small positive number "
                    "for them, or take it out of log_scale.",
                    RuntimeWarning,
                    stacklevel=1,
                )

    def measured(self, F: np.ndarray, G: Sequence[float] = ()) -> dict[str, float]:
        """A design's objectives, worked back from its F, and its other outputs from its G."""
        pairs = zip(self.objectives, (self._signs() * F + 0.0).tolist(), strict=True)
        found = {name: 10**value if name in self.log_scale else value for name, value in pairs}
        for (name, limit, sign), excess in zip(self.limits, G, strict=False):
            relative = sign * float(excess)
            relative = math.expm1(relative) if name in self.log_scale and limit > 0 else relative
            found.setdefault(name, limit + relative * (abs(limit) or 1))
        return found

    def missed(self, measured: Mapping[str, Any]) -> list[str]:
        """The limits that a design misses, such as "gain 82.5 < 100"."""
        return [
            f"{name} {value:.6g} {'>' if sign > 0 else '<'} {limit:.6g}"
            for name, limit, sign in self.limits
            if (value := as_number(measured.get(name))) is not None and sign * (value - limit) > 0
        ]


def copied(outputs: Mapping[str, Any]) -> dict[str, Any]:
    """The outputs as they are now, since a simulator may reuse its arrays and lists."""
    kept = dict(outputs)
    for name, value in kept.items():
        if not isinstance(value, float):
            with suppress(Exception):  # What cannot be copied, such as an open file, is shared.
                kept[name] = copy.deepcopy(value)
    return kept


def as_number(value: Any) -> float | None:
    """Any one real number, such as a flag, a Decimal or an array of one, but not text."""
    try:
        value = unmasked(value).item() if isinstance(value, np.ndarray | np.generic) else value
        return None if isinstance(value, str | bytes) else float(value)
    except (TypeError, ValueError, OverflowError):
        return None


def with_relative_violations(batch: Batch) -> Batch:
    """The batch with each limit's violations counted in units of their mean among these designs.

    A limit may be 0, or lie far from 0 as a temperature in kelvins does, so its own size cannot say
    whether a violation is large.
    """
    missed = batch.G > 0
    missed[batch.failed()] = False
    if batch.G.shape[1] < 2 or not missed.any():
        return batch
    excess = np.where(missed, batch.G, 0)
    means = excess.sum(axis=0) / np.maximum(missed.sum(axis=0), 1)
    violation = (excess / np.where(means > 0, means, 1)).sum(axis=1)
    return batch.replace(violation=np.where(missed.any(axis=1), violation, batch.violation))
