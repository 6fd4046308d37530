"""What old data of several kinds are worth to the surrogate, against none."""

import warnings
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.optimize import minimize

from benchmarks.common import main, print_table, seeds
from benchmarks.few.cases import WITH_PEERS
from benchmarks.few.runs import score
from pymoo_r2hca import R2HCAEMOA

PROBLEMS = ["DTLZ2 m=5", "RE41", "Car side"]
N_OLD, N_NEW = 60, 60


def _spoilt(kind: str, problem: Any, rng: np.random.Generator) -> Population | None:
    U = rng.random((N_OLD, problem.n_var))
    if kind == "Just outside the bounds":
        U[:, -1] = 1 + 0.2 * U[:, -1]
    elif kind == "Copies of one design":
        U[:] = U[0]
    elif kind == "All in one corner":
        U *= 0.05
    X = problem.xl + U * (problem.xu - problem.xl)
    F, G = problem.evaluate(X, return_values_of=["F", "G"])
    if kind == "One objective blank in each row":
        F[np.arange(N_OLD), np.arange(N_OLD) % problem.n_obj] = np.nan
    elif kind == "One objective never measured":
        F[:, -1] = np.nan
    elif kind == "All failed":
        F[:], G[:] = np.nan, np.nan
    return None if kind == "None" else Population.new(X=X, F=F, G=G)


def worth(runs: int) -> None:
    """Hypervolume after 60 new evaluations and 60 old ones, as a multiple of that with none."""
    kinds = [
        "None", "Sound", "One objective blank in each row", "One objective never measured",
        "Just outside the bounds", "All failed", "Copies of one design", "All in one corner",
    ]  # fmt: skip
    warnings.simplefilter("ignore")
    volumes = np.zeros((len(kinds), len(PROBLEMS), runs))
    for i, j, run in np.ndindex(volumes.shape):
        seed = seeds(runs)[run]
        problem = (case := WITH_PEERS[PROBLEMS[j]]).make()
        old = _spoilt(kinds[i], problem, np.random.default_rng([seed, 1]))
        res = minimize(problem, R2HCAEMOA.surrogate(sampling=old), ("n_eval", N_NEW), seed=seed)
        volumes[i, j, run] = score(case, res.pop)
    ratios = volumes / volumes[0].mean(axis=1, keepdims=True)
    rows = [
        [kind, *(f"{it.mean():.2f} ± {it.std(ddof=1) / runs**0.5:.2f}" for it in row)]
        for kind, row in zip(kinds, ratios, strict=True)
    ]
    print_table(["Old data", *PROBLEMS], rows)


if __name__ == "__main__":
    main(__doc__, worth)
