"""`noisy=True`."""

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.util.archive import MultiObjectiveArchive
from support import Mixed, hypervolume, limit, run

from benchmarks.untidy import Noisy, Sphere
from pymoo_r2hca import R2HCAEMOA


def score(problem, **options):
    return hypervolume(problem.truth(run(R2HCAEMOA(30, **options), problem, limit(1500)).X))


class NoisyAndBroken(Noisy):
    def report(self, X, F):
        super().report(X, F)
        F[self.rng.random(len(F)) < 0.1, 0] = 1e9
        F[self.rng.random(len(F)) < 0.05] = np.nan


@pytest.mark.filterwarnings("ignore:.*NaN or infinity")
@pytest.mark.parametrize("kind", [Noisy, NoisyAndBroken])
def test_estimates_find_better_designs_than_luck(kind):
    assert score(kind(3), noisy=True) > 1.15 * score(kind(3))


def test_it_does_little_harm_where_there_is_no_noise():
    assert score(Sphere(3), noisy=True) > 0.97 * score(Sphere(3))


def test_every_reported_value_was_measured():
    measured, reported = set(), []
    evaluator = Evaluator(callback=lambda pop: measured.update(m.F.tobytes() for m in pop))
    res = run(
        R2HCAEMOA(20, noisy=True, archive=MultiObjectiveArchive()),
        Noisy(),
        limit(300),
        evaluator=evaluator,
        callback=lambda algorithm: reported.extend(algorithm.pop.get("F")),
    )
    assert len(measured) == 300
    assert {F.tobytes() for F in (*reported, *res.F, *res.archive.get("F"))} <= measured
    assert len(np.unique(res.pop.get("X"), axis=0)) == 20


def test_named_variables():
    res = run(R2HCAEMOA(20, noisy=True), Mixed(), ("n_gen", 20))
    assert {(x["kind"], x["on"]) for x in res.X} == {("b", True)}


@pytest.mark.parametrize("name", ["noisy", "scouts"])
def test_the_flags_are_checked(name):
    with pytest.raises(TypeError, match=name):
        R2HCAEMOA(**{name: 0.1})
    with pytest.raises(TypeError, match=name):
        run(R2HCAEMOA(), **{name: "yes"})


def test_a_design_is_known_by_the_mean_of_its_evaluations_and_takes_one_place():
    algorithm = R2HCAEMOA(5, noisy=True).setup(Sphere(3), seed=1)
    x = np.full((1, algorithm.problem.n_var), 0.5)
    for value in (1.0, 2.0, 6.0):
        algorithm.tell(Population.new(X=x, F=np.full((1, 3), value)))
    noise = algorithm._engine.selection
    [(count, mean)] = noise.means.values()
    assert (count, mean.tolist(), algorithm.pop.get("F").tolist()) == (3, [3] * 3, [[1] * 3])
    assert noise.judged(algorithm._engine.members).F.tolist() == [[3] * 3]
    assert noise.scatter**2 == pytest.approx([0.97 * 0.5 + 13.5] * 3)


def test_one_evaluation_in_twenty_repeats_a_member():
    paid = []
    evaluator = Evaluator(callback=lambda pop: paid.extend(map(tuple, pop.get("X"))))
    run(R2HCAEMOA(50, noisy=True), Noisy(3), limit(600), evaluator=evaluator)
    assert 15 <= len(paid) - len(set(paid)) <= 45
