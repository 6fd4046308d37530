"""The rows that may be chosen from, their table, and why the other rows are left out."""

from collections import Counter

import numpy as np
import pandas as pd

from pymoo_r2hca._engine.variables import LogReal
from pymoo_r2hca._evaluations.frames import outputs_table, variables_table
from pymoo_r2hca._evaluations.record import PENDING, Evaluations
from pymoo_r2hca._named.schema import Schema


def reasons_against(rows: Evaluations) -> Counter[str]:
    """Count the rows that are not feasible, by reason."""
    pending, failed = rows.status == PENDING, rows.failed
    blank = np.isnan(rows.measured)
    incomplete = failed & blank.any(axis=1) & ~blank.all(axis=1) & ("asked" not in rows.notes)
    incomplete &= rows.schema.is_named
    reasons = {
        "not yet measured": pending,
        "incomplete": incomplete,
        "failed": failed & ~incomplete,
        "infeasible": ~(pending | failed | rows.feasible),
    }
    return Counter({reason: int(mask.sum()) for reason, mask in reasons.items()})


def as_phrase(reasons: Counter[str]) -> str:
    """Return a text such as "2 failed, 40 dominated"."""
    return ", ".join(f"{n} {reason}" for reason, n in reasons.items() if n)


def why_none_is_feasible(rows: Evaluations) -> str:
    """Say how near the designs come: to each limit alone, or else to all of them at once."""
    outputs, measured = rows.schema.outputs, rows.measured[~np.isnan(rows.measured).any(axis=1)]
    reasons = as_phrase(reasons_against(rows))
    left_out = f" Left out: {reasons}." if reasons else ""
    if rows.schema.is_named and not len(measured):
        return (
            f"No design has a value for each of {list(outputs.needed)}. Did they all fail, or are "
            f"they still under way?{left_out}"
        )
    ways = []
    for name, limit, sign in outputs.limits if len(measured) else ():
        best = sign * (sign * measured[:, outputs.needed[name]]).min()
        if sign * (best - limit) > 0:
            ways.append(f"The best {name} is {best:.6g}, and its limit is {limit:.6g}.")
    fewest = min(map(outputs.missed, measured), key=len, default=None)
    if fewest and not ways:
        ways = [f"Each limit is met by some design. The nearest to all has {', '.join(fewest)}."]
    if ways:
        return f"No design is feasible. {' '.join(ways)} Run for longer, or ease a limit."
    return f"There is no feasible design with finite objectives to choose from.{left_out}"


def table_of(rows: Evaluations) -> pd.DataFrame:
    """Return the objectives, the other outputs and the variables, under the rows' numbers."""
    table = outputs_table(rows)
    # An output such as a whole spectrum can be neither filtered nor drawn.
    plain = [
        it.notna().any() and (it.dtype != object or all(map(pd.api.types.is_scalar, it)))
        for _, it in table.items()
    ]
    table = table.loc[:, plain].join(variables_table(rows.schema.variables, rows.designs))
    table.index = rows.numbers
    # Logs that were merged with `keys` have a level for the log, and one for the row in it.
    *outer, last = table.index.names
    logs = [name or (f"log {i + 1}" if len(outer) > 1 else "log") for i, name in enumerate(outer)]
    return table.rename_axis([*logs, last or "design"])


def is_logarithmic(schema: Schema, name: str) -> bool:
    return name in schema.outputs.log_scale or isinstance(schema.variables.get(name), LogReal)
