"""Drawn cases, for comparing kernels with their naive twins."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from support import sphere

quick = settings(max_examples=40, deadline=None, derandomize=True, database=None)


@st.composite
def cases(draw):
    """Points in [0, 1] with ties, duplicates, constant columns or many fronts; and directions."""
    n, m = draw(st.integers(2, 24)), draw(st.sampled_from([2, 3, 4, 5, 8, 11, 20]))
    seed = draw(st.integers(0, 2**32))
    rng = np.random.default_rng(seed)
    F = {
        "front": sphere(n, m, seed),
        "inverted": 1 - sphere(n, m, seed),
        "cloud": rng.random((n, m)),
        "layers": 0.8 * rng.random((n, 1)) + 0.2 * rng.random((n, m)),
    }[draw(st.sampled_from(["front", "inverted", "cloud", "layers"]))]
    if draw(st.booleans()):
        F = (F * 8).round() / 8
    if draw(st.booleans()):
        F[rng.integers(n, size=3)] = F[rng.integers(n, size=3)]
    if draw(st.booleans()):
        F[:, rng.integers(m)] = 0.5
    return F, sphere(draw(st.sampled_from([1, 7, 64, 100])), m, seed + 1)
