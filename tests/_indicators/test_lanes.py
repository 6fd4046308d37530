"""Each function's instructions against its own body, which is plain NumPy."""

import numpy as np
import pytest
from numba import njit

from pymoo_r2hca._indicators import lane_kernels as lanes


def everything(values, exact, at, number, out):
    a, b = lanes.wide(values, at), lanes.wide(values, at + 1)
    c, d = lanes.narrow(values, at), lanes.shifted(exact, at, number, 1e6)
    lanes.store(out, 0, lanes.plus(lanes.times(a, b), number))
    lanes.store(out, 64, lanes.smaller(lanes.larger(a, 0), b))
    lanes.store(out, 128, lanes.ruled_out(lanes.times(d, number), c, number))
    bits = lanes.below(c, d)
    return (
        bits,
        lanes.lowest_bit(bits | 1 << 20),
        lanes.below(a, b),
        lanes.count_bits(np.uint64(bits)),
        lanes.largest(lanes.larger(a, 0)),
        lanes.total(a),
    )


compiled = njit(everything)


@pytest.mark.parametrize("seed", range(20))
def test_packs(seed):
    rng = np.random.default_rng(seed)
    values, number = rng.normal(size=90).round(1).astype(np.float32), 0.25
    arguments = values, number + 1e-6 * rng.normal(size=90), seed, number
    found, expected = np.zeros((2, 150), np.float32)
    results = list(compiled(*arguments, found))
    results[2] %= 2**64
    assert tuple(results) == everything(*arguments, expected)
    assert np.array_equal(found, expected)
