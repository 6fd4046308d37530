"""Who is born."""

# A module of this name held it in 0.2.0, so its pickles look here and not in `_pickles`.
from pymoo_r2hca._breeding.mating import ArrayMating as ArrayMating
