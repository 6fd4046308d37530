"""Compare optimisers side by side in one call."""

from pymoo_r2hca._checkpoint import old as _old
from pymoo_r2hca.compare._compare import compare
from pymoo_r2hca.compare._study import Study, load
from pymoo_r2hca.compare._tables import summarise, tabulate

__all__ = ["Study", "compare", "load", "summarise", "tabulate"]

_old.answer_for_old_modules(__name__)
