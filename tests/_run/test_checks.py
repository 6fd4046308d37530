"""Stored values are checked by evaluating known designs again, and no secret is stored."""

import os
import subprocess

import numpy as np
import pytest
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize

from pymoo_r2hca import R2HCAEMOA, NamedProblem, read_log
from pymoo_r2hca._evaluations import repeats as values

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
METALS = ["steel", "brass", "tin", "zinc", "lead", "gold"]
SECRET = "made-up-4f9a1c77"


def beam(x):
    """The environment stands for all that no look at the code can see."""
    factor = float(os.environ.get(f"DENSITY_{x['metal']}", os.environ.get("DENSITY", "1")))
    with open(os.environ["CALLS"], "a") as file:
        file.write(".")
    if os.environ.get("DOWN"):
        return {"none": None, "nan": {"mass": np.nan, "sag": np.nan}}[os.environ["DOWN"]]
    mass = factor * x["t"] * (1 + METALS.index(x["metal"]))
    return {"mass": mass, "sag": 1 / (x["t"] + 0.1) + x["w"]}


def problem(function=beam):
    variables = {"t": Real(bounds=(0, 1)), "w": Real(bounds=(0, 1))}
    variables["metal"] = Choice(options=METALS)
    return NamedProblem(function, variables, minimise=["mass", "sag"])


@pytest.fixture(autouse=True)
def calls(tmp_path, monkeypatch):
    """A function that returns the number of evaluations since it was last called."""
    monkeypatch.setenv("CALLS", str(path := tmp_path / "calls"))
    path.touch()

    def count():
        n = path.stat().st_size
        path.write_text("")
        return n

    return count


@pytest.mark.parametrize("changed", ["DENSITY", *(f"DENSITY_{metal}" for metal in METALS)])
def test_a_change_to_any_one_option_is_refused(solve, log, monkeypatch, changed):
    solve(problem(), 60, R2HCAEMOA(50), log=log)
    before = read_log(log)
    monkeypatch.setenv(changed, "1.001")
    with pytest.raises(ValueError, match=r"(?s)has changed.*had mass = .*now gives.*adopt_log"):
        solve(problem(), 70, log=log)
    assert read_log(log).equals(before)


def test_a_slow_simulator_is_checked_once_unless_it_was_edited(solve, log, monkeypatch, calls):
    monkeypatch.setattr("pymoo_r2hca._run.review.CHEAP", 0)
    solve(problem(), 40, log=log)
    assert calls() == 40
    assert solve(problem(), 45, log=log).algorithm.evaluator.n_eval == 45 and calls() == 5 + 1
    solve(problem(lambda x: beam(x) | {"remark": "tidied"}), 45, log=log)
    assert len(METALS) <= calls() <= 20 and len(read_log(log)) == 45
    solve(problem(), 45, log=log, adopt_log=True)
    assert calls() == 0


@pytest.mark.parametrize("noise", [1e-9, 0.02, 0.3])
def test_noise_is_no_change_but_hides_no_large_one(solve, tmp_path, monkeypatch, noise):
    rng = np.random.default_rng(0)

    def noisy(x):
        return {name: it * np.exp(noise * rng.normal()) for name, it in beam(x).items()}

    for seed in range(6):
        log = tmp_path / f"{seed}.db"
        solve(problem(noisy), 60, log=log, seed=seed)
        assert solve(problem(noisy), 61, log=log).algorithm.evaluator.n_eval == 61
    monkeypatch.setenv("DENSITY", "0.1")
    with pytest.raises(ValueError, match="has changed"):
        solve(problem(noisy), 70, log=log)


@pytest.mark.parametrize("is_async", [False, True])
def test_old_data_are_checked_unless_trusted(solve, log, monkeypatch, is_async):
    def start(table, **options):
        algorithm = R2HCAEMOA(10, sampling=table, **options)
        if is_async:
            return solve(problem(), 5, algorithm)
        return minimize(problem(), algorithm, ("n_eval", 5), seed=1)

    solve(problem(), 30, log=log)
    table = read_log(log)[["t", "w", "metal", "mass", "sag"]]
    for decimals in (2, 3, 15):
        assert start(table.round(decimals)).algorithm.evaluator.n_eval == 5
    monkeypatch.setenv("DENSITY", "2")
    with pytest.raises(ValueError, match=r"values in sampling differ.*trust_sampling=True"):
        start(table.round(3))
    assert start(table, trust_sampling=True).algorithm.evaluator.n_eval == 5


@pytest.mark.parametrize(("how", "noisy"), [("none", None), ("nan", None), ("nan", True)])
def test_an_outage_under_minimize_costs_no_budget(monkeypatch, calls, how, noisy):
    def break_down(algorithm):
        if algorithm.n_gen == 3:
            monkeypatch.setenv("DOWN", how)

    with pytest.raises(values.SimulatorFails, match="had worked now fails") as caught:
        minimize(
            problem(), R2HCAEMOA(10, noisy=noisy), ("n_eval", 500), seed=1, callback=break_down
        )
    assert calls() < 50
    monkeypatch.delenv("DOWN")
    res = caught.value.partial_result.algorithm.run()
    assert calls() == 470 and np.isfinite(res.pop.get("F")).all()


def test_after_an_outage_from_the_start_the_same_call_gives_a_front(solve, log, monkeypatch):
    monkeypatch.setenv("DOWN", "none")
    assert solve(problem(), 30, log=log).F is None
    monkeypatch.delenv("DOWN")
    assert len(solve(problem(), 30, log=log).F) > 1


def test_a_simulator_that_fails_on_most_designs_runs_to_its_end(solve):
    def picky(x):
        return beam(x) if x["w"] < 0.03 else 1 / 0

    res = solve(problem(picky), 300, R2HCAEMOA(20))
    assert res.algorithm.evaluator.n_eval == 300 and len(res.F) > 1


def test_a_log_holds_no_secret(solve, log, monkeypatch):
    monkeypatch.setenv("SOLVER_TOKEN", SECRET)

    def licensed(x, token=SECRET):
        if x["w"] > 0.8:
            raise subprocess.CalledProcessError(1, ["solver", token, "ftp://me:hunter2@host"])
        return {"error": f"{token} has expired"} if x["w"] > 0.6 else beam(x)

    solve(problem(licensed), 40, log=log)
    assert read_log(log).error.str.contains("<SOLVER_TOKEN>").any()
    assert SECRET.encode() not in log.read_bytes() and b"hunter2" not in log.read_bytes()


def test_a_result_loses_its_secrets_and_nothing_else(solve, log, monkeypatch):
    monkeypatch.setenv("SOLVER_TOKEN", SECRET)
    monkeypatch.setenv("BYPASS_CACHE", "true")
    monkeypatch.setenv("GIT_AUTHOR_NAME", "The night shift")

    def chatty(x):
        run = subprocess.CompletedProcess(["solver", SECRET], 0)
        said = {"run": run, "command": run.args, "converged": "true", "by": "The night shift"}
        return beam(x) | said

    solve(problem(chatty), 12, log=log)
    row = read_log(log).iloc[0]
    assert (row.command, row.converged) == (["solver", "<SOLVER_TOKEN>"], "true")
    assert row.by == "The night shift" and SECRET.encode() not in log.read_bytes()
