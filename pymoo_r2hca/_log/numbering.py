"""The rows that a result's designs have in the table of its log."""

from typing import Any

from pymoo.core.population import Population

_ATTRIBUTE = "_r2hca_log_rows"


def note_rows(res: Any, members: Population, rows: list[int]) -> None:
    """They are kept on the result, since its individuals may go on into a run with another log."""
    setattr(res, _ATTRIBUTE, list(zip(members.tolist(), rows, strict=True)))


def rows_of(res: Any, members: Population) -> list[int] | None:
    """None if the run had no log, or if the user has put other individuals into the result."""
    noted = {id(member): row for member, row in getattr(res, _ATTRIBUTE, ())}
    rows = [noted[id(member)] for member in members.tolist() if id(member) in noted]
    return rows if len(rows) == len(members) else None
