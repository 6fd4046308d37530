"""Checking the values that a simulator returns or a user tells, before pymoo stacks them."""

import copy
import traceback
from itertools import chain
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from pymoo_r2hca._checks import unmasked
from pymoo_r2hca._evaluations.record import objects
from pymoo_r2hca._log.entries import COUNTS
from pymoo_r2hca._problem.named import NamedProblem, answer_to, outputs_of, to_evaluate, values_of
from pymoo_r2hca._problem.outputs import as_pymoo, copied
from pymoo_r2hca._pymoo.individuals import population, read, write

_STEPS = ("evaluate", "do", "_evaluate_elementwise", "_format_dict")


def with_checked_outputs(problem: Problem) -> Problem:
    """Return a wrapper for one batch, or the problem if it has its own way of evaluating."""
    for name in _STEPS:
        method = getattr(getattr(problem, name, None), "__func__", None)
        if method not in (getattr(Problem, name), getattr(NamedProblem, name)):
            return problem
    return CheckedProblem(problem)


def _as_failure(value: object, shape: int | tuple[int, ...]) -> np.ndarray | None:
    """Return `value` spread over `shape` if it holds no finite number, and otherwise None."""
    values = _as_numbers(value)
    if values is None or np.isfinite(values).any():
        return None
    return np.full(shape, values.flat[0] if values.size else np.nan)


def as_evaluated(problem: Problem, pop: Population) -> Population:
    """Return what an algorithm is told as a population, and refuse unevaluated designs."""
    if isinstance(pop, Individual):
        pop = [pop]
    if not isinstance(pop, Population):
        pop = population([] if pop is None else list(pop))
    members = pop.tolist()
    if not all(issubclass(kind, Individual) for kind in set(map(type, members))):
        raise TypeError("infills must be a Population: use Population.new(X=X, F=F).")
    for key in COUNTS:
        values = read(pop, key)
        if not set(map(type, values)) <= {np.ndarray}:
            write(pop, key, map(unmasked, values))
    shape = (problem.n_obj,)
    for member, F in zip(members, read(pop, "F"), strict=True):
        if getattr(F, "shape", None) != shape and np.shape(F) != shape:
            if isinstance(problem, NamedProblem) and "outputs" in member.data:
                member.set_by_dict(CV=None, **values_of(problem, member.X, member.data["outputs"]))
                member.evaluated.update(COUNTS)
            else:
                _fill_failure(problem, member)
    return pop


def _fill_failure(problem: Problem, member: Individual) -> None:
    """Spread a lone NaN or None over all of a member's values."""
    # An empty F is what a member has until it is evaluated.
    F = _as_failure(member.F, problem.n_obj) if np.size(member.F) else None
    if F is None and isinstance(problem, NamedProblem):
        raise ValueError(
            'infills must be evaluated. Call infills.set("outputs", results), with a dict for each '
            "design or None for a failure, then tell again."
        )
    if F is None:
        raise ValueError(
            f"infills must be evaluated, with {problem.n_obj} values of F each, but one has shape "
            f"{np.shape(member.F)}. Evaluate them, or set F to NaN for a failure, then tell again."
        )
    member.F = F
    for key, width in (("G", problem.n_ieq_constr), ("H", problem.n_eq_constr)):
        if np.shape(getattr(member, key)) != (width,):
            setattr(member, key, np.full(width, np.nan))


class _Simulation:
    """Evaluates one design, and returns a copy of its outputs or else the exception.

    A pool that met an exception would discard the other designs' outputs.
    """

    def __init__(self, problem: Problem, args: tuple, kwargs: dict[str, Any]) -> None:
        self._simulate = problem.elementwise_func(problem, args, kwargs)
        self._problem = problem
        # Its F and G are worked out later, for the whole batch, which is quicker.
        self._answers_only = type(problem) is NamedProblem

    def __call__(self, x: Any) -> dict[str, Any] | tuple[Exception, str]:
        try:
            if self._answers_only:
                return {"outputs": answer_to(self._problem, x)}
            report = self._simulate(x) or {}
        except Exception as error:
            return error, traceback.format_exc()
        # A corrected design keeps the user's own options.
        return {key: copy.copy(it) if key == "X" else copied(it) for key, it in report.items()}


class CheckedProblem(Problem):
    """Runs pymoo's `evaluate` around the problem's simulator. Workers never see this object."""

    has_our_designs = False  # Whether the engine has made them, so that they need no check.
    callback = None  # The problem's own is called below, when `out` is whole.

    def __init__(self, problem: Problem) -> None:
        self._original = problem
        self._irregular: dict[str, np.ndarray] = {}  # Outputs that pymoo could not stack.
        self._reports: dict[int, dict[str, Any]] = {}  # Those of an elementwise problem, by row.
        self._X: Any = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)

    def evaluate(self, X: object, *args: object, **kwargs: object) -> dict[str, Any]:
        self._X = X
        out = super().evaluate(X, *args, **kwargs | {"return_as_dictionary": True})
        out |= self._irregular
        if self._original.callback is not None:
            self._original.callback(X, out)
        return out

    def finished(self) -> tuple[list[int], dict[str, Any], np.ndarray]:
        """After an exception, return the rows that had finished, their outputs and designs."""
        if not self._reports:
            raise LookupError("No design had finished.")
        rows = list(self._reports)
        return rows, self.evaluate(self._X[rows], return_values_of=list(COUNTS)), self._X

    def do(self, X: object, *args: object, **kwargs: object) -> dict[str, Any]:
        if isinstance(self._original, NamedProblem):
            X = to_evaluate(self._original, X, self.has_our_designs)
        return super().do(X, *args, **kwargs)

    def _simulate_each(self, X: Any, args: tuple, kwargs: dict[str, Any]) -> None:
        """Keep the outputs of each design that finishes, and only then raise the first error."""
        problem = self._original
        runner = problem.elementwise_runner
        simulate = _Simulation(problem, args, kwargs)
        in_turn = type(runner) is LoopedElementwiseEvaluation
        errors = []
        for row, report in enumerate(map(simulate, X) if in_turn else runner(simulate, X)):
            if isinstance(report, dict):
                self._reports[row] = report
                continue
            errors.append(report)
            if in_turn:
                break
        for error, text in errors:
            if error.__traceback__ is None:  # It has come from another process.
                error.add_note(text)
            raise error

    def _evaluate_elementwise(
        self, X: Any, out: dict[str, Any], *args: object, **kwargs: Any
    ) -> None:
        if not self._reports:
            self._simulate_each(X, args, kwargs)
        reports = list(self._reports.values())
        if type(self._original) is NamedProblem:
            answers = self._irregular["outputs"] = objects(it["outputs"] for it in reports)
            out |= as_pymoo(outputs_of(self._original), answers.tolist())
            return
        for key in dict.fromkeys(chain(*reports)):
            if key in COUNTS:
                out[key] = np.array([self._row(key, report) for report in reports])
            elif key == "X":  # A design that the simulator has not corrected stays as it was.
                self._keep(out, key, [r.get(key, x) for r, x in zip(reports, X, strict=True)])
            else:
                whole = all(key in report for report in reports)
                self._keep(out, key, [report.get(key) for report in reports], whole)

    def _evaluate_vectorized(
        self, X: Any, out: dict[str, Any], *args: object, **kwargs: Any
    ) -> None:
        self._original._evaluate_vectorized(X, out, *args, **kwargs)
        for key, value in list(out.items()):
            if key in COUNTS:
                out[key] = None if value is None else self._table(key, unmasked(value), len(X))
            elif isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "biuf":
                out[key] = unmasked(value)
            elif _has_rows(value, len(X)) and _as_same_floats(value) is None:
                self._keep(out, key, value if key == "X" else copied(value))

    def _keep(self, out: dict[str, Any], key: str, values: Any, whole: bool = True) -> None:
        """Stack a table of numbers, as pymoo does. Anything else reaches each design as it is."""
        out[key] = _as_same_floats(values) if whole else None
        if out[key] is None:
            self._irregular[key] = np.fromiter(values, object, len(values))

    def _row(self, key: str, report: dict[str, Any]) -> np.ndarray:
        width = getattr(self._original, COUNTS[key])
        value = report.get(key, np.inf)  # pymoo's mark for a value that is missing
        values = _as_numbers(value)
        if values is not None and values.size == width:
            return values.ravel()
        for sign in (value, report.get("F")):  # Without F, the constraints need make no sense.
            failure = _as_failure(sign, width)
            if failure is not None:
                return failure
        found = "is not numbers" if values is None else f"has {values.size}"
        raise ValueError(
            f'out["{key}"] must have {width} values, as {COUNTS[key]} says, but one {found}: '
            f"{value!r}. For a failed evaluation, give NaN or None."
        )

    def _table(self, key: str, value: Any, n: int) -> Any:
        width = getattr(self._original, COUNTS[key])
        failure = _as_failure(value, (n, width)) if np.isscalar(value) else None
        if failure is not None:
            return failure
        if isinstance(value, list) and value:
            value = np.column_stack(value)  # As pymoo does, so a list of rows ends up transposed.
        if np.shape(value) == (width, n) and n != width and min(n, width) > 1:
            raise ValueError(
                f'out["{key}"] must have a row per design, shape {(n, width)}, but it is '
                "transposed. Transpose an array. A list is read as columns, so make a list of "
                "rows into an array."
            )
        return value


def _has_rows(value: object, n: int) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, list | tuple) and len(value) == n


def _as_same_floats(value: object) -> np.ndarray | None:
    """Return the value as floats, unless that would change text, a date or a long number."""
    try:
        given = np.asarray(unmasked(value))
    except (TypeError, ValueError):
        return None
    floats = _as_numbers(given) if given.dtype.kind in "biufO" else None
    if floats is None:
        return None
    if given.dtype.kind != "O" and not (abs(floats) >= 2**53).any():
        return floats
    pairs = zip(np.asarray(value, object).ravel().tolist(), floats.ravel().tolist(), strict=True)
    exact = ((int(it) if isinstance(it, np.integer) else it, number) for it, number in pairs)
    return floats if all(it is None or it == number or it != it for it, number in exact) else None


def _as_numbers(value: object) -> np.ndarray | None:
    try:
        return np.asarray(unmasked(value)).astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        return None
