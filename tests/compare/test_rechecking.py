"""Stored runs are reused only if the problem still does what it did."""

import ctypes
import os
import shutil
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
from compare.toys import Toy, small, untimed
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.core.mutation import Mutation
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Integer, Real

from pymoo_r2hca import R2HCAEMOA
from pymoo_r2hca.problems import Minus, get_problem

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
OUTSIDE = {}  # What no description of a problem can see, such as a file or another module.


class Opaque(Toy):
    def __init__(self):
        super().__init__(n_ieq_constr=1, n_eq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        OUTSIDE["calls"] += len(x)
        super()._evaluate(x, out)
        out["G"], out["H"] = x[:, :1] - 2, 0 * x[:, :1]
        for change in OUTSIDE["noise"], OUTSIDE["edit"]:
            change(x, out)


def alter(key, function):
    return lambda x, out: out.update({key: function(out[key], x)})


@pytest.fixture(autouse=True)
def outside():
    OUTSIDE.update(calls=0, noise=lambda x, out: None, edit=lambda x, out: None)


def again(folder, **options):
    return small(problems={"p": Opaque()}, out=folder, **options)


@pytest.mark.parametrize(
    ("key", "edit", "message"),
    [
        ("F", lambda F, x: F * 1.0001, "f1 = "),
        ("F", lambda F, x: F + (x[:, :1] > 0.5) * [0, 1], "f2 = "),
        ("F", lambda F, x: F * np.nan, "now fails"),
        ("G", lambda G, x: G + 0.1, "g1 = "),
        ("H", lambda H, x: H + 1e-6, "h1 = "),
    ],
)
def test_any_change_of_values_is_refused_and_can_be_overruled(tmp_path, key, edit, message):
    first = again(tmp_path)
    OUTSIDE["edit"] = alter(key, edit)
    for options in ({}, {"algorithms": {"new": NSGA2(10)}}):
        with pytest.raises(ValueError, match=f"{message}.*recheck=False"):
            again(tmp_path, **options)
    assert again(tmp_path, recheck=False).scores.equals(first.scores)


def test_rounding_is_no_change(tmp_path):
    first = again(tmp_path)
    OUTSIDE["edit"] = alter("F", lambda F, x: F * (1 + 1e-13))
    assert again(tmp_path).scores.equals(first.scores)


@pytest.mark.parametrize(("recheck", "most"), [(True, 11), (False, 0)])
def test_what_it_costs(tmp_path, recheck, most):
    again(tmp_path, recheck=recheck)
    assert OUTSIDE["calls"] == 2 * 41  # Each result is tried once for noise.
    again(tmp_path, recheck=recheck, n_runs=3)
    assert 3 * 41 + recheck <= OUTSIDE["calls"] <= 3 * 41 + most


NOISES = {
    "normal": lambda rng, F: 0.02 * rng.normal(size=F.shape),
    "heavy": lambda rng, F: 0.01 * rng.standard_t(2, size=F.shape),
    "per batch": lambda rng, F: 0.02 * rng.normal(),
    "crashes": lambda rng, F: np.where(rng.random((len(F), 1)) < 0.1, 1e9, 0),
}


@pytest.mark.parametrize("kind", NOISES)
def test_noise_that_never_repeats_resumes_but_hides_no_large_change(tmp_path, kind):
    rng = np.random.default_rng(0)
    OUTSIDE["noise"] = alter("F", lambda F, x: F + NOISES[kind](rng, F))
    for trial in range(4):
        first = again(tmp_path / str(trial), n_runs=1)
        assert again(tmp_path / str(trial), n_runs=1).scores.equals(first.scores)
    OUTSIDE["edit"] = alter("F", lambda F, x: F + 1)
    with pytest.raises(ValueError, match="and now gives"):
        again(tmp_path / "0")


def test_a_problem_with_state_or_a_generator_that_alters_its_input_resumes(tmp_path):
    class Drifting(Toy):
        def __init__(self):
            super().__init__()
            self.calls, self.rng = 0, np.random.default_rng()

        def _evaluate(self, x, out, *args, **kwargs):
            self.calls += 1
            x /= 2
            super()._evaluate(x + self.calls + 1e-3 * self.rng.random(x.shape), out)

    first, second = (small(problems={"p": Drifting()}, out=tmp_path) for _ in range(2))
    assert first.scores.equals(second.scores)


def test_mixed_designs_are_evaluated_again(tmp_path):
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = [x["a"] + OUTSIDE["calls"], x["shape"](x["n"] - x["a"])]

    variables = {"a": Real(bounds=(0, 1)), "n": Integer(bounds=(1, 4))}
    problem = Mixed(vars=variables | {"shape": Choice(options=[np.sin, np.cos])}, n_obj=2)
    for _ in range(2):
        small({"a": R2HCAEMOA(10)}, {"p": problem}, out=tmp_path)
    OUTSIDE["calls"] = 1
    with pytest.raises(ValueError, match="f1 = "):
        small({"a": R2HCAEMOA(10)}, {"p": problem}, out=tmp_path)


def test_an_attribute_that_changes_no_value_is_accepted_and_bounds_are_refused(tmp_path):
    first = small(problems={"p": Toy(label="a")}, out=tmp_path)
    assert small(problems={"p": Toy(label="b")}, out=tmp_path).scores.equals(first.scores)
    (wider := Toy(label="a")).xu[0] = 2
    with pytest.raises(ValueError, match="bounds"):
        small(problems={"p": wider}, out=tmp_path, recheck=False)


def test_stored_runs_open_when_the_simulator_is_away(tmp_path):
    first = again(tmp_path)
    OUTSIDE["edit"] = lambda x, out: 1 / 0
    with pytest.warns(UserWarning, match="checking it failed: ZeroDivision"):
        assert again(tmp_path).scores.equals(first.scores)


def test_runs_without_a_sample_are_checked_by_their_results(tmp_path, monkeypatch):
    out = shutil.copytree(Path(__file__).parent / "study-format-1", tmp_path / "study")
    problem = get_problem("re41")
    real = type(problem)._objectives
    monkeypatch.setattr(type(problem), "_objectives", lambda self, x: real(self, x + 0.1))
    with pytest.raises(ValueError, match="and now gives"):
        small({"ours": R2HCAEMOA.paper(10)}, {"RE41": problem}, out=out)


class Holding(Toy):
    def __init__(self, resource, **kwargs):
        super().__init__(**kwargs)
        self.resource = resource

    def _evaluate(self, x, out, *args, **kwargs):
        assert self.resource is not None and getattr(self.resource, "handle", True)
        super()._evaluate(x, out)


class Forgetful:
    def __init__(self):
        self.handle = 1

    def __getstate__(self):
        return {"handle": None}


class Closing:
    def __del__(self):
        OUTSIDE["closed"] = True


@pytest.mark.parametrize(
    "make",
    [
        lambda: Holding(threading.Lock()),
        lambda: Holding(ctypes.pythonapi),
        lambda: Holding(ctypes.pointer(ctypes.c_int(1))),
        lambda: Holding(x for x in "ab"),
        lambda: Holding(1, exclude_from_serialization=["resource"]),
        lambda: Minus(Minus(Holding(1, exclude_from_serialization=["resource"]))),
        lambda: Holding(Forgetful()),
        lambda: Holding([Closing()]),
    ],
)
def test_one_process_takes_whatever_minimize_takes(tmp_path, make):
    problem = make()
    for _ in range(2):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert untimed(small(problems={"toy": problem}, out=tmp_path)).equals(untimed(small()))
    assert "closed" not in OUTSIDE
    del problem
    OUTSIDE.pop("closed", None)


def test_a_wrapper_that_drops_outputs_is_checked_too(tmp_path):
    problems = {"p": ConstraintsAsObjective(Opaque())}
    for _ in range(2):
        small(problems=problems, out=tmp_path)
    OUTSIDE["edit"] = alter("F", lambda F, x: F + 1)
    with pytest.raises(ValueError, match="and now gives"):
        small(problems=problems, out=tmp_path)


STEP = {"size": 0.5, "from generation": 0}


class Step(Mutation):
    """Its settings are in a global dict, and in the environment."""

    def _do(self, problem, X, random_state=None, algorithm=None, **kwargs):
        size = STEP["size"] if algorithm.n_gen >= STEP["from generation"] else 0.1
        size *= float(os.environ.get("STEP_FACTOR", "1"))
        return (X + size * random_state.normal(size=X.shape)).clip(0, 1)


@pytest.mark.parametrize("how", ["at once", "late in a run", "by the environment"])
def test_a_retuned_algorithm_is_refused(tmp_path, monkeypatch, how):
    monkeypatch.setitem(STEP, "from generation", 6 if how == "late in a run" else 0)
    options = {"algorithms": {"a": NSGA2(10, mutation=Step())}, "n_eval": 100, "out": tmp_path}
    first = small(**options)
    assert small(**options).scores.equals(first.scores)
    if how == "by the environment":
        monkeypatch.setenv("STEP_FACTOR", "0.1")
    else:
        monkeypatch.setitem(STEP, "size", 0.02)
    with pytest.raises(ValueError, match=r"'a' on 'toy' cannot be used.*changed"):
        small(**options)


def test_a_harmless_edit_of_an_algorithm_costs_one_run_once(tmp_path):
    first, edited = again(tmp_path), NSGA2(pop_size=10)
    edited.remark = "tidied"
    for least, most in ((40, 51), (1, 11)):
        OUTSIDE["calls"] = 0
        assert again(tmp_path, algorithms={"a": edited}).scores.equals(first.scores)
        assert least <= OUTSIDE["calls"] <= most


def test_a_study_holds_no_secret(tmp_path, monkeypatch):
    monkeypatch.setenv("SOLVER_TOKEN", secret := "made-up-4f9a1c77")
    algorithm = NSGA2(10)
    algorithm.password = secret
    OUTSIDE["edit"] = lambda x, out: open(f"no such file {secret}").close()
    problems = {"sound": Toy(token=secret), "broken": Opaque()}
    with pytest.warns(UserWarning, match="runs failed"):
        study = small({"a": algorithm}, problems, out=tmp_path)
    assert "<SOLVER_TOKEN>" in study.failures.error[0]
    assert not [it for it in tmp_path.rglob("*.npz") if secret.encode() in it.read_bytes()]
