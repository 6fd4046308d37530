"""Giving each worker process random numbers of its own."""

import gc
import random

from numpy.random import BitGenerator, RandomState


def reseed_generators(number: int) -> None:
    """Seed every generator in this process anew, from its own next draw and from `number`.

    Workers begin with equal copies of the generators that came with the problem, of those that its
    modules make on import, and, after a fork, of the global ones. The garbage collector lists them
    all, wherever they are kept.
    """
    for it in gc.get_objects():
        kind = type(it)  # `isinstance` would wake lazy proxies.
        if issubclass(kind, random.Random):
            it.seed(f"{it.random()} {number}")
        elif issubclass(kind, BitGenerator):  # Each `Generator` draws from one of these.
            it.__init__([it.random_raw(), number])
        elif issubclass(kind, RandomState):  # It may hold a normal value that it drew earlier.
            RandomState.__init__(it, [it.randint(2**31), number])
