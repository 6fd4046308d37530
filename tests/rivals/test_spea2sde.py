from math import isqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose
from rivals.cases import EIGHT, cloud, dominates, grid, names, remove_least

from pymoo_r2hca.rivals._spea2sde import ShiftedSurvival, truncate


def select(F, n_survive):
    rows, _, merit = ShiftedSurvival()._select(F, n_survive, 0, None)
    return list(rows), -merit


def slow_select(F, n_survive):
    everyone = range(len(F))

    def gaps(p, rows):
        return sorted(np.linalg.norm(np.maximum(F[q] - F[p], 0)) for q in rows if q != p)

    strength = [sum(dominates(p, q) for q in F) for p in F]
    raw = [sum(strength[p] for p in everyone if dominates(F[p], q)) for q in F]
    fitness = np.array([raw[p] + 1 / (gaps(p, everyone)[isqrt(len(F)) - 1] + 2) for p in everyone])
    best = np.flatnonzero(fitness < 1)
    if len(best) > n_survive:
        rows = sorted(set(best) - set(remove_least(best, len(best) - n_survive, gaps)))
    else:
        rows = sorted(sorted(everyone, key=fitness.__getitem__)[:n_survive])
    return rows, fitness[rows]


def test_check_values():
    assert_allclose(
        select(EIGHT, 8)[1],
        [0.050710, 0.154508, 0.142857, 0.174166, 0.160189, 0.052389, 0.127698, 1.25],
        atol=1e-6,
    )
    D = np.linalg.norm(np.maximum(EIGHT[:7] - EIGHT[:7, None], 0), axis=2)
    np.fill_diagonal(D, np.inf)
    assert names(truncate(D, 3)) == "BCD"
    assert names(select(EIGHT, 4)[0]) == "AEFG"


@pytest.mark.parametrize("points", [cloud, grid])
@pytest.mark.parametrize("seed", range(5))
def test_selection_equals_its_definition(points, seed):
    F = points(seed)
    for n_survive in 1, 5, 12, 22:
        rows, fitness = select(F, n_survive)
        expected_rows, expected_fitness = slow_select(F, n_survive)
        assert rows == expected_rows
        assert_allclose(fitness, expected_fitness)
