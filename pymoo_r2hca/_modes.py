"""The modes of R2HCA-EMOA, each of which is a choice of the engine's parts."""

from typing import Any, NamedTuple

from pymoo_r2hca._engine.archive import Archive
from pymoo_r2hca._engine.batch import Batch
from pymoo_r2hca._engine.engine import Engine
from pymoo_r2hca._engine.parts import Observer, Proposer, Selection
from pymoo_r2hca._engine.portfolio import Portfolio
from pymoo_r2hca._engine.seen import Seen
from pymoo_r2hca._engine.space import Space
from pymoo_r2hca._propose.differential import DifferentialEvolution
from pymoo_r2hca._propose.genetic import Genetic
from pymoo_r2hca._propose.replicates import Replicates
from pymoo_r2hca._propose.scouts import Scouts
from pymoo_r2hca._propose.surrogate.proposer import Surrogate
from pymoo_r2hca._propose.surrogate.start import SpaceFillingStart
from pymoo_r2hca._propose.unseen import WithoutRepeats
from pymoo_r2hca._select.noise import NoisySelection
from pymoo_r2hca._select.ranking import Chooser

# The default's ways of breeding, for the members and for the scouts. The first makes the rest.
BREEDING: list[type[Proposer]] = [Genetic, DifferentialEvolution]


class Options(NamedTuple):
    """What every mode is assembled from."""

    space: Space
    empty: Batch
    noisy: bool
    scouts: Chooser | None  # How scouts are chosen, if there are to be any.


def paper(options: Options) -> Engine:
    return _engine(options, _evolution(options, [Genetic], options.noisy))


def default(options: Options) -> Engine:
    proposer = WithoutRepeats(_evolution(options, BREEDING, options.noisy))
    return _engine(options, proposer, seen=None if options.noisy else Seen())


def surrogate(options: Options) -> Engine:
    archive = Archive(options.empty)
    models, evolution = Surrogate(archive, options.noisy), _evolution(options, BREEDING, False)
    return _engine(
        options, Portfolio([WithoutRepeats(evolution), models], measures=[models.leads]),
        start=SpaceFillingStart(archive), seen=Seen(), archive=archive, batch_is_generation=True,
    )  # fmt: skip


MODES = {"paper": paper, "default": default, "surrogate": surrogate}


def _evolution(options: Options, breeding: list[type[Proposer]], replicates: bool) -> Proposer:
    proposers = [kind() for kind in breeding]
    if options.scouts:
        own = Portfolio([kind() for kind in breeding])
        proposers.append(Scouts(own, options.scouts, options.empty))
    if replicates:
        proposers.append(Replicates())
    return Portfolio(proposers) if len(proposers) > 1 else proposers[0]


def _engine(options: Options, proposer: Proposer, **parts: Any) -> Engine:
    selection = NoisySelection() if options.noisy else Selection()
    observers: list[Observer] = []
    return Engine(options.space, options.empty, proposer, selection, observers=observers, **parts)
