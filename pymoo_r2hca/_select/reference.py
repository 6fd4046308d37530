"""Where the reference point lies, in scaled space."""

from collections.abc import Callable
from math import comb, log
from numbers import Real

from pymoo_r2hca._arrays.lattice import lattice_divisions

_ARRIVAL = 0.7  # of the run
_ANCHORED_MARGIN = 0.2


def moving_ref_point(pop_size: int, n_obj: int, progress: float, anchored: bool) -> float:
    """Start far out, which rewards extreme members, and close in on the near point, 1 + 1.25/H.

    H is interpolated between lattices. Rounded down, it would treat 100 members in 15 objectives
    as if they were 15. At exactly 1 + 1/H an inverted front loses its corners now and then.

    With many objectives that is still so far out that only an inverted front's edges count. Any
    nearer, a scale that follows the population would shrink, so only an anchored one goes there.
    """
    whole = lattice_divisions(pop_size, n_obj)
    below, above = (log(comb(h + n_obj - 1, n_obj - 1)) for h in (whole, whole + 1))
    near = 1.25 / (whole + max(log(pop_size) - below, 0.0) / (above - below))
    near = min(near, _ANCHORED_MARGIN) if anchored else near
    far = max(min(n_obj, 10) - 1, near)
    return 1 + near * (far / near) ** max(1 - progress / _ARRIVAL, 0.0)


def check_ref_point(value: object) -> float:
    """Return a reference point in scaled space, where the front lies between 0 and 1."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(
            "ref_point must be one number above 1, a function of progress that returns one, "
            f'"near", "moving" or "fixed", not {value!r}. It lies in scaled space.'
        )
    if not 1 < float(value) <= 1e9:
        raise ValueError(
            f"ref_point must lie beyond the front, which is scaled to end at 1: choose a number "
            f"above 1 and at most 1e9, not {value}."
        )
    return float(value)


def check_schedule(function: Callable[[float], float]) -> None:
    """Try a `ref_point` function over a whole run, to fail before evaluations are spent."""
    for percent in range(101):
        try:
            value = function(percent / 100)
        except TypeError as error:
            raise TypeError(f"ref_point must take the progress, from 0 to 1: {error}") from error
        check_ref_point(value)
