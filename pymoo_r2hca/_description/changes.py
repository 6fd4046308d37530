"""Comparing the settings that a log holds with those of a problem."""

from pymoo_r2hca._description.parts import CODE, NUMBERS
from pymoo_r2hca._description.settings import OPTION, Settings, shown

_VARIES = "(varies)"  # Its text is not compared, and its parts may come and go.


def _changed(old: Settings, new: Settings) -> list[str]:
    def counts(path: str) -> bool:
        if _VARIES in (old.get(path), new.get(path)) or old.get(path) == new.get(path):
            return False
        parent, _, step = path.rpartition("\t")
        steady = parent in old and parent in new and old[parent] != _VARIES
        # Bytecode is compared only within one version of Python.
        return (path in old and path in new) or (steady and "code in Python" not in step)

    return list(filter(counts, old | new))


def changes(old: Settings, new: Settings) -> list[str]:
    """Each difference with its old and its new value, but not the lists that only contain one."""
    paths = _changed(old, new)
    sized = ("items", "entries")
    parents = {path.rpartition("\t")[0] for path in paths}
    return [
        _difference(path, old.get(path, "not set"), new.get(path, "not set"))
        for path in paths
        if not (path in parents and old.get(path, "").endswith(sized))
    ]


def _difference(path: str, old: str, new: str) -> str:
    owner, _, step = path.rpartition("\t")
    if step != f".{CODE}":
        return f"{shown(path)} {was_and_is(old, new)}"
    # Code is stored as a digest, which would tell the reader nothing, and then its numbers.
    old, new = (it.partition(NUMBERS)[2].rstrip("'") for it in (old, new))
    numbers = f", and its list of numbers {was_and_is(old, new)}" * bool(old and new and old != new)
    return f"{shown(owner)} has different code{numbers}"


def was_and_is(old: str, new: str) -> str:
    """Long texts are cut to the place where they differ."""
    pairs = enumerate(zip(old, new, strict=False))
    first = next((i for i, (a, b) in pairs if a != b), min(len(old), len(new)))
    start = first - 40 if first > 80 else 0
    old, new = (
        "…" * (start > 0) + it[start : start + 120] + "…" * (len(it) > start + 120)
        for it in (old, new)
    )
    return f"was {old}, is now {new}"


def updated(old: Settings, new: Settings) -> Settings:
    """`new`, with what has varied before, and with withdrawn options, which may come back."""
    roots = {path: path.partition("\t")[0] for path in old if path.startswith(OPTION)}
    withdrawn = {path: old[path] for path, root in roots.items() if root not in new}
    return new | withdrawn | {path: text for path, text in old.items() if text == _VARIES}


def after_run(before: Settings, after: Settings) -> Settings:
    """What has changed during a run, such as a count of calls, is no setting."""
    changed = set(_changed(before, after))
    added = {it for it in changed - before.keys() if it.rpartition("\t")[0] in changed}
    return before | dict.fromkeys(changed - added, _VARIES)
