import moocore
import numpy as np
import pytest
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from support import Altered

from pymoo_r2hca import rivals
from pymoo_r2hca._pymoo.parents import Tournament
from pymoo_r2hca.rivals._kernels import split

EVERY = pytest.mark.parametrize("name", rivals.__all__)


@EVERY
def test_converges_on_dtlz2(name):
    problem = get_problem("dtlz2", n_var=12, n_obj=3)
    F = minimize(problem, getattr(rivals, name)(40), ("n_eval", 3000), seed=1).F
    assert len(F) >= 36
    assert np.linalg.norm(F, axis=1).mean() < 1.02
    # The whole front scores 0.807, and 40 random points on it about 0.62.
    assert moocore.hypervolume(F, ref=1.1) > 0.66


@EVERY
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pop_size", [1, 2, 7])
@pytest.mark.parametrize(
    "distort",
    [
        np.zeros_like,
        np.round,
        np.negative,
        lambda F: 1e-300 * F,
        lambda F: np.where(F > 0.9, 1.7e308, F),
        lambda F: np.where(F > 0.9, 1.7e308, -1.7e308 * np.minimum(F, 1)),
    ],
)
def test_tiny_populations_survive_awkward_objectives(name, pop_size, distort):
    problem = Altered(lambda X, out: out.update(F=distort(out["F"])), m=3)
    result = minimize(
        problem, getattr(rivals, name)(pop_size), ("n_eval", 4 * pop_size + 5), seed=1
    )
    assert result.algorithm.evaluator.n_eval == 4 * pop_size + 5
    assert len(set(map(id, result.pop))) == len(result.pop)
    assert len(result.pop) == pop_size or (name == "BCEIBEA" and len(result.pop) < pop_size)


@pytest.mark.parametrize(
    ("name", "argument", "value", "error"),
    [
        ("HypE", "n_samples", 0, ValueError),
        ("HypE", "n_samples", 1e4, TypeError),
        ("HypE", "n_samples", 10**10, ValueError),
        ("GFMMOEA", "theta", 1.5, ValueError),
        ("GFMMOEA", "frequency", "often", TypeError),
        ("BCEIBEA", "kappa", 0, ValueError),
        ("BCEIBEA", "kappa", np.nan, ValueError),
    ],
)
def test_bad_settings_are_named(name, argument, value, error):
    kind, problem = getattr(rivals, name), get_problem("dtlz2")
    with pytest.raises(error, match=argument):
        kind(**{argument: value}).setup(problem)
    with pytest.raises(error, match=argument):
        minimize(problem, kind(), ("n_gen", 1), **{argument: value})


def test_tournaments_draw_with_replacement_and_go_by_rank_then_crowding():
    pop = Population.new(X=np.zeros((3, 1)), rank=[1, 0, 0], crowding=[9.0, 1.0, 2.0])
    rng = np.random.default_rng(1)
    winners = Tournament().do(None, pop, 9000, 2, to_pop=False, random_state=rng)
    assert np.bincount(winners.ravel()) / 18000 == pytest.approx([1 / 9, 3 / 9, 5 / 9], abs=0.01)


@pytest.mark.parametrize(
    ("n_survive", "kept", "last", "excess"),
    [(1, [1, 3], [1, 3], 1), (2, [1, 3], [1, 3], 0), (3, [0, 1, 3, 4], [0, 4], 1)],
)
def test_split_stops_at_the_first_front_that_fills_the_places(n_survive, kept, last, excess):
    found = split(np.array([1, 0, 2, 0, 1]), n_survive)
    assert (list(np.flatnonzero(found[0])), list(found[1]), found[2]) == (kept, last, excess)
