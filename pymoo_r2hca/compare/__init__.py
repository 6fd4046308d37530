"""Compare optimisers side by side in one call."""

from pymoo_r2hca._checkpoint import old as _old
from pymoo_r2hca._extras import require

require("compare", "pandas", "matplotlib", "joblib", "tqdm", "cloudpickle")

from pymoo_r2hca.compare._compare import compare  # noqa: E402
from pymoo_r2hca.compare._load import load  # noqa: E402
from pymoo_r2hca.compare._statistics import summarise  # noqa: E402
from pymoo_r2hca.compare._study import Study  # noqa: E402
from pymoo_r2hca.compare._tables import tabulate  # noqa: E402

__all__ = ["Study", "compare", "load", "summarise", "tabulate"]

_old.answer_for_old_modules(__name__)
