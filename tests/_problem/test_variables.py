"""`LogReal` and `Ordered`, alone and in a plain pymoo problem."""

import numpy as np
import pytest
from jobs import MODES, run
from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableMating
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Integer, Real, Variable

from pymoo_r2hca import R2HCAEMOA, LogReal, Ordered
from pymoo_r2hca._problem.variables import column_for
from pymoo_r2hca.rivals import SPEA2SDE

STEPS = [f"step {i}" for i in np.random.default_rng(0).permutation(60)]


class Declared(ElementwiseProblem):
    """The optimum has rate 1e-7 and the 45th step."""

    def __init__(self, **others):
        variables = {"rate": LogReal(bounds=(1e-9, 1)), "step": Ordered(options=STEPS)}
        super().__init__(vars=variables | {"t": Real(bounds=(0, 1))} | others, n_obj=2)
        self.designs = []

    def position(self, x):
        return np.log10(x["rate"]), STEPS.index(x["step"])

    def _evaluate(self, x, out, *args, **kwargs):
        self.designs.append(dict(x))
        exponent, step = self.position(x)
        out["F"] = np.array([x["t"], 1 - x["t"]]) + (exponent + 7) ** 2 + ((step - 44) / 6) ** 2


class ByHand(Declared):
    def __init__(self):
        super().__init__(rate=Real(bounds=(-9, 0)), step=Integer(bounds=(0, 59)))

    def position(self, x):
        return x["rate"], x["step"]


@pytest.mark.parametrize("mode", [*MODES.values(), SPEA2SDE])
def test_they_are_searched_as_well_as_logarithms_and_positions_by_hand(mode):
    n_eval = 60 if mode == R2HCAEMOA.surrogate else 300

    def distance(kind):
        return np.median([run(kind(), mode(20), n_eval, s).F.sum(axis=1).min() for s in range(3)])

    assert distance(Declared) < max(distance(ByHand), 1) + 0.1


@pytest.mark.parametrize("mode", MODES.values())
def test_the_first_designs_cover_the_decades(mode):
    run(problem := Declared(), mode(40), 15)
    exponents = np.log10([x["rate"] for x in problem.designs])
    assert 4 <= (exponents < -4.5).sum() <= 11 and exponents.min() >= -9 and exponents.max() <= 0


@pytest.mark.parametrize("mode", [R2HCAEMOA, R2HCAEMOA.paper])
def test_children_have_options_near_their_parents(mode):
    parents = [{"rate": 1e-3, "step": STEPS[30], "t": t} for t in np.linspace(0, 1, 40)]
    run(problem := Declared(), mode(40, sampling=parents, noisy=False), 80)
    moves = np.array([STEPS.index(x["step"]) - 30 for x in problem.designs[40:]])
    assert 0 < np.median(abs(moves[moves != 0])) < 12  # Random options would give 15.


def test_looking_at_the_population_changes_nothing():
    looked = run(Declared(), R2HCAEMOA(20), 400, callback=lambda algorithm: algorithm.pop)
    np.testing.assert_array_equal(looked.F, run(Declared(), R2HCAEMOA(20), 400).F)


@pytest.mark.parametrize(
    "bounds", [(1e-300, 1e300), (0.3, 3), (1, 1), (3e-4, 3.0001e-4), (1, 1000)]
)
def test_logarithms_come_back_unchanged_and_within_the_bounds(bounds):
    column, rng = column_for(LogReal(bounds=bounds)), np.random.default_rng(0)
    numbers = column.rounded(np.r_[column.bounds(), rng.uniform(*column.bounds(), 5000)])
    values = column.decode(numbers)
    assert tuple(values[:2]) == bounds and bounds[0] <= min(values) <= max(values) <= bounds[1]
    assert column.encode(values) == numbers.tolist()


def test_a_listed_design_is_simulated_exactly_as_it_was_given():
    design = {"rate": 1e-5, "step": STEPS[3], "t": 0.5}
    run(problem := Declared(), R2HCAEMOA(5, sampling=[design]), 3)
    assert problem.designs[0] == design


def test_they_sample_as_pymoos_variables():
    rng = np.random.default_rng(0)
    rates = LogReal(bounds=(1e-6, 1)).sample(2000, random_state=rng)
    assert np.log10(np.quantile(rates, [0, 0.5, 1])) == pytest.approx([-6, -3, 0], abs=0.2)
    drawn = Ordered(options=["none", 1, (2, 3)]).sample(50, random_state=rng)
    assert set(drawn) == {"none", 1, (2, 3)}
    assert Ordered(options=range(3)).options == Ordered(options=np.arange(3)).options == [0, 1, 2]


@pytest.mark.parametrize(
    "bounds", [(0, 1), (-6, -2), (2, 1), (1, np.inf), (1, np.nan), (None, None), 3, (1, 2, 3)]
)
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(ValueError, match="LogReal needs bounds"):
        LogReal(bounds=bounds)


@pytest.mark.parametrize("options", [None, [], "abc", {1, 2}, [1, 2, 1.0], 4])
def test_bad_options_are_refused(options):
    with pytest.raises((TypeError, ValueError), match=r"Ordered.*options"):
        Ordered(options=options)


def test_a_mating_that_has_no_operators_for_them_is_refused_before_it_costs_anything():
    class Own(MixedVariableMating):
        pass

    mating = Own(eliminate_duplicates=MixedVariableDuplicateElimination())
    with pytest.raises(TypeError, match=r"need an operator for (LogReal|Ordered)"):
        run(problem := Declared(), R2HCAEMOA(10, mating=mating), 30)
    assert not problem.designs
    for table in (mating.crossover, mating.mutation):
        table |= {LogReal: table[Real], Ordered: table[Choice]}
    assert run(problem, R2HCAEMOA(10, mating=mating), 30).algorithm.evaluator.n_eval == 30


def test_a_kind_of_the_users_own_may_stand_beside_them():
    class Word(Variable):
        def _sample(self, n, random_state=None):
            return random_state.choice(["ab", "cd"], n)

    mating = MixedVariableMating(eliminate_duplicates=MixedVariableDuplicateElimination())
    for table in (mating.crossover, mating.mutation):
        table |= {LogReal: table[Real], Ordered: table[Choice], Word: table[Choice]}
    run(problem := Declared(word=Word()), R2HCAEMOA(10, mating=mating), 40)
    assert len(problem.designs) == 40 and {x["word"] for x in problem.designs} == {"ab", "cd"}


def test_a_callback_may_insert_an_option():
    def refine(algorithm):
        algorithm.problem.vars["extra"] = Ordered(options=[1, 2, 3])

    run(problem := Declared(extra=Ordered(options=[1, 3])), R2HCAEMOA(20), 300, callback=refine)
    assert {x["extra"] for x in problem.designs} == {1, 2, 3}
