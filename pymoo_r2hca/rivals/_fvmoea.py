"""FV-MOEA: a generation at a time, thinned by exact hypervolume contributions."""

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca.rivals._exact_selection import ExactAlgorithm


@stored_as("FVMOEA")
class FVMOEA(ExactAlgorithm):
    """FV-MOEA (Jiang, Zhang, Ong, Zhang and Tan, 2015), with R2HCA-EMOA's reference point.

    Parents and children are scaled together, once per generation. After each removal it updates the
    contributions by the volume that was shared with the member that left. The cost is exponential
    in the number of objectives, and it warns above seven. Parents are drawn uniformly, since the
    comparison names no rule.

    Source: IEEE Transactions on Cybernetics 45(10), 2202–2213.

    Args:
        pop_size: The number of members, and of children in a generation.
        **kwargs: pymoo's operators, and the keywords of its `Algorithm`.
    """
