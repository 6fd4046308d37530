"""The algorithms that R2HCA-EMOA's paper compares it with, as pymoo algorithms."""

from pymoo_r2hca._checkpoint import old as _old
from pymoo_r2hca.rivals._armoea import ARMOEA
from pymoo_r2hca.rivals._bceibea import BCEIBEA
from pymoo_r2hca.rivals._gfmmoea import GFMMOEA
from pymoo_r2hca.rivals._hype import HypE
from pymoo_r2hca.rivals._smsemoa import FVMOEA, SteadySMSEMOA
from pymoo_r2hca.rivals._spea2sde import SPEA2SDE

__all__ = ["ARMOEA", "BCEIBEA", "FVMOEA", "GFMMOEA", "SPEA2SDE", "HypE", "SteadySMSEMOA"]

_old.answer_for_old_modules(__name__)
