"""Setting aside evaluated designs that may be in no result, so that only models see them."""

import numpy as np
from pymoo.core.population import Population

from pymoo_r2hca._engine import Batch, Engine
from pymoo_r2hca._named.strays import warn_of_left_out
from pymoo_r2hca._pymoo import batches
from pymoo_r2hca._pymoo.individuals import read


def set_aside(engine: Engine, pop: Population) -> None:
    if len(pop):
        batch = batches.evaluated(engine, pop)
        engine.set_aside(batch.replace(X=engine.space.locate(read(pop, "X"))))


def usable_part(engine: Engine, old: Population) -> Population:
    """The old data that may be told. The user has already been warned of the rest."""
    aside = ~engine.space.admits(read(old, "X"))
    if engine.archive:
        aside |= (batch := batches.evaluated(engine, old)).incomplete()
        aside |= batch.failed().all()  # Nothing shows that it was the designs' fault.
    set_aside(engine, old[aside])
    return old[~aside]


def allowed_part(engine: Engine, infills: Population, batch: Batch) -> Population:
    """What is told, without the designs that were not asked for and that the problem rules out."""
    if not len(rows := np.flatnonzero(batch.ids == 0)):
        return infills
    designs = read(infills[rows], "X")
    if not (admitted := engine.space.admits(designs)).all():  # They may be copies.
        asked = set(engine.space.keys(engine.pending.X))
        admitted |= [key in asked for key in engine.space.keys(batch.X[rows])]
    if admitted.all():
        return infills
    warn_of_left_out("infills", engine.space, designs, admitted, rows.tolist())
    set_aside(engine, infills[rows[~admitted]])
    return infills[np.delete(np.arange(len(infills)), rows[~admitted])]
