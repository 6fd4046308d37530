"""The rule that shares children among proposers."""

import numpy as np
import pytest
from support import dtlz2

from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca._search.parts import Proposer
from pymoo_r2hca._search.portfolio import Portfolio, squared_places


class Fixed(Proposer):
    """It makes designs that are all `value`, and at most `supply` at a time."""

    def __init__(self, value, limits=(0, 1), handicap=1, supply=10**6):
        self.name, self.value, self.handicap, self.supply = str(value), value, handicap, supply
        self.limits, self.states = lambda state: limits, []

    def propose(self, state, n):
        self.states.append(state)
        return state.empty.of(np.full((min(n, self.supply), 9), float(self.value)))


@pytest.fixture
def state():
    algorithm = R2HCAEMOA(10).setup(dtlz2(), seed=1)
    algorithm.next()
    state = algorithm._state()
    labels = {"ids": np.arange(1, 11), "rank": np.zeros(10), "crowding": np.arange(10.0)}
    return state.replace(members=state.members.replace(**labels))


def tell(portfolio, state, times=1, **ids):
    """For each proposer's name, children with these ids. Member 10 is the best, and 99 is none."""
    origins = np.array([f"{name[1:]}/" for name, own in ids.items() for _ in own], object)
    children = state.empty.of(np.zeros((len(origins), 9)))
    children = children.replace(ids=np.concatenate([*ids.values()]), origins=origins)
    for _ in range(times):
        portfolio.observe(state, children)


def test_a_place_goes_by_rank_and_then_by_crowding(state):
    members = state.members.replace(rank=np.array([0.0] * 9 + [1]))
    children = members[:4].replace(ids=np.array([9, 10, 1, 99]))
    assert squared_places(members, children) == pytest.approx([1, 0.01, 0.04, 0])


def test_without_evidence_shares_follow_the_handicaps(state):
    portfolio = Portfolio("all", [Fixed(0), Fixed(1), Fixed(2, handicap=2)])
    assert portfolio.shares(state) == pytest.approx([16 / 33, 16 / 33, 1 / 33])


def test_shares_follow_the_success_of_any_number_of_proposers(state):
    portfolio = Portfolio("all", [Fixed(0), Fixed(1), Fixed(2)])
    tell(portfolio, state, _0=[10, 99], _1=[10, 10], _2=[99, 99])
    weights = np.array([2 + 3, 4 + 3, 0 + 3]) ** 4  # In average children, with three more each.
    assert portfolio.shares(state) == pytest.approx(weights / weights.sum())


def test_old_success_is_forgotten(state):
    portfolio = Portfolio("all", [Fixed(0), Fixed(1)])
    tell(portfolio, state, 200, _0=[10] * 5, _1=[99] * 5)
    assert portfolio.shares(state)[0] > 0.99
    tell(portfolio, state, 20, _0=[99] * 5, _1=[10] * 5)
    assert portfolio.shares(state)[1] > 0.99


def test_limits_hold_whatever_the_success(state):
    proposers = [Fixed(0), Fixed(1, (0.1, 0.3)), Fixed(2, (0.2, 0.9)), Fixed(3, (0, 0))]
    tell(portfolio := Portfolio("all", proposers), state, 50, _0=[99], _1=[10], _2=[99], _3=[10])
    assert portfolio.shares(state) == pytest.approx([0.5, 0.3, 0.2, 0])
    greedy = Portfolio("all", [Fixed(0), Fixed(1, (0.9, 1)), Fixed(2, (0.9, 1))])
    assert greedy.shares(state) == pytest.approx([0, 0.5, 0.5])


def test_a_second_measure_counts_as_much(state):
    def opposite(state, children):
        return 1.0 * (children.ids == 99)

    tell(portfolio := Portfolio("all", [Fixed(0), Fixed(1)], [opposite]), state, _0=[10], _1=[99])
    assert portfolio.shares(state) == pytest.approx([0.5, 0.5])


def test_success_is_measured_in_the_proposers_own_population(state):
    apart = Fixed(1)
    apart.population = lambda state: state.members.replace(ids=np.arange(90, 100))
    tell(portfolio := Portfolio("all", [Fixed(0), apart]), state, _0=[99], _1=[99])
    assert portfolio.record.tolist() == [[1, 0], [1, 1]]


def test_children_come_in_those_shares_with_their_origins_and_siblings(state):
    inner = Portfolio("inner", [Fixed(1), last := Fixed(2, (0.5, 0.5))])
    inner.limits = lambda state: (0.4, 0.4)
    children = Portfolio("all", [Fixed(0), inner]).propose(state, 5000)
    assert np.bincount(children.X[:, 0].astype(int)) == pytest.approx([3000, 1000, 1000], rel=0.1)
    assert dict(zip(children.X[:, 0], children.origins, strict=True)) == {
        0: "0/", 1: "inner/1/", 2: "inner/2/",
    }  # fmt: skip
    assert len(last.states[0].siblings) == np.count_nonzero(children.X[:, 0] < 2)
    assert last.states[0].share == 0.5


def test_the_first_makes_what_the_others_cannot_unless_it_has_run_out(state):
    children = Portfolio("all", [Fixed(0), Fixed(1, supply=3)]).propose(state, 100)
    assert np.bincount(children.X[:, 0].astype(int)).tolist() == [97, 3]
    assert len(Portfolio("all", [Fixed(0, supply=2), Fixed(1, supply=3)]).propose(state, 100)) == 5
