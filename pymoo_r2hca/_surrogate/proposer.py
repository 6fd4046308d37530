"""The proposer whose children are chosen by the models."""

import numpy as np

from pymoo_r2hca._constants import surrogate
from pymoo_r2hca._indicators.front_kernels import rescale
from pymoo_r2hca._models.tuning import Tuning
from pymoo_r2hca._search.batch import Archive, Batch
from pymoo_r2hca._search.cube import one_thread
from pymoo_r2hca._search.equalities import Equalities
from pymoo_r2hca._search.parts import Proposer, State
from pymoo_r2hca._surrogate.forecast import TrainingSet
from pymoo_r2hca._surrogate.gain_kernels import margins
from pymoo_r2hca._surrogate.planner import Planner, TooLittleData


class Surrogate(Proposer):
    """Proposes the designs that are expected to add most hypervolume."""

    stored = {"Surrogate.n_children": "n_children", "Surrogate.scale": "scale"}
    handicap = surrogate.HANDICAP

    def __init__(self, archive: Archive, equalities: Equalities | None) -> None:
        self.training, self._equalities = TrainingSet(archive), equalities
        self.tuning, self.n_children = Tuning(), 0
        self.scale: tuple[np.ndarray, np.ndarray, float] | None = None  # The last planner's.

    def limits(self, state: State) -> tuple[float, float]:
        """Return a least share that starts high, since the first children say little of success."""
        doubt = min(self.n_children / surrogate.TRUSTED_CHILDREN, 1) ** 2
        least, most = surrogate.MODEL_SHARES
        return (1 - doubt) * most + doubt * least, most

    @one_thread()
    def propose(self, state: State, n: int, listed: Batch | None = None) -> Batch:
        """Return up to `n` designs, which are among those `listed` if there is a list."""
        assert state.seen is not None  # An engine with an archive always remembers.
        try:
            planner = Planner(state, self.training, self.tuning)
        except (TooLittleData, np.linalg.LinAlgError):
            self.tuning = Tuning()
            return state.empty
        self.scale = *planner.box.ends, planner.box.nearest
        found = planner.search(n, self._equalities) if listed is None else planner.choose(n, listed)
        children = state.seen.take(state.space, found)
        self.n_children += len(children)
        return children

    def leads(self, state: State, children: Batch) -> np.ndarray:
        """Return a measure of success: by how much each feasible child leads the archive's front.

        A place among the members alone favours near copies of good ones, and this alone favours
        designs at the front's far ends.
        """
        archive, leads = self.training.archive, np.zeros(len(children))
        if self.scale and len(archive.front):
            low, high, ref = self.scale
            rows = np.flatnonzero(~children.failed() & (children.violation <= 0))
            front = np.ascontiguousarray(rescale(archive.batch.F[archive.front], low, high).T)
            points = rescale(children.F[rows], low, high)
            leads[rows] = margins(points, front, np.full(len(low), ref))
        return leads.clip(0, 1)
