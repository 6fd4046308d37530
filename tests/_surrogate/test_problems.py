"""`R2HCAEMOA.surrogate()` on each kind of variable, and on simulators that misbehave."""

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.sampling import Sampling
from pymoo.core.variable import Choice, Real
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from scipy.spatial.distance import cdist, pdist
from support import Altered, Function, Mixed, dtlz2, hypervolume, limit, run

from pymoo_r2hca import R2HCAEMOA

surrogate = R2HCAEMOA.surrogate
quiet = pytest.mark.filterwarnings("ignore:.*NaN or:RuntimeWarning")


def evaluated(algorithm, problem, n_eval, seed=1):
    paid = []
    evaluator = Evaluator(callback=paid.extend)
    run(algorithm, problem, limit(n_eval), seed, evaluator=evaluator, noisy=bool(algorithm.noisy))
    return Population(paid).get("X")


def assert_beats_the_default(problem, truth, n_eval=100, by=1.0, runs=3, **kwargs):
    seeds = range(1, runs + 1)
    ours, default = (
        np.mean([hypervolume(truth(evaluated(make, problem, n_eval, seed))) for seed in seeds])
        for make in (surrogate(**kwargs), R2HCAEMOA(20, **kwargs))
    )
    assert ours > by * default


@pytest.mark.parametrize("kwargs", [{}, {"mutation": PM(eta=10)}, {"n_offsprings": 20}])
def test_it_finds_a_better_front_than_the_default(kwargs):
    assert_beats_the_default(dtlz2(4), dtlz2(4).evaluate, by=1.1, **kwargs)


def penalty_by_chance(X, out):
    out["F"][X[:, -1] * 1e6 % 1 < 0.15, 1] = 1e10


def penalty_in_a_region(X, out):
    out["F"][X[:, -1] > 0.7] = 1e300


def long_tail(X, out):
    out["F"][:, 0] *= np.exp(25 * ((X[:, 3:] - 0.5) ** 2).sum(axis=1))


def noise(X, out):
    """Each batch has its own seed, so a design that is repeated in another gets other values."""
    out["F"] += np.random.default_rng(X.view(np.uint32).ravel()).normal(0, 0.05, out["F"].shape)


@pytest.mark.parametrize("change", [penalty_by_chance, penalty_in_a_region, long_tail, noise])
def test_untidy_values_do_not_wreck_the_models(change):
    by, runs = (1.2, 3) if change is long_tail else (1.5, 2)  # With wrecked models it is about 1.
    problem, options = Altered(change, m=4), {"n_offsprings": 15, "noisy": change is noise}
    assert_beats_the_default(problem, dtlz2(4).evaluate, 150, by, runs, **options)


def bait(X):
    """Every objective gains from the last variable, so models of them alone run to its bound."""
    return np.c_[X[:, 0], X[:, 1], 2 - X[:, 0] - X[:, 1]] - X[:, 2:]


class Baited(Function):
    def __init__(self, change, **kwargs):
        super().__init__(bait, n_var=3, n_obj=3, xl=0, xu=1, **kwargs)
        self.change = change

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = bait(X)
        self.change(X, out)


@quiet
def test_failures_steer_it_away():
    def fail(X, out):
        out["F"][X[:, 2] > 0.5] = np.nan

    res = run(surrogate(), Baited(fail), limit(150))
    assert (res.pop.get("X")[50:, 2] > 0.5).mean() < 0.35
    assert np.median(res.X[:, 2]) > 0.4 and np.isfinite(res.F).all()


def test_it_finds_a_tiny_feasible_region():
    def ball(X, out):
        out["G"] = np.linalg.norm(X - [0.2, 0.7, 0.4], axis=1) - 0.05

    assert run(surrogate(), Baited(ball, n_ieq_constr=1), limit(80)).pop.get("feas").sum() > 20


@pytest.mark.parametrize("power", [1, 2])
def test_it_meets_an_equality(power):
    def surface(X, out):
        out["H"] = (X**power).sum(axis=1) - 1

    problem = Baited(surface, n_eq_constr=1)
    res = run(surrogate(), problem, limit(80))
    assert res.pop.get("feas").sum() >= 40  # Few of them are on the front, and that by chance.
    assert abs((res.X**power).sum(axis=1) - 1).max() <= 1e-4


@pytest.mark.parametrize("own", [{}, {"mutation": PM(eta=10)}])
def test_where_objectives_agree_it_explores_and_pays_for_no_near_copy(own):
    problem = Function(lambda X: X @ [[1, 1], [1, 2], [1, 1]], n_var=3, n_obj=2, xl=0, xu=1)
    X = evaluated(surrogate(**own), problem, 80)
    nearest = np.array([cdist(X[[i]], X[:i]).min() for i in range(1, 80)])
    assert X.sum(axis=1).min() < 0.05 and nearest.min() > 1e-4
    assert own or np.median(nearest[-30:]) > 0.2


def test_nor_does_evolution_however_small_its_moves():
    X = evaluated(surrogate(crossover=SBX(prob=0), mutation=PM(eta=1e6)), dtlz2(3), 40)
    assert len(X) == 40 and pdist(X).min() > 1e-4


@pytest.mark.parametrize("kind", [float, int])
def test_wide_bounds_are_searched_in_logarithms_where_that_fits(kind):
    def f(X):
        return np.linalg.norm(np.log10(X)[:, None] - [[2, 3, 1], [3, 1, 2]], axis=2)

    res = run(surrogate(), Function(f, n_var=3, n_obj=2, xl=1, xu=10**8, vtype=kind), limit(60))
    assert np.count_nonzero(abs(np.log10(res.pop.get("X")) - 4) < 4 / 3, axis=0).min() >= 2
    assert res.X.dtype == kind and np.count_nonzero(res.F.sum(axis=1) < 1.2 * 6**0.5) > 5


def test_integers_are_whole_and_fixed_variables_stay():
    def f(X):
        return dtlz2(3).evaluate(X[:, :7] / 10)

    problem = Function(f, n_var=8, n_obj=3, xl=[0] * 7 + [3], xu=[10] * 7 + [3], vtype=int)
    X = evaluated(surrogate(), problem, 80)
    assert X.dtype.kind == "i" and (X[:, 7] == 3).all() and len(np.unique(X, axis=0)) == 80
    assert_beats_the_default(problem, f)


def test_binaries():
    weights = np.random.default_rng(0).normal(size=(20, 3)) / 15

    def f(X):
        return 0.5 + X @ weights

    problem = Function(f, n_var=20, n_obj=3, vtype=bool)
    assert evaluated(surrogate(), problem, 40).dtype == bool
    assert_beats_the_default(problem, f)


def test_mixed_variables_keep_their_types_and_are_learnt():
    X = evaluated(surrogate(), Mixed(), 60)
    assert all(isinstance(x["n"], int | np.integer) and x["on"] in (True, False) for x in X)
    assert np.mean([x["kind"] == "b" and x["on"] for x in X[30:]]) > 0.7


class Described(ElementwiseProblem):
    """Has `vars` and array bounds, so that only an evaluation shows which designs it takes."""

    def __init__(self, names):
        super().__init__(vars={name: Real(bounds=(0, 1)) for name in "ab"}, n_obj=2)
        self.xl, self.xu, self.names = np.zeros(2), np.ones(2), names

    def _evaluate(self, x, out, *args, **kwargs):
        a, b = (x[name] for name in self.names)
        out["F"] = [a + b, 1 - a + b]


@pytest.mark.parametrize("names", ["ab", (0, 1)])
def test_designs_are_dicts_or_arrays_as_the_problem_needs(names):
    res = run(surrogate(), Described(names), limit(40))
    assert len(res.pop) == 40 and np.median(res.F.sum(axis=1)) < 1.01


@pytest.mark.parametrize(("high", "designs"), [(2, 27), (0, 1)])
def test_it_stops_when_every_design_has_been_evaluated(high, designs):
    problem = Function(bait, n_var=3, n_obj=3, xl=0, xu=high, vtype=int)
    X = evaluated(surrogate(), problem, 100)
    assert len(X) == len(np.unique(X, axis=0)) == designs


# With fewer, a mating spends all its tries in search of enough different candidates.
SIZES = np.array([0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 1.1, 1.3, 1.7, 1.9, 2.3, 2.9])


class FromCatalogue(Sampling):
    def _do(self, problem, n, random_state=None, **kwargs):
        return random_state.choice(SIZES, (n, problem.n_var))


class OtherSize(Mutation):
    def _do(self, problem, X, random_state=None, **kwargs):
        return np.where(random_state.random(X.shape) < 0.3, random_state.choice(SIZES, X.shape), X)


def test_a_users_operators_make_every_design_and_need_no_bounds():
    own = {"sampling": FromCatalogue(), "crossover": UniformCrossover(), "mutation": OtherSize()}
    X = evaluated(surrogate(**own), Function(bait, n_var=3, n_obj=3), 50)
    assert len(np.unique(X, axis=0)) == 50 and np.isin(X, SIZES).all()


class Shuffled(Sampling):
    def _do(self, problem, n, random_state=None, **kwargs):
        return np.array([random_state.permutation(problem.n_var) for _ in range(n)])


class Words(Sampling):
    def _do(self, problem, n, **kwargs):
        return np.array([[f"word {i}"] * problem.n_var for i in range(n)], object)


@pytest.mark.parametrize(
    ("parts", "what"),
    [
        ((PermutationRandomSampling(), OrderCrossover(), InversionMutation()), "permutations"),
        ((Shuffled(), UniformCrossover(), OtherSize()), "permutations"),
        ((Words(), UniformCrossover(), OtherSize()), "variables that are not numbers"),
    ],
)
def test_what_cannot_be_modelled_is_refused_before_any_evaluation(parts, what):
    problem, own = Altered(), dict(zip(("sampling", "crossover", "mutation"), parts, strict=True))
    with pytest.raises(ValueError, match=rf"cannot model {what}. Use the default, R2HCAEMOA\(\)"):
        run(surrogate(eliminate_duplicates=False, **own), problem)
    assert not problem.batches


def test_an_earlier_design_with_an_unknown_option_is_left_out_by_name():
    problem = Mixed()
    problem.vars["kind"] = Choice(options=["a", "b"])
    given = Population.new(X=[{"x": 0.5, "n": 1, "on": True, "kind": "c"}], F=np.ones((1, 3)))
    with pytest.warns(UserWarning, match="kind = 'c'"):
        run(surrogate(sampling=given), problem)


LINE = np.linspace(0, 1, 30)[:, None] * np.ones(9)
DEGENERATE = {
    "a constant objective": lambda X, out: out["F"][:, 0].fill(3),
    "all constant": lambda X, out: out["F"].fill(0),
    "equal objectives": lambda X, out: out.update(F=out["F"][:, [0] * 5]),
    "two values": lambda X, out: out.update(F=1.0 * (out["F"] > 0.5)),
    "huge": lambda X, out: out.update(F=(out["F"].clip(0, 2) - 1) * 1.7e308),
    "tiny": lambda X, out: out.update(F=out["F"] * 1e-320),
    "nearly all fail": lambda X, out: out["F"].__setitem__(X[:, 0] > 0.08, np.inf),
}


@quiet
@pytest.mark.parametrize("change", DEGENERATE)
@pytest.mark.parametrize("sampling", [None, LINE, LINE[[3] * 30]], ids=["any", "line", "same"])
def test_degenerate_data_never_stop_a_run(change, sampling):
    problem = Altered(DEGENERATE[change])
    given = None if sampling is None else Evaluator().eval(problem, Population.new(X=sampling))
    X = evaluated(surrogate(sampling=given, trust_sampling=True), problem, 45)
    assert 45 <= len(np.unique(X, axis=0)) <= 46  # One old design may be checked for an outage.
    assert X.min() >= 0 and X.max() <= 1


def test_where_the_algebra_fails_children_are_bred_as_usual(monkeypatch):
    def fail(*args, **kwargs):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("scipy.linalg.cholesky", fail)
    assert len(evaluated(surrogate(), dtlz2(), 50)) == 50


@quiet
def test_without_a_feasible_or_finite_design_there_is_no_result():
    never = Altered(lambda X, out: out.update(G=1 + X[:, :1]), n_ieq_constr=1)
    for problem in (never, Altered(lambda X, out: out["F"].fill(np.nan))):
        res = run(surrogate(), problem, limit(40))
        assert res.F is None and len(res.pop) == 40


def test_a_design_that_the_simulator_corrects_is_no_longer_waited_for():
    problem = Altered(lambda X, out: out.update(X=X.round(2)))
    res = run(surrogate(), problem, limit(60), 1)
    assert np.array_equal(res.X, res.X.round(2))
    assert not res.algorithm._engine.pending
