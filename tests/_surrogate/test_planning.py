"""What the models are fitted to, and how their search and its results are judged."""

import numpy as np
import pytest
from support import Function, limit, part

from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca._search.batch import Archive, Batch
from pymoo_r2hca._search.parts import Proposer
from pymoo_r2hca._search.portfolio import Portfolio
from pymoo_r2hca._surrogate.candidates import WithoutNearCopies
from pymoo_r2hca._surrogate.forecast import TrainingSet
from pymoo_r2hca._surrogate.proposer import Surrogate


def archive_of(F):
    archive = Archive(Batch.new(np.zeros((0, 1)), 2))
    archive.add(archive.batch.of(F[:, :1]).replace(F=F))
    return archive


def test_a_fit_sees_the_front_and_the_latest_designs():
    F = np.linspace([1, 1], [2, 2], 400)
    F[:3] = [[0, 0.5], [0.2, 0.2], [0.5, 0]]
    rows = TrainingSet(archive_of(F)).rows(np.random.default_rng(0))
    assert rows.tolist() == [0, 1, 2, *range(153, 400)]


def test_a_fit_sees_copies_once_but_each_value_of_a_noisy_design():
    F = np.array([[0.0, 1], [1, 0], [0, 1], [0, 2]])
    assert TrainingSet(archive_of(F)).rows(np.random.default_rng(0)).tolist() == [0, 1, 3]


def test_a_fit_leaves_out_failures_and_penalties():
    F = np.random.default_rng(0).random((40, 2))
    F[3, 0], F[7, 1] = np.nan, 1e9
    sound = TrainingSet(archive := archive_of(F)).sound(archive.values)
    assert np.argwhere(np.isnan(sound)).tolist() == [[3, 0], [3, 1], [7, 1]]


def plane(X):
    return np.c_[X[:, 0], 1 - X[:, 0]] + X[:, 1:].sum(axis=1, keepdims=True)


@pytest.fixture
def algorithm():
    algorithm = R2HCAEMOA.surrogate()
    algorithm.setup(Function(plane, n_var=5, n_obj=2, xl=0, xu=1), termination=limit(99), seed=1)
    algorithm.next()
    return algorithm


def test_the_models_are_trusted_at_first_and_later_get_what_they_earn(algorithm):
    portfolio, models = part(algorithm, Portfolio), part(algorithm, Surrogate)
    for _ in range(2):
        algorithm.next()
        assert portfolio.shares(algorithm._state())[1] > 0.89
    assert 5 < models.n_children <= 10
    models.n_children = 1000
    assert models.limits(algorithm._state()) == (0.1, 0.9)


class Given(Proposer):
    def __init__(self, X):
        self.X = np.array(X, float)

    def propose(self, state, n):
        return state.empty.of(self.X)


def kept(xl, told, children, H=0.0):
    """The children that are no near copies of a design that is told, or of one that is out."""
    problem = Function(plane, n_var=2, n_obj=2, n_eq_constr=1, xl=xl, xu=1)
    (algorithm := R2HCAEMOA.surrogate().setup(problem, seed=1)).ask()
    state = algorithm._state()
    archive, X = Archive(state.empty), np.array([told], float)
    archive.add(state.empty.of(X).replace(F=X, H=np.array([[H]]), feasible=np.array([not H])))
    state = state.replace(pending=state.empty.of(np.array([[0.9, 0.9]])))
    return WithoutNearCopies(Given(children), archive).propose(state, 9).X.tolist()


def test_near_copies_of_evaluated_pending_and_sibling_designs_are_dropped():
    children = [[0.5, 0.50001], [0.5, 0.501], [0.50001, 0.501], [0.9, 0.90001]]
    assert kept(0, [0.5, 0.5], children) == [[0.5, 0.501]]


def test_small_values_of_a_wide_variable_are_told_apart():
    assert kept(1e-8, [1e-7, 0.5], [[1e-6, 0.5], [1.00001e-7, 0.5]]) == [[1e-6, 0.5]]


def test_a_design_that_has_missed_an_equality_may_be_moved_by_very_little():
    assert kept(0, [0.5, 0.5], [[0.5, 0.50001]], H=0.01) == [[0.5, 0.50001]]


def test_a_lead_is_the_margin_by_which_a_feasible_child_beats_the_front():
    models = Surrogate(archive_of(np.array([[0.0, 10], [5, 5], [10, 0]])), None)
    models.scale = np.zeros(2), np.full(2, 10.0), 1.3
    F = np.array([[3.0, 4], [6, 6], [3, 4], [np.nan, 0]])
    children = Batch.new(F, 2).replace(F=F, violation=np.array([0, 0, 1.0, 0]))
    assert models.leads(None, children) == pytest.approx([0.2, 0, 0, 0])
