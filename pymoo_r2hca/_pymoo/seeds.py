"""The seed of a run's directions. Drawing it leaves the run's own random stream where it was."""

import copy
from numbers import Integral
from typing import Any

import numpy as np

_KEY = "r2hca_seed"
# Spawning changes a seed sequence, which the user may hand in again. A generator that comes back
# with the same sequence and state repeats pymoo's algorithms, so it must get the same seed.
_drawn: dict[bytes, int] = {}


def direction_seed(algorithm: Any) -> int:
    """One seed per run."""
    if getattr(algorithm, "random_state", None) is None:
        return 0
    if _KEY not in algorithm.data:
        algorithm.data[_KEY] = _draw(algorithm.random_state, getattr(algorithm, "seed", None))
    return algorithm.data[_KEY]


def forget_direction_seed(algorithm: Any) -> None:
    algorithm.data.pop(_KEY, None)


def _draw(rng: np.random.Generator, seed: Any) -> int:
    """From a spawned child wherever that repeats, as paper mode's seeded results rest on it."""
    bits: Any = rng.bit_generator
    ahead = copy.deepcopy(bits).random_raw(4)
    if not _follows_its_sequence(bits):
        return int(np.random.default_rng(ahead).integers(2**63))
    # A sequence is a value, which may yet be sent to other processes. A generator moves on.
    sequence = copy.copy(seed) if seed is bits.seed_seq else bits.seed_seq
    drawn = int(np.random.Generator(type(bits)(sequence.spawn(1)[0])).integers(2**63))
    if seed is None or isinstance(seed, Integral):  # The sequence is the run's own.
        return drawn
    return _drawn.setdefault(sequence.pool.tobytes() + ahead.tobytes(), drawn)


def _follows_its_sequence(bits: Any) -> bool:
    """False if there is no seed sequence, or only a random one left over from making `bits`.

    That is so for a `RandomState`, and for a generator that was jumped, keyed or given a state.
    """
    if not isinstance(sequence := bits.seed_seq, np.random.SeedSequence):
        return False
    if not isinstance(sequence.entropy, int) or sequence.entropy < 2**64:
        return True  # A person chose it.
    now, fresh = bits.state["state"], type(bits)(sequence).state["state"]
    # PCG's increment and Philox's key never change. For the rest, only a fresh state can match.
    part = next((name for name in ("inc", "key") if name in now), "state")
    return np.array_equal(now.get(part), fresh.get(part))
