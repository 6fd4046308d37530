"""What is scored and timed, and what tables say of runs that are not alike."""

import random
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from compare.toys import Toy, small
from numba import njit
from numba.core import event
from numba.extending import overload
from pymoo.algorithms.moo.mopso_cd import MOPSO_CD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.core.problem import Problem
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
from pymoo.optimize import minimize

import pymoo_r2hca
from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca.compare import _running, compare, load, tabulate
from pymoo_r2hca.problems import Minus, get_problem


class Polished(NSGA2):
    def result(self):
        res = super().result()
        res.X, res.F = res.X[:2], res.F[:2]
        return res


DIRECTIONS = np.random.default_rng(0).dirichlet(np.ones(3), 20)


@pytest.mark.parametrize(
    "algorithm",
    [MOPSO_CD(20), NSGA3(DIRECTIONS), R2HCAEMOA.surrogate(5), R2HCAEMOA(20), Polished(20)],
    ids=lambda algorithm: type(algorithm).__name__,
)
def test_the_result_is_scored(algorithm):
    problem = get_problem("minus-dtlz2", 3)
    F = small({"a": algorithm}, {"p": problem}, n_eval=60, n_runs=1).solutions("a", "p", 1)[1]
    res = minimize(problem, algorithm, ("n_eval", 60), seed=1)
    assert np.array_equal(F, res.F)


def test_a_result_without_constraint_values_is_scored_on_a_constrained_problem():
    class Limited(Toy):
        def _evaluate(self, x, out):
            super()._evaluate(x, out)
            out["G"] = x[:, 0] - 0.9

    study = small({"a": Polished(20)}, {"p": Limited(n_ieq_constr=1)})
    assert list(study.scores.n_points) == [2, 2]


def test_the_population_can_be_scored_instead_but_not_in_the_same_cell(tmp_path):
    algorithms = {"whole": NSGA2(20), "two": Polished(20)}
    table = small(algorithms, n_eval=400, out=tmp_path).table()
    assert "differ in size, and more points help, on toy: whole 20; two 2." in table
    study = small(algorithms, n_eval=400, scored="population")
    assert set(study.scores.n_points) == {20} and "in size" not in study.table()
    assert "final population, not the result: whole, two." in study.table()
    with pytest.raises(ValueError, match="scored was result, is now population"):
        small(algorithms, n_eval=400, scored="population", out=tmp_path)


def test_the_lattice_is_that_of_the_largest_population():
    problem = get_problem("dtlz2", 2)
    study = small({"a": NSGA2(5), "b": NSGA2(11), "c": NSGA2(3)}, {"p": problem}, n_eval=300)
    assert (study.scores.hv > 0).all()
    assert list(study.scores.hv_lattice) == pytest.approx(list(study.scores.hv))  # 1 + 1/10


@pytest.mark.parametrize("n_eval", [7, 15, 44])
def test_each_algorithm_gets_the_same_budget(n_eval):
    algorithms = {"ours": R2HCAEMOA(10), "nsga2": NSGA2(15), "nsga3": NSGA3(DIRECTIONS)}
    algorithms["rvea"] = RVEA(DIRECTIONS)
    study = small(algorithms, {"p": get_problem("dtlz2", 3)}, n_eval=n_eval, n_runs=1)
    assert list(study.scores.n_eval) == [n_eval] * 4


def test_a_step_beyond_the_budget_is_not_scored():
    algorithms = {"a": NSGA2(10), "b": MOPSO_CD(15)}
    study = small(algorithms)
    for format in ("text", "markdown", "latex", "csv"):
        assert "Evaluations per run differ on toy: a 40; b 30." in study.table(format=format)
    with pytest.warns(UserWarning, match="first step takes more than n_eval=12"):
        small(algorithms, n_eval=12)


def test_runs_of_two_releases_are_never_averaged(tmp_path, monkeypatch):
    algorithms = {"ours": R2HCAEMOA(10), "theirs": NSGA2(10)}
    first = small(algorithms, out=tmp_path).scores
    monkeypatch.setattr(pymoo_r2hca, "__version__", "9.9")
    with pytest.warns(UserWarning, match="'ours' on 'toy' come from another release"):
        second = small(algorithms, out=tmp_path).scores
    assert second.versions[:2].str.startswith("pymoo_r2hca 9.9, pymoo 0.").all()
    assert second.seconds[2:].equals(first.seconds[2:])  # pymoo's own algorithm is not run again.
    with pytest.warns(UserWarning, match="differ in their release"):
        scores = load(tmp_path).scores
    assert scores.algorithm.value_counts().to_dict() == {
        "ours": 2,
        "theirs": 2,
        "ours (variant 2)": 2,
    }
    assert "different releases" in tabulate(pd.concat([first, second]))


@pytest.mark.parametrize(
    ("other", "column", "name"),
    [({"n_eval": 80}, "problem", "toy"), ({"algorithms": {"a": NSGA2(20)}}, "algorithm", "a")],
)
def test_two_calls_at_once_lose_nothing_and_are_not_averaged(tmp_path, other, column, name):
    def meanwhile(algorithm):
        if not list(tmp_path.glob("*/*/seed-*")):
            small(out=tmp_path, **other)

    first = small({"a": NSGA2(10, callback=meanwhile)}, out=tmp_path)
    with pytest.warns(UserWarning, match="are shown as"):
        scores = load(tmp_path).scores
    assert list(scores[column]) == [name] * 2 + [f"{name} (variant 2)"] * 2
    assert small(out=tmp_path).scores.equals(first.scores)


@pytest.fixture
def clock(monkeypatch):
    """A clock that moves only when told."""
    now = [0.0]
    monkeypatch.setattr(_running, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    monkeypatch.setattr(event, "timer", lambda: now[0])
    return now


def test_anybodys_first_use_is_not_charged_and_costs_no_evaluations(clock):
    class Slow(RankAndCrowding):
        loaded = False

        def _do(self, problem, pop, *args, **kwargs):
            if len(pop) > 11 and not Slow.loaded:  # Only when there is a choice.
                Slow.loaded, clock[0] = True, clock[0] + 1000
            return super()._do(problem, pop, *args, **kwargs)

    class Ticking(Toy):
        def _evaluate(self, x, out, *args, **kwargs):
            clock[0] += len(x)
            super()._evaluate(x, out)

    study = small({"a": NSGA2(10, survival=Slow())}, {"p": Ticking()})
    assert list(study.scores.seconds) == [40, 40] and clock == [1000 + 2 * 41]


def test_compiling_during_a_run_is_not_charged(clock):
    def slow_to_compile(x):
        raise NotImplementedError

    @overload(slow_to_compile)
    def _(x):
        clock[0] += 1000
        return lambda x: x

    compiled = njit(lambda x: slow_to_compile(x))

    class Late(Toy):
        def _evaluate(self, x, out, *args, **kwargs):
            clock[0] = compiled(1) + clock[0]
            super()._evaluate(x, out)

    assert list(small(problems={"p": Late()}).scores.seconds) == [4, 4] and clock[0] > 1000


@pytest.mark.parametrize("wrap", [lambda problem: problem, Minus])
def test_each_seed_has_its_own_noise(wrap):
    same = NSGA2(10, sampling=np.tile(get_problem("re91").xl, (10, 1)), eliminate_duplicates=False)
    problems = {"p": wrap(get_problem("re91"))}
    one, two = (small({"a": same}, problems, n_eval=10) for _ in range(2))
    firsts = [study.solutions("a", "p", seed)[1][0] for study in (one, two) for seed in (1, 2)]
    assert np.array_equal(firsts[:2], firsts[2:]) and not np.array_equal(*firsts[:2])


def test_pythons_own_generator_is_seeded_too():
    class Shaky(Toy):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x + random.random(), out)

    state = random.getstate()
    one, two = (small(problems={"p": Shaky()}).solutions("a", "p", 1)[1] for _ in range(2))
    assert np.array_equal(one, two) and random.getstate() == state


def test_no_run_inherits_anothers_state():
    class Ageing(Toy):
        def _evaluate(self, x, out, *args, **kwargs):
            self.data["age"] += 1
            super()._evaluate(x + self.data["age"], out)

    problems = {"p": Ageing(age=0)}
    second, alone = (small(problems=problems, seeds=it, n_runs=None) for it in ([1, 2], [2]))
    assert np.array_equal(second.solutions("a", "p", 2)[1], alone.solutions("a", "p", 2)[1])
    assert problems["p"].data["age"] == 0


def test_an_unknown_front_comes_from_all_runs_in_any_order():
    algorithms = {"a": NSGA2(10), "b": NSGA2(20)}
    one, two = (small(dict(it)).scores for it in (algorithms.items(), reversed(algorithms.items())))
    assert sorted(one.igd) == pytest.approx(sorted(two.igd)) and (one.igd > 0).all()


class Lucky(Problem):
    """Every design is truly worth one `unit` in each objective, and its readings scatter."""

    def __init__(self, unit):
        super().__init__(n_var=2, n_obj=2, xl=0.0, xu=1.0)
        self.unit = unit

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = self.unit * np.random.normal(1, 0.2, X.shape)


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_noisy_result_is_scored_by_new_readings_and_not_by_its_luck(unit):
    algorithms = {"lucky": R2HCAEMOA(10, noisy=False)}
    study = compare(algorithms, {"p": Lucky(unit)}, n_eval=300, n_runs=1, progress=False)
    assert abs(study.solutions("lucky", "p", 1)[1] / unit - 1).max() < 0.15
