"""A pymoo problem that is stated in its user's own terms."""

from __future__ import annotations  # So that `help` shows types as they are written.

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Variable

from pymoo_r2hca._checkpoint import stored_as
from pymoo_r2hca._checks import did_you_mean
from pymoo_r2hca._problem.arguments import (
    check_conditions,
    check_outputs,
    check_steps,
    check_sums,
    check_variables,
)
from pymoo_r2hca._problem.known import Known
from pymoo_r2hca._problem.outputs import (
    Outputs,
    StatementError,
    as_numbers,
    as_out,
    check_answer,
    kept_answer,
    numbered,
    plain_outputs,
    reports_failure,
    without_codes,
)
from pymoo_r2hca._problem.rules import RuledSpace, Rules
from pymoo_r2hca._problem.space import Design, Designs, NamedSpace, Space

_PYMOO_KEYWORDS = ("elementwise_runner", "exclude_from_serialization", "callback")
_TRIALS = 1000  # random designs, among which one is sought that the rules allow, to try `known` on
_OUTPUTS: WeakKeyDictionary[NamedProblem, Outputs] = WeakKeyDictionary()


@stored_as("NamedProblem")
class NamedProblem(ElementwiseProblem):
    """A pymoo problem whose variables, objectives and limits have your own names, signs and units.

    `Front(res)` shows a result in those terms. pymoo's own arrays are filled as follows:

    - `res.X` has a dict of variables for each design.
    - `res.F` has the objectives of `minimise`, and then those of `maximise`, negated. For an output
      in `log_scale` it has the logarithm to base 10.
    - `res.G` has the limits of `at_least`, and then those of `at_most`. A miss is positive, and is
      relative to the limit unless that is 0.
    - `res.opt.get("outputs")` has copies of the dicts that the simulator returned.

    Args:
        function: The simulator. It takes a dict of variables and returns a dict of outputs, or
            None if it failed. An output of NaN, -999, -9999, -99999 or -999999 is a failure too.
            Give None in the function's place if the outputs come from a laboratory.
        vars: A `Real`, `LogReal`, `Integer`, `Binary`, `Choice`, `Ordered`, `Permutation` or
            `Subset` for each name.
        minimise, maximise: The names of the outputs that are objectives. The optimisers need at
            least two in all.
        log_scale: The positive outputs that are to be judged by ratios and not by differences.
        at_least, at_most: Limits on any outputs, as in `{"stress": 250}`.
        only_if: When a variable applies, as in `{"degree": {"kernel": ["poly"]}}`. Where it does
            not, it is left out of the design. A condition is on a `Choice`, `Ordered`, `Integer` or
            `Binary`. All of a variable's conditions must hold, and their variables must apply too.
        sums: What groups of variables add up to, as in `{("a", "b", "c"): 1}`. A term is a `Real`,
            `LogReal`, `Integer`, `Binary` or `Ordered` of numbers, and counts as 0 where it does
            not apply. A variable can be in only one sum. For "at most 1", add a variable for the
            remainder.
        allowed: A quick function that takes a design and returns True or False. A design that it
            refuses is never evaluated, and costs no budget.
        steps: The step to which a `Real`, `LogReal` or `Integer` can be set, as in
            `{"temperature": 0.5}`. New designs have whole multiples of it, counted from 0 and not
            from a bound. Measured designs between steps are still used, and can be in a result.
        known: A quick function that takes a design and returns a dict of the outputs that follow
            by formula. They are not asked of the simulator or of a table, and a design that breaks
            a limit on one is never evaluated. It is called once now, to learn their names.
        **kwargs: pymoo's `elementwise_runner`, `exclude_from_serialization` and `callback`.

    Raises:
        TypeError: If an argument is of the wrong kind, or a keyword is unknown.
        ValueError: If the statement contradicts itself or is too large, or if `known` leaves no
            objective or limited output to be measured.

    Example:
        >>> from pymoo.core.variable import Real
        >>> from pymoo_r2hca import NamedProblem
        >>> def simulate(x):
        ...     return {"mass": 2 * x["width"], "stiffness": x["width"] ** 2}
        >>> variables = {"width": Real(bounds=(1, 5))}
        >>> problem = NamedProblem(simulate, variables, minimise=["mass"], maximise=["stiffness"])
        >>> problem.evaluate({"width": 3.0}, return_values_of=["outputs"])
        {'mass': 6.0, 'stiffness': 9.0}
        >>> problem.evaluate({"width": 3.0}).tolist()
        [6.0, -9.0]
    """

    _has_answered = False  # Whether the simulator has once returned all that is needed.
    # A problem that was pickled before release 0.5 has none of these.
    _steps: dict[str, float] = {}
    _known: Callable[[dict[str, Any]], Mapping[str, Any]] | None = None
    _known_names: tuple[str, ...] = ()

    def __init__(
        self,
        function: Callable[[dict[str, Any]], Mapping[str, Any] | None] | None,
        vars: Mapping[str, Variable],
        *,
        minimise: Sequence[str] = (),
        maximise: Sequence[str] = (),
        log_scale: Sequence[str] = (),
        at_least: Mapping[str, float] | None = None,
        at_most: Mapping[str, float] | None = None,
        only_if: Mapping[str, Mapping[str, Any]] | None = None,
        sums: Mapping[tuple[str, ...], float] | None = None,
        allowed: Callable[[dict[str, Any]], bool] | None = None,
        steps: Mapping[str, float] | None = None,
        known: Callable[[dict[str, Any]], Mapping[str, Any]] | None = None,
        **kwargs: object,
    ) -> None:
        for name in kwargs.keys() - _PYMOO_KEYWORDS:
            hint = did_you_mean(name, [*NamedProblem.__init__.__annotations__, *_PYMOO_KEYWORDS])
            raise TypeError(f"NamedProblem got an unknown keyword: {name}.{hint}")
        for name, given in (("function", function), ("allowed", allowed), ("known", known)):
            if not (given is None or callable(given)):
                raise TypeError(f"{name} must be a function of a dict of variables, not {given!r}.")
        vars = check_variables(vars)
        # Pickles hold the attributes that are named after arguments, so those names must stay.
        self._function, self._allowed = function, allowed
        self._only_if = check_conditions(only_if, vars)
        self._steps = check_steps(steps, vars)
        self._sums = check_sums(sums, vars, self._only_if, self._steps)
        outputs = check_outputs(vars, minimise, maximise, log_scale, at_least, at_most)
        self._minimise = list(outputs.objectives[: len(outputs.objectives) - len(outputs.maximise)])
        self._maximise, self._log_scale = outputs.maximise, outputs.log_scale
        self._at_least, self._at_most = outputs.at_least, outputs.at_most
        n_obj, n_limits, _ = outputs.counts
        super().__init__(vars=vars, n_obj=n_obj, n_ieq_constr=n_limits, **kwargs)
        if known is not None:
            self._known_names = _names_from(Known(known, (), outputs), ruled_space(self))
            self._known = known

    def do(
        self, X: object, return_values_of: object, *args: object, **kwargs: object
    ) -> dict[str, Any]:
        """Return the outputs of one design or a list of them. pymoo's `evaluate` calls this."""
        return super().do(to_evaluate(self, X), return_values_of, *args, **kwargs)

    def _evaluate(
        self, x: Design | None, out: dict[str, Any], *args: object, **kwargs: Any
    ) -> None:
        out |= as_out(_stated(self), answer_to(self, x))


def _names_from(known: Known, space: RuledSpace) -> tuple[str, ...]:
    """Return the names of the outputs that `known` gives for one design, an allowed one if any."""
    rng = np.random.default_rng(0)
    for _ in range(_TRIALS):
        X = space.sample(1, rng)
        if space.allows(X)[0]:
            break
    names = tuple(known.answer(space.decode(X)[0]))
    if known.outputs.needed.keys() <= set(names):
        raise ValueError(
            "known returns every objective and every output with a limit, so nothing is left to "
            "measure. Give it as the problem's function instead."
        )
    return names


# The rest of the package uses these functions. As attributes they would be public names.


def is_named(problem: object) -> bool:
    """Return whether this is a `NamedProblem` whose F and G no pymoo wrapper has rearranged."""
    if not isinstance(problem, NamedProblem):
        return False
    return _stated(problem).counts[:2] == (problem.n_obj, problem.n_ieq_constr)


def outputs_of(problem: Problem) -> Outputs:
    """Return what any problem wants of its outputs."""
    if is_named(problem):
        return _stated(problem)
    return plain_outputs(problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr)


def _stated(it: NamedProblem) -> Outputs:
    """Return the outputs as the user stated them. They are cached outside the problem's pickle."""
    if it not in _OUTPUTS:
        rest = it._maximise, it._log_scale, it._at_least, it._at_most
        _OUTPUTS[it] = Outputs([*it._minimise, *it._maximise], *rest)
    return _OUTPUTS[it]


def simulator_of(problem: Problem) -> object:
    """Return what a problem's values depend on, or None if it has no way to evaluate a design."""
    if type(problem) is NamedProblem:
        options = [getattr(variable, "options", None) for variable in problem.vars.values()]
        return None if problem._function is None else (problem._function, options)
    return problem


def to_evaluate(
    problem: NamedProblem, X: Any, are_checked: bool = False
) -> list[dict[str, Any] | None]:
    """Return one design or several as the simulator takes them, or None where not allowed."""
    if problem._function is None:
        raise StatementError(
            "This NamedProblem has no function to evaluate designs with. Give it one, or ask "
            'for designs, set their "outputs" and tell them.'
        )
    if are_checked:
        return X
    return ruled_space(problem).to_evaluate([X] if isinstance(X, dict) else X)


def rules_of(problem: NamedProblem) -> Rules:
    known = _known_of(problem)
    return Rules(problem._only_if, problem._sums, problem._allowed, problem._steps, known)


def _known_of(problem: NamedProblem) -> Known | None:
    if problem._known is None:
        return None
    return Known(problem._known, problem._known_names, _stated(problem))


def ruled_space(problem: NamedProblem) -> RuledSpace:
    return RuledSpace(problem, rules_of(problem))


def space_for(problem: Problem, example: object) -> Space:
    """Return the space of any problem, whose designs are of the same kind as `example`."""
    if isinstance(problem, NamedProblem):
        return ruled_space(problem)
    named = isinstance(example, dict) and getattr(problem, "vars", None)
    return NamedSpace(problem) if named else Space(problem)


def answer_to(problem: NamedProblem, design: Design | None) -> dict[str, object]:
    """Return a checked copy of the simulator's answer. The design None is one that is refused."""
    if design is None or problem._function is None:
        return {}
    try:
        answer = problem._function(dict(design))
    except Exception as error:
        error.add_note(f"The design was {design}.")
        raise
    return _checked(problem, design, answer)


def values_of(problem: NamedProblem, design: Design, answer: object) -> dict[str, object]:
    """Return the entries of pymoo's `out` for an answer that the user has told."""
    return as_out(_stated(problem), _checked(problem, design, answer))


def _checked(problem: NamedProblem, design: Design, answer: Any) -> dict[str, object]:
    """Copy an answer, and add the known outputs to it unless it has measured nothing.

    A missing output is an error until one answer has had all, and then a failure.
    """
    known = _known_of(problem)
    outputs = known.asked if known else _stated(problem)
    answer = dict(answer) if hasattr(answer, "keys") else answer  # It may be a table's row.
    if not (problem._has_answered or reports_failure(outputs, answer)):
        check_answer(outputs, answer)
        problem._has_answered = True
    kept = without_codes(outputs, kept_answer(outputs, answer))
    if known and design and not np.isnan(as_numbers(list(map(kept.get, outputs.needed)))).all():
        kept |= known.answer(design)
    return kept


@dataclass(frozen=True)
class Schema:
    """A problem's variables and outputs. Those of an ordinary one are called x1, f1, g1 and h1.

    A schema that was read from a file or made up for bare arrays has no `problem`, and may know
    its `variables` only by name.
    """

    variables: dict[str, Variable | None]
    outputs: Outputs
    is_named: bool = False  # Whether a simulator returns the outputs by name, and not as F and G.
    problem: Problem | None = None

    @property
    def formula(self) -> Known | None:
        """The problem's `known`, if it has one and its outputs go by their names here."""
        return _known_of(self.problem) if self.is_named and self.problem else None

    @property
    def known(self) -> tuple[str, ...]:
        """The names of the needed outputs that follow from a design by formula."""
        return self.formula.needed if self.formula else ()

    def known_outputs(self, designs: Designs) -> dict[str, np.ndarray]:
        """Return the values of each of those outputs for these designs, in the user's units."""
        if self.formula is None:
            return {}
        measured = self.formula.measured(designs)
        return {name: measured[:, self.outputs.needed[name]] for name in self.known}


def schema_of(problem: Problem) -> Schema:
    variables = getattr(problem, "vars", None) or dict.fromkeys(numbered("x", problem.n_var))
    return Schema(dict(variables), outputs_of(problem), is_named(problem), problem)
