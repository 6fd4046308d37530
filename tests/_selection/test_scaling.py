"""The scale of a generation, and its anchors."""

import numpy as np
import pytest
from support import dtlz2, run

from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca._indicators.tails import find_tails
from pymoo_r2hca._selection import scaling


def ends(*args):
    return np.array(scaling.generation_ends(*args)).tolist()


def next_anchors(anchors, parents, keep_ends=False):
    return scaling.next_anchors(anchors, parents, find_tails(parents, len(parents)), keep_ends)


def test_a_child_widens_the_scale_only_if_it_is_clearly_new():
    parents = [[0.0, 1.0], [1.0, 0.0]]
    assert ends(np.array([*parents, [-0.001, 50]]), 2) == [[0, 0], [1, 1]]
    assert ends(np.array([*parents, [-1, 2]]), 2) == [[-1, 0], [1, 2]]


def test_an_extreme_holds_the_scale_until_it_is_matched():
    anchors = next_anchors(np.zeros((0, 2)), np.array([[0.0, 4.0], [1.0, 1.0], [4.0, 0.0]]))
    assert anchors.tolist() == [[0, 4], [4, 0]]
    middle = np.array([[1.0, 2.0], [2.0, 1.0]])
    assert next_anchors(anchors, middle).tolist() == anchors.tolist()
    assert ends(middle, 2, anchors) == [[0, 0], [4, 4]]
    nearly = np.array([[0.01, 2.0], [2.0, 1.0]])
    assert next_anchors(anchors, nearly).tolist() == [[0.01, 2], [4, 0]]


@pytest.mark.parametrize(("loss", "is_held"), [(0.03, True), (0.001, False)])
def test_an_end_is_given_up_only_for_a_gain_far_above_the_loss(loss, is_held):
    anchors, parents = np.array([[0.0, 4.0], [4.0, 0.0]]), np.array([[loss, 2.0], [2.0, 1.0]])
    assert ([0, 4] in next_anchors(anchors, parents, keep_ends=True).tolist()) == is_held


def test_anchors_are_dropped_when_a_host_adds_an_objective():
    memory = {}
    for m in (2, 3):
        scaling.scale_of_generation(np.eye(m), m, False, True, memory)
    assert memory["r2hca_anchors"].tolist() == np.eye(3).tolist()


@pytest.mark.parametrize("options", [{"anchor": False}, {"scaling": "step"}, {}])
def test_only_an_anchored_run_keeps_anchors(options):
    data = run(R2HCAEMOA(20, **options), dtlz2(), ("n_gen", 10)).algorithm.data
    assert (len(data.get("r2hca_anchors", ())) in range(1, 11)) == (not options)
