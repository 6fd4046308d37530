"""How a `NamedProblem`'s designs are put on a common scale for selection."""

import numpy as np

from pymoo_r2hca._arrays.zeros import with_zeros_near
from pymoo_r2hca._engine import Batch


def on_common_scale(batch: Batch) -> Batch:
    """Return the batch with each limit's violations in units of their mean among these designs.

    A limit may be 0, or lie far from 0 as a temperature in kelvins does, so its own size cannot say
    whether a violation is large. The zeros of logarithmic objectives are brought near as well.
    """
    batch = batch.replace(F=with_zeros_near(batch.F))
    missed = batch.G > 0
    missed[batch.failed()] = False
    if batch.G.shape[1] < 2 or not missed.any():
        return batch
    excess = np.where(missed, batch.G, 0)
    means = excess.sum(axis=0) / np.maximum(missed.sum(axis=0), 1)
    violation = (excess / np.where(means > 0, means, 1)).sum(axis=1)
    return batch.replace(violation=np.where(missed.any(axis=1), violation, batch.violation))
