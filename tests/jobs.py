"""Named problems that the tests share. Each records the designs that it is given."""

from concurrent.futures import ThreadPoolExecutor

from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize

from pymoo_r2hca import R2HCAEMOA, LogReal, NamedProblem, Ordered, minimize_async

MODES = {"default": R2HCAEMOA, "paper": R2HCAEMOA.paper, "surrogate": R2HCAEMOA.surrogate}
SIZES = ["small", "medium", "large"]


class Recorder:
    def __init__(self, function):
        self.function, self.designs = function, []

    def __call__(self, x):
        self.designs.append(dict(x))
        return self.function(x)


def pump(x):
    """It has every kind of variable and of output."""
    size, stages = 1 + SIZES.index(x["size"]), x.get("stages", 1)
    flow = x["speed"] * size * x["pipe"] * (1 + x["oil"]) * (1 + len(x["blades"]))
    return {
        "flow": flow, "power": x["speed"] ** 2 * size / stages,
        "cost": size + x["pipe"] + stages + 3 * x["oil"] + (x["seal"] is None),
        "heat": x["speed"] / 100 - 5 - x["water"], "parts": 3 * stages, "maker": "A" * size,
        "curve": [flow, flow / 2],
    }  # fmt: skip


PUMP = {
    "vars": {
        "speed": LogReal(bounds=(0.1, 3000)), "size": Ordered(options=SIZES),
        "pipe": Ordered(options=[1, 1.5, 2, 3]), "staged": Binary(),
        "stages": Integer(bounds=(2, 5)), "seal": Choice(options=[None, "ring", 2]),
        "blades": Choice(options=[(3,), (3, 5)]), "oil": Real(bounds=(0, 0.6)),
        "water": Real(bounds=(0, 1)),
    },
    "minimise": ["power", "cost"], "maximise": ["flow"], "log_scale": ["power", "flow"],
    "at_least": {"flow": 2}, "at_most": {"heat": 0},
    "only_if": {"stages": {"staged": [True]}}, "sums": {("oil", "water"): 1},
}  # fmt: skip


def fits(x):
    return x["size"] != "small" or x["pipe"] < 3


def pump_problem(function=pump, **changes):
    return NamedProblem(function, **PUMP | {"allowed": fits} | changes)


def is_a_pump(x):
    types = {"speed": float, "staged": bool, "stages": int, "oil": float, "blades": tuple}
    return (
        list(x) == [name for name in PUMP["vars"] if name != "stages" or x["staged"]]
        and all(type(x[name]) is kind for name, kind in types.items() if name in x)
        and repr(x["pipe"]) in ("1", "1.5", "2", "3")
        and repr(x["seal"]) in ("None", "'ring'", "2")
        and 0.1 <= x["speed"] <= 3000
        and 0 <= x["oil"] <= 0.6
        and abs(x["oil"] + x["water"] - 1) < 1e-10
        and fits(x)
    )


def run(problem, algorithm, n_eval, seed=1, **kwargs):
    return minimize(problem, algorithm, ("n_eval", n_eval), seed=seed, **kwargs)


def run_on_a_thread(problem, algorithm, n_eval, seed=1, **kwargs):
    with ThreadPoolExecutor(1) as pool:
        limit = "n_eval", n_eval
        return minimize_async(problem, algorithm, limit, executor=pool, seed=seed, **kwargs)
