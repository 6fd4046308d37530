"""Noisy simulators: how good the reported designs truly are, and how true their values.

python -m benchmarks.noise [kinds] [feasibility] [speed]
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.core.variable import Integer, Real
from pymoo.optimize import minimize

from benchmarks.common import DTLZ2, dtlz2, energy, main, print_table, race, seeds, spread
from pymoo_r2hca import R2HCAEMOA, NamedProblem, hypervolume
from pymoo_r2hca.decide import Front

# Each gives readings of the true values F.
KINDS = {
    "Gaussian, 5%": lambda F, rng: F + 0.05 * rng.normal(size=F.shape),
    "Gaussian, 20%": lambda F, rng: F + 0.2 * rng.normal(size=F.shape),
    "Heavy tails": lambda F, rng: F + 0.05 * rng.standard_t(2, F.shape),
    "Growing with the value": lambda F, rng: F * (1 + 0.15 * rng.normal(size=F.shape)),
    "Counts": lambda F, rng: rng.poisson(50 * F) / 50,
}


class NoisyDTLZ2(DTLZ2):
    def __init__(self, n_obj, kind, seed):
        super().__init__(n_var=n_obj + 9, n_obj=n_obj, xl=0.0, xu=1.0)
        self.read, self.rng = KINDS[kind], np.random.default_rng(seed)

    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out)
        out["F"] = self.read(out["F"], self.rng)

    def truth(self, X):
        return dtlz2(self.n_obj).evaluate(X)


def kinds(runs):
    """True hypervolume after 5,000 evaluations of DTLZ2, and the errors of the front's values"""
    rows = []
    for kind, m in [*((kind, 5) for kind in KINDS), ("Gaussian, 5%", 8), ("Gaussian, 20%", 8)]:
        found = []
        for seed in seeds(runs):
            problem = NoisyDTLZ2(m, kind, seed)
            algorithms = R2HCAEMOA(), R2HCAEMOA(noisy=False), RVEA(energy(m))
            results = [minimize(problem, it, ("n_eval", 5000), seed=seed) for it in algorithms]
            table = Front(results[0]).table()
            true = problem.truth(table.filter(regex="^x").to_numpy())
            low, high = (table.filter(like=end).to_numpy() for end in (" low", " high"))
            flattery = (true - table.iloc[:, :m].to_numpy()).mean()
            volumes = [hypervolume(problem.truth(res.X), 1.1) for res in results]
            found.append([*volumes, flattery, ((low <= true) & (true <= high)).mean()])
        rows.append([kind, m, *np.mean(found, axis=0).round(3)])
    print_table(["Noise", "m", "Default", "noisy=False", "RVEA", "Flattery", "Coverage"], rows)


def warehouse(x, rng, n_runs=1):
    """Return the means of 26-week runs of a warehouse whose orders take a random time to arrive."""
    stock, due = np.full(n_runs, float(x["reorder level"])), np.zeros((40, n_runs))
    held, short, asked, orders, rushed = np.zeros((5, n_runs))
    runs = np.arange(n_runs)
    for week in range(26):
        stock += due[week]
        demand = rng.negative_binomial(5, 5 / 45, n_runs)
        rush = x["rush share"] * np.maximum(demand - stock, 0)
        short += np.maximum(demand - stock, 0) - rush
        stock = np.maximum(stock - demand, 0)
        ordering = stock + due[week + 1 :].sum(axis=0) < x["reorder level"]
        delay = 1 + rng.binomial(5, 0.5 / x["suppliers"] ** 0.5, n_runs)
        due[week + delay, runs] += ordering * x["order size"]
        held, asked, orders, rushed = held + stock, asked + demand, orders + ordering, rushed + rush
    return {
        "stock": held.mean() / 26,
        "ordering cost": orders.mean() * (20 + 15 * x["suppliers"]),
        "rush cost": 4 * rushed.mean() + 30 * x["rush share"],
        "service": 100 * (1 - short / asked).mean(),
    }


def stocking(seed):
    variables = {
        "reorder level": Integer(bounds=(20, 400)),
        "order size": Integer(bounds=(30, 400)),
        "rush share": Real(bounds=(0, 1)),
        "suppliers": Integer(bounds=(1, 5)),
    }
    simulate = partial(warehouse, rng=np.random.default_rng(seed))
    costs = ["stock", "ordering cost", "rush cost"]
    return NamedProblem(simulate, variables, minimise=costs, at_least={"service": 95})


def feasibility(runs):
    """The share of reported designs that truly meet a limit, in a simulated warehouse"""
    rows, rng = [], np.random.default_rng(0)
    modes = ("Default", partial(R2HCAEMOA, 30), 1500), ("Surrogate", R2HCAEMOA.surrogate, 150)
    for name, mode, n_eval in modes:
        for noisy in (None, False):
            shares = []
            for seed in seeds(runs):
                front = Front(
                    minimize(stocking(seed), mode(noisy=noisy), ("n_eval", n_eval), seed=seed)
                )
                true = pd.DataFrame([warehouse(x, rng, 1000) for x in front.pick(20).designs()])
                shares.append([(true.service >= 95).mean(), true.service.median(), len(front)])
            rows.append([name, noisy, *np.mean(shares, axis=0).round(2)])
    print_table(["Mode", "noisy", "Of 20 picks, feasible", "Their service", "Front"], rows)


def speed(runs):
    """A noisy run's time over that of an exact one"""
    rows = []
    for m, n_eval in ((5, 5000), (5, 30_000), (10, 30_000)):

        def solve(noisy, seed, m=m, n_eval=n_eval):
            problem = NoisyDTLZ2(m, "Gaussian, 5%", seed) if noisy else dtlz2(m)
            minimize(problem, R2HCAEMOA(), ("n_eval", n_eval), seed=seed)

        solve(True, 0, n_eval=1000)  # Compile.
        seconds, _ = race({noisy: partial(solve, noisy) for noisy in (True, False)}, runs)
        rows.append([m, n_eval, spread(seconds[True] / seconds[False], 1)])
    print_table(["m", "Evaluations", "Ratio"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(__doc__, kinds, feasibility, speed)
