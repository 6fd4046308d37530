"""`R2HCASurvival` in pymoo's other algorithms."""

import pickle

import moocore
import numpy as np
import pytest
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.util.archive import MultiObjectiveArchive, SurvivalTruncation
from pymoo.util.ref_dirs import get_reference_directions
from support import Altered, Mixed, assert_same, dtlz2, hypervolume, run, sphere

from pymoo_r2hca import R2HCASurvival

DIRECTIONS = get_reference_directions("das-dennis", 5, n_partitions=3)
# KGB, which is NSGA2 underneath, is left out because it needs scikit-learn.
HOSTS = {
    "NSGA2": "nsga2", "NSGA3": "nsga3", "UNSGA3": "unsga3", "SMSEMOA": "sms", "SPEA2": "spea2",
    "RVEA": "rvea", "NSDE": "nsde", "NSDER": "nsder", "GDE3": "gde3", "OmniOptimizer": "omni",
    "DNSGA2": "dnsga2",
}  # fmt: skip


def host(name, **settings):
    module = pytest.importorskip(f"pymoo.algorithms.moo.{HOSTS[name]}")  # Some are new in 0.6.2.
    kind = getattr(module, name)
    directed = name in ("NSGA3", "UNSGA3", "RVEA", "NSDER")
    size = {"ref_dirs": DIRECTIONS} if directed else {"pop_size": len(DIRECTIONS)}
    return kind(survival=R2HCASurvival(**settings), **size)


@pytest.mark.parametrize("scaling", ["generation", "step"])
@pytest.mark.parametrize("name", HOSTS)
def test_every_listed_host_finds_a_good_front(name, scaling):
    assert name in R2HCASurvival.__doc__
    res = run(host(name, scaling=scaling), termination=("n_gen", 40))
    assert hypervolume(res.F) > 1.0 > hypervolume(run(NSGA2(35), None, ("n_gen", 40)).F)
    assert moocore.is_nondominated(res.F, keep_weakly=True).all()


@pytest.mark.parametrize("name", [name for name in HOSTS if name != "DNSGA2"])
def test_hosts_get_through_constraints_and_failures(name):
    def change(X, out):
        out["G"] = X[:, :2].sum(axis=1) - 0.15
        out["F"][X[:, 2] > 0.9] = np.inf

    res = run(host(name), Altered(change, n_ieq_constr=1), ("n_gen", 25))
    assert (res.G <= 0).all()
    assert np.isfinite(res.F).all()


def test_mixed_variables():
    res = run(MixedVariableGA(12, survival=R2HCASurvival()), Mixed(), ("n_gen", 10))
    assert any(x["kind"] == "b" and x["on"] for x in res.X)


def test_a_host_that_reads_the_optimum_resumes():
    algorithm = host("NSDER").setup(dtlz2(), termination=("n_gen", 6), seed=1)
    algorithm.next()
    assert_same(pickle.loads(pickle.dumps(algorithm)).run(), algorithm.run())


def test_other_tournaments_go_by_rank_and_then_contribution():
    pop = Population.new(F=np.vstack([sphere(6, 3), sphere(20, 3) + 1]))
    algorithm = SPEA2().setup(dtlz2())
    algorithm.pop = pop
    survivors = R2HCASurvival().do(Problem(), pop, n_survive=15, algorithm=algorithm)
    merit = [(member.get("rank"), -member.get("crowding")) for member in survivors]
    expected = [sorted(set(merit)).index(pair) for pair in merit]
    assert survivors.get("SPEA_F").tolist() == survivors.get("dist_to_niche").tolist() == expected


def test_an_archive_leaves_its_algorithms_labels_alone():
    archive = MultiObjectiveArchive(8, 5, truncation=SurvivalTruncation(R2HCASurvival()))
    assert_same(run(SPEA2(20), archive=archive), run(SPEA2(20)))


def test_a_host_with_two_populations_is_refused_at_its_first_selection():
    problem = Altered()
    with pytest.raises(TypeError, match="CTAEA cannot take") as refusal:
        run(CTAEA(DIRECTIONS, survival=R2HCASurvival()), problem)
    assert all(name in str(refusal.value) for name in HOSTS)
    assert len(problem.batches) == 1
