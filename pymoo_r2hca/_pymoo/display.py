"""The table that `verbose=True` prints. pymoo's own asks for the true front, which may download."""

from typing import Any

import numpy as np
from pymoo.util.display.column import Column
from pymoo.util.display.output import Output

from pymoo_r2hca._arrays.kernels.scale import rescale
from pymoo_r2hca._pymoo.adapter import engine_of
from pymoo_r2hca._pymoo.batches import without_designs


class FrontOutput(Output):
    """Counts, violation, and `gain`: how far the front has advanced since the line before.

    `gain` is the mean, over the present front, of the margin by which a point beats the previous
    front (the additive epsilon), as a share of each objective's range. It falls towards 0.
    """

    def __init__(self) -> None:
        super().__init__()
        self.n_nds = Column("n_nds", width=6)
        self.n_failed = Column("n_failed", width=8)
        self.cv_min = Column("cv_min")
        self.cv_avg = Column("cv_avg")
        self.gain = Column("gain")
        self.columns += [self.n_nds, self.n_failed, self.cv_min, self.cv_avg, self.gain]
        self._front = np.zeros(0)

    def update(self, algorithm: Any) -> None:
        super().update(algorithm)
        engine = engine_of(algorithm)
        best = without_designs(algorithm.opt, constrained=True)
        front = best.F[best.standing()[0]]
        violation = engine.members.violation[~engine.members.failed()]
        self.n_nds.set(len(front))
        self.n_failed.set(engine.failures.count)
        self.cv_min.set(float(violation.min()) if len(violation) else None)
        self.cv_avg.set(float(violation.mean()) if len(violation) else None)
        self.gain.set(_gain(self._front, front) if len(front) and len(self._front) else None)
        self._front = front


def _gain(before: np.ndarray, after: np.ndarray) -> float:
    both = np.concatenate([before, after])
    before, after = (rescale(F, both.min(axis=0), both.max(axis=0)) for F in (before, after))
    return float(np.mean([max((before - point).max(axis=1).min(), 0.0) for point in after]))
