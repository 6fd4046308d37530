"""The engine on arrays alone, and what it takes to extend it."""

import pickle

import jobs
import numpy as np
import pytest
from pinned import Bowls, distances
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Real
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.selection.rnd import RandomSelection
from support import Altered, dtlz2, limit, part, run

from pymoo_r2hca import R2HCAEMOA, _modes
from pymoo_r2hca._problem import variables as columns
from pymoo_r2hca._search.batch import Archive, Batch
from pymoo_r2hca._search.breeding import Breeder
from pymoo_r2hca._search.portfolio import Portfolio

MODES = pytest.mark.parametrize("mode", [R2HCAEMOA, R2HCAEMOA.paper, R2HCAEMOA.surrogate])


def started(mode=R2HCAEMOA, problem=None):
    algorithm = mode(10).setup(problem or Bowls(), termination=limit(500), seed=1)
    algorithm.next()
    return algorithm, algorithm._engine


@MODES
def test_any_amounts_can_be_asked_and_told_in_any_order(mode):
    algorithm, engine = started(mode)
    out = engine.empty
    for n in (1, 7, 30):
        out += engine.ask(algorithm._state(), n)
    assert engine.pending.ids.tolist() == out.ids.tolist() == [*range(out.ids[0], out.ids[0] + 38)]
    out = out.replace(F=distances(out.X))[np.random.default_rng(0).permutation(38)]
    for rows, left in ((slice(0, 2), 36), (slice(2, 37), 1), (slice(37, 38), 0)):
        engine.tell(algorithm._state(), out[rows])
        assert len(engine.pending) == left and len(engine.members) == 10
    assert set(engine.members.ids) & set(out.ids)


def test_a_design_is_recognised_by_its_id_or_else_by_its_value():
    algorithm, engine = started()
    asked = engine.ask(algorithm._state(), 3)
    X = np.array([asked.X[0] / 2, asked.X[1], asked.X[2] / 2])
    told = engine.withdraw(asked.of(X).replace(ids=np.array([asked.ids[0], 0, 0])))
    assert told.ids.tolist() == [*asked.ids[:2], 0]
    assert told.origins.tolist() == [*asked.origins[:2], ""]
    assert engine.pending.ids.tolist() == [asked.ids[2]]


def test_a_copy_with_a_corrected_design_is_recognised_but_another_runs_design_is_not():
    (algorithm, engine), (other, _) = started(), started()
    copies, foreign = pickle.loads(pickle.dumps(algorithm.ask())), other.ask()
    for pop, left in ((foreign, 10), (copies, 0)):
        X = pop.get("X").round(1)
        algorithm.tell(pop.set("X", X, "F", distances(X)))
        assert len(engine.pending) == left


def test_designs_that_are_never_told_are_forgotten(monkeypatch):
    monkeypatch.setattr("pymoo_r2hca._search.engine._MOST_PENDING", 40)
    algorithm, engine = started()
    for _ in range(20):
        last = algorithm.ask()
        assert len(engine.pending) <= 50
    assert engine.pending.X[-10:].tolist() == last.get("X").tolist()


def test_a_subclass_that_selects_by_itself_leaves_nothing_pending():
    class Generational(R2HCAEMOA):
        def _advance(self, infills=None, **kwargs):
            self.pop = infills

    algorithm = run(Generational(10)).algorithm
    assert algorithm.pop is algorithm.off and not algorithm._engine.pending


def test_a_subclass_may_add_children_and_they_are_retried_after_an_error():
    class Adding(R2HCAEMOA):
        def _infill(self):
            return Population.merge(super()._infill(), Population.new(X=np.full((1, 9), 0.5)))

    problem = Altered(lambda X, out: 1 / (len(problem.batches) != 2))
    algorithm = Adding(10).setup(problem, termination=("n_gen", 2), seed=1)
    with pytest.raises(ZeroDivisionError):
        algorithm.run()
    assert [0.5] * 9 in algorithm.run().X.tolist() and problem.batches == [10, 11, 11]


def test_the_archive_keeps_the_feasible_front_of_all_that_it_was_given():
    rng, archive = np.random.default_rng(0), Archive(Batch.new(np.zeros((0, 1)), 2, 1))
    F, G = rng.integers(9, size=(60, 2)) + 0.0, rng.normal(size=(60, 1))
    F[::7] = -np.inf
    told = archive.batch.of(G).replace(F=F, G=G, violation=G[:, 0].clip(0))
    for first in range(0, 60, 6):
        archive.add(told[first : first + 6])
    good = np.flatnonzero((G[:, 0] <= 0) & np.isfinite(F[:, 0]))
    front = [s for s in good if not any((F[a] <= F[s]).all() and (F[a] < F[s]).any() for a in good)]
    assert sorted(archive.front) == front and np.isnan(archive.values[::7]).all()


# Each of the next three tests adds a part by a class and one entry in a list.


def test_a_new_way_of_breeding_earns_its_share(monkeypatch):
    class Centring(Breeder):
        def rows(self, state, n):
            [X] = state.operators.parents(state.members, n, 1)
            X[:, :4], X[:, 4:] = state.rng.random((n, 4)), 0.5
            return X

    monkeypatch.setattr(_modes, "BREEDING", [*_modes.BREEDING, Centring])
    algorithm = run(R2HCAEMOA(30, noisy=False), dtlz2(), ("n_gen", 3)).algorithm
    assert part(algorithm, Portfolio).shares(algorithm._state())[2] > 0.5


@MODES
def test_a_new_way_of_breeding_need_not_know_the_kinds_of_variables(mode, monkeypatch):
    class Halfway(Breeder):
        def rows(self, state, n):
            return state.operators.parents(state.members, n, 2).mean(axis=0)

    monkeypatch.setattr(_modes, "BREEDING", [*_modes.BREEDING, Halfway])
    run(mode(10), jobs.pump_problem(seen := jobs.Recorder(jobs.pump)), limit(60))
    assert len(seen.designs) == 60 and all(map(jobs.is_a_pump, seen.designs))


@MODES
def test_a_new_kind_of_variable_needs_only_a_column(mode, monkeypatch):
    class Logarithmic(Real):
        pass

    class LogColumn(columns.Column):
        def _coded(self, variable):
            return Real(bounds=tuple(np.log10(variable.bounds)))

        def encode(self, values):
            return list(np.log10(values))

        def decode(self, numbers):
            return list(10**numbers)

    class Rate(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = np.array([x["x"], 1 - x["x"]]) + abs(np.log10(x["rate"]) + 6)

    monkeypatch.setitem(columns._COLUMNS, Logarithmic, LogColumn)
    variables = {"x": Real(bounds=(0, 1)), "rate": Logarithmic(bounds=(1e-9, 1))}
    res = run(mode(10), Rate(vars=variables, n_obj=2), limit(120))
    assert np.median([x["rate"] for x in res.X]) == pytest.approx(1e-6, rel=0.5)


@pytest.mark.filterwarnings("ignore:.*NaN or infinity")
def test_designs_are_sampled_and_not_bred_while_all_have_failed():
    start = np.full((10, 9), 0.5) + np.linspace(0, 1e-3, 10)[:, None]
    algorithm = R2HCAEMOA(10).setup(dtlz2(), seed=1)
    algorithm.tell(Population.new(X=start, F=np.full((10, 5), np.nan)))
    assert algorithm.ask().get("X").std(axis=0).min() > 0.15


def test_a_batch_that_falls_short_still_ends_its_generation():
    class Sparing(Mating):
        def do(self, problem, pop, n_offsprings, **kwargs):
            return super().do(problem, pop, 3, **kwargs)

    algorithm = R2HCAEMOA(
        10, mating=Sparing(RandomSelection(), SBX(), PM()), eliminate_duplicates=False, noisy=False
    )
    assert run(algorithm, termination=("n_gen", 5)).algorithm.evaluator.n_eval == 10 + 4 * 3
