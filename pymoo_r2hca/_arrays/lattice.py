"""The simplex lattice that a population could fill, and the reference point that suits it."""

from functools import cache
from math import comb


@cache
def lattice_divisions(pop_size: int, n_obj: int) -> int:
    """The paper's H: the finest simplex lattice with at most `pop_size` points, at least 1."""
    divisions = 1
    while n_obj > 1 and comb(divisions + n_obj, n_obj - 1) <= pop_size:
        divisions += 1
    return divisions


def paper_ref_point(pop_size: int, n_obj: int) -> float:
    """1 + 1/H, at which points on an even lattice all contribute about the same."""
    return 1 + 1 / lattice_divisions(pop_size, n_obj)
