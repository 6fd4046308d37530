"""Hypervolume: exact where that is quick, else a seeded estimate with its standard error."""

from functools import lru_cache

import numpy as np
from pymoo.indicators.hv import HV
from scipy.stats import qmc

from pymoo_r2hca.compare._hypervolume_kernels import index_boxes, sample_boxes, sample_cube

# The most points whose exact hypervolume takes some tens of milliseconds, by objectives.
_MOST_EXACT = {5: 1000, 6: 200, 7: 60, 8: 30}
_TRIAL_SAMPLES = 1024
_TRIAL_REPEATS = 12


def hypervolume(F: np.ndarray, ref: float, seed: int, rough: bool = False) -> tuple[float, float]:
    """The volume that `F` dominates below (ref, …, ref), and its standard error, 0 if exact."""
    F = F[(ref > F).all(axis=1)]
    n, m = F.shape
    if n == 0:
        return 0.0, 0.0
    if m <= 4 or n <= _MOST_EXACT.get(m, 12 if m <= 31 else 0):
        return float(HV(ref_point=np.full(m, ref))(F)), 0.0
    return estimate(ref - F, seed, 2**12 if rough else 2**16)


@lru_cache(maxsize=8)
def _sobol(n_obj: int, n_samples: int) -> np.ndarray:
    points = qmc.Sobol(n_obj, seed=0).random(n_samples)
    return np.ascontiguousarray((points.T * 2**32).astype(np.uint32))


def estimate(sides: np.ndarray, seed: int, n_samples: int) -> tuple[float, float]:
    """The volume of a union of boxes from the origin, from 16 shifts of `n_samples` Sobol points.

    Sampling the enclosing box suits regular fronts, which nearly fill it. Inverted fronts fill
    about a millionth at 15 objectives, so there we sample the points' own boxes. A short trial,
    which is then discarded, picks the way that varies less.
    """
    m = sides.shape[1]
    extent = sides.max(axis=0)
    sides = np.ascontiguousarray((sides / extent)[np.argsort(-sides[:, -1], kind="stable")])
    volumes = np.cumsum(sides.prod(axis=1))
    if volumes[-1] == 0:
        return 0.0, 0.0
    index, rng = index_boxes(sides), np.random.default_rng(seed)

    def sample(own_boxes: bool, size: int, repeats: int) -> np.ndarray:
        draws, values = _sobol(m, size), []
        for shift in rng.integers(2**32, size=(repeats, m), dtype=np.uint32):
            if own_boxes:
                ends = (volumes / volumes[-1] * size + rng.random()).astype(np.int64).clip(max=size)
                values.append(volumes[-1] * sample_boxes(index, sides, draws, shift, ends))
            else:
                values.append(sample_cube(index, sides, draws, shift))
        return np.array(values)

    boxes, cube = (sample(way, _TRIAL_SAMPLES, _TRIAL_REPEATS) for way in (True, False))
    # With hardly any hits, the cube's trial says nothing about its variance.
    own_boxes = bool(boxes.mean() < 0.01 or boxes.std() < cube.std())
    values = sample(own_boxes, n_samples, 16) * extent.prod()
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))
