"""Breeding's kernels against their naive twins."""

import numpy as np
import pytest
from drawn import cases, quick
from hypothesis import given
from hypothesis import strategies as st

from pymoo_r2hca._arrays.kernels.breeding import neighbours, repeats


@quick
@given(cases(), st.sampled_from([0.0, 1e-16, 0.3]))
def test_repeats(case, epsilon):
    X, _ = case
    expected = [(np.linalg.norm(X[:s] - X[s], axis=1) <= epsilon).any() for s in range(1, len(X))]
    assert repeats(X, 1, epsilon).tolist() == expected


@quick
@given(cases())
def test_neighbours(case):
    F, _ = case
    members = np.arange(len(F))
    places = members % (len(F) - 1)
    for s, a in zip(members, neighbours(F.T.copy(), members, places), strict=True):
        distance = np.linalg.norm(F - F[s], axis=1)
        assert a != s
        assert distance[a] == pytest.approx(np.sort(np.delete(distance, s))[places[s]])
