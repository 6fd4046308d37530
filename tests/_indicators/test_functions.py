"""`hv_contributions` and `select_subset`."""

import moocore
import numpy as np
import pandas as pd
import pytest
from support import sphere

from pymoo_r2hca import hv_contributions, select_subset

SQUARE = np.array([[1, 4], [2, 2], [4, 1]])
FUNCTIONS = {
    "contributions": lambda F, ref=5, **kwargs: hv_contributions(F, ref, **kwargs),
    "subset": lambda F, ref=5, **kwargs: select_subset(F, 2, ref, **kwargs),
}


@pytest.mark.parametrize("m", [2, 3, 5])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("own_directions", [False, True])
def test_contributions_are_real_volumes(m, sign, own_directions):
    units = 10.0 ** np.arange(m)
    F = sign * sphere(40, m) * units
    ref = F.max(axis=0) + 0.2 * units
    estimate = hv_contributions(F, ref, sphere(16384, m, 1) if own_directions else 16384)
    assert np.median(abs(estimate / moocore.hv_contributions(F, ref=ref) - 1)) < 0.05


def test_rows_that_add_nothing_get_zero():
    F = np.vstack([SQUARE, [[4, 1], [3, 3], [0, 5], [0, 6], [np.nan, 0], [-np.inf, 0]]])
    assert hv_contributions(F, 5) == pytest.approx([1, 4, 0, 0, 0, 0, 0, 0, 0], rel=0.01, abs=0)
    assert hv_contributions(SQUARE, 0).tolist() == [0, 0, 0]
    assert hv_contributions(np.empty((0, 3)), 1).shape == (0,)


def test_contributions_in_extreme_units():
    units = np.array([2.0**-1000, 2.0**1000])
    assert hv_contributions(SQUARE * units, 5 * units) == pytest.approx([1, 4, 1], rel=0.01)
    assert hv_contributions(np.zeros((1, 50)), 2, 16384)[0] == pytest.approx(2.0**50, rel=0.1)


def exact_greedy(F, k, ref):
    picks = []
    for _ in range(k):
        picks.append(np.argmax([moocore.hypervolume([*F[picks], f], ref=ref) for f in F]))
    return picks


@pytest.mark.parametrize("m", [3, 4, 5, 6])
@pytest.mark.parametrize("inverted", [False, True])
def test_subset_is_nearly_as_good_as_exact_greedy(m, inverted):
    F, ref = 1 - sphere(200, m) if inverted else sphere(200, m), np.full(m, 1.1)
    ours, exact = select_subset(F, 12, ref), exact_greedy(F, 12, ref)
    assert moocore.hypervolume(F[ours], ref=ref) >= 0.98 * moocore.hypervolume(F[exact], ref=ref)


def test_subset_is_in_the_order_picked_and_ignores_units():
    F, units = sphere(300, 4), np.array([2.0**-500, 1, 8, 2.0**500])
    picks = select_subset(F, 20, 1.1)
    assert picks[:5].tolist() == select_subset(F, 5, 1.1).tolist()
    assert picks.tolist() == select_subset(F * units, 20, 1.1 * units).tolist()
    assert select_subset(F, 20).tolist() == select_subset(F * units, 20).tolist()


def test_subset_holds_only_useful_rows():
    F = np.vstack([SQUARE, [[2, 2], [3, 3], [np.nan, 0], [-np.inf, 0], [1e9, 1e9]]])
    assert select_subset(F, 1).tolist() == [1]
    assert sorted(select_subset(F, 100)) == [0, 1, 2]
    assert select_subset(F, 100, 4).tolist() == [1]
    assert select_subset(np.ones((5, 3)), 2).tolist() == [0]
    assert select_subset(F, 0).size == select_subset(F[:0], 3).size == 0


def test_rows_that_are_not_useful_do_not_change_the_subset():
    F = sphere(30, 3)
    padded = np.vstack([F, F, F + 5])
    for k in (5, 50):
        assert select_subset(padded, k).tolist() == select_subset(F, k).tolist()


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_any_table_of_numbers_will_do_and_is_left_alone(function):
    frozen = SQUARE.astype(float)
    frozen.flags.writeable = False
    strided = np.repeat(frozen, 2, axis=1)[:, ::2]
    forms = [SQUARE.tolist(), SQUARE, np.float32(SQUARE), np.asfortranarray(frozen), strided]
    for F in [*forms, pd.DataFrame(SQUARE, index=[7, 8, 9])]:
        np.testing.assert_array_equal(function(F), function(frozen))
        np.testing.assert_array_equal(F, frozen)


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("F", {"F": [1, 2]}),
        ("F", {"F": [[1], [2]]}),
        ("F", {"F": [[1, 2], [3]]}),
        ("F", {"F": [["a", "b"]]}),
        ("F", {"F": SQUARE * 1j}),
        ("ref_point", {"ref": [5, 5, 5]}),
        ("ref_point", {"ref": [5, np.inf]}),
        ("directions", {"directions": 0}),
        ("directions", {"directions": np.ones((4, 3))}),
        ("directions", {"directions": 10**10}),
        ("seed", {"seed": -1}),
    ],
)
def test_bad_input_is_named(function, name, arguments):
    with pytest.raises((ValueError, TypeError), match=name):
        function(**{"F": SQUARE} | arguments)


@pytest.mark.parametrize("k", [-1, 2.5, None, True])
def test_bad_k_is_named(k):
    with pytest.raises((ValueError, TypeError), match="k must"):
        select_subset(SQUARE, k)
