"""`R2HCAEMOA` in both modes: settings, terminations, variables and pymoo's hooks."""

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import binary_tournament
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.mixed import (
    MixedVariableDuplicateElimination,
    MixedVariableMating,
    MixedVariableSampling,
)
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination, TerminateIfAll
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling, PermutationRandomSampling
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.termination import get_termination
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.termination.ftol import MultiObjectiveSpaceTermination
from pymoo.termination.robust import RobustTermination
from support import MODES, Altered, Mixed, assert_same, dtlz2, run, sphere

from pymoo_r2hca import R2HCAEMOA, ClippedSBX, R2HCASurvival

PAPER = {"directions": 100, "sobol": False, "ref_point": "fixed", "opening": 0, "scaling": "step"}


@pytest.fixture(params=MODES)
def make(request):
    return MODES[request.param]


class Function(Problem):
    def __init__(self, function, **kwargs):
        super().__init__(**kwargs)
        self.function = function

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = self.function(X)


def test_batch_sizes_and_generations():
    for algorithm, batches in [
        (R2HCAEMOA(), [100] * 10 + [50]),
        (R2HCAEMOA.paper(), [100] + [1] * 950),
        (R2HCAEMOA.paper(n_offsprings=50), [100] + [50] * 19),
    ]:
        problem, seen = Altered(), []
        run(algorithm, problem, ("n_eval", 1050), callback=seen.append)
        assert problem.batches == batches
        assert len(seen) == 11


def test_default_operators_are_pymoos_and_are_not_shared():
    a, b = R2HCAEMOA().mating, R2HCAEMOA().mating
    assert (type(a.crossover), type(a.mutation)) == (SBX, PM)
    assert a.crossover.eta.value == a.mutation.eta.value == 20
    assert a.crossover is not b.crossover


def test_turning_every_departure_off_gives_the_paper():
    paper = R2HCAEMOA.paper(12)
    operators = {"selection": paper.mating.selection, "crossover": ClippedSBX(n_offsprings=1)}
    plain = R2HCAEMOA(12, n_offsprings=1, eliminate_duplicates=False, **operators, **PAPER)
    assert_same(run(plain), run(paper))


@pytest.mark.parametrize(
    ("name", "value"), [*PAPER.items(), ("n_offsprings", 1), ("selection", RandomSelection())]
)
def test_each_departure_can_be_turned_off_alone(name, value):
    changed, default = (run(R2HCAEMOA(20, **o), None, ("n_gen", 30)) for o in ({name: value}, {}))
    assert len(changed.pop) == 20
    assert not np.array_equal(changed.pop.get("X"), default.pop.get("X"))


def test_settings_may_come_through_minimize_or_a_survival():
    expected = run(R2HCAEMOA(10, directions=32))
    assert_same(run(R2HCAEMOA(), pop_size=10, directions=32), expected)
    assert_same(run(R2HCAEMOA(10, survival=R2HCASurvival(directions=32))), expected)


def test_directions_do_not_shift_the_random_stream(make):
    a, b = (make(10, directions=k).setup(dtlz2(), seed=1).ask().get("X") for k in (8, 80))
    np.testing.assert_array_equal(a, b)


def test_axis_directions_and_their_lengths_are_harmless(make):
    directions = np.vstack([np.eye(5), sphere(20, 5)])
    assert_same(
        run(make(10, directions=directions)), run(make(10, directions=directions * 2**900.0))
    )


def test_powers_of_two_change_no_selection(make):
    factors = 2.0 ** np.array([-900, -20, 0, 20, 900])
    for change in (lambda F: F, lambda F: F.round(1), lambda F: F * [0, 1, 1, 1, 1]):
        plain, scaled = (
            run(make(20), Altered(lambda X, out, k=k, f=change: out.update(F=f(out["F"]) * k)))
            for k in (1, factors)
        )
        np.testing.assert_array_equal(plain.pop.get("X"), scaled.pop.get("X"))


def shares(termination, **kwargs):
    """The progress that selection saw, generation by generation."""
    seen = []
    algorithm = R2HCAEMOA(10, ref_point=lambda share: seen.append(share) or 2, **kwargs)
    seen.clear()
    run(algorithm, dtlz2(3), termination)
    return seen


def test_progress_follows_the_limits():
    assert shares(("n_eval", 40)) == shares(("n_gen", 4)) == [0.25, 0.5, 0.75, 1]
    both = TerminateIfAll(get_termination("n_gen", 2), get_termination("n_eval", 40))
    assert shares(both) == [0.25, 0.5, 0.75, 1]


@pytest.mark.parametrize(
    "termination",
    [
        ("time", 0.3),
        None,
        RobustTermination(MultiObjectiveSpaceTermination(tol=0.5), period=10),
        DefaultMultiObjectiveTermination(ftol=0.2, period=5),
    ],
)
def test_progress_rises_and_brings_the_reference_point_home(termination):
    run(R2HCAEMOA(10))  # Compile first, which would use up the time limit.
    seen = shares(termination)
    assert seen == sorted(seen)
    assert seen[-1] >= 0.5


def test_a_time_limit_and_a_bare_tolerance_end_the_run(make):
    for termination in (get_termination("time", 0.05), MultiObjectiveSpaceTermination(tol=0.2)):
        assert len(run(make(10), termination=termination).F)


def test_a_callback_can_stop_the_run(make):
    def stop(algorithm):
        if algorithm.n_gen == 3:
            algorithm.termination.terminate()

    assert run(make(10), None, NoTermination(), callback=stop).algorithm.evaluator.n_eval == 40


def test_a_callback_can_replace_members_and_change_values(make):
    def meddle(algorithm):
        if algorithm.n_gen == 3:
            algorithm.pop = algorithm.pop[::-2]
        if algorithm.n_gen == 5:
            algorithm.pop[0].F = np.full(5, -1.0)

    res = run(make(10), None, ("n_gen", 7), callback=meddle)
    assert len(res.pop) == 10
    assert res.F.tolist() == [[-1] * 5]


def test_the_result_is_current_in_the_middle_of_a_generation():
    algorithm = R2HCAEMOA.paper(10).setup(dtlz2(), seed=1)
    algorithm.next()
    algorithm.tell(algorithm.ask().set("F", np.zeros((1, 5))))
    assert algorithm.result().F.tolist() == [[0] * 5]


def test_pymoos_tournament_can_select(make):
    assert len(run(make(10, selection=TournamentSelection(binary_tournament))).pop) == 10


def test_repair_covers_the_first_population_and_the_children(make):
    class Pin(Repair):
        def _do(self, problem, X, **kwargs):
            X[:, 0] = 0.25
            return X

    pinned = []
    run(make(10, repair=Pin()), Altered(lambda X, out: pinned.extend(X[:, 0])))
    assert pinned == [0.25] * 60


def test_ends_when_no_new_design_exists(make):
    problem = Function(lambda X: X * [1, -1, 1] + X[:, ::-1], n_var=3, n_obj=3, xl=0, xu=2)
    rounded = {"eta": 3, "vtype": float, "repair": RoundingRepair()}
    operators = {"crossover": SBX(**rounded), "mutation": PM(**rounded)}
    algorithm = make(50, sampling=IntegerRandomSampling(), eliminate_duplicates=True, **operators)
    res = run(algorithm, problem, ("n_eval", 5000))
    assert len(np.unique(res.pop.get("X"), axis=0)) == res.algorithm.evaluator.n_eval <= 27


@pytest.mark.parametrize("vtype", [int, bool])
def test_a_declared_variable_type_chooses_the_operators(make, vtype):
    def costs(X):
        return np.column_stack([X[:, :5].sum(axis=1), (1 - X[:, :5]).sum(axis=1)]) + X[:, 5:].sum(
            axis=1, keepdims=True
        )

    problem = Function(costs, n_var=10, n_obj=2, xl=0, xu=1 if vtype is bool else 4, vtype=vtype)
    res = run(make(20), problem, ("n_gen", 40))
    assert res.X.dtype == vtype
    assert not res.X[:, 5:].any()


def test_permutations_need_no_bounds(make):
    weights = np.random.default_rng(0).random((8, 3))
    algorithm = make(
        10,
        sampling=PermutationRandomSampling(),
        crossover=OrderCrossover(),
        mutation=InversionMutation(),
    )
    res = run(algorithm, Function(lambda X: X @ weights, n_var=8, n_obj=3, vtype=int))
    assert (np.sort(res.pop.get("X")) == np.arange(8)).all()


def test_mixed_variables_with_pymoos_operators(make):
    unique = MixedVariableDuplicateElimination()
    mating = MixedVariableMating(eliminate_duplicates=unique)
    algorithm = make(
        10, sampling=MixedVariableSampling(), mating=mating, eliminate_duplicates=unique
    )
    res = run(algorithm, Mixed())
    assert {type(x["n"]) for x in res.pop.get("X")} <= {int, np.int64}
    assert len(res.pop) == 10


def test_verbose_never_asks_for_the_true_front(make, capsys):
    problem, asked = Altered(lambda X, out: out.update(G=X[:, 0] - 0.5), n_ieq_constr=1), []
    problem._calc_pareto_front = lambda *args, **kwargs: asked.append(True)
    res = run(make(10), problem, verbose=True)
    _, header, _, *lines = capsys.readouterr().out.splitlines()
    last = dict(zip(header.split()[::2], lines[-1].split()[::2], strict=True))
    assert not asked
    assert len(lines) == 6
    assert (int(last["n_eval"]), int(last["n_nds"]), float(last["cv_min"])) == (60, len(res.F), 0)
    assert 0 < float(lines[1].split()[-1]) < 1


def test_progress_bar(make):
    assert_same(run(make(10), progress=True), run(make(10)))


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
def test_bad_input_is_named_before_any_evaluation(make, name, arguments):
    problem = Altered()
    with pytest.raises((ValueError, TypeError), match=name):
        run(make(**arguments), problem)
    assert not problem.batches


def test_a_tensor_that_cannot_fit_is_refused_at_once():
    with pytest.raises(ValueError, match=r"20\.0 GB.*R2HCAEMOA\(\)"):
        R2HCAEMOA.paper(pop_size=5000)
    assert R2HCAEMOA(pop_size=5000).pop_size == 5000


def test_telling_unevaluated_individuals_loses_nothing(make):
    algorithm = make(10).setup(dtlz2(), termination=("n_gen", 6), seed=1)
    algorithm.next()
    children = algorithm.ask()
    for wrong in (children, Population.new(F=np.ones((2, 4))), np.ones((2, 5))):
        with pytest.raises((ValueError, TypeError), match="infills"):
            algorithm.tell(wrong)
    algorithm.tell(algorithm.evaluator.eval(algorithm.problem, children))
    assert_same(algorithm.run(), run(make(10)))


def test_the_result_has_what_nsga3s_has(make):
    ours, theirs = run(make(10)), run(NSGA3(sphere(10, 5)))
    assert vars(ours).keys() == vars(theirs).keys()
    for name in ("X", "F", "CV", "G", "H"):
        assert getattr(ours, name).shape[1:] == getattr(theirs, name).shape[1:]
