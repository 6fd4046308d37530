"""`only_if`, `sums` and `allowed`, whichever mode or operator makes the designs."""

from functools import partial

import numpy as np
import pytest
from jobs import MODES, PUMP, Recorder, fits, is_a_pump, pump, pump_problem, run, run_on_a_thread
from pymoo.core.mixed import (
    MixedVariableDuplicateElimination,
    MixedVariableMating,
    MixedVariableSampling,
)
from pymoo.core.repair import Repair
from pymoo.core.variable import Binary, Choice, Integer, Real
from scipy.stats import beta, kstest

from pymoo_r2hca import R2HCAEMOA, LogReal, NamedProblem, Ordered, rivals

A_PUMP = {
    "speed": 30.0, "size": "large", "pipe": 2, "staged": False, "seal": None, "blades": (3,),
    "oil": 0.25, "water": 0.75,
}  # fmt: skip
every_mode = pytest.mark.parametrize("mode", MODES.values(), ids=MODES)
# For each batch the surrogate passes over a thousand candidates through a user's operators.
FEW_BATCHES = MODES | {"surrogate": partial(R2HCAEMOA.surrogate, n_offsprings=20)}
every_mode_in_few_batches = pytest.mark.parametrize("mode", FEW_BATCHES.values(), ids=MODES)


def designs_of(variables, algorithm, n_eval, **rules):
    def simulate(x):
        numbers = [value for value in x.values() if not isinstance(value, str)] or [0]
        return {"f": numbers[0] + len(x), "g": numbers[-1] - numbers[0]}

    problem = NamedProblem(seen := Recorder(simulate), variables, minimise=["f", "g"], **rules)
    run(problem, algorithm, n_eval)
    return seen.designs


@pytest.mark.parametrize("runner", [run, run_on_a_thread])
@every_mode
def test_every_design_keeps_every_rule(mode, runner):
    res = runner(pump_problem(seen := Recorder(pump)), mode(12), 80)
    assert len(seen.designs) == res.algorithm.evaluator.n_eval == 80
    assert all(map(is_a_pump, seen.designs)) and all(x in seen.designs for x in res.X)


@pytest.mark.parametrize("name", rivals.__all__)
def test_the_rivals_keep_them_too(name):
    run(pump_problem(seen := Recorder(pump)), getattr(rivals, name)(12), 60)
    assert len(seen.designs) == 60 and all(map(is_a_pump, seen.designs))


class OwnSampling(MixedVariableSampling):
    def _do(self, problem, n_samples, random_state=None, **kwargs):
        drawn = random_state.random(n_samples)
        return [
            A_PUMP | {"size": "small", "pipe": 3 if u < 0.5 else 1, "oil": u / 2} for u in drawn
        ]


class MoreOil(Repair):
    def _do(self, problem, X, **kwargs):
        return [x | {"oil": 0.6, "stages": 3} for x in X]


@pytest.mark.parametrize(
    "own", [{"sampling": OwnSampling()}, {"repair": MoreOil()}, {"noisy": True}]
)
@every_mode_in_few_batches
def test_a_users_operators_cannot_break_them(mode, own):
    res = run(pump_problem(seen := Recorder(pump)), mode(12, **own), 60)
    assert len(seen.designs) == 60 and all(map(is_a_pump, [*seen.designs, *res.X]))


@every_mode_in_few_batches
def test_nor_can_a_users_mating(mode):
    class Own(MixedVariableMating):
        pass

    variables = {"on": Binary(), "a": Real(bounds=(0, 1)), "b": Real(bounds=(0, 1))}
    designs = designs_of(
        variables | {"n": Integer(bounds=(1, 9))},
        mode(10, mating=Own(eliminate_duplicates=MixedVariableDuplicateElimination())),
        50,
        only_if={"n": {"on": True}},
        sums={("a", "b"): 1},
        allowed=lambda x: x["a"] > 0.7,
    )
    assert len(designs) == 50 and all(("n" in x) == x["on"] and x["a"] > 0.7 for x in designs)
    np.testing.assert_allclose([x["a"] + x["b"] for x in designs], 1)


def test_looking_at_the_population_changes_nothing():
    looked = run(pump_problem(), R2HCAEMOA(12), 300, callback=lambda algorithm: algorithm.pop)
    assert looked.X.tolist() == run(pump_problem(), R2HCAEMOA(12), 300).X.tolist()


@every_mode
def test_listed_designs_are_repaired_or_left_out(mode):
    listed = [A_PUMP | {"stages": 4}, A_PUMP | {"oil": 0.5, "water": 1.0, "speed": 7.0}]
    listed.append(A_PUMP | {"size": "small", "pipe": 3})
    with pytest.warns(UserWarning, match="1 of the designs in sampling are not allowed"):
        run(pump_problem(seen := Recorder(pump)), mode(5, sampling=listed), 10)
    assert seen.designs[0] == A_PUMP and seen.designs[1]["speed"] == 7
    assert seen.designs[1]["oil"] == pytest.approx(1 / 3) and all(map(fits, seen.designs))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pipe": 2.5}, "pipe=2.5"),
        ({"staged": True}, "no variable 'stages'"),
        ({"speed": 0}, "speed"),
    ],
)
@every_mode
def test_a_listed_design_that_cannot_be_is_refused(mode, changes, message):
    with pytest.raises(ValueError, match=message):
        run(pump_problem(seen := Recorder(pump)), mode(5, sampling=[A_PUMP, A_PUMP | changes]), 10)
    assert not seen.designs


@pytest.mark.parametrize("mode", [R2HCAEMOA, R2HCAEMOA.surrogate])
def test_designs_that_differ_only_in_what_does_not_apply_are_one(mode):
    variables = {
        "depth": Integer(bounds=(1, 3)), "cooled": Binary(),
        "kind": Choice(options=["a", "b", "c"]), "fan": Ordered(options=[10, 20, 40]),
    }  # fmt: skip
    conditions = {"fan": {"cooled": True, "depth": range(2, 4)}, "cooled": {"kind": ["a", "b"]}}
    designs = designs_of(variables, mode(8, noisy=False), 100, only_if=conditions)
    assert len(designs) == len({str(x) for x in designs}) == 3 + 2 * (3 + 1 + 2 * 3)
    assert all(("fan" in x) == (x.get("cooled", False) and x["depth"] > 1) for x in designs)


@pytest.mark.parametrize("mode", [R2HCAEMOA, R2HCAEMOA.surrogate])
def test_every_way_of_sharing_whole_numbers_is_found_once(mode):
    variables = {name: Integer(bounds=(0, 4)) for name in "abc"}
    designs = designs_of(variables, mode(8, noisy=False), 100, sums={("a", "b", "c"): 6})
    assert len(designs) == len({str(x) for x in designs}) == 19
    assert {sum(x.values()) for x in designs} == {6}


@every_mode
def test_a_sum_of_all_kinds_holds_and_counts_what_does_not_apply_as_nothing(mode):
    variables = {
        "base": Real(bounds=(2, 7)), "doped": Binary(), "trace": LogReal(bounds=(1e-6, 1)),
        "bags": Integer(bounds=(1, 4)), "filler": Real(bounds=(0.5, 3)),
    }  # fmt: skip
    terms, conditions = ("base", "trace", "bags", "filler"), {"filler": {"doped": False}}
    designs = designs_of(variables, mode(20), 80, sums={terms: 9.5}, only_if=conditions)
    np.testing.assert_allclose([sum(x.get(it, 0) for it in terms) for x in designs], 9.5, 1e-10)
    for name in terms:
        low, high = variables[name].bounds
        assert all(low <= x[name] <= high for x in designs if name in x)
    assert min(x["trace"] for x in designs[:20]) < 1e-4 and {x["doped"] for x in designs} == {0, 1}


@pytest.mark.parametrize("algorithm", [R2HCAEMOA(300), R2HCAEMOA.surrogate(n_offsprings=300)])
def test_the_first_designs_cover_the_mixtures_evenly(algorithm):
    variables = {name: Real(bounds=(0, 100)) for name in "abcde"}
    designs = designs_of(variables, algorithm, 300, sums={tuple(variables): 100})
    for name in variables:
        assert kstest([x[name] / 100 for x in designs], beta(1, 4).cdf).pvalue > 0.002


SQUARE = {"a": Real(bounds=(0, 1)), "b": Real(bounds=(0, 1))}


@every_mode
def test_a_rule_that_allows_one_design_in_500_costs_no_budget(mode):
    designs = designs_of(SQUARE, mode(10), 60, allowed=lambda x: abs(x["a"] - x["b"]) < 0.001)
    assert len(designs) == 60 and all(abs(x["a"] - x["b"]) < 0.001 for x in designs)


def test_the_surrogates_start_is_made_up_to_its_size():
    problem = NamedProblem(None, SQUARE, minimise=["f", "g"], allowed=lambda x: x["a"] < 0.3)
    assert len(R2HCAEMOA.surrogate().setup(problem, seed=1).ask()) == 15


@pytest.mark.filterwarnings("ignore:Almost no design")
@every_mode
def test_a_rule_that_allows_nothing_is_reported(mode):
    with pytest.raises(ValueError, match="None of 100,000 random designs is allowed"):
        designs_of(SQUARE, mode(10), 60, allowed=lambda x: x["a"] == x["b"])


def test_a_rule_that_allows_almost_nothing_is_reported_and_the_run_goes_on():
    with pytest.warns(RuntimeWarning, match="Almost no design is allowed"):
        designs = designs_of(SQUARE, R2HCAEMOA(20), 40, allowed=lambda x: x["a"] + x["b"] < 0.01)
    assert len(designs) == 40


def test_an_error_in_the_rule_names_the_design():
    with pytest.raises(KeyError, match=r"from allowed, for the design \{'speed'"):
        run(pump_problem(allowed=lambda x: x["stages"] > 2), R2HCAEMOA(20), 20)


def test_evaluating_by_hand_keeps_them_too():
    problem = pump_problem(seen := Recorder(pump))
    F, _ = problem.evaluate([A_PUMP | {"stages": 3}, A_PUMP | {"size": "small", "pipe": 3}])
    assert seen.designs == [A_PUMP] and np.isnan(F).all(axis=1).tolist() == [False, True]
    with pytest.raises(ValueError, match=r"\['oil', 'water'\] do not add up to 1"):
        problem.evaluate(A_PUMP | {"oil": 0.5})


@pytest.mark.parametrize("answer", [None, [False, False], -0.5, 2, "no"])
def test_a_rule_must_answer_true_or_false(answer):
    with pytest.raises(TypeError, match="allowed must return True or False"):
        run(pump_problem(allowed=lambda x: answer), R2HCAEMOA(5), 5)


@every_mode
def test_listed_designs_get_their_variables_types_and_bounds(mode):
    typed = A_PUMP | {"speed": 30, "staged": 1, "stages": 3.0}
    listed = [typed, typed | {"stages": 2.6}, typed | {"speed": 5000}]
    with pytest.warns(UserWarning, match="1 of the designs in sampling"):
        run(pump_problem(seen := Recorder(pump)), mode(5, sampling=listed), 10)
    assert seen.designs[:1] == [typed] and all(map(is_a_pump, seen.designs))
    with pytest.raises(TypeError, match="A design must be a dict"):
        run(pump_problem(), mode(5, sampling=[[0.5] * 9]), 10)


@pytest.mark.parametrize(
    "changes",
    [
        {"allowed": lambda x: fits(x) and x["oil"] < 0.3},
        {"vars": PUMP["vars"] | {"oil": Real(bounds=(0, 0.3))}},
    ],
)
@every_mode
def test_earlier_evaluations_that_are_now_ruled_out_reach_no_result(mode, changes):
    earlier = run(pump_problem(), R2HCAEMOA(20), 20).pop
    with pytest.warns(UserWarning, match="of the designs in sampling are not allowed"):
        res = run(
            pump_problem(seen := Recorder(pump), **changes),
            mode(20, sampling=earlier, trust_sampling=True),
            3,
        )
    assert len(seen.designs) == 3 < len(res.pop) and all(x["oil"] <= 0.3 for x in res.pop.get("X"))
    with pytest.warns(UserWarning, match="20 of the designs.*Row 0 misses one of sums"):
        res = run(
            pump_problem(sums={("oil", "water"): 0.9}),
            mode(20, sampling=earlier, trust_sampling=True),
            3,
        )
    assert [x["oil"] + x["water"] for x in res.pop.get("X")] == pytest.approx([0.9] * 3)
