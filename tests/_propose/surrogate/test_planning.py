"""What the models are fitted to, and how their search and its results are judged."""

import numpy as np
import pytest
from support import Function, limit, part

from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca._engine import Archive, Batch, Portfolio
from pymoo_r2hca._propose.surrogate.planner import Planner
from pymoo_r2hca._propose.surrogate.proposer import Surrogate
from pymoo_r2hca._propose.surrogate.training import TrainingSet
from pymoo_r2hca._pymoo.adapter import state_of


def archive_of(F):
    archive = Archive(Batch.new(np.zeros((0, 1)), 2))
    archive.add(archive.batch.of(F[:, :1]).replace(F=F))
    return archive


def test_a_fit_sees_the_front_and_the_latest_designs():
    F = np.ones((400, 2))
    F[:3] = [[0, 0.5], [0.2, 0.2], [0.5, 0]]
    rows = TrainingSet(archive_of(F)).rows(np.random.default_rng(0))
    assert rows.tolist() == [0, 1, 2, *range(153, 400)]


def test_a_fit_leaves_out_failures_and_penalties():
    F = np.random.default_rng(0).random((40, 2))
    F[3, 0], F[7, 1] = np.nan, 1e9
    sound = TrainingSet(archive := archive_of(F)).sound(archive.values)
    assert np.argwhere(~sound).tolist() == [[3, 0], [3, 1], [7, 1]]


def plane(X):
    return np.c_[X[:, 0], 1 - X[:, 0]] + X[:, 1:].sum(axis=1, keepdims=True)


@pytest.fixture
def algorithm():
    algorithm = R2HCAEMOA.surrogate()
    algorithm.setup(Function(plane, n_var=5, n_obj=2, xl=0, xu=1), termination=limit(99), seed=1)
    algorithm.next()
    return algorithm


def test_models_that_have_proved_optimistic_are_searched_nearer_to_known_designs(algorithm):
    models = part(algorithm, Surrogate)

    def distance(optimism):
        planner = Planner(state_of(algorithm), models.training, models.tunings, False)
        found = planner.search(5, np.full(2, optimism), None)[:5]
        return np.mean([prediction.distance for prediction in planner.predict(found)])

    assert distance(20.0) < 0.5 * distance(0.0)


def test_the_models_get_most_of_the_first_batch_and_then_what_they_earn(algorithm):
    portfolio, models = part(algorithm, Portfolio), part(algorithm, Surrogate)
    assert portfolio.shares(state_of(algorithm)) == pytest.approx([0.1, 0.9])
    algorithm.next()
    assert models.limits(state_of(algorithm)) == (0.1, 0.9) and portfolio.record[1, 0] >= 3


def test_a_lead_is_the_margin_by_which_a_feasible_child_beats_the_front():
    models = Surrogate(archive_of(np.array([[0.0, 10], [5, 5], [10, 0]])), False, None)
    models.scale = np.zeros(2), np.full(2, 10.0), 1.3
    F = np.array([[3.0, 4], [6, 6], [3, 4], [np.nan, 0]])
    children = Batch.new(F, 2).replace(F=F, violation=np.array([0, 0, 1.0, 0]))
    assert models.leads(None, children) == pytest.approx([0.2, 0, 0, 0])
