"""What stands for an option in a table or a file, which cannot hold every object."""

import ast
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from pymoo_r2hca._engine.columns import SCALARS


def labels_of(options: Iterable[Any]) -> list[Any]:
    """Numbers, text and Python literals as they are, and a name for each other object."""
    options, labels = list(options), []
    taken = {it for it in options if isinstance(it, str)}
    repeats: Counter[str] = Counter()
    for option in options:
        if isinstance(option, SCALARS) or _is_literal(option):
            labels.append(option)
            continue
        label = name = _name(option)
        while label in taken:
            repeats[name] += 1
            label = f"{name} ({repeats[name] + 1})"
        labels.append(label)
        taken.add(label)
    return labels


def _is_literal(option: Any) -> bool:
    with suppress(ValueError, SyntaxError, TypeError):
        return isinstance(option, tuple | list | dict) and ast.literal_eval(repr(option)) == option
    return False


def _name(option: Any) -> str:
    """It must be the same in every process, so a `repr` with an address will not do."""
    for attribute in ("__name__", "name"):
        if isinstance(name := getattr(option, attribute, None), str):
            return name
    return type(option).__name__ if "0x" in (text := repr(option)) or len(text) > 200 else text
