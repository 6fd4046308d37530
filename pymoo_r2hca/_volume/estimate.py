"""The volume of a union of boxes, by sampling."""

from functools import lru_cache, partial

import moocore
import numpy as np

from pymoo_r2hca._volume.kernels import index_boxes, sample_boxes, sample_cube

_MOST_SHIFTS = 1024
_RAYS, _RAY_COST = 2**16, 4  # Fewer have a bias of 0.1%. The cost of one is in samples.
_TRIAL_SAMPLES = 1024
_TRIAL_REPEATS = 12


@lru_cache(maxsize=8)
def _sobol(n_obj: int, n_samples: int) -> np.ndarray:
    from scipy.stats import qmc  # Slow to import.

    points = qmc.Sobol(n_obj, seed=0).random(n_samples)
    return np.ascontiguousarray((points.T * 2**32).astype(np.uint32))


def estimate(
    sides: np.ndarray, seed: int, n_samples: int, error: float = np.inf
) -> tuple[float, float]:
    """The volume of a union of boxes from the origin, from 16 shifts of `n_samples` Sobol points.

    More shifts follow until the standard error is at most `error` times the volume.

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
    more = partial(sample, own_boxes, n_samples, 16)
    values = more()
    # Thousands of boxes overlap so much that on inverted fronts rays may do better.
    if _error(values) > error * values.mean() and len(sides) > 1000 and m <= 31:
        by_rays = _by_rays(sides, rng)
        if _RAY_COST * _RAYS * by_rays.var() < n_samples * values.var():
            more = partial(_by_rays, sides, rng)
            values = by_rays
    while _error(values) > error * values.mean() and len(values) < _MOST_SHIFTS:
        values = np.append(values, more())
    return float(values.mean() * extent.prod()), float(_error(values) * extent.prod())


def _by_rays(sides: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """moocore's estimate. Its rays are fixed, so the axes are shuffled and stretched at random."""
    m, values = sides.shape[1], []
    for stretch in np.exp(rng.uniform(-0.1, 0.1, (12, m))):
        points = -sides[:, rng.permutation(m)] * stretch
        values.append(moocore.hv_approx(points, 0, nsamples=_RAYS) / stretch.prod())
    return np.array(values)


def _error(values: np.ndarray) -> float:
    return values.std(ddof=1) / np.sqrt(len(values))
