"""The modes of R2HCA-EMOA, each of which is a choice of the engine's parts."""

from pymoo_r2hca._engine import Archive, Batch, Engine, Observer, Portfolio, Proposer, Space
from pymoo_r2hca._engine.seen import Seen
from pymoo_r2hca._propose.breeder import MANY
from pymoo_r2hca._propose.differential import DifferentialEvolution
from pymoo_r2hca._propose.distribution import Gaussian
from pymoo_r2hca._propose.equalities import Equalities, NearMisses, OntoEqualities
from pymoo_r2hca._propose.genetic import Genetic
from pymoo_r2hca._propose.logarithms import InLogarithms, log_uniform, spans_decades
from pymoo_r2hca._propose.replicates import Replicates
from pymoo_r2hca._propose.scouts import Scouts
from pymoo_r2hca._propose.sparse import Sparse, thinned
from pymoo_r2hca._propose.start import Change, VariedStart
from pymoo_r2hca._propose.surrogate.copies import WithoutNearCopies
from pymoo_r2hca._propose.surrogate.proposer import Surrogate
from pymoo_r2hca._propose.surrogate.start import SpaceFillingStart
from pymoo_r2hca._propose.unseen import WithoutRepeats
from pymoo_r2hca._select.noise import NoisySelection
from pymoo_r2hca._select.ranking import Chooser

# The ways of breeding outside paper mode, for members and scouts alike. The first makes the rest.
BREEDING: list[type[Proposer]] = [Genetic, DifferentialEvolution]
OBSERVERS: list[type[Observer]] = []  # These hear of every evaluation, in every mode.


def _for_variables(space: Space) -> tuple[list[Proposer], list[Change]]:
    """The further ways of breeding, and changes to the start, that only some problems can use."""
    ways: list[Proposer] = []
    changes: list[Change] = []
    if spans_decades(space).any():
        ways += [InLogarithms(Genetic()), InLogarithms(DifferentialEvolution())]
        changes.append(log_uniform)
    if space.bounds is not None and space.width >= MANY:
        ways += [Sparse(), Gaussian()] if space.ordered.any() else [Sparse()]
        changes.append(thinned)
    return ways, changes


def assemble(mode: str, space: Space, empty: Batch, noisy: bool, scouts: Chooser | None) -> Engine:
    """The engine of "paper", "default" or "surrogate". `scouts` chooses those, if there are any."""
    ways, changes = _for_variables(space)
    observers, equalities = [it() for it in OBSERVERS], None
    breeding: Proposer = Genetic()
    if mode != "paper":
        breeding = Portfolio("members", [*(it() for it in BREEDING), *ways])
        if empty.H.shape[1]:
            observers.append(equalities := Equalities(empty))
            moved = [OntoEqualities(breeding, equalities), NearMisses(equalities, empty)]
            breeding = Portfolio("designs", [breeding, *moved])
    others: list[Proposer] = [Scouts(breeding, scouts, empty)] if scouts else []
    if noisy and mode != "surrogate":
        others.append(Replicates())
    evolution = Portfolio("evolution", [breeding, *others]) if others else breeding
    engine = Engine(space, empty, WithoutRepeats(evolution), observers=observers)
    if noisy:
        engine.selection = NoisySelection()
    if mode == "default" and changes:
        engine.start = VariedStart(changes)
    if mode == "default" and not noisy:
        engine.seen = Seen()
    if mode == "surrogate":
        engine.archive = archive = Archive(empty)
        models = Surrogate(archive, noisy, equalities)
        evolution = WithoutRepeats(WithoutNearCopies(evolution, archive))
        engine.proposer = Portfolio("all", [evolution, models], measures=[models.leads])
        engine.start, engine.seen = SpaceFillingStart(archive), Seen()
        engine.batch_is_generation = True
    return engine
