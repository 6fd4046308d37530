"""The modes of R2HCA-EMOA, each of which is a choice of the engine's parts."""

import numpy as np

from pymoo_r2hca._constants import default
from pymoo_r2hca._problem.space import Space
from pymoo_r2hca._search.batch import Archive, Batch
from pymoo_r2hca._search.breeding import (
    Change,
    DifferentialEvolution,
    Gaussian,
    Genetic,
    VariedStart,
    moves_for,
    thinned,
)
from pymoo_r2hca._search.engine import Engine
from pymoo_r2hca._search.equalities import AllOntoEqualities, Equalities, NearMisses, OntoEqualities
from pymoo_r2hca._search.logarithms import InLogarithms, log_uniform, spans_decades
from pymoo_r2hca._search.parts import Chooser, Proposer, Selection, Spread, Start
from pymoo_r2hca._search.portfolio import Portfolio, WithoutRepeats
from pymoo_r2hca._search.scouts import Scouts
from pymoo_r2hca._search.seen import Seen
from pymoo_r2hca._selection.even import Blends, EvenSpread, Outposts
from pymoo_r2hca._selection.explorers import Explorers
from pymoo_r2hca._selection.noise import NoisySelection
from pymoo_r2hca._selection.regions import AcrossRegions, Regions, WithinRegions
from pymoo_r2hca._selection.repeats import WithRepeats
from pymoo_r2hca._surrogate.candidates import WithoutNearCopies
from pymoo_r2hca._surrogate.catalogue import Catalogue, CatalogueStart
from pymoo_r2hca._surrogate.proposer import Surrogate
from pymoo_r2hca._surrogate.start import SpaceFillingStart

# The ways of breeding outside paper mode, for members and scouts alike. The first makes the rest.
BREEDING: list[type[Proposer]] = [Genetic, DifferentialEvolution]
SPREADS = "hypervolume", "even", "designs"


def _for_variables(space: Space) -> tuple[list[Proposer], list[Change]]:
    """Return the ways of breeding and changes to the start that only some problems can use."""
    ways: list[Proposer] = moves_for(space)
    changes: list[Change] = []
    if spans_decades(space).any():
        ways += [InLogarithms(Genetic()), InLogarithms(DifferentialEvolution())]
        changes.append(log_uniform)
    if space.bounds is not None and (~space.in_tuples).sum() >= default.MANY_VARIABLES:
        changes.append(thinned)
        if space.ordered.any():
            ways.append(Gaussian())
    return ways, changes


def _for_spread(
    name: str, space: Space, empty: Batch, breeding: Proposer, equalities: Equalities | None
) -> tuple[Spread, Proposer]:
    """Return the part that chooses members for this `spread`, and the breeding with its helpers."""
    if name == "even":
        even = EvenSpread(empty)
        return even, Portfolio(name, [breeding, Outposts(even, breeding), Blends(even)])
    if name == "designs":
        regions = Regions(space, empty)
        ways = [breeding, WithinRegions(regions, breeding), AcrossRegions(regions)]
        explorers: Proposer = Explorers(regions, empty)
        if equalities:
            explorers = AllOntoEqualities(explorers, equalities)
        return regions, Portfolio(name, [Portfolio("regions", ways), explorers])
    return Spread(), breeding


def assemble(
    mode: str, space: Space, empty: Batch, noisy: bool | None, scouts: Chooser | None, spread: str
) -> Engine:
    """Return the engine for the mode "paper", "default" or "surrogate".

    `noisy` is None if the run is to find out. `scouts` chooses the second population of a
    constrained problem, and is None if there is none.
    """
    ways, changes = _for_variables(space)
    equalities = None
    breeding: Proposer = Genetic()
    if mode != "paper":
        breeding = Portfolio("members", [*(it() for it in BREEDING), *ways])
        if empty.H.shape[1]:
            equalities = Equalities(empty)
            moved = [OntoEqualities(breeding, equalities), NearMisses(equalities, empty)]
            breeding = Portfolio("designs", [breeding, *moved])
    if scouts:
        breeding = Portfolio("evolution", [breeding, Scouts(breeding, scouts, empty)])
    aim, breeding = _for_spread(spread, space, empty, breeding, equalities)
    archive = None
    start = VariedStart(changes) if mode == "default" and changes else Start()
    proposer: Proposer = WithoutRepeats(breeding)
    if mode == "surrogate":
        space.check_modelled()
        archive = Archive(empty)
        models = Surrogate(archive, equalities)
        start = SpaceFillingStart(archive, models)
        evolution = WithoutRepeats(WithoutNearCopies(breeding, archive))
        proposer = Portfolio("all", [evolution, models], measures=[models.leads])
    selection = Selection()
    if noisy is not False:
        selection = NoisySelection(space, empty, bool(noisy), archive)
        proposer = WithRepeats(proposer, selection)
    selection.spread = aim
    seen = None if mode == "paper" else Seen()
    return Engine(space, empty, proposer, selection, start, seen, archive)


def assemble_for_catalogue(space: Space, empty: Batch, noisy: bool | None, X: np.ndarray) -> Engine:
    """Return an engine that chooses only among the encoded designs X, as the surrogate would."""
    archive = Archive(empty)
    catalogue = Catalogue(empty.of(X), archive, Surrogate(archive, None))
    selection = (
        Selection() if noisy is False else NoisySelection(space, empty, bool(noisy), archive)
    )
    return Engine(space, empty, catalogue, selection, CatalogueStart(catalogue), Seen(), archive)
