"""A `NamedProblem` as a plain real-valued problem, for algorithms that do not know its rules."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.problem import Problem

from pymoo_r2hca._named.problem import NamedProblem, ruled_space
from pymoo_r2hca._propose.surrogate.variation import evenly
from pymoo_r2hca._pymoo.adapter import EngineAlgorithm

_FAILED = 1e100  # A violation beyond any other.


class RealValuedView(Problem):
    """Each variable runs from 0 to 1: in logarithms for a `LogReal`, and in equal bins if discrete.

    Designs are repaired as ours are. One that is not allowed costs no budget, as for us. It breaks
    a last constraint, and so does one that fails, since pymoo's algorithms cannot rank NaN.
    """

    def __init__(self, problem: NamedProblem) -> None:
        sizes = {"n_var": problem.n_var, "n_obj": problem.n_obj, "xl": 0.0, "xu": 1.0}
        super().__init__(**sizes, n_ieq_constr=problem.n_ieq_constr + 1, requires_kwargs=True)
        self._problem, self._space = problem, ruled_space(problem)
        self._sound = np.zeros(problem.n_obj)  # Some algorithms take a scale from all members.

    def _rows(self, X: np.ndarray) -> np.ndarray:
        space = self._space
        assert space.bounds is not None
        (low, high), X = space.bounds, X.clip(0, 1)
        rows = (low + evenly(X, space.whole * (high - low)) * (high - low)).clip(low, high)
        return space.repair(np.where(space.whole, np.rint(rows), rows))

    def designs(self, X: np.ndarray) -> list[dict[str, Any]]:
        return self._space.decode(self._rows(X)).tolist()

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        allowed = self._space.allows(rows := self._rows(X))
        F, G = np.full((len(X), self.n_obj), np.nan), np.zeros((len(X), self.n_ieq_constr))
        if allowed.any():
            designs = self._space.decode(rows[allowed])
            F[allowed], G[allowed, :-1] = self._problem.evaluate(designs, return_values_of="FG")
        if (algorithm := kwargs.get("algorithm")) is not None:
            algorithm.evaluator.n_eval -= int((~allowed).sum())
        failed = ~np.isfinite(np.hstack([F, G])).all(axis=1)
        self._sound = self._sound if failed.all() else F[~failed][0].copy()
        F[failed], G[failed], G[failed, -1] = self._sound, 0, _FAILED
        out["F"], out["G"] = F, G


def view_for(algorithm: Any, problem: Any) -> Any:
    """The problem as this algorithm can take it."""
    sampling = getattr(getattr(algorithm, "initialization", None), "sampling", None)
    if not isinstance(problem, NamedProblem) or isinstance(algorithm, EngineAlgorithm):
        return problem
    return problem if isinstance(sampling, MixedVariableSampling) else RealValuedView(problem)


def designs_of(view: Any, members: Iterable[Any]) -> list[Any]:
    designs = [member.X for member in members]
    return (
        view.designs(np.array(designs)) if isinstance(view, RealValuedView) and designs else designs
    )
