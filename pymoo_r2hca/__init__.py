"""R2HCA-EMOA for pymoo: many-objective optimisation by estimated hypervolume contributions."""

from pymoo_r2hca._algorithm import R2HCAEMOA
from pymoo_r2hca._contributions import hv_contributions
from pymoo_r2hca._operators import ClippedSBX
from pymoo_r2hca._subset import select_subset
from pymoo_r2hca._survival import R2HCASurvival

__all__ = ["R2HCAEMOA", "ClippedSBX", "R2HCASurvival", "hv_contributions", "select_subset"]
