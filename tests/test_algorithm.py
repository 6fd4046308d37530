"""`R2HCAEMOA` in both modes: its settings, and pymoo's hooks."""

import inspect
import pydoc
import re
import typing

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import binary_tournament
from pymoo.core.repair import Repair
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.operators.selection.tournament import TournamentSelection
from support import (
    Altered,
    assert_same,
    run,
    sphere,
)

import pymoo_r2hca
from pymoo_r2hca import (
    R2HCAEMOA,
    ClippedSBX,
    R2HCASurvival,
    decide,
    hv_contributions,
    problems,
    rivals,
    select_subset,
)

PAPER = {"directions": 100, "sobol": False, "ref_point": "fixed", "opening": 0, "scaling": "step"}


def test_default_operators_are_pymoos_and_are_not_shared():
    a, b = R2HCAEMOA().mating, R2HCAEMOA().mating
    assert (type(a.crossover), type(a.mutation)) == (SBX, PM)
    assert a.crossover.eta.value == a.mutation.eta.value == 20
    assert a.crossover is not b.crossover


def test_turning_every_departure_off_gives_the_paper():
    paper = R2HCAEMOA.paper(12)
    operators = {"selection": paper.mating.selection, "crossover": ClippedSBX(n_offsprings=1)}
    plain = R2HCAEMOA(
        12, n_offsprings=1, eliminate_duplicates=False, noisy=False, **operators, **PAPER
    )
    assert_same(run(plain), run(paper))


@pytest.mark.parametrize(
    ("name", "value"), [*PAPER.items(), ("n_offsprings", 1), ("selection", RandomSelection())]
)
def test_each_departure_can_be_turned_off_alone(name, value):
    changed, default = (run(R2HCAEMOA(20, **o), None, ("n_gen", 14)) for o in ({name: value}, {}))
    assert len(changed.pop) == 20
    assert not np.array_equal(changed.pop.get("X"), default.pop.get("X"))


def test_the_survivals_settings_cannot_come_through_minimize():
    expected = run(R2HCAEMOA(10, directions=32))
    assert_same(run(R2HCAEMOA(directions=32), pop_size=10), expected)
    with pytest.raises(TypeError, match=r"Give it to R2HCAEMOA\(directions="):
        run(R2HCAEMOA(10), directions=32)
    assert_same(run(R2HCAEMOA(10, survival=R2HCASurvival(directions=32))), expected)


def test_axis_directions_and_their_lengths_are_harmless(mode):
    directions = np.vstack([np.eye(5), sphere(20, 5)])
    assert_same(
        run(mode(10, directions=directions)), run(mode(10, directions=directions * 2**900.0))
    )


def test_powers_of_two_change_no_selection(mode):
    factors = 2.0 ** np.array([-900, -20, 0, 20, 900])
    for change in (lambda F: F, lambda F: F.round(1), lambda F: F * [0, 1, 1, 1, 1]):
        plain, scaled = (
            run(mode(20), Altered(lambda X, out, k=k, f=change: out.update(F=f(out["F"]) * k)))
            for k in (1, factors)
        )
        np.testing.assert_array_equal(plain.pop.get("X"), scaled.pop.get("X"))


def test_a_callback_can_replace_members_and_change_values(mode):
    def meddle(algorithm):
        if algorithm.n_gen == 3:
            algorithm.pop = algorithm.pop[::-2]
        if algorithm.n_gen == 5:
            algorithm.pop[0].F = np.full(5, -1.0)

    res = run(mode(10), None, ("n_gen", 7), callback=meddle)
    assert len(res.pop) == 10
    assert res.F.tolist() == [[-1] * 5]


def test_pymoos_tournament_can_select(mode):
    assert len(run(mode(10, selection=TournamentSelection(binary_tournament))).pop) == 10


def test_repair_covers_the_first_population_and_the_children(mode):
    class Pin(Repair):
        def _do(self, problem, X, **kwargs):
            X[:, 0] = 0.25
            return X

    pinned = []
    run(mode(10, repair=Pin()), Altered(lambda X, out: pinned.extend(X[:, 0])))
    assert pinned == [0.25] * 60


BAD = [
    ("pop_size", {"pop_size": -1}),
    ("pop_size", {"pop_size": 10.5}),
    ("pop_size", {"pop_size": sphere(10, 5)}),
    ("pop_size", {"pop_size": 100_000}),
    ("n_offsprings", {"n_offsprings": 0}),
    ("n_offsprings", {"n_offsprings": 10**9}),
    ("directions", {"directions": 0}),
    ("directions", {"directions": 2.5}),
    ("directions", {"directions": "many"}),
    ("directions", {"directions": np.ones(5)}),
    ("directions", {"directions": np.ones((0, 5))}),
    ("directions", {"directions": np.ones((9, 4))}),
    ("directions", {"directions": -np.ones((9, 5))}),
    ("directions", {"directions": np.eye(6, 5)}),
    ("directions", {"directions": np.full((9, 5), np.nan)}),
    ("directions", {"directions": 10**9}),
    ("ref_point", {"ref_point": 1}),
    ("ref_point", {"ref_point": np.nan}),
    ("ref_point", {"ref_point": np.inf}),
    ("ref_point", {"ref_point": [1.1] * 5}),
    ("ref_point", {"ref_point": "far"}),
    ("ref_point", {"ref_point": lambda share: 3 - 2.5 * share}),
    ("ref_point", {"ref_point": lambda: 2}),
    ("opening", {"opening": 2}),
    ("scaling", {"scaling": "batch"}),
    ("sobol", {"sobol": "yes"}),
    ("anchor", {"anchor": "yes"}),
    ("survival", {"survival": R2HCASurvival(), "directions": 9}),
    ("survival", {"survival": R2HCASurvival(), "directions": np.eye(5)}),
    ("survival", {"survival": R2HCASurvival(), "anchor": False}),
    ("survival", {"survival": R2HCASurvival}),
    ("crossover", {"crossover": SBX}),
    ("mutation", {"mutation": 0.1}),
    ("sampling", {"sampling": np.ones((4, 2))}),
    ("sampling", {"sampling": []}),
    ("sampling", {"sampling": [[1, 2], [3]]}),
    ("eliminate_duplicates", {"eliminate_duplicates": "yes"}),
    ("ref_dirs", {"ref_dirs": sphere(10, 5)}),
]


@pytest.mark.parametrize(("name", "arguments"), BAD)
def test_bad_input_is_named_before_any_evaluation(mode, name, arguments):
    problem = Altered()
    with pytest.raises((ValueError, TypeError), match=name):
        run(mode(**arguments), problem)
    assert not problem.batches


def test_a_tensor_that_cannot_fit_is_refused_at_once():
    with pytest.raises(ValueError, match=r"20\.0 GB.*R2HCAEMOA\(\)"):
        R2HCAEMOA.paper(pop_size=5000)
    assert R2HCAEMOA(pop_size=5000).pop_size == 5000


def test_the_signature_shows_the_real_defaults():
    shown = {
        name: parameter.default
        for name, parameter in inspect.signature(R2HCAEMOA).parameters.items()
        if name != "kwargs"
    }
    assert shown.keys() >= {"n_offsprings", "sampling", "crossover", "repair", "survival"}
    assert shown.items() >= R2HCASurvival.__init__.__kwdefaults__.items()
    assert_same(run(R2HCAEMOA(**shown)), run(R2HCAEMOA()))


@pytest.mark.parametrize("thing", [R2HCAEMOA, R2HCASurvival, hv_contributions, select_subset])
def test_help_shows_short_types(thing):
    text = pydoc.render_doc(thing, renderer=pydoc.plaintext)
    assert "directions: int | ArrayLike" in text.replace("'", "")
    assert "_SupportsArray" not in text
    assert "directions" in typing.get_type_hints(thing.__init__ if type(thing) is type else thing)


def test_the_surrogate_refuses_operators_for_permutations_in_setup():
    with pytest.raises(ValueError, match="cannot model permutations"):
        R2HCAEMOA.surrogate(crossover=OrderCrossover()).setup(Altered())


@pytest.mark.parametrize("name", ["noisy", "scouts", "spread"])
def test_a_bad_setting_is_refused_in_the_constructor_and_through_minimize(name):
    with pytest.raises((TypeError, ValueError), match=name):
        R2HCAEMOA(**{name: "yes"})
    with pytest.raises((TypeError, ValueError), match=name):
        run(R2HCAEMOA(), **{name: "yes"})


def test_every_mode_keeps_a_subclass():
    class Mine(R2HCAEMOA):
        pass

    assert type(Mine.paper()) is type(Mine.surrogate()) is Mine


def test_an_editor_can_show_the_source_of_every_public_name():
    for package in (pymoo_r2hca, problems, rivals, decide):
        for name in package.__all__:
            assert re.search(rf"(class|def) {name}\b", inspect.getsource(getattr(package, name)))


def test_a_log_that_minimize_would_ignore_is_refused():
    with pytest.raises(TypeError, match="minimize_async"):
        run(R2HCAEMOA(), log="run.db")
