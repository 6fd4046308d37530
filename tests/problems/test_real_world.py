import numpy as np
import pytest
from pymoo.problems import get_problem as pymoo_problem
from pymoo.problems.multi.wrm import WRM

from pymoo_r2hca.problems import RE91, get_problem

CAR = (1, 0.9, 1, 1, 1.75, 0.8, 0.8)
# The expected values come from the RE suite's own implementation. None is the lower bounds.
CHECKS = [
    (get_problem("re41"), CAR, (29.172008, 4.049, 12.1232625, 1.0485)),
    (get_problem("re41"), None, (15.576004, 4.42725, 13.09138125, 9.4940193)),
    (get_problem("re42"), (200, 25, 19, 11, 16, 0.7),
     (-532.349764, 8833.62372, 9445.08939, 2.13279221)),
    (get_problem("re42"), (274.32, 20, 13, 10, 14, 0.63),
     (-1648.28523, 9923.51743, 2414.52552, 15.3205226)),
    (get_problem("re61"), (0.2, 0.05, 0.05), (72382.707, 600, 1426734.48, 1992361.62, 7650, 0)),
    (get_problem("re61"), None, (63840.2774, 30, 285346.896, 6575303.13, 346735, 93789.3225)),
    (RE91(z=(0, 0, 0, 0)), CAR,
     (29.119508, 0.732542, 0.64283475, 0.592720313, 0.916054375, 0.921222375, 1.01225,
      0.946255051, 0.947681529)),
    (RE91(z=(1, -1, 0.5, -0.5)), CAR,
     (29.119508, 0.747271, 24.5741714, 0.602819922, 0.934738125, 0.936485792, 1.00751875,
      0.956878283, 0.95228242)),
]  # fmt: skip


@pytest.mark.parametrize(("problem", "x", "expected"), CHECKS)
def test_check_values(problem, x, expected):
    x = problem.xl if x is None else np.array(x)
    assert problem.evaluate(x) == pytest.approx(expected, rel=1e-8)
    assert (problem.ideal_point() < problem.nadir_point()).all()
    assert problem.pareto_front() is None


def sample(problem):
    return np.random.default_rng(0).uniform(problem.xl, problem.xu, (500, problem.n_var))


def test_re41_is_pymoos_carside_with_its_violations_summed():
    X = sample(get_problem("re41"))
    F, G = pymoo_problem("carside").evaluate(X)
    violation = np.maximum(G, 0) @ [1, 0.32, 0.32, 0.32, 32, 32, 32, 4, 9.9, 15.7]
    assert np.allclose(get_problem("re41").evaluate(X), np.column_stack([F, violation]))


def test_re61_shares_five_objectives_with_pymoos_wrm():
    X = sample(get_problem("re61"))
    assert np.allclose(get_problem("re61").evaluate(X)[:, :5], WRM().evaluate(X)[0])


def test_re91_draws_seeded_noise_for_every_evaluation():
    X = np.tile(CAR, (6, 1))
    problem = RE91(seed=3)
    first, second = problem.evaluate(X), problem.evaluate(X)
    assert len(np.unique(np.vstack([first, second]), axis=0)) == 12
    again = RE91(seed=3)
    assert np.allclose([again.evaluate(x) for x in X], first)
    assert not np.allclose(RE91(seed=4).evaluate(X), first)


def test_re91_with_fixed_z_says_so():
    assert RE91(z=[0] * 4).name() == "RE91 (fixed z)"
    with pytest.raises(ValueError, match="z must be four"):
        RE91(z=[0, 0])
