"""The dominance kernels against their naive twins."""

import naive
import numpy as np
import pytest
from drawn import cases, quick
from hypothesis import given

from pymoo_r2hca._indicators.front_kernels import covered, front_numbers, is_dominated


@quick
@given(cases())
def test_dominance(case):
    F, _ = case
    rank, slack, half = naive.front_numbers(F), F[0] / 8, len(F) // 2
    assert front_numbers(F).tolist() == rank.tolist()
    assert [is_dominated(F, s) for s in range(len(F))] == (rank > 0).tolist()
    expected = [any((a <= point + slack).all() for a in F[:half]) for point in F[half:]]
    assert covered(F[:half], F[half:], slack).tolist() == expected


@pytest.mark.parametrize("n", [0, 1, 63, 64, 65, 130])
@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (1, 1e-12), (0, 1e-300), (0, -1e300)])
def test_fronts_across_packs_and_beyond_single_precision(n, offset, unit):
    F = offset + unit * np.random.default_rng(n).integers(-3, 4, (n, 3)).astype(float)
    assert front_numbers(F).tolist() == list(naive.front_numbers(F))
