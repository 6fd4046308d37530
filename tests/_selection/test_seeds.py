"""The same seed gives the same run."""

import pickle

import numpy as np
from support import assert_same, dtlz2, run


def test_only_the_seed_decides(make):
    before = pickle.dumps(np.random.get_state())
    algorithm = make()
    first = run(algorithm)
    assert_same(first, run(algorithm))
    assert not np.array_equal(first.pop.get("X"), run(algorithm, seed=2).pop.get("X"))
    assert pickle.dumps(np.random.get_state()) == before


def test_directions_do_not_shift_the_random_stream(mode):
    a, b = (mode(10, directions=k).setup(dtlz2(), seed=1).ask().get("X") for k in (8, 80))
    np.testing.assert_array_equal(a, b)
