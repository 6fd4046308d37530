"""Checks on a `NamedProblem`'s arguments. Each returns its argument in one plain form."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Set
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from math import fsum, gcd, inf, isfinite, isnan, lcm
from numbers import Real as Number
from typing import Any

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable

from pymoo_r2hca._checks import (
    MOST_CONDITIONAL,
    as_list,
    by_name,
    known_names,
    listed,
    listed_options,
)
from pymoo_r2hca._problem.outputs import Outputs
from pymoo_r2hca._problem.variables import (
    Column,
    Combinatorial,
    Ordered,
    check_bounds,
    check_sizes,
    column_for,
    repeated,
)

Conditions = dict[str, dict[str, list[Any]]]

_MOST_STEPS = 1e12  # from 0 to a bound. Beyond them, a float could not hold each one's decimals.


def check_variables(given: object) -> dict[str, Variable]:
    if not isinstance(given, Mapping) or not given:
        raise TypeError(
            f'vars must be a dict such as {{"width": Real(bounds=(1, 5))}}, not {given!r}.'
        )
    check_sizes(given)
    for name in as_list("The keys of vars", given):
        variable, what = given[name], f"vars[{name!r}]"
        if not isinstance(variable, Real | Integer | Binary | Choice | Combinatorial):
            raise TypeError(
                f"{what} must be a Real, LogReal, Integer, Binary, Choice, Ordered, Permutation or "
                f"Subset object, such as Real(bounds=(1, 5)), not {variable!r}."
            )
        if isinstance(variable, Choice):
            options = variable.options
            if isinstance(options, str) or not isinstance(options, Collection) or not len(options):
                raise ValueError(f"{what} needs options=[...] with one or more, not {options!r}.")
        elif isinstance(variable, Real | Integer):
            _check_bounds(what, variable)
    return dict(given)


def _check_bounds(what: str, variable: Variable) -> None:
    check_bounds(what, variable.bounds, isinstance(variable, Integer))
    if not all(map(_is_finite, variable.bounds)):
        raise ValueError(f"{what} needs finite bounds that are numbers, not {variable.bounds!r}.")
    if isinstance(variable, Integer) and any(end % 1 for end in variable.bounds):
        raise ValueError(f"{what} needs whole numbers as bounds, not {variable.bounds!r}.")


def _is_finite(value: object) -> bool:
    return isinstance(value, Number) and not isinstance(value, bool) and isfinite(value)


def check_outputs(
    variables: Collection[str],
    minimise: object,
    maximise: object,
    log_scale: object,
    at_least: object,
    at_most: object,
) -> Outputs:
    maximise, log_scale = _check_names("maximise", maximise), _check_names("log_scale", log_scale)
    objectives = _check_names("minimise", minimise) + maximise
    if not objectives:
        raise ValueError("minimise and maximise are both empty. Name the outputs to improve.")
    for twice in repeated(objectives):
        raise ValueError(f"minimise and maximise have {twice!r} twice. List it once.")
    least, most = _check_limits("at_least", at_least), _check_limits("at_most", at_most)
    outputs = Outputs(objectives, maximise, list(dict.fromkeys(log_scale)), least, most)
    for name in outputs.needed:
        if name in variables:
            raise ValueError(
                f"{name!r} is both in vars and among the outputs. To limit a variable, change its "
                "bounds. To optimise it, let the simulator return it under another name."
            )
        if least.get(name, -inf) > most.get(name, inf):
            raise ValueError(
                f"No {name!r} is both at_least {least[name]:g} and at_most {most[name]:g}."
            )
    for name in log_scale:
        if most.get(name, 1) <= 0:
            raise ValueError(
                f"{name!r} is in log_scale, so it cannot be at_most {most[name]:g}. Give the limit "
                "in the output's own units, not as a logarithm."
            )
        if name in variables:
            raise ValueError(f"log_scale is for outputs. Make the variable {name!r} a LogReal.")
    known_names("log_scale", log_scale, outputs.needed)
    return outputs


def _check_names(argument: str, given: object) -> list[str]:
    names = as_list(argument, () if given is None else given)
    return sorted(names) if isinstance(given, Set) else names  # A set has no fixed order.


def _check_limits(argument: str, given: object) -> dict[str, float]:
    limits = by_name(argument, given, given if isinstance(given, Mapping) else ())
    for name, limit in limits.items():
        if not (_is_finite(limit) or isinstance(limit, bool)):
            raise ValueError(f"{argument}[{name!r}] must be a finite number, not {limit!r}.")
        limits[name] = float(limit)
    return limits


def check_conditions(given: object, variables: dict[str, Variable]) -> Conditions:
    example = '{"degree": {"kernel": ["poly"]}}'
    given = {} if given is None else given
    if not (isinstance(given, Mapping) and all(isinstance(it, Mapping) for it in given.values())):
        raise TypeError(f"only_if must be a dict of dicts, such as {example}, not {given!r}.")
    listed("only_if", given, "Leave some variables unconditional.", MOST_CONDITIONAL)
    conditions = {
        name: {
            parent: _check_values(f"only_if[{name!r}][{parent!r}]", values, variables[parent])
            for parent, values in by_name(f"only_if[{name!r}]", parents, variables).items()
        }
        for name, parents in by_name("only_if", given, variables).items()
    }
    try:
        order = list(TopologicalSorter(conditions).static_order())
    except CycleError as error:
        circle = ", which depends on ".join(map(repr, reversed(error.args[1])))
        raise ValueError(f"only_if has a circle: {circle}. Remove one condition.") from None
    _check_reachable(conditions, order, variables)
    return conditions


def _check_values(what: str, given: Any, variable: Variable) -> list[Any]:
    if isinstance(variable, Real | Combinatorial):
        kind = "real variable" if isinstance(variable, Real) else type(variable).__name__
        raise TypeError(
            f"{what} is a condition on a {kind}, which hardly ever has a given value. "
            "Depend on a Choice, Ordered, Integer or Binary variable."
        )
    column = column_for(variable)
    several = isinstance(given, list | range | set | frozenset | np.ndarray) or (
        isinstance(given, tuple) and isnan(column.encode([given])[0])  # It may be one option.
    )
    values = listed_options(what, given if several else [given])
    if not values:
        raise ValueError(f"{what} is empty, so the variable would never apply.")
    low, high = column.bounds()
    for value, number in zip(values, column.encode(values), strict=True):
        if not low <= number <= high or number % 1:
            known = getattr(variable, "options", f"the whole numbers from {low} to {high}")
            raise ValueError(f"{what} has {value!r}, which is not among {known}.")
    return sorted(values, key=lambda value: column.encode([value]))  # A set has no fixed order.


def _check_reachable(
    conditions: Conditions, order: list[str], variables: dict[str, Variable]
) -> None:
    """Refuse a variable that can never apply, given its own conditions and those of its parents.

    The values that these rule out are the bits of one integer, which is quick to pass down a long
    chain. Each parent has a run of bits, one for each value that any condition names, and then a
    spare bit. Adding 1 to a run carries into the spare bit only if every value is ruled out.
    """
    allowed: dict[str, dict[str, set[float]]] = defaultdict(dict)  # By parent, and then by child.
    for name, parents in conditions.items():
        for parent, values in parents.items():
            allowed[parent][name] = set(column_for(variables[parent]).encode(values))
    ruled_out, spare_bits = dict.fromkeys(order, 0), dict[int, str]()
    start = firsts = spares = 0
    for parent, children in allowed.items():
        bits = {number: bit for bit, number in enumerate(set().union(*children.values()))}
        for name, numbers in children.items():
            others = (1 << len(bits)) - 1 - sum(1 << bits[it] for it in numbers)
            ruled_out[name] |= others << start
        firsts |= 1 << start
        spares |= 1 << (start + len(bits))
        start += len(bits) + 1
        spare_bits[start] = parent
    for name in order:
        for parent in conditions.get(name, ()):
            ruled_out[name] |= ruled_out[parent]
        carried = (ruled_out[name] + firsts) & spares
        if carried:
            raise ValueError(
                f"only_if[{name!r}] can never hold: with the conditions that it depends on, it "
                f"leaves no value for {spare_bits[carried.bit_length()]!r}."
            )


def check_steps(given: object, variables: dict[str, Variable]) -> dict[str, float]:
    steps = by_name("steps", given, variables)
    for name, step in steps.items():
        variable, what = variables[name], f"steps[{name!r}]"
        if not isinstance(variable, Real | Integer):
            raise TypeError(f"steps has {name!r}, which is not a Real, a LogReal or an Integer.")
        if not (_is_finite(step) and step > 0):
            raise ValueError(f"{what} must be a number above 0, not {step!r}.")
        if isinstance(variable, Integer) and step % 1:
            raise ValueError(f"{what} must be whole for an Integer, not {step!r}. Make it a Real.")
        if max(map(abs, variable.bounds)) > _MOST_STEPS * step:
            raise ValueError(f"{what} is too fine: a bound is over {_MOST_STEPS:g} steps from 0.")
        if not len(column_for(variable, float(step)).ends):
            raise ValueError(
                f"{what} is {step!r}, and no multiple of that lies within {variable.bounds!r}. For "
                "other values, list them in an Ordered."
            )
        steps[name] = float(step)
    return steps


def check_sums(
    given: object, variables: dict[str, Variable], conditions: Conditions, steps: dict[str, float]
) -> list[tuple[tuple[str, ...], float]]:
    given = {} if given is None else given
    if not (isinstance(given, Mapping) and all(isinstance(names, tuple) for names in given)):
        raise TypeError(f'sums must be a dict such as {{("a", "b", "c"): 1}}, not {given!r}.')
    every = [name for names in given for name in names]
    for twice in repeated(every):
        raise ValueError(
            f"sums has {twice!r} twice, and a variable can be in only one. Let the simulator "
            "work out the last term of the other sum, and keep its range with allowed."
        )
    for name in known_names("sums", every, variables):
        if not _is_numeric(variables[name]):
            raise TypeError(
                f"sums has {name!r}, which is not a Real, a LogReal, an Integer, a Binary or an "
                "Ordered of numbers."
            )
    columns = {name: column_for(variables[name], steps.get(name, 0.0)) for name in every}
    for names, total in given.items():
        if not (names and _is_finite(total)):
            raise ValueError(f"sums[{names!r}] needs names and a finite number, not {total!r}.")
        _check_total(names, total, columns, conditions)
    return [(names, float(total)) for names, total in given.items()]


def _is_numeric(variable: Variable) -> bool:
    if isinstance(variable, Ordered):
        return all(map(_is_finite, variable.options))
    return isinstance(variable, Real | Integer | Binary)


def _check_total(
    names: tuple[str, ...], total: float, columns: dict[str, Column], conditions: Conditions
) -> None:
    """Refuse a total that the terms cannot reach within their bounds, or on their steps."""

    def ends(terms: Collection[str]) -> tuple[float, float]:
        # A term counts as 0 where it does not apply.
        bounds = [[*columns[it].ends, 0] if it in conditions else columns[it].ends for it in terms]
        return fsum(map(min, bounds)), fsum(map(max, bounds))

    low, high = ends(names)
    slack = 1e-12 * abs(total)  # As floats, 0.1 and 0.2 add up to more than 0.3.
    if not low - slack <= total <= high + slack:
        raise ValueError(
            f"sums[{names!r}] cannot be {total:g}: within their bounds, those variables add up to "
            f"between {low:g} and {high:g}."
        )
    reals = {name for name in names if columns[name].dtype is float and not columns[name].step}
    unit = _common_unit([columns[it] for it in names if it not in reals])
    low, high = ends(reals)
    if unit and np.ceil((total - high - slack) / unit) > np.floor((total - low + slack) / unit):
        raise ValueError(
            f"sums[{names!r}] cannot be {total:g}, since its integers, steps and options must be "
            f"whole multiples of {unit:g}."
        )


def _common_unit(columns: list[Column]) -> float:
    """Return the greatest common divisor of all these variables' values, or 0 without any."""
    sizes = {it for column in columns for it in getattr(column, "options", [column.step or 1])}
    fractions = [Fraction(f"{float(it):.15g}") for it in sizes]
    return gcd(*(it.numerator for it in fractions)) / lcm(*(it.denominator for it in fractions))
