"""Which evaluations from elsewhere may become members. Only models learn from the others."""

import numpy as np
from pymoo.core.population import Population

from pymoo_r2hca._engine import Batch, Engine
from pymoo_r2hca._engine.state import Operators
from pymoo_r2hca._evaluations.members import as_batch
from pymoo_r2hca._evaluations.record import REJECTED, Evaluations
from pymoo_r2hca._named.strays import warn_of_left_out
from pymoo_r2hca._pymoo import batches
from pymoo_r2hca._pymoo.individuals import read

_AT_ONCE = 500  # designs in one selection, whose time grows with the square of their number


def usable_old_data(engine: Engine, old: Evaluations, originals: Population) -> Batch:
    """Return the old data that may be told, with the user's own individuals if there are any."""
    if not len(old):
        return engine.empty
    batch, aside = as_batch(old, engine.space), old.status == REJECTED
    if len(originals) == len(old):
        for member in originals.tolist():
            member.evaluated.update("FGH")
        own = batches.evaluated(engine, originals).replace(ids=batch.ids)
        batch = own.replace(X=np.where(aside[:, None], batch.X, own.X))
    if engine.archive:
        aside |= batch.incomplete()
        aside |= batch[~aside].failed().all()  # Nothing shows that it was the designs' fault.
    engine.set_aside(batch[aside])
    return batch[~aside]


def best_of_many(engine: Engine, batch: Batch, operators: Operators) -> Batch:
    """Let the survival thin a long history, part by part, until one selection can take the rest."""
    best = engine.empty
    while len(batch) > _AT_ONCE:
        candidates, batch = best + batch[:_AT_ONCE], batch[_AT_ONCE:]
        best = operators.survivors(candidates, len(best) or len(candidates))
        engine.set_aside(candidates[best.rows_of(candidates.ids) < 0])
    return best + batch


def admitted_infills(engine: Engine, infills: Population, batch: Batch) -> np.ndarray:
    """Return which told designs count. One that was not asked for must suit the problem."""
    admitted, rows = np.ones(len(batch), bool), np.flatnonzero(batch.ids == 0)
    if not len(rows):
        return admitted
    designs = read(infills[rows], "X")
    admitted[rows] = engine.space.admits(designs)
    if not admitted.all():  # They may be copies of designs that were asked for.
        asked = set(engine.space.keys(engine.pending.X))
        admitted |= [key in asked for key in engine.space.keys(batch.X)]
        warn_of_left_out("infills", engine.space, designs, admitted[rows], rows.tolist())
    if not admitted.all():
        engine.set_aside(
            batch[~admitted].replace(X=engine.space.locate(read(infills[~admitted], "X")))
        )
    return admitted
