"""Bringing a new algorithm to where its log has left off."""

import time
import warnings
import zlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy  # It loads its parts on first use, which spares every worker a slow import.

from pymoo_r2hca._evaluations.record import (
    MEASURED,
    REJECTED,
    Evaluations,
    as_designs,
    joined,
    judged,
    space_of,
)
from pymoo_r2hca._log.entries import Codec
from pymoo_r2hca._log.reading import without_collections
from pymoo_r2hca._log.writing import Log
from pymoo_r2hca._pymoo.termination import evaluation_limits
from pymoo_r2hca._run.driver import Driver


def resume(
    driver: Driver, log: Log, logged: Evaluations, retry_failures: bool, explore: bool
) -> tuple[list[int], Evaluations]:
    """Tell all that the log's runs evaluated.

    Returns the ids of the designs to send first, and the evaluations that count as spent. With
    `explore`, the designs to send include some in any part of the bounds that the log avoids.
    """
    ids = logged.notes["asked"]
    proposed = replace(logged, designs=as_designs(logged.notes["proposed"]))
    own = proposed[ids > 0]
    failures = own[own.failed & own.notes["failed then"] & (own.status != REJECTED)]
    waiting = log.unfinished()
    n_asked = max(int(ids.max()), max(waiting, default=0))
    if retry_failures:
        waiting |= zip(failures.notes["asked"].tolist(), failures.designs, strict=True)
    unfinished = _still_wanted(waiting, logged, failures)
    log.withdraw(waiting.keys() - unfinished.notes["asked"].tolist())
    again = dict(zip(unfinished.notes["asked"].tolist(), unfinished.designs, strict=True))

    # If nothing has ever worked, the cause may have been a bug or an outage. Other designs follow.
    forgiven = n_asked if len(failures) == len(own) else log.about.get("forgiven", 0)
    log.note(forgiven=forgiven)
    counts = (ids > forgiven) | ((ids > 0) & ~logged.failed)
    spent = logged[counts & ~np.isin(ids, list(again))]
    if isinstance(own.designs[0], dict) != driver.takes_dicts():
        driver.switch_kind()
    with without_collections():
        driver.resume(log.about["n_first"], n_asked)
    given = driver.given()
    known = joined([proposed[counts | (ids < 0)], unfinished])
    given = given[~are_among(given, known, log.codec)]
    driver.replay(spent)
    driver.expect(list(again.values()), list(again))
    new = driver.expect(given)
    _warn_of_budget(driver, len(new))
    new += driver.explore(spent) if explore else []
    log.ask(again | driver.designs(new))
    return new + list(again), spent


def _still_wanted(
    waiting: dict[int, object], logged: Evaluations, failures: Evaluations
) -> Evaluations:
    """Leave out the unfinished designs that the problem no longer allows, or that have a result."""
    ids, designs = np.array(list(waiting), int), as_designs(list(waiting.values()))
    status = np.full(len(ids), MEASURED)
    rows = Evaluations(logged.schema, ids, designs, {}, status, {"asked": ids})
    if logged.schema.is_named or (logged.status == REJECTED).any():
        rows = judged(rows)
    settled = np.setdiff1d(logged.notes["asked"], failures.notes["asked"])
    return rows[(rows.status != REJECTED) & ~np.isin(ids, settled)]


def _warn_of_budget(driver: Driver, n_given: int) -> None:
    algorithm = driver.algorithm
    spent = algorithm.evaluator.n_eval
    if spent > max(evaluation_limits(algorithm.termination), default=spent):
        warnings.warn(
            f"The log already holds {spent} evaluations, more than the termination allows. "
            "The result uses them all.",
            stacklevel=5,
        )
    beyond = n_given - max(driver.left(), 0)
    if beyond > 0:
        warnings.warn(
            f"The termination leaves no room for {beyond:.0f} of the new designs in sampling. "
            "Raise it to have them evaluated.",
            stacklevel=5,
        )


# Distances, as shares of each variable's range.
_ROUNDED = 1e-4  # A sheet may have rounded a design this much, if its outputs agree as well.
_SAME = 1e-8
_SAME_OUTPUT = 1e-5  # of the output's value


def import_old_data(
    old: Evaluations, logged: Evaluations, log: Log, check: Callable[[Evaluations], None]
) -> Evaluations:
    """Write the old data that the log lacks, after a `check`, and return all that it then holds.

    A row that repeats the design of earlier old data, with other values, takes that row's place.
    """
    if not len(old):
        return logged
    both = joined([old, logged])
    designs, n = _coordinates(both, log.codec), len(old)
    points = np.hstack([designs / _ROUNDED, _logarithms(both.measured) / _SAME_OUTPUT])
    copies = _partners(points[:n], points[n:])
    new, ids = np.flatnonzero(copies < 0), logged.notes["asked"]
    earlier = np.setdiff1d(np.flatnonzero(ids < 0), copies)
    corrected = _partners(designs[new] / _SAME, designs[n + earlier] / _SAME)
    asked = ids.min(initial=0) - np.cumsum(corrected < 0)
    asked[corrected >= 0] = ids[earlier[corrected[corrected >= 0]]]

    facts = {"seconds": 0.0, "finished": time.time(), "error": None, "failed then": False}
    notes = {name: np.full(len(new), it) for name, it in facts.items()} | {"asked": asked}
    rows = replace(old[new], notes=notes)
    check(rows)
    ruled_out = {*ids[logged.status == REJECTED].tolist()} - {*asked.tolist()}
    ruled_out |= {*asked[rows.status == REJECTED].tolist()}
    rows = replace(rows, numbers=log.write(rows, ruled_out=sorted(ruled_out)))
    if (corrected >= 0).any():
        warnings.warn(
            f"{(corrected >= 0).sum()} of the designs in sampling have other values than when "
            f"they were brought into {log.path.name}. The new values replace the old.",
            stacklevel=4,
        )
    return joined([logged, rows]).latest()


def are_among(designs: np.ndarray, known: Evaluations, codec: Codec) -> np.ndarray:
    """Return which of the designs are among those of a record."""
    n = len(designs)
    if not n:
        return np.zeros(0, bool)
    rows = Evaluations(known.schema, np.arange(n), designs, {}, np.zeros(n, int))
    points = _coordinates(joined([rows, known]), codec) / _SAME
    return _partners(points[:n], points[n:]) >= 0


def _coordinates(rows: Evaluations, codec: Codec) -> np.ndarray:
    """Return the designs in units of each range, with whole numbers and options a unit apart."""
    space = space_of(rows)
    X = space.encode(rows.designs)
    spans = np.ones(space.width) if space.bounds is None else np.ptp(space.bounds, axis=0)
    X = X / np.where(space.whole | (spans == 0), 1, spans)
    for row in np.flatnonzero(~np.isfinite(X).all(axis=1)):  # Only its text tells it from others.
        X[row] = zlib.crc32(codec.design_text(rows.designs[row]).encode())
    return X


def _logarithms(values: np.ndarray) -> np.ndarray:
    """Return numbers whose differences are the relative differences of the values."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logarithms = np.sign(values) * (np.log(abs(values)) + 1000)
    return np.nan_to_num(np.where(values == 0, 0, logarithms), nan=3000, posinf=2000, neginf=-2000)


def _partners(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Pair each point with a row of `others` that is within 1 in every column, or else with -1."""
    partners, taken = np.full(len(points), -1), set[int]()
    if len(points) and len(others):
        neighbours = scipy.spatial.KDTree(others).query_ball_point(points, 1, p=np.inf)
        for row, near in enumerate(neighbours):
            partners[row] = next((it for it in near if it not in taken), -1)
            taken.add(int(partners[row]))
    return partners
