"""Solve one five-objective problem with R2HCA-EMOA and with NSGA-III."""

import time

import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from pymoo_r2hca import R2HCAEMOA


def main(n_eval: int = 30_000) -> None:
    print("Preparing: compiling our kernels and building NSGA-III's directions, both untimed.")
    problem = get_problem("dtlz2", n_var=14, n_obj=5)
    algorithms = {
        "R2HCA-EMOA": R2HCAEMOA(),
        "NSGA-III": NSGA3(get_reference_directions("energy", 5, 100, seed=1)),
    }
    print(
        f"\nDTLZ2, 5 objectives, {n_eval:,} evaluations\n{'':12}{'hypervolume':>12}{'seconds':>9}"
    )
    for name, algorithm in algorithms.items():
        minimize(problem, algorithm, ("n_gen", 3), seed=0)
        start = time.perf_counter()
        result = minimize(problem, algorithm, ("n_eval", n_eval), seed=1)
        seconds = time.perf_counter() - start
        volume = HV(ref_point=np.full(5, 1.1))(result.pop.get("F"))
        print(f"{name:12}{volume:12.4f}{seconds:9.2f}")


if __name__ == "__main__":
    main()
