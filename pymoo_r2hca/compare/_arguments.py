"""Checks on arguments. Those of `compare` are all made before any run starts."""

import os
from collections.abc import Iterable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_r2hca._arrays.checks import check_count, check_objectives
from pymoo_r2hca._extras import require
from pymoo_r2hca.compare import _named
from pymoo_r2hca.compare._scoring import MOST_OBJECTIVES, TITLES


def _check_names(what: str, given: Any, example: str) -> dict[str, Any]:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise TypeError(f"{what} must be a dict with text keys, such as {example}, not {given!r}.")
    if not given or not all(name.strip() for name in given):
        raise ValueError(f"{what} needs at least one entry and no blank name, as in {example}.")
    return dict(given)


def check_algorithms(given: Any) -> dict[str, Any]:
    if isinstance(given, list | tuple) and all(isinstance(name, str) for name in given):
        given = {name: name for name in given}
    algorithms = _check_names("algorithms", given, '{"ours": R2HCAEMOA(), "theirs": "nsga3"}')
    for name, algorithm in algorithms.items():
        if isinstance(algorithm, str):
            _named.maker(algorithm)
        elif isinstance(algorithm, type):
            raise TypeError(f"algorithms[{name!r}] is a class: call it, as {algorithm.__name__}().")
    return algorithms


def check_problems(given: Any) -> dict[str, Problem]:
    example = 'get_problem("dtlz2", n_obj=5)'
    problems = _check_names("problems", given, f'{{"DTLZ2": {example}}}')
    for name, problem in problems.items():
        if not isinstance(problem, Problem):
            raise TypeError(
                f"problems[{name!r}] must be a pymoo Problem object, such as {example}, "
                f"not {problem!r}."
            )
        check_objectives(f"problems[{name!r}]", problem.n_obj)
        if problem.n_obj > MOST_OBJECTIVES:
            raise ValueError(
                f"problems[{name!r}] has {problem.n_obj} objectives, and compare can score at most "
                f"{MOST_OBJECTIVES}. Leave it out, and run it with minimize."
            )
    return problems


def make_algorithm(name: str, given: Any, problem: Problem) -> Algorithm:
    if isinstance(given, str):
        return _named.build(given, problem)
    algorithm = given(problem) if callable(given) else given
    if not isinstance(algorithm, Algorithm):
        raise TypeError(
            f"algorithms[{name!r}] must be a pymoo algorithm, a function of the problem that "
            f"returns one, or a short name, but gave {algorithm!r}."
        )
    if algorithm.problem is not None:
        raise ValueError(f"algorithms[{name!r}] is already set up or has run: pass a fresh one.")
    return algorithm


def check_budget(n_eval: Any, name: str, problem: Problem) -> int:
    if n_eval is None and not hasattr(problem, "budget"):
        raise ValueError(f"Give n_eval: problem {name!r} has no budget of its own.")
    return check_count("n_eval", problem.budget if n_eval is None else n_eval)


def check_seeds(n_runs: Any, seeds: Any) -> list[int]:
    if seeds is None:
        return list(range(1, 1 + (20 if n_runs is None else check_count("n_runs", n_runs))))
    if n_runs is not None:
        raise ValueError("n_runs cannot be combined with seeds: give only one.")
    if not isinstance(seeds, Iterable):
        raise TypeError(f"seeds must be a list of whole numbers, not {seeds!r}.")
    chosen = [check_count("Each of seeds", seed, least=0) for seed in seeds]
    if not chosen or len(set(chosen)) < len(chosen) or max(chosen) >= 2**32:
        raise ValueError(f"seeds must be one or more different numbers below 2**32, not {chosen}.")
    return chosen


def check_workers(n_jobs: Any, client: Any) -> None:
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of processes, or -1 for all, not {n_jobs!r}.")
    if client is not None:
        require("dask", "distributed")
        from distributed import Client

        if not isinstance(client, Client):
            raise TypeError(f"client must be a dask.distributed.Client, not {client!r}.")


def check_folder(out: Any) -> Path:
    if not isinstance(out, str | os.PathLike):
        raise TypeError(f"out must be the path of a folder, not {out!r}.")
    folder = Path(out).expanduser()
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"out must be a folder, but {folder} is a file.")
    return folder


def check_choice(name: str, value: Any, choices: Any) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {list(choices)}, not {value!r}.")
    return value


def check_scores(scores: Any, score: Any) -> pd.DataFrame:
    """A copy whose problems and algorithms are categories of text, in their order."""
    names = ["problem", "algorithm", check_choice("score", score, TITLES)]
    if not isinstance(scores, pd.DataFrame) or not set(names) <= set(scores):
        raise TypeError(f"scores must be a DataFrame with the columns {names}, as Study.scores is.")
    scores = scores.reset_index(drop=True).astype({score: float})
    for name in names[:2]:
        order = getattr(scores[name].dtype, "categories", scores[name].unique())
        scores[name] = pd.Categorical(scores[name].astype(str), list(map(str, order)))
    if not len(scores.algorithm.cat.categories):
        raise ValueError("scores has no runs.")
    return scores
