"""The dominance kernels against their naive twins."""

import naive
from drawn import cases, quick
from hypothesis import given

from pymoo_r2hca._arrays.kernels.dominance import covered, front_numbers, is_dominated


@quick
@given(cases())
def test_dominance(case):
    F, _ = case
    rank, slack, half = naive.front_numbers(F), F[0] / 8, len(F) // 2
    assert front_numbers(F).tolist() == rank.tolist()
    assert [is_dominated(F, s) for s in range(len(F))] == (rank > 0).tolist()
    expected = [any((a <= point + slack).all() for a in F[:half]) for point in F[half:]]
    assert covered(F[:half], F[half:], slack).tolist() == expected
