"""R2HCA-EMOA for pymoo: many-objective optimisation by estimated hypervolume contributions."""

from pymoo_r2hca._algorithm import R2HCAEMOA
from pymoo_r2hca._checkpoint import old as _old
from pymoo_r2hca._indicators.contributions import hv_contributions, select_subset
from pymoo_r2hca._indicators.hypervolume import hypervolume
from pymoo_r2hca._laboratory.model import Model
from pymoo_r2hca._laboratory.suggest import suggest
from pymoo_r2hca._log.table import read_log
from pymoo_r2hca._problem.combinatorial import Permutation, Subset
from pymoo_r2hca._problem.named import NamedProblem
from pymoo_r2hca._problem.variables import LogReal, Ordered
from pymoo_r2hca._pymoo.defaults import ClippedSBX
from pymoo_r2hca._run.minimize import minimize_async
from pymoo_r2hca._survival import R2HCASurvival
from pymoo_r2hca._workers.simulation import current_evaluation

__version__ = "0.5.0"
__all__ = [
    "R2HCAEMOA",
    "ClippedSBX",
    "LogReal",
    "Model",
    "NamedProblem",
    "Ordered",
    "Permutation",
    "R2HCASurvival",
    "Subset",
    "current_evaluation",
    "hv_contributions",
    "hypervolume",
    "minimize_async",
    "read_log",
    "select_subset",
    "suggest",
]

_old.answer_for_old_modules(__name__)
