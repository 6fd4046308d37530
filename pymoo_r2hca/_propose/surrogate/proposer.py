"""The proposer that searches models of the problem."""

import numpy as np

from pymoo_r2hca._arrays.kernels.scale import rescale
from pymoo_r2hca._engine import Archive, Batch, Proposer, State
from pymoo_r2hca._propose.equalities import Equalities
from pymoo_r2hca._propose.surrogate.bias import Bias, Prediction
from pymoo_r2hca._propose.surrogate.forecast import Tunings
from pymoo_r2hca._propose.surrogate.kernels import margins
from pymoo_r2hca._propose.surrogate.planner import Planner, TooLittleData
from pymoo_r2hca._propose.surrogate.training import TrainingSet
from pymoo_r2hca._propose.threads import one_thread

_LEAST, _MOST = 0.1, 0.9  # of the children, so that both the models and evolution stay on trial


class Surrogate(Proposer):
    """Proposes the designs that are predicted to add most hypervolume.

    A design's prediction travels in its note, so no result, callback or archive ever sees one.
    """

    name = "surrogate"
    # On a rugged problem its children succeed by filling gaps in the front, while only those of
    # evolution move the front on.
    handicap = 1.25

    def __init__(self, archive: Archive, noisy: bool, equalities: Equalities | None) -> None:
        self.training, self._noisy, self._equalities = TrainingSet(archive), noisy, equalities
        self.tunings, self.bias = Tunings(), Bias(archive.batch.F.shape[1])
        self.scale: tuple[np.ndarray, np.ndarray, float] | None = None  # The last planner's.

    def limits(self, state: State) -> tuple[float, float]:
        untried = not self.bias.distance
        return _MOST if untried else _LEAST, _MOST

    @one_thread()
    def propose(self, state: State, n: int) -> Batch:
        assert state.seen is not None  # An engine with an archive always remembers.
        try:
            planner = Planner(state, self.training, self.tunings, self._noisy)
        except (TooLittleData, np.linalg.LinAlgError):
            self.tunings = Tunings()
            return state.empty
        self.scale = planner.scale
        found = planner.search(n, self.bias.optimism(), self._equalities)
        children = state.seen.take(state.space, found, n)
        for extras, prediction in zip(children.extras, planner.predict(children), strict=True):
            extras["note"] = prediction
        return children

    def observe(self, state: State, children: Batch) -> None:
        for extras, F, failed in zip(children.extras, children.F, children.failed(), strict=True):
            if isinstance(extras.get("note"), Prediction) and self.scale and not failed:
                self.bias.add(extras["note"], F, *self.scale[:2])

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
