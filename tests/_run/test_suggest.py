import warnings

import numpy as np
import pandas as pd
import pytest
from jobs import PUMP, is_a_pump, pump, pump_problem, run_on_a_thread
from pymoo.core.variable import Integer, Real
from simulators import Traced

from pymoo_r2hca import R2HCAEMOA, NamedProblem, hypervolume, read_log, suggest

LAB = pump_problem(None)


def as_dicts(table):
    rows = table[list(PUMP["vars"])].to_dict("records")
    return [{k: it for k, it in row.items() if k != "stages" or row["staged"]} for row in rows]


def measured(table):
    return table.join(pd.DataFrame(map(pump, as_dicts(table)), table.index))


@pytest.mark.parametrize(
    ("n_done", "n"), [(0, 1), (0, 50), (1, 6), (5, 6), (27, 4), (40, 1), (40, 60)]
)
def test_it_returns_as_many_new_and_proper_designs_as_are_asked_for(n_done, n):
    book = measured(suggest(LAB, None, n_done, seed=1)) if n_done else pd.DataFrame()
    before = book.copy()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        first = suggest(LAB, book, n, seed=1)
        second = suggest(LAB, pd.concat([book, first]), n, seed=1)
    assert list(first) == list(PUMP["vars"]) and len(first) == len(second) == n
    assert first.equals(suggest(LAB, book, n, seed=1)) and book.equals(before)
    designs = [x for it in (book, first, second) if len(it) for x in as_dicts(it)]
    assert len(set(map(repr, designs))) == n_done + 2 * n
    assert all(is_a_pump(x | {"pipe": int(x["pipe"])}) for x in designs)


def dome(table):
    a, b = table.p * np.pi / 2, table.q * np.pi / 2
    radius = 1 + 4 * ((table.r - 0.35) ** 2 + (table.s - 0.35) ** 2)
    parts = np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)
    return table.assign(**{name: radius * it for name, it in zip("xyz", parts, strict=True)})


DOME = NamedProblem(None, dict.fromkeys("pqrs", Real(bounds=(0, 1))), minimise=list("xyz"))


def test_rounds_of_suggestions_beat_as_many_random_designs():
    book = None
    for _ in range(6):
        book = pd.concat([book, dome(suggest(DOME, book, 10, seed=1))])
    blind = dome(suggest(DOME, None, 60, seed=1))
    assert hypervolume(book[list("xyz")], 1.1) > 1.5 * hypervolume(blind[list("xyz")], 1.1)


@pytest.mark.parametrize(("n_done", "n"), [(17, 8), (20, 16)])
def test_only_what_the_start_lacks_is_random(n_done, n):
    new = suggest(DOME, dome(suggest(DOME, None, n_done, seed=1)), n, seed=1)
    assert np.hypot(new.r - 0.35, new.s - 0.35).median() < 0.2  # At random it is 0.45.


def test_it_plans_around_the_rows_that_are_under_way():
    book, gaps = dome(suggest(DOME, None, 40, seed=1)), []
    for seed in range(4):
        first = suggest(DOME, book, 4, seed=seed)
        for data in (book, pd.concat([book, first])):
            a, b = (
                dome(it)[list("xyz")].to_numpy() for it in (first, suggest(DOME, data, 4, seed=9))
            )
            gaps.append(hypervolume(np.vstack([a, b]), 1.1))
    assert np.mean(gaps[1::2]) > np.mean(gaps[::2])


def test_a_small_space_is_used_up_and_then_refused():
    problem = NamedProblem(None, dict.fromkeys("pq", Integer(bounds=(1, 6))), minimise=["a", "b"])
    book = suggest(problem, None, 20, seed=1).eval("a = p + q").eval("b = q - p")
    both = pd.concat([book, suggest(problem, book, 16, seed=1)])
    assert len(both[["p", "q"]].drop_duplicates()) == 36
    with pytest.raises(ValueError, match="n is 17, but only 16 designs"):
        suggest(problem, book, 17)


def test_a_result_a_log_and_its_table_give_the_same(tmp_path):
    res = run_on_a_thread(pump_problem(), R2HCAEMOA.surrogate(), 30, log=(log := tmp_path / "a.db"))
    first, *others = (suggest(LAB, it, 3, seed=1) for it in (res, log, read_log(log)))
    assert all(map(first.equals, others))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [((Traced(), None, 1), "problem"), ((LAB, [1], 1), "data"), ((LAB, None, 0), "n ")],
)
def test_bad_arguments_are_refused_by_name(arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        suggest(*arguments)


def test_under_noise_a_lucky_row_does_not_hide_the_front():
    rng, volumes = np.random.default_rng(0), {False: [], True: []}
    for seed in range(4):
        book = dome(suggest(DOME, None, 50, seed=seed))
        book[list("xyz")] += rng.normal(0, 0.05, (50, 3))
        lucky = pd.concat([book, book[:1].assign(x=0.0, y=0.0, z=0.0)], ignore_index=True)
        for noisy, found in volumes.items():
            new = suggest(DOME, lucky, 8, noisy=noisy, seed=seed)
            found.append(hypervolume(dome(new)[list("xyz")], 1.1))
    assert np.mean(volumes[True]) > 1.1 * np.mean(volumes[False])
