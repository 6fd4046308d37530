"""`Permutation` and `Subset`: their moves, and their way through runs, logs, tables and studies."""

import pickle
from itertools import combinations, pairwise, permutations, product

import numpy as np
import pandas as pd
import pytest
from jobs import Recorder, run, run_on_a_thread
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.infill import InfillCriterion
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Real
from support import part

from benchmarks import discrete
from pymoo_r2hca import (
    R2HCAEMOA,
    NamedProblem,
    Permutation,
    Subset,
    minimize_async,
    read_log,
    rivals,
    suggest,
)
from pymoo_r2hca._search.portfolio import Portfolio
from pymoo_r2hca.compare import compare
from pymoo_r2hca.decide import Front

pytestmark = pytest.mark.filterwarnings("error")


class Tool:
    def __init__(self, weight):
        self.weight = weight


JOBS = ["cut, fine", "=drill", 7, (1, 2), "007"]
TOOLS = [Tool(weight) for weight in range(6)]
VARIABLES = {
    "order": Permutation(items=JOBS), "speed": Real(bounds=(0, 1)), "equipped": Binary(),
    "tools": Subset(options=TOOLS, size=2), "rest": Real(bounds=(0, 1)),
}  # fmt: skip


def shop(x):
    weight = sum(tool.weight for tool in x.get("tools", ()))
    return {"f": x["order"].index(7) + x["speed"] + weight, "g": 3 * x["rest"] - 2 * weight}


def stated(function=shop, variables=VARIABLES):
    rules = {"only_if": {"tools": {"equipped": True}}, "sums": {("speed", "rest"): 1}}
    return NamedProblem(function, variables, minimise=["f", "g"], **rules)


def is_valid(x):
    tools = x["tools"] in combinations(TOOLS, 2) if x["equipped"] else "tools" not in x
    return x["order"] in permutations(JOBS) and tools and abs(x["speed"] + x["rest"] - 1) < 1e-9


OURS = [R2HCAEMOA(10), R2HCAEMOA(10, noisy=True), R2HCAEMOA.paper(10)]


@pytest.mark.parametrize(
    ("algorithm", "runner"), [*product(OURS, [run, run_on_a_thread]), (rivals.SPEA2SDE(10), run)]
)
def test_the_simulator_gets_tuples_of_the_items_themselves(algorithm, runner):
    res = runner(stated(seen := Recorder(shop)), algorithm, 60)
    assert len(seen.designs) == 60 and all(map(is_valid, [*seen.designs, *res.X]))


def test_every_design_is_paid_for_once():
    variables = {"order": Permutation(["a", "c", 7]), "two": Subset(range(5), 2)}
    seen = Recorder(lambda x: {"f": x["order"].index(7), "g": sum(x["two"])})
    run(NamedProblem(seen, variables, minimise=["f", "g"]), R2HCAEMOA(6, noisy=False), 200)
    expected = set(product(permutations(["a", "c", 7]), combinations(range(5), 2)))
    assert len(seen.designs) == 60 and {tuple(x.values()) for x in seen.designs} == expected


def moved(variable, move):
    """Return 200 parents, their mates and their children, as lists of items."""
    rng = np.random.default_rng(0)
    parents, mates = (np.array(variable.sample(200, random_state=rng).tolist()) for _ in range(2))
    children = variable.indices(move(variable.rows(parents), variable.rows(mates), rng))
    return zip(parents.tolist(), mates.tolist(), children.tolist(), strict=True)


STRETCHES = list(combinations(range(10), 2))


def neighbours(order):
    return set(map(frozenset, pairwise(order)))


def n_same(a, b):
    return np.equal(a, b).sum()


def without(order, items):
    return [it for it in order if it not in items]


# What must hold of a parent p, its mate m and their child c.
EFFECTS = {
    "_reverse": lambda p, m, c: any(c == p[:i] + p[i:j][::-1] + p[j:] != p for i, j in STRETCHES),
    "_swap": lambda p, m, c: n_same(p, c) == 7,
    "_insert": lambda p, m, c: c != p and any(without(p, [i]) == without(c, [i]) for i in p),
    "_reorder": lambda p, m, c: any(
        c == p[:i] + sorted(p[i:j], key=m.index) + p[j:] for i, j in STRETCHES if j > i + 1
    ),
    "_mix": lambda p, m, c: all(
        c.index(a) < c.index(b)
        for a, b in permutations(p, 2)
        if max(p.index(a), m.index(a)) < min(p.index(b), m.index(b))
    ),
    "_place": lambda p, m, c: n_same(p, c) == 7 and n_same(c, m) > n_same(p, m),
    "_join": lambda p, m, c: (
        (neighbours(c) - neighbours(p)) & neighbours(m) and EFFECTS["_reverse"](p, m, c)
    ),
    "_follow": lambda p, m, c: (
        (set(pairwise(c)) - set(pairwise(p))) & set(pairwise(m))
        and any(without(p, p[i:j]) == without(c, p[i:j]) for i, j in STRETCHES if j - i < 9)
    ),
}


@pytest.mark.parametrize("move", Permutation.mutations + Permutation.crossovers)
def test_a_permutations_move_does_what_it_says(move):
    assert all(EFFECTS[move.__name__](*it) for it in moved(Permutation(range(9)), move))


def test_a_subsets_moves_do_what_they_say():
    subset = Subset(range(9), 4)
    assert all(len({*p} ^ {*c}) == 2 for p, _, c in moved(subset, *subset.mutations))
    crossed = list(moved(subset, *subset.crossovers))
    assert all({*p} & {*m} <= {*c} <= {*p, *m} for p, m, c in crossed)
    assert sum(c not in (p, m) for p, m, c in crossed) > 80


@pytest.mark.parametrize(
    ("case", "suited", "unsuited"), [("rounds", "_join", "_place"), ("layout", "_place", "_join")]
)
def test_the_move_that_suits_the_problem_makes_more_children(case, suited, unsuited):
    portfolio = part(
        run(discrete.by_name(discrete.CASES[case]), R2HCAEMOA(), 3000).algorithm, Portfolio
    )
    children = dict(
        zip((it.name for it in portfolio.proposers), portfolio.record[:, 0], strict=True)
    )
    assert children[f"Permutation.{suited}"] > 2 * children[f"Permutation.{unsuited}"]


def test_they_work_in_an_ordinary_problem_and_its_log(tmp_path):
    class Plain(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = list(shop(x).values())

    problem = Plain(vars=VARIABLES, n_obj=2)
    res = run_on_a_thread(problem, R2HCAEMOA(8), 30, log=tmp_path / "run.db")
    orders = {*read_log(tmp_path / "run.db").x_order, *Front(res).table().order}
    assert len(orders) > 10 and orders <= set(permutations(JOBS))


def test_a_log_from_processes_goes_on_with_the_items_in_another_order(tmp_path):
    def simulate(x):
        return {"f": x["order"].index(7) + x["speed"], "g": x["rest"] + len(x.get("tools", ()))}

    log = tmp_path / "run.db"
    minimize_async(stated(simulate), R2HCAEMOA(8), ("n_eval", 16), n_workers=1, log=log, seed=1)
    before = read_log(log)
    assert {len(it) for it in before.tools.dropna()} == {2} and len(Front(log)) == len(
        Front(before)
    )
    changed = stated(simulate, VARIABLES | {"order": Permutation(JOBS[::-1])})
    with pytest.warns(UserWarning, match="The problem has changed.*are kept.$"):
        res = run_on_a_thread(changed, R2HCAEMOA(8), 30, log=log)
    assert all(map(is_valid, res.X)) and read_log(log).order[:16].equals(before.order)


@pytest.mark.parametrize("decimal", ".,")
def test_a_front_comes_back_from_a_file(tmp_path, decimal):
    front, path = Front(run(stated(), R2HCAEMOA(10), 80)), tmp_path / "front.csv"
    assert any("tools" in x for x in front.designs())
    front.to_csv(path, decimal=decimal)
    assert Front(path, problem=stated()).designs() == front.designs()
    front.table().to_csv(path)
    for source in (path, pd.read_csv(path), front.table()):
        assert Front(source, problem=stated()).designs() == front.designs()
    assert all(map(is_valid, run(stated(), R2HCAEMOA(10, sampling=path), 10).X))


def test_a_front_can_be_narrowed_drawn_and_stored(tmp_path):
    front = Front(run(stated(), R2HCAEMOA(10), 80))
    order = front.designs()[0]["order"]
    assert set(front.where(equal={"order": order}).table().order) == {order}
    front.to_html(tmp_path / "page.html")
    assert "Tool (" in (tmp_path / "page.html").read_text("utf-8")
    assert pickle.loads(pickle.dumps(front)).table().order.equals(front.table().order)


def test_cells_may_be_typed_and_a_wrong_one_is_left_out():
    variables = {"order": Permutation(["cut", "drill", "paint"]), "one": Subset([1, 2, 3], 1)}
    problem = NamedProblem(None, variables, minimise=["f", "g"])
    orders = ["Paint, cut , drill", "[drill; cut; paint]", "cut, cut, paint", "cut, drill"]
    table = pd.DataFrame({"order": orders, "one": [2, "(3,)", 1, 1], "f": range(4)})
    with pytest.warns(UserWarning, match="2 of the designs.*Row 2 has order = 'cut, cut, paint'"):
        front = Front(table.assign(g=-table.f), problem=problem)
    assert front.designs() == [
        {"order": ("paint", "cut", "drill"), "one": (2,)},
        {"order": ("drill", "cut", "paint"), "one": (3,)},
    ]


def test_a_checkpoint_goes_on_as_the_run_would_have():
    algorithm = R2HCAEMOA(10).setup(stated(), termination=("n_eval", 80), seed=1)
    for _ in range(4):
        algorithm.next()
    stored = pickle.dumps(algorithm)
    assert b"combinatorial" not in stored.replace(b"test_combinatorial", b"")
    np.testing.assert_array_equal(pickle.loads(stored).run().F, algorithm.run().F)


def test_a_study_gives_pymoos_algorithms_random_keys(tmp_path):
    algorithms, problem = {"ours": R2HCAEMOA(10), "peer": NSGA2(10)}, stated()
    for _ in range(2):  # The second call checks the stored runs.
        study = compare(algorithms, {"shop": problem}, n_eval=40, seeds=[1], out=tmp_path)
    for name in algorithms:
        front = Front(study.solutions(name, "shop", 1), problem=problem)
        assert all(map(is_valid, front.designs()))
        assert front.table().f.tolist() == [shop(x)["f"] for x in front.designs()]


def test_a_start_within_a_known_limit_is_searched_for():
    problem = NamedProblem(
        None, {"sites": Subset(range(60), 8)}, minimise=["f", "g"],
        known=lambda x: {"cost": sum(x["sites"])}, at_most={"cost": 60},
    )  # fmt: skip
    first = {x["sites"] for x in R2HCAEMOA(10).setup(problem, seed=1).ask().get("X")}
    assert len(first) == 10 and max(map(sum, first)) <= 60


def test_the_surrogate_refuses_before_any_evaluation():
    problem = stated(seen := Recorder(shop))
    with pytest.raises(ValueError, match="cannot model 'order', which is a Permutation"):
        run(problem, R2HCAEMOA.surrogate(), 20)
    with pytest.raises(ValueError, match="cannot model 'order'"):
        suggest(problem, None, 3)
    assert not seen.designs


def test_operators_may_be_given_for_the_other_variables_only():
    table = MixedVariableMating().crossover
    assert all(map(is_valid, run(stated(), R2HCAEMOA(8, crossover=table), 40).X))
    with pytest.raises(TypeError, match="bred by its own moves"):
        run(stated(), R2HCAEMOA(8, crossover=table | {Permutation: table[Binary]}), 40)


def test_a_whole_mating_of_ones_own_gets_the_tuples():
    def reverse(problem, pop, n, **kwargs):
        return Population.new(X=[x | {"order": x["order"][::-1]} for x in pop.get("X")[:n]])

    class Reversing(InfillCriterion):
        _do = staticmethod(reverse)

    run(stated(seen := Recorder(shop)), R2HCAEMOA(4, mating=Reversing(), noisy=False), 8)
    orders = [x["order"] for x in seen.designs]
    assert {it[::-1] for it in orders[:4]} == set(orders[4:]) and all(map(is_valid, seen.designs))


def test_a_listed_design_may_be_any_collection_of_the_right_items():
    x = {"order": JOBS, "speed": 1, "equipped": True, "tools": {TOOLS[3], TOOLS[1]}, "rest": 0}
    run(stated(seen := Recorder(shop)), R2HCAEMOA(4, sampling=[x]), 4)
    assert seen.designs[0] == x | {"order": tuple(JOBS), "tools": (TOOLS[1], TOOLS[3])}
    for wrong in (JOBS[1:], [7, *JOBS[1:]], set(JOBS), "abcde", None):
        with pytest.raises(ValueError, match="A design has order="):
            stated().evaluate(x | {"order": wrong})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Permutation("abc"), "needs items="),
        (lambda: Permutation({1, 2}), "in order"),
        (lambda: Permutation([1]), "at least two"),
        (lambda: Permutation([1, 2, 1]), "twice"),
        (lambda: Permutation([[1], [1]]), "twice"),
        (lambda: Permutation(TOOLS * 2), "twice"),
        (lambda: Permutation(range(10**9)), "more than 100,000"),
        (lambda: Subset([1, 2], 3), "only 2 options"),
        (lambda: Subset([1, 2], 0), "at least 1"),
        (lambda: stated(shop, dict.fromkeys("ab", Subset(range(60_000), 2))), "Each item"),
        (lambda: NamedProblem(shop, VARIABLES, only_if={"rest": {"order": [JOBS]}}), "condition"),
    ],
)
def test_what_cannot_be_is_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
