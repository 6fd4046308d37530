"""Telling the user of designs that the problem, as it now stands, does not allow."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from pymoo_r2hca._engine import Space
from pymoo_r2hca._named.space import RuledSpace

LEFT_OUT = "are not allowed or out of bounds, and are left out"


def warn_of_left_out(
    argument: str, space: Space, designs: Any, admitted: np.ndarray, rows: Sequence[Any]
) -> None:
    """`rows` are the labels by which the user knows the designs."""
    if not len(strays := np.flatnonzero(~admitted)):
        return
    examples = [f"Row {rows[i]!r} {_fault(space, designs[i])}." for i in strays[:3]]
    count = f"{len(strays)} of the designs in {argument} {LEFT_OUT} of the result."
    warnings.warn(" ".join([count, *examples]), stacklevel=1)


def _fault(space: Space, design: Any) -> str:
    for name, value in space.misfits(design).items():
        return f"has {name} = {value.item() if isinstance(value, np.generic) else value!r}"
    if isinstance(space, RuledSpace):
        for name in design.keys() - space.columns.keys():
            return f"has a variable {name!r}, which the problem lacks"
    if np.isnan(space.encode([design])).any():
        return "lacks a variable"
    missed = isinstance(space, RuledSpace) and not space.meets_sums(space.encode([design]))[0]
    return "misses one of sums" if missed else "is refused by allowed"
