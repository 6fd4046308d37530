"""From a front to a decision: narrow it, pick from it, and show it."""

from pymoo_r2hca._checkpoint import old as _old
from pymoo_r2hca.decide._front import Front
from pymoo_r2hca.decide._progress import plot_progress

__all__ = ["Front", "plot_progress"]

_old.answer_for_old_modules(__name__)
