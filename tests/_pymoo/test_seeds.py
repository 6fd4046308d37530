"""The same seed gives the same run."""

import pickle

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from support import N, assert_same, dtlz2, run

from pymoo_r2hca import R2HCASurvival


def test_only_the_seed_decides(make):
    before = pickle.dumps(np.random.get_state())
    algorithm = make()
    first = run(algorithm)
    assert_same(first, run(algorithm))
    assert not np.array_equal(first.pop.get("X"), run(algorithm, seed=2).pop.get("X"))
    assert pickle.dumps(np.random.get_state()) == before


def advanced(rng):
    rng.random(7)
    return rng


def given_a_state(rng):
    rng.bit_generator.state = advanced(np.random.default_rng(5)).bit_generator.state
    return rng


def spawned_from(sequence):
    sequence.spawn(1)
    return sequence


SEQUENCE, GENERATOR = np.random.SeedSequence(5), np.random.default_rng(5)
SEEDS = {
    "a list": lambda: [5, 6],
    "one sequence": lambda: SEQUENCE,
    "one sequence, used elsewhere": lambda: spawned_from(SEQUENCE),
    "generators of one sequence": lambda: np.random.default_rng(SEQUENCE),
    "one generator, rewound": lambda: given_a_state(GENERATOR),
    "new generators with one state": lambda: given_a_state(np.random.default_rng()),
    "jumped": lambda: np.random.PCG64(5).jumped(),
    "jumped Mersenne": lambda: np.random.MT19937(5).jumped(),
    "keyed": lambda: np.random.Generator(np.random.Philox(key=5)),
    "legacy": lambda: np.random.Generator(np.random.RandomState(5)._bit_generator),
}


@pytest.mark.parametrize("seed", SEEDS.values(), ids=SEEDS)
def test_whatever_repeats_nsga2_repeats_us(make, seed):
    for algorithm in (NSGA2(N), make()):
        assert_same(run(algorithm, seed=seed()), run(algorithm, seed=seed()))


@pytest.mark.parametrize("seed", SEEDS.values(), ids=SEEDS)
def test_it_repeats_a_host_too(seed):
    host = NSGA2(N, survival=R2HCASurvival(directions=4))
    assert_same(run(host, seed=seed()), run(host, seed=seed()))


def test_only_the_last_setup_counts(mode):
    algorithm = mode(N, directions=4).setup(dtlz2(), seed=2)
    algorithm.setup(dtlz2(), termination=("n_gen", 6), seed=1)
    assert_same(algorithm.run(), run(mode(N, directions=4)))
