"""The proposer that searches models of the problem."""

import numpy as np

from pymoo_r2hca._arrays.kernels.scale import rescale
from pymoo_r2hca._engine import Archive, Batch, Proposer, State
from pymoo_r2hca._propose.equalities import Equalities
from pymoo_r2hca._propose.surrogate.gain_kernels import margins
from pymoo_r2hca._propose.surrogate.planner import Planner, TooLittleData
from pymoo_r2hca._propose.surrogate.training import TrainingSet
from pymoo_r2hca._propose.surrogate.tuning import Tuning
from pymoo_r2hca._propose.threads import one_thread

_LEAST, _MOST = 0.1, 0.9  # of the children, so that both the models and evolution stay on trial
_TRUSTED = 150  # children of the models, over which their least share falls from the most


class Surrogate(Proposer):
    """Proposes the designs that are expected to add most hypervolume."""

    stored = {"Surrogate.n_children": "n_children", "Surrogate.scale": "scale"}
    name = "surrogate"
    # On a rugged problem its children succeed by filling gaps in the front, while only those of
    # evolution move the front on.
    handicap = 1.25

    def __init__(self, archive: Archive, noisy: bool, equalities: Equalities | None) -> None:
        self.training, self._noisy, self._equalities = TrainingSet(archive), noisy, equalities
        self.tuning, self.n_children = Tuning(), 0
        self.scale: tuple[np.ndarray, np.ndarray, float] | None = None  # The last planner's.

    def limits(self, state: State) -> tuple[float, float]:
        """The first children show little of who does better, and evolution needs many to pay."""
        doubt = min(self.n_children / _TRUSTED, 1) ** 2
        return (1 - doubt) * _MOST + doubt * _LEAST, _MOST

    @one_thread()
    def propose(self, state: State, n: int) -> Batch:
        assert state.seen is not None  # An engine with an archive always remembers.
        try:
            planner = Planner(state, self.training, self.tuning, self._noisy)
        except (TooLittleData, np.linalg.LinAlgError):
            self.tuning = Tuning()
            return state.empty
        self.scale = *planner.box.ends, planner.box.nearest
        children = state.seen.take(state.space, planner.search(n, self._equalities))
        self.n_children += len(children)
        return children

    def leads(self, state: State, children: Batch) -> np.ndarray:
        """A measure of success: by how much each feasible child leads the archive's front.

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
