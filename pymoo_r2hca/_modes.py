"""The modes of R2HCA-EMOA, each of which is a choice of the engine's parts."""

from pymoo_r2hca._engine import Archive, Batch, Engine, Observer, Portfolio, Proposer, Space
from pymoo_r2hca._engine.seen import Seen
from pymoo_r2hca._propose.differential import DifferentialEvolution
from pymoo_r2hca._propose.genetic import Genetic
from pymoo_r2hca._propose.replicates import Replicates
from pymoo_r2hca._propose.scouts import Scouts
from pymoo_r2hca._propose.surrogate.proposer import Surrogate
from pymoo_r2hca._propose.surrogate.start import SpaceFillingStart
from pymoo_r2hca._propose.unseen import WithoutRepeats
from pymoo_r2hca._select.noise import NoisySelection
from pymoo_r2hca._select.ranking import Chooser

# The ways of breeding outside paper mode, for members and scouts alike. The first makes the rest.
BREEDING: list[type[Proposer]] = [Genetic, DifferentialEvolution]
OBSERVERS: list[type[Observer]] = []  # These hear of every evaluation, in every mode.


def assemble(mode: str, space: Space, empty: Batch, noisy: bool, scouts: Chooser | None) -> Engine:
    """The engine of "paper", "default" or "surrogate". `scouts` chooses those, if there are any."""
    breeding = Genetic() if mode == "paper" else Portfolio("members", [it() for it in BREEDING])
    others: list[Proposer] = [Scouts(breeding, scouts, empty)] if scouts else []
    if noisy and mode != "surrogate":
        others.append(Replicates())
    evolution = WithoutRepeats(Portfolio("evolution", [breeding, *others]) if others else breeding)
    engine = Engine(space, empty, evolution, observers=[it() for it in OBSERVERS])
    if noisy:
        engine.selection = NoisySelection()
    if mode == "default" and not noisy:
        engine.seen = Seen()
    if mode == "surrogate":
        engine.archive = archive = Archive(empty)
        models = Surrogate(archive, noisy)
        engine.proposer = Portfolio("all", [evolution, models], measures=[models.leads])
        engine.start, engine.seen = SpaceFillingStart(archive), Seen()
        engine.batch_is_generation = True
    return engine
