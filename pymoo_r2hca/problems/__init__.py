"""Benchmark problems that know their ideal point, nadir point and budget. Nothing downloads."""

from pymoo_r2hca._checkpoint import old as _old
from pymoo_r2hca.problems._benchmark import Minus
from pymoo_r2hca.problems._catalogue import get_problem
from pymoo_r2hca.problems._real_world import RE91

__all__ = ["RE91", "Minus", "get_problem"]

_old.answer_for_old_modules(__name__)
